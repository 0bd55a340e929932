"""The one table behind every reader: named columns of text, read as ids or numbers on demand."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import pandas as pd
import pyarrow.compute as pc

from sensornet.errors import InputError
from sensornet.files.origin import Origin, listing
from sensornet.files.tables.grid import Grid, Texts, batches, cell_text, flags, grid_of_frame
from sensornet.files.tables.header import ROW_LABELS, Vocabulary, plain, spellings, unit_of
from sensornet.files.tables.numbers import (
    Units,
    holds_numbers,
    is_missing,
    parse_numbers,
    plain_numbers,
    split_units,
)
from sensornet.support.arrays import Flags, Floats, Ints
from sensornet.support.words import composed

_JUDGED_CELLS = 100


class NoRowsError(InputError):
    """A file is empty, which one among several may be."""


@dataclass(frozen=True)
class Table:
    """Data rows under a header, which is empty where the columns have no names."""

    grid: Grid
    header: tuple[str, ...]
    width: int
    vocabulary: Vocabulary
    origin: Origin
    units: tuple[str, ...] = ()  # from a row below the header
    files: tuple[Origin, ...] = ()  # where several were joined
    axes: tuple[str, ...] = ("row", "column")  # what the file calls this table's rows and columns

    def __len__(self) -> int:
        return len(self.grid)

    def select(self, rows: slice | Flags | Ints) -> Self:
        return replace(self, grid=self.grid.select(rows))

    def without(self, rows: Flags, what: str) -> Self:
        """The table without some rows, which a note counts."""
        if rows.all():
            raise self.origin.error(f"it has only {what.lower()}", "Check that it is the right one")
        self.origin.note_ignored(what, int(rows.sum()))
        return self.select(~rows)

    def named(self, names: Sequence[str]) -> Self:
        """The same rows under another header."""
        return replace(self, header=(*map(composed, names), *[""] * (self.width - len(names))))

    def named_by_options(self) -> Self:
        names = self.origin.options.columns
        return self.named(names[: self.width]) if isinstance(names, tuple) else self

    def first_row(self) -> list[str]:
        return list(self.grid.select(slice(1)).block(range(self.width)).to_pylist())

    def under_first_row(self) -> Self:
        """The table with its first row as the header."""
        return self.select(slice(1, None)).named(self.first_row())

    def find(self, name: str) -> int | None:
        """The column for a name in the vocabulary."""
        names, chosen = spellings(name, self.vocabulary), self.origin.options.columns
        chosen = chosen if isinstance(chosen, dict) else {}
        if told := [key for key in chosen if plain(key) in names]:
            return self.column(chosen[told[0]], f"{self.origin.key}.columns.{told[0]}")
        present = set(map(plain, self.header)).difference(map(plain, chosen.values()))
        found = [spelling for spelling in names if spelling in present]
        return self.column(found[0], f"{self.origin.key}.columns") if found else None

    def require(self, name: str) -> int:
        if (column := self.find(name)) is None:
            cause = f"there is no column {name!r} among {listing(self.header) or 'no names'}"
            remedy = f"Add one, or name it in {self.origin.key}.columns"
            raise self.origin.error(cause, remedy)
        return column

    def column(self, label: str, key: str) -> int:
        """The one column with the label that the scenario gives at `key`."""
        label = composed(label)
        found = [index for index, name in enumerate(self.header) if plain(name) == plain(label)]
        if len(found) > 1 and self.header.count(label) == 1 and label != plain(label):
            return self.header.index(label)
        if len(found) != 1:
            count = "more than one column" if found else "no column"
            cause = f"there is {count} {label!r} among {listing(self.header)}"
            raise self.origin.error(cause, f"Correct the header or {key}")
        return found[0]

    def label(self, column: int) -> str:
        return self.header[column] if self.header and self.header[column] else str(column + 1)

    def unit(self, column: int) -> str:
        below = self.units[column] if column < len(self.units) else ""
        return (unit_of(self.label(column)) or below).lower()

    def text(self, column: int) -> Texts:
        return self.grid.block([column])

    def is_empty(self, column: int) -> Flags:
        return flags(pc.equal(self.text(column), ""))

    def is_missing(self, column: int) -> Flags:
        return is_missing(self.text(column), self.origin)

    @property
    def has_row_labels(self) -> bool:
        """Whether the first column's name says that it only numbers the rows."""
        return bool(self.header) and plain(self.header[0]) in ROW_LABELS

    def is_numeric(self, column: int) -> bool:
        """Whether a column is meant to hold numbers, as one with no values may be."""
        present = self.first_values(column)
        return not len(present) or holds_numbers(present)

    def first_values(self, column: int) -> Texts:
        """The first cells that are not missing, from which to judge a column."""
        for rows in (slice(100 * _JUDGED_CELLS), slice(None)):
            cells = self.grid.select(rows).block([column])
            present = cells.filter(~is_missing(cells, self.origin))
            if len(present) >= _JUDGED_CELLS:
                break
        return present[:_JUDGED_CELLS]

    def ids(self, *columns: int) -> tuple[list[str], Ints]:
        """The distinct ids in some columns, and each cell's index among them."""
        cells = self.grid.block(columns)
        if (empty := flags(pc.equal(cells, ""))).any():
            raise self.refuse(columns, empty, "names no node", "Fill it in, or delete the row")
        encoded = cells.dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().reshape(-1, len(columns))

    def block(self, columns: Sequence[int]) -> Floats:
        """The numbers in some columns, with NaN where missing."""
        shape = len(self), len(columns)
        texts = (self.grid.select(rows).block(columns) for rows in batches(*shape))
        values = plain_numbers(texts, math.prod(shape), self.grid.cells, self.origin)
        if values is None:
            values = self.parse(self.grid.block(columns), columns)
        return values.reshape(shape)

    def numbers(self, column: int, units: Units | None = None) -> Floats:
        """One column's numbers. With `units`, a unit in the header or in a cell is converted."""
        if not units:
            return self.block([column])[:, 0]
        unit = self.unit(column)
        if unit not in units:
            cause = f"column {self.label(column)!r} has the unknown unit {unit!r}"
            remedy = f"Convert it to one of {listing(filter(None, units), 12)}"
            raise self.origin.error(cause, remedy)
        cells, factors = split_units(self.text(column), units, units[unit])
        return self.parse(cells, [column]) * factors

    def check(self, column: int, wrong: Flags, cause: str, remedy: str = "Correct it") -> None:
        if wrong.any():
            raise self.refuse([column], wrong, cause, remedy)

    def refuse(self, columns: Sequence[int], wrong: Flags, cause: str, remedy: str) -> InputError:
        """The error for the first flagged cell in a block of columns."""
        row, place = divmod(int(wrong.argmax()), len(columns))
        column = columns[place]
        cell = self.text(column)[row].as_py()
        subject = listing([cell]) if cell else "the empty cell"
        cause = f"{subject} in {self.axes[1]} {self.label(column)} {cause}"
        origin = self.files[self.grid.files[row]] if self.files else self.origin
        return origin.error(cause, remedy, f"{self.axes[0]} {self.grid.row_numbers[row]}")

    def note_ignored(self, used: Iterable[int | None]) -> list[int]:
        """Note the other columns, and give them."""
        if ignored := sorted(set(range(self.width)).difference(used)):
            self.origin.note(f"Columns ignored: {listing(map(self.label, ignored))}.")
        return ignored

    def parse(self, cells: Texts, columns: Sequence[int]) -> Floats:
        """The numbers in cells that stand for a block of those columns."""
        return parse_numbers(cells, self.grid.cells, self.origin, partial(self.refuse, columns))


