"""Keep machine code on disk, in one file for each function, signature and kind of processor.

A file is named after all that went into it, and is written whole or not at all. So processes need
no lock, hosts can share the folder, and an edit costs only the functions that it touches.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from platformdirs import user_cache_path

from sensornet.compiler.progress import announce_compiling
from sensornet.compiler.reach import fingerprint
from sensornet.support.atomic import replacing

_CHECKSUM_BYTES = 32


class DiskCache(NullCache):  # type: ignore[misc]
    """Stands in for Numba's own, which sees no edit to a callee and trusts a damaged file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, target: Any) -> Any:
        target.refresh()
        with suppress(Exception):  # whatever is wrong with the file, compiling again mends it
            content = self._path(signature).read_bytes()
            checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(body).digest() == checksum:
                return CompileResult._rebuild(target, *pickle.loads(body))
        announce_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        with suppress(Exception):  # without a cache, a run is only slower
            path, body = self._path(signature), serialize.dumps(result._reduce())
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as temporary:
                temporary.write_bytes(hashlib.sha256(body).digest() + body)

    @cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self._function)

    def _path(self, signature: Any) -> Path:
        content = hashlib.sha256(f"{self._fingerprint}{signature}".encode()).hexdigest()
        return cache_folder() / f"{self._function.__name__}-{content[:24]}.bin"


def cache_folder() -> Path:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("sensornet"))
    return root / _compiler()


@cache
def _compiler() -> str:
    """A hash of the processor, of the compiler and its switches, and of this package."""
    switches = [getattr(numba.config, name) for name in ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")]
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    processor = cpu_target.target_context.codegen().magic_tuple()
    sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    return hashlib.sha256(repr((switches, versions, processor, sources)).encode()).hexdigest()[:16]
