"""Look at paths that a user typed. pathlib raises on some, such as a name that is too long."""

import glob
import os
import re
from collections.abc import Sequence
from itertools import islice, takewhile
from pathlib import Path

from sensornet.errors import InputError
from sensornet.support.words import as_counted

MOST_FILES = 20_000

# What file managers and spreadsheets leave in a folder, besides the names that start with a dot.
_LITTER = re.compile(r"(?i)~\$.*|.*~|thumbs\.db|desktop\.ini")


def is_file(path: str | Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113


def is_folder(path: str | Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112


def resolved(path: Path, folder: Path) -> Path:
    """The absolute path. One that leads nowhere is left for its reader to report."""
    return Path(os.path.realpath(folder / os.path.expanduser(path)))  # noqa: PTH111


def names_several(path: Path) -> bool:
    """Whether a path is a folder or a pattern. What exists is never a pattern."""
    if os.path.lexists(path):
        return is_folder(path)
    return re.search(r"[*?[]", _split(path)[1]) is not None


def files_at(path: Path) -> list[Path]:
    """The files of a folder or a pattern, in the order of their names; or else the path itself."""
    if not names_several(path):
        return [path]
    folder, pattern = _split(path)
    names = glob.iglob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    wanted = (n for n in names if is_file(folder / n) and not _LITTER.fullmatch(Path(n).name))
    found = list(islice(wanted, MOST_FILES + 1))
    if not found:
        raise InputError(f'{path} holds no file; check it, or reach subfolders with "**/*.csv"')
    if len(found) > MOST_FILES:
        raise InputError(f"{path} is past the limit of {MOST_FILES:,} files; supply fewer")
    return [folder / name for name in sorted(found, key=as_counted)]


def short_names(paths: Sequence[Path]) -> list[str]:
    """The paths without the folders that all of them share."""
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return ["/".join(path.parts[shared:]) for path in paths]


def _split(path: Path) -> tuple[Path, str]:
    """The deepest folder that exists, whose name may well hold brackets, and the rest."""
    if is_folder(path):
        return path, "*"
    folder = next(filter(is_folder, path.parents), Path(path.anchor))
    return folder, str(path.relative_to(folder))
