"""A results folder: which study it belongs to, and the trials finished so far."""

import json
import os
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import filelock
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from sensornet.errors import InputError, StudyError
from sensornet.support.atomic import is_temporary, replacing

FORMAT = 1
MANIFEST_FILE, SUMMARY_FILE, REPORT_FILE = "manifest.json", "summary.csv", "report.html"
MESSAGES_FILE = "messages.parquet"

_MARKER = ".sensornet.json"
_LOCK = ".sensornet.lock"
_TRIALS = "trials"
_REPORTS = (MANIFEST_FILE, SUMMARY_FILE, REPORT_FILE)
_TRIAL_NAME = re.compile(r"point(\d+)-run(\d+)\.arrows")
_LITTER = {".DS_Store", ".directory", ".ipynb_checkpoints", "Thumbs.db", "desktop.ini"}

_CHECKSUM_BYTES = 4
_ARRAY_ROW = pa.schema(
    {
        "name": pa.string(),
        "dtype": pa.string(),
        "shape": pa.list_(pa.int64()),
        "data": pa.large_binary(),
    }
)


class StudyFolder:
    """The sole use of a results folder, for the length of a `with` block.

    `fingerprint` stands for everything that decides the trials' results. `outputs` names the
    tables that it will write. `overwrite` removes the stored trials at once, and leaves an earlier
    study's tables until new ones replace them.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        fingerprint: str,
        *,
        overwrite: bool = False,
        outputs: Sequence[str] = (),
    ) -> None:
        self.path = Path(path)
        self._fingerprint = fingerprint
        self._overwrite = overwrite
        self._outputs = (*_REPORTS, *outputs)
        self._trials = self.path / _TRIALS
        self.python_steps: dict[str, str] = {}  # users' steps that ran in Python, with the causes

    def __enter__(self) -> Self:
        try:
            self._claim()
        except filelock.Timeout:
            raise InputError(
                f"{self.path}: another sensornet command is using this folder. "
                "Wait for it to end, or choose another --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be used for results ({error.strerror or error}). "
                "Make it a writable folder on a disk with room, or choose another --out."
            ) from error
        return self

    def __exit__(self, *exception: object) -> None:
        self._held.close()

    def save(self, point: int, run: int, arrays: Mapping[str, NDArray[Any]]) -> None:
        """Store a finished trial. A checksum stands in for the wait until it is on the disk."""
        stream = _encode(arrays)
        file = self._trial_path(point, run)
        with replacing(file) as temporary:
            temporary.write_bytes(stream + self._checksum(file, stream))

    def settle_python_steps(self, causes: Mapping[str, str]) -> None:
        """Trials that were stored with other steps in Python no longer count as finished."""
        if causes != self.python_steps:
            self.python_steps = dict(causes)
            self._write_marker()

    def finished(self) -> set[tuple[int, int]]:
        """The (point, run) of every trial that is stored whole."""
        return {
            (int(name[1]), int(name[2]))
            for file in self._trials.iterdir()
            if (name := _TRIAL_NAME.fullmatch(file.name)) and self._intact_stream(file)
        }

    def read(self, point: int, run: int) -> dict[str, NDArray[Any]]:
        """The arrays of a finished trial, as they were saved."""
        file = self._trial_path(point, run)
        if stream := self._intact_stream(file):
            return _decode(stream)
        raise StudyError(f"{file}: is missing or damaged. Run the same command again to redo it.")

    def _claim(self) -> None:
        self._check_content()  # before the lock, so that a refused folder gains no lock file
        self.path.mkdir(parents=True, exist_ok=True)
        with ExitStack() as held:
            held.enter_context(filelock.FileLock(self.path / _LOCK, timeout=0, thread_local=False))
            self._check_content()  # again, in case another command came and went
            if self._overwrite:
                self._remove_trials()
            else:
                self.python_steps = _python_steps(self.path, self._fingerprint)
            # Only now, so that a kill before this leaves the old trials under the old fingerprint.
            self._write_marker()
            self._trials.mkdir(exist_ok=True)
            for file in (*self.path.iterdir(), *self._trials.iterdir()):
                if is_temporary(file.name):
                    file.unlink(missing_ok=True)
            self._held = held.pop_all()

    def _check_content(self) -> None:
        obstacle = _obstacle(self.path, self._fingerprint)
        if foreign := _foreign(self.path, self._outputs):
            raise InputError(
                f"{self.path}: sensornet did not write {', '.join(foreign)}, and never replaces "
                "such files, even with --overwrite. Move them, or choose another --out."
            )
        if obstacle and not self._overwrite:
            raise InputError(
                f"{self.path}: {obstacle}. Choose another --out, or pass --overwrite to replace "
                "the results there and keep any other files."
            )

    def _remove_trials(self) -> None:
        for file in self._trials.glob("*"):
            if _TRIAL_NAME.fullmatch(file.name):
                file.unlink()

    def _write_marker(self) -> None:
        with replacing(self.path / _MARKER) as temporary, temporary.open("w") as file:
            marker: dict[str, Any] = {"format": FORMAT, "fingerprint": self._fingerprint}
            if self.python_steps:
                marker["python_steps"] = self.python_steps
            json.dump(marker, file)
            file.flush()
            os.fsync(file.fileno())  # a marker lost to a power cut would disown every trial

    def _trial_path(self, point: int, run: int) -> Path:
        return self._trials / f"point{point}-run{run}.arrows"

    def _checksum(self, file: Path, stream: bytes) -> bytes:
        """Covers the study and the name too, so a trial copied from another does not count."""
        covered = "/".join([self._fingerprint, *sorted(self.python_steps), file.name])
        seed = zlib.crc32(covered.encode())
        return zlib.crc32(stream, seed).to_bytes(_CHECKSUM_BYTES)

    def _intact_stream(self, file: Path) -> bytes | None:
        try:
            content = file.read_bytes()
        except OSError:
            return None
        stream, checksum = content[:-_CHECKSUM_BYTES], content[-_CHECKSUM_BYTES:]
        return stream if checksum == self._checksum(file, stream) else None


def holds_other_study(path: str | os.PathLike[str], fingerprint: str) -> bool:
    """Whether claiming `path` would be refused for what is in it. Changes nothing."""
    try:
        return _obstacle(Path(path), fingerprint) is not None
    except (InputError, OSError):
        return True


def is_message_log(path: Path) -> bool:
    """Few studies write one, so a file of that name may be the user's even among results."""
    try:
        return {"sent_ns", "arrived_ns", "outcome"} <= set(pq.read_schema(path).names)
    except (OSError, pa.ArrowException):
        return False


