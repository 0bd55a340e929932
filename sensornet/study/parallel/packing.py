"""Pickle a study so that a worker runs just the caller's code and values, or refuses it.

A script's functions travel whole. A module goes by name, with a hash of each global that the study
reaches in it. If a worker's import differs, it takes the caller's copy of the local modules. That
is the second choice because a copy lacks whatever else an import does, such as to register things.
"""

import pickle
import socket
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any

from sensornet.errors import InputError, StudyError
from sensornet.support.identity.origins import version_of
from sensornet.support.identity.pickling import NamingPickler, copy_modules, load, load_copies

_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba")


def pack(function: Callable[..., Any], shared: Any) -> bytes:
    """`pickle.loads` gives back both, or raises a `StudyError` if they would not be the same."""
    pickler = NamingPickler()
    try:
        study = _Study(pickler.dumps((function, shared)), _library_versions())
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"The study cannot be sent to workers ({error}). Keep open files, locks and the like "
            "out of the scenario's functions, or run it here alone with --jobs 1."
        ) from error
    if pickler.named:
        _describe_modules(study, pickler)
    return pickle.dumps(study)


@dataclass
class _Study:
    pickled: bytes
    libraries: dict[str, str | None]  # versions
    packages: dict[str, str | None] = field(default_factory=dict)  # versions of other ones
    installed: dict[tuple[str, str], str] = field(default_factory=dict)  # hashes of globals
    local: dict[tuple[str, str], str] = field(default_factory=dict)
    copies: bytes | None = None  # of the local modules
    # A Dask worker keeps what it has loaded, and must check each study anew.
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __reduce__(self) -> Any:
        return _unpack, (vars(self),)


def _describe_modules(study: _Study, pickler: NamingPickler) -> None:
    from sensornet.support.identity.definitions import reach_of  # it is slow to import

    reach = reach_of(pickler.named, pickler.attributes, with_state=True)
    # An import would give a second module beside the copy, with classes and state of its own.
    if reach.local and not (reach.imports_local or pickler.imports_local):
        members = {m: [name for home, name in reach.hashes if home == m] for m in reach.local}
        study.copies = copy_modules(members)
    if reach.local and not study.copies:  # a cache that differs is no reason to refuse
        reach = reach_of(pickler.named, pickler.attributes)
    study.packages = reach.versions
    for place, hashed in reach.hashes.items():
        (study.local if place[0] in reach.local else study.installed)[place] = hashed


def _unpack(fields: dict[str, Any]) -> Any:
    study = _Study(**fields)
    _check_versions(study.libraries, _library_versions())
    for package in study.packages:
        with suppress(ImportError):  # reported below, if the study needs it
            import_module(package)
    _check_versions(study.packages, {package: version_of(package) for package in study.packages})
    if difference := _difference(study.installed, is_installed=True, with_state=False):
        raise _refusal(difference)
    copies: dict[str, ModuleType] = {}
    if difference := _difference(study.local, is_installed=False, with_state=bool(study.copies)):
        if not study.copies:
            raise _refusal(difference)
        try:
            copies = load_copies(study.copies)
        except Exception as error:
            raise _refusal(difference) from error
    return load(study.pickled, copies)


def _library_versions() -> dict[str, str | None]:
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {"Python": python} | {name: version_of(name) for name in _NUMERICAL_LIBRARIES}


def _check_versions(wanted: dict[str, str | None], found: dict[str, str | None]) -> None:
    for name, version in wanted.items():
        if version and found[name] not in (version, None):
            raise StudyError(
                f"A worker on {socket.gethostname()} has {name} {found[name]}, and this process "
                f"has {version}. Install the same version for both and restart them, or use "
                "--jobs 1 without --scheduler."
            )


def _difference(
    hashes: dict[tuple[str, str], str], *, is_installed: bool, with_state: bool
) -> str | None:
    """How this process's modules differ from the caller's, if they do."""
    if not hashes:
        return None
    from sensornet.support.identity.descriptions import Description  # it is slow to import

    modules = {}
    for home in sorted({home for home, _ in hashes}):
        try:
            modules[home] = import_module(home)
        except (Exception, SystemExit) as error:
            return f"cannot import {home} ({error!r})"
    for (home, name), hashed in hashes.items():
        with suppress(AttributeError, ImportError):
            description = Description((home, name), is_installed, with_state)
            if description.hash(_member(modules[home], name)) == hashed:
                continue
        return f"has another {home}.{name} than this process"
    return None


def _member(module: ModuleType, name: str) -> Any:
    """The caller may have imported a submodule that its package does not."""
    if hasattr(module, name):
        return getattr(module, name)
    return import_module(f"{module.__name__}.{name}")


def _refusal(difference: str) -> StudyError:
    return StudyError(
        f"A worker on {socket.gethostname()} {difference}, so its results would differ. "
        "If the module was edited, restart Python and any Dask workers. If your program sets the "
        'value, pass it as a key beside "function". Or use --jobs 1 without --scheduler.'
    )
