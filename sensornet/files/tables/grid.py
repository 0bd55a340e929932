"""Rows of text cells: the one form that text files, workbooks and DataFrames all take."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import islice
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sensornet.files import limits
from sensornet.files.origin import Origin
from sensornet.support.arrays import Flags, Floats, Ints
from sensornet.support.words import composed

Texts: TypeAlias = Any  # a pyarrow array of strings, which ships no types
Row: TypeAlias = tuple[int, list[str]]  # its number in the file, and its cells

_BATCH_ROWS = 500  # so few that the garbage collector rarely has to walk over them
_BATCH_CELLS = 1_000_000
_MOST_TEXT = 2**31 - 1  # bytes, in one Arrow array


@dataclass(frozen=True)
class Grid:
    """Trimmed cells in one Arrow array, a fifth of the size of as many Python strings."""

    cells: Texts
    starts: Ints
    widths: Ints
    row_numbers: Ints
    files: Ints  # which of several each row comes from

    def __len__(self) -> int:
        return len(self.starts)

    def row(self, index: int) -> list[str]:
        return list(self.cells.slice(self.starts[index], self.widths[index]).to_pylist())

    def select(self, rows: slice | Flags | Ints) -> Self:
        return replace(
            self,
            starts=self.starts[rows],
            widths=self.widths[rows],
            row_numbers=self.row_numbers[rows],
            files=self.files[rows],
        )

    def block(self, columns: Sequence[int]) -> Texts:
        """The cells of some columns, row by row. A short row ends in empty cells."""
        offsets = np.asarray(columns, dtype=np.int32)
        absent = offsets >= self.widths[:, None]
        places = pa.array((self.starts[:, None] + offsets).ravel(), mask=absent.ravel())
        return self.cells.take(places).fill_null("")

    def starts_with(self, cell: str) -> Flags:
        return flags(pc.equal(self.block([0]), cell))


def grid_of_rows(rows: Iterable[Row], origin: Origin) -> Grid:
    cells, widths, numbers = [pa.array([], pa.string())], [], []
    remaining = iter(rows)
    while batch := list(islice(remaining, _BATCH_ROWS)):
        numbers += [number for number, _ in batch]
        widths += [len(row) for _, row in batch]
        cells.append(pa.array([cell for _, row in batch for cell in row], pa.string()))
        origin.spend(len(cells[-1]), limits.CELLS, "cells")
    return _tidy(pa.concat_arrays(cells), np.array(widths, np.int32), np.array(numbers, np.int32))


def grid_of_frame(frame: pd.DataFrame, origin: Origin) -> Grid:
    origin.spend(frame.size, limits.CELLS, "cells")
    parts = (_frame_cells(frame.iloc[rows], origin) for rows in batches(*frame.shape))
    numbers = np.arange(1, len(frame) + 1, dtype=np.int32)
    return _packed(parts, frame.shape[1], numbers, origin)


def batches(height: int, width: int) -> Iterator[slice]:
    """The rows of a table, in runs small enough that copies of their text take little memory."""
    size = max(_BATCH_CELLS // max(width, 1), _BATCH_ROWS)
    for start in range(0, height if width else 0, size):
        yield slice(start, min(start + size, height))


def transposed(grid: Grid, columns: Sequence[int], labels: Sequence[str]) -> Grid:
    """A row for each of some columns, after its label if there are any."""
    cells = pa.concat_arrays([pa.array(labels, pa.string()), grid.block(columns)])
    return _of_columns([cells], np.add(columns, 1))


def stacked(grids: Sequence[Grid], columns: Sequence[Sequence[int | None]], origin: Origin) -> Grid:
    """The rows of all grids, with some columns of each. None stands for an empty column."""
    parts = (
        grid.select(rows).block([limits.CELLS if column is None else column for column in own])
        for grid, own in zip(grids, columns, strict=True)
        for rows in batches(len(grid), len(own))
    )
    numbers = np.concatenate([grid.row_numbers for grid in grids])
    whole = _packed(parts, len(columns[0]), numbers, origin)
    return replace(whole, files=np.repeat(np.arange(len(grids)), list(map(len, grids))))


def with_columns_joined(grid: Grid, groups: Sequence[Sequence[int]]) -> Grid:
    """A column for each group of columns, whose cells are joined by blanks."""
    parts = [[grid.block([column]) for column in group] for group in groups]
    return _of_columns([pc.binary_join_element_wise(*own, " ") for own in parts], grid.row_numbers)


def cell_text(value: object) -> str:
    """A value as a spreadsheet shows it: 7.0 is "7", and nothing is ""."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else repr(float(value)).removesuffix(".0")
    if isinstance(value, complex | np.complexfloating):
        return f"{value.real:g}{value.imag:+g}j"
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    return composed(str(value).strip())