def table_of_frame(
    frame: pd.DataFrame, vocabulary: Vocabulary, origin: Origin, row_labels: bool = False
) -> Table:
    """A DataFrame as a table. An index that does more than count rows is its first column."""
    headerless = isinstance(frame.columns, pd.RangeIndex)
    if row_labels and not headerless and _has_own_index(frame):
        frame = frame.rename_axis("index")
    names = [cell_text(name) for name in frame.columns]
    index = frame.index
    labels_matrix = not headerless and set(index) == set(frame.columns)
    if any(index.names) or index.dtype.kind not in "iu" or labels_matrix:
        names = [*map(cell_text, index.names), *names]
        frame = pd.concat([index.to_frame(index=False), frame.reset_index(drop=True)], axis=1)
    grid = grid_of_frame(frame, origin)
    require_rows(grid, origin)
    return Table(grid, () if headerless else tuple(names), len(names), vocabulary, origin)


def _has_own_index(frame: pd.DataFrame) -> bool:
    """Whether its rows have unnamed labels other than the 0, 1, ... that pandas gives."""
    is_default = frame.index.equals(pd.RangeIndex(len(frame)))
    return frame.index.is_unique and not is_default and frame.index.names == [None]


def require_rows(grid: Grid, origin: Origin) -> None:
    if not grid.widths.any():
        refusal = origin.error("it has no rows of data", "Check that it is the right one")
        raise NoRowsError(*refusal.args)
