"""Files that a command may replace: those that it wrote itself, and that nobody has edited since.

The first line of such a file holds the command's mark, and a checksum of all the rest.
"""

import re
import zlib
from pathlib import Path
from tempfile import TemporaryFile

from sensornet.errors import InputError
from sensornet.support.atomic import replacing

_SEAL = re.compile(rb" \[([0-9a-f]{8})\]")
_HEAD_BYTES = 100


def mark_of(command: str) -> str:
    return f"Written by sensornet {command}"


def write_sealed(path: Path, text: str, command: str) -> None:
    """`text` starts with a comment that holds the command's mark."""
    content, mark = text.encode("utf-8", "backslashreplace"), mark_of(command).encode()
    with replacing(path) as temporary:
        temporary.write_bytes(content.replace(mark, b"%s [%s]" % (mark, _checksum(content)), 1))


def require_replaceable(path: Path, command: str, *, overwrite: bool) -> None:
    """To call before a long job, so that none is lost to its file."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file; choose another --out")
        if not overwrite and (cause := why_to_keep(path, command)):
            raise InputError(f"{path} {cause}; choose another --out, or pass --overwrite")
        path.parent.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def why_to_keep(path: Path, command: str) -> str | None:
    if not path.exists():
        return None
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if mark_of(command).encode() not in head:
            return f"exists and was not written by {command}"
        if not (seal := _SEAL.search(head)):
            return f"may have been edited since an earlier release of {command} wrote it"
        content = _SEAL.sub(b"", head, count=1) + file.read()
    return None if _checksum(content) == seal[1] else f"has been edited since {command} wrote it"


def _checksum(content: bytes) -> bytes:
    """Git or an editor may change the ends of lines, which is no edit."""
    return b"%08x" % zlib.crc32(content.replace(b"\r\n", b"\n"))
