"""The check that a column was not given a unit that nobody stated."""

import numpy as np

from sensornet.files.tables.grid import matching
from sensornet.files.tables.table import Table
from sensornet.support.arrays import Flags, Floats


def bare_cells(table: Table, column: int, values: Floats) -> Flags:
    """The cells that hold a number and no unit of their own."""
    return np.isfinite(values) & ~matching(table.text(column), "(?i).*[a-z]")


def doubt_unit(table: Table, column: int, assumed: str, remedy: str) -> None:
    """Warn, unless the header gives a unit."""
    if not table.unit(column):
        cause = f"column {table.label(column)!r} has no unit, so it was read as {assumed}"
        table.origin.warn(cause, with_renaming_key(table, remedy))


def with_renaming_key(table: Table, remedy: str) -> str:
    origin = table.origin
    by_key = f". To rename it without editing the file, list all columns in {origin.key}.columns"
    return remedy + by_key if origin.is_file else remedy
