"""Keep a sweep's long tables on disk, so that memory does not grow with its points."""

import shutil
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path
from threading import Lock
from typing import Any, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

HELD_CELLS = 1_000_000  # a table of several points and more cells than this goes to disk


class SpilledTable:
    """A table as Parquet in a nameless temporary file, which outlives any results folder."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self.file.close)
        self._reading = Lock()

    @classmethod
    def copy_of(cls, path: Path) -> Self:
        spilling = cls()
        with path.open("rb") as source:
            shutil.copyfileobj(source, spilling.file)
        return spilling

    def copy_to(self, path: Path) -> None:
        with self._reading, path.open("wb") as target:
            self.file.seek(0)
            shutil.copyfileobj(self.file, target)

    def cells(self) -> int:
        with self._reading:
            return cells_in(self.file)

    def read(self, points: Sequence[int] | None = None) -> pd.DataFrame:
        """All rows, or only the groups of rows that can hold these points."""
        with self._reading:
            source = pq.ParquetFile(self.file)
            groups = [
                group
                for group in range(source.num_row_groups)
                if points is None or _can_hold(source.metadata.row_group(group), points)
            ]
            return source.read_row_groups(groups, use_threads=False).to_pandas(use_threads=False)


class TableBuilder:
    """Joins the parts of one table: in memory while they are small, and then on disk."""

    def __init__(self) -> None:
        self._parts: list[pd.DataFrame] = []
        self._cells = 0
        self._spool: SpilledTable | None = None
        self._writer: Any = None

    def add(self, part: pd.DataFrame) -> None:
        self._parts.append(part)
        self._cells += part.size

    def make_room(self) -> None:
        if self._cells > HELD_CELLS:
            self._write_parts()

    def table(self) -> pd.DataFrame | SpilledTable:
        if self._spool is None:
            return joined(self._parts)
        if self._cells:
            self._write_parts()
        self.close()
        return self._spool

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()

    def _write_parts(self) -> None:
        rows = pa.Table.from_pandas(joined(self._parts), preserve_index=False, nthreads=1)
        self._parts, self._cells = [], 0
        if self._spool is None:
            self._begin(rows.schema)
        elif not set(rows.schema.names) <= set(self._writer.schema.names):
            # Only some points have the columns of a replay, or of record.support.
            self.close()
            narrow = self._spool
            self._begin(pa.unify_schemas([self._writer.schema, rows.schema]))
            earlier = pq.ParquetFile(narrow.file)
            for group in range(earlier.num_row_groups):
                self._write(earlier.read_row_group(group))
        self._write(rows)

    def _begin(self, schema: Any) -> None:
        self._spool = SpilledTable()
        self._writer = pq.ParquetWriter(self._spool.file, schema, compression="zstd")

    def _write(self, rows: Any) -> None:
        schema, present = self._writer.schema, rows.schema.names
        columns = [rows[name] if name in present else pa.nulls(len(rows)) for name in schema.names]
        self._writer.write_table(pa.table(columns, names=schema.names).cast(schema))


def joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [part for part in parts if len(part)] or parts[:1]
    return filled[0] if len(filled) == 1 else pd.concat(filled, ignore_index=True)


def cells_in(parquet: Any) -> int:
    metadata = pq.read_metadata(parquet)
    return int(metadata.num_rows * metadata.num_columns)


def _can_hold(group: Any, points: Sequence[int]) -> bool:
    span = group.column(0).statistics  # every table starts with `point`
    return span is None or any(span.min <= point <= span.max for point in points)