def flags(booleans: Any) -> Flags:
    return np.asarray(booleans.to_numpy(zero_copy_only=False), dtype=bool)


def matching(cells: Texts, pattern: str) -> Flags:
    """Which cells match the whole of a regular expression."""
    return flags(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def lenient_numbers(cells: Texts) -> Floats:
    """Plain numbers with either decimal mark, and NaN for all else. For evidence, not for data."""
    cells = pc.replace_substring(pc.replace_substring(cells, ",", "."), "−", "-")
    numbers = pc.if_else(matching(cells, r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"), cells, None)
    return np.asarray(numbers.cast(pa.float64()).to_numpy(zero_copy_only=False))


def _packed(parts: Iterable[Texts], width: int, row_numbers: Ints, origin: Origin) -> Grid:
    """A grid that grows in place, since `pa.concat_arrays` would hold all of its text twice."""
    text, offsets, count = bytearray(), np.zeros(len(row_numbers) * width + 1, np.int32), 0
    for cells in parts:
        _, own_offsets, characters = cells.buffers()
        ends = np.frombuffer(own_offsets, np.int32, len(cells) + 1)[1:]
        origin.check_size(len(text) + int(ends[-1]), _MOST_TEXT, "bytes of text")
        offsets[count + 1 : count + 1 + len(cells)] = ends + len(text)
        text += memoryview(characters or b"")[: ends[-1]]
        count += len(cells)
    whole = pa.StringArray.from_buffers(count, pa.py_buffer(offsets), pa.py_buffer(text))
    return _of_cells(whole, np.full(len(row_numbers), width, np.int32), row_numbers)


def _frame_cells(frame: pd.DataFrame, origin: Origin) -> Texts:
    columns = [_column_text(column, origin) for _, column in frame.items()]
    return _of_columns(columns, np.arange(len(frame))).cells


def _column_text(column: pd.Series, origin: Origin) -> Texts:
    """What `cell_text` gives, but without a call for each cell where the type allows."""
    if column.dtype == object:
        return pa.array([cell_text(value) for value in column], pa.string())
    if column.dtype == np.float32:
        column = column.astype(np.float64)
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    if column.dtype in (np.int64, np.float64) or pd.api.types.is_datetime64_dtype(column):
        return pa.array(column.to_numpy(), from_pandas=True).cast(pa.string()).fill_null("")
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    texts = pa.array([cell_text(value) for value in distinct], pa.string())
    size = int(pc.binary_length(texts).to_numpy()[codes].sum(dtype=np.int64))
    origin.spend(size, limits.FILE_BYTES, "bytes of text")
    return texts.take(codes)


def _of_columns(columns: list[Texts], row_numbers: Ints) -> Grid:
    cells = pa.concat_arrays([pa.array([], pa.string()), *columns])
    height = len(row_numbers)
    width = len(cells) // max(height, 1)
    by_row = cells.take(np.arange(len(cells)).reshape(width, height).T.ravel())
    return _tidy(by_row, np.full(height, width), row_numbers)


def _tidy(cells: Texts, widths: Ints, row_numbers: Ints) -> Grid:
    return _of_cells(pc.utf8_trim_whitespace(cells), widths, row_numbers)


def _of_cells(cells: Texts, widths: Ints, row_numbers: Ints) -> Grid:
    files = np.zeros(len(widths), np.int32)
    return Grid(cells, np.cumsum(widths) - widths, widths, row_numbers, files)