def _foreign(folder: Path, outputs: Sequence[str]) -> list[str]:
    """The user's own files among those that a study would replace."""
    taken = [name for name in outputs if (folder / name).exists()]
    if (folder / _MARKER).exists() or _has_manifest(folder):  # a copy may lack hidden files
        return [n for n in taken if n == MESSAGES_FILE and not is_message_log(folder / n)]
    trials = (file.name for file in (folder / _TRIALS).glob("*"))
    return taken + [f"{_TRIALS}/{name}" for name in trials if _TRIAL_NAME.fullmatch(name)][:3]


def _has_manifest(folder: Path) -> bool:
    try:
        return "sensornet" in json.loads((folder / MANIFEST_FILE).read_bytes())["versions"]
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _obstacle(folder: Path, fingerprint: str) -> str | None:
    """What only `overwrite` can get past. Raises `InputError` for what not even that can."""
    if not folder.exists():
        return None
    if not folder.is_dir():
        raise InputError(f"{folder}: is a file, not a folder. Choose another --out.")
    owner = _owner(folder)
    if owner == fingerprint or (example := next(_contents(folder), None)) is None:
        return None
    if owner is None:
        return f"is not a sensornet results folder, and is not empty (it holds {example.name})"
    return "holds the results of another scenario, or of other input files"


def _owner(folder: Path) -> str | None:
    """The fingerprint in the folder's marker, if it has a legible one."""
    try:
        marker = json.loads((folder / _MARKER).read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    match marker:
        case {"format": int(number)} if number > FORMAT:
            raise InputError(
                f"{folder}: was written by a newer sensornet (format {number}; this one knows "
                f"format {FORMAT}). Upgrade sensornet, or choose another --out."
            )
        case {"fingerprint": str(fingerprint)}:
            return fingerprint
    return None


def _python_steps(folder: Path, fingerprint: str) -> dict[str, str]:
    if _owner(folder) != fingerprint:
        return {}
    return dict(json.loads((folder / _MARKER).read_bytes()).get("python_steps", {}))


def _contents(folder: Path) -> Iterator[Path]:
    """The entries that someone could miss: not litter, bookkeeping or an empty `trials`."""
    for entry in folder.iterdir():
        name = entry.name
        if name == _TRIALS and entry.is_dir():
            yield from _contents(entry)
        elif not (name in (_MARKER, _LOCK, *_LITTER) or name[:2] == "._" or is_temporary(name)):
            yield entry


def _encode(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """An Arrow stream with a row for each array, so that all their bytes compress as one."""
    rows = []
    for name, array in arrays.items():
        if array.dtype.kind in "OV":
            raise TypeError(f"{name}: an array of objects or records cannot be stored")
        rows.append(
            {"name": name, "dtype": array.dtype.str, "shape": array.shape, "data": array.tobytes()}
        )
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    with pa.ipc.new_stream(sink, _ARRAY_ROW, options=options) as writer:
        writer.write_batch(pa.RecordBatch.from_pylist(rows, _ARRAY_ROW))
    return bytes(sink.getvalue())


def _decode(stream: bytes) -> dict[str, NDArray[Any]]:
    options = pa.ipc.IpcReadOptions(use_threads=False)
    rows = pa.ipc.open_stream(stream, options=options).read_next_batch().to_pylist()
    return {
        row["name"]: np.frombuffer(bytearray(row["data"]), row["dtype"]).reshape(row["shape"])
        for row in rows
    }
