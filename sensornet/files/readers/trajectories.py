"""The true parameter, round by round."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sensornet.files.origin import Origin, dimensions
from sensornet.files.readers.matrices import complete, load_numbers
from sensornet.files.tables.header import ROW_LABELS, Vocabulary, plain
from sensornet.files.tables.table import Table
from sensornet.files.times.columns import TIME, TIME_IN_PARTS, time_columns
from sensornet.files.times.stamps import read_times
from sensornet.scenario.source import Source
from sensornet.support.arrays import Floats
from sensornet.support.words import counted

_VOCABULARY: Vocabulary = {
    **TIME_IN_PARTS,
    "round": ("iteration", "iter", "step", "epoch", "sample"),
}
_ALSO_ENTRIES = ("t", "ts", "step", "sample")


class Trajectory(NamedTuple):
    rows: Floats  # a row for each round, and a column for each entry
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_trajectory(source: Source, key: str, size: int | None = None) -> Trajectory:
    """The columns of numbers, but for times. A given `size` vouches for how many there are."""
    origin = Origin(source, key)
    loaded = load_numbers(source, _VOCABULARY, None, origin)
    if isinstance(loaded, Table):
        rows = _entries(_with_numbered_header(loaded), size)
    else:
        rows = _rows_of_array(np.atleast_1d(loaded), size, origin)
    origin.note(f"Read {counted(len(rows), 'round')} of size {rows.shape[1]}.")
    return Trajectory(rows, origin.notes, origin.warnings)


def _rows_of_array(array: Floats, size: int | None, origin: Origin) -> Floats:
    """Each round's θ₀ may be a row or a column vector, but not a matrix."""
    rows = array.reshape(len(array), -1)
    described = f"it is an array of {array.ndim} dimensions, {dimensions(array.shape)}"
    if rows.shape[1] > max(array.shape[1:], default=1):
        remedy = "All nodes share one θ₀, so supply rounds × M, not rounds × N × M"
        raise origin.error(described, remedy)
    if size is None and array.ndim > 2 and array.shape[1] > 1:
        origin.warn(
            f"{described}, whose second was read as the entries of θ₀ and not as nodes",
            f"Supply rounds × M, or confirm it with {origin.sibling('size')} = {rows.shape[1]}",
        )
    return rows


def _with_numbered_header(table: Table) -> Table:
    """pandas calls unnamed columns 0, 1 and so on, which passes for a row of data."""
    origin, first = table.origin, table.first_row()
    if table.header or not origin.is_file or origin.options.header is not None or len(table) < 2:
        return table
    numbered = [str(column) for column in range(table.width)]
    if first == ["", *numbered[:-1]]:
        return table.under_first_row()
    if first == numbered and table.width > 1:
        remedy = f"Set {origin.key}.header to true or false"
        origin.warn("the first row counts the columns, and was read as the first round", remedy)
    return table


def _entries(table: Table, size: int | None) -> Floats:
    origin, table = table.origin, _without_false_clocks(table, size)
    when = {table.find(name) for name in (*TIME, "round")}
    if size != sum(
        column not in when and table.is_numeric(column) for column in range(table.width)
    ):
        when.update(time_columns(table))  # with any year, month or hour
    if table.has_row_labels:
        when.add(0)
    columns = [
        column for column in range(table.width) if column not in when and table.is_numeric(column)
    ]
    if not columns:
        raise origin.error("no column holds an entry of θ₀", "Add one beside the time")
    _require_order(table)
    table.note_ignored(columns)
    rows = complete(table, columns)
    steps = np.diff(rows[:, 0])
    counts = len(steps) > 1 and steps[0] >= 1 and (steps == steps[0]).all()
    if counts and size is None and 1 < len(columns) == table.width:
        origin.warn(
            f"column {table.label(0)} rises evenly, as rounds do, and was read as an entry of θ₀",
            f'Call it "round", in the file or in {origin.key}.columns, or confirm it with '
            f"{origin.sibling('size')} = {len(columns)}",
        )
    return rows


def _without_false_clocks(table: Table, size: int | None) -> Table:
    """A name such as T or step is the time only in the first column, and only if that rises."""
    is_vouched = size == sum(map(table.is_numeric, range(table.width)))

    def is_entry(column: int) -> bool:
        if plain(table.header[column]) not in _ALSO_ENTRIES or not table.is_numeric(column):
            return False
        is_first = all(plain(name) in ROW_LABELS for name in table.header[:column])
        return is_vouched or not (is_first and (np.diff(table.numbers(column)) > 0).all())

    header = (f"entry {name}" if is_entry(c) else name for c, name in enumerate(table.header))
    return replace(table, header=tuple(header))


def _require_order(table: Table) -> None:
    counter = table.find("round")
    if when := time_columns(table) if counter is None else [counter]:
        back = np.diff(read_times(table, when), prepend=-1) <= 0
        remedy = f"Give a row for each round, in order, or rename it in {table.origin.key}.columns"
        table.check(when[-1], back, "does not come after the row above", remedy)
