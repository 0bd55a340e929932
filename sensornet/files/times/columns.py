"""Which columns give a row's time."""

import re

import numpy as np
import pandas as pd

from sensornet.files.tables.grid import lenient_numbers
from sensornet.files.tables.header import Vocabulary, plain
from sensornet.files.tables.numbers import SECONDS, holds_numbers
from sensornet.files.tables.table import Table
from sensornet.files.times.stamps import is_clock, is_date
from sensornet.support.arrays import Ints

TIME: Vocabulary = {
    "time": ("datetime", "timestamp", "t", "ts", "times", "seconds", "unixtime", "timeutc"),
    "date": ("day",),
}

_ALSO_TEMPERATURES = ("t", "ts")
_LARGEST_READING = 1e6  # more is a Unix time or a date in digits
# Stricter than `is_date`, which an id such as a MAC address can pass.
_STAMP = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}([T ]|$)")


def time_columns(table: Table, series: Ints | None = None) -> list[int]:
    """The columns under the usual names: none, one, or date and time.

    `series` says which node or link each row belongs to.
    """
    date, time = table.find("date"), table.find("time")
    if time is None:
        return [] if date is None else [date]
    if date is not None and is_clock(table.text(time)[0].as_py()):
        return [date, time]
    if not _may_be_reading(table, time):
        return [time]
    if date is None or not _tells_rows_apart(table, date, series):
        dated = stamped_columns(table) if date is None else [date]
        if not (dated and wanders(table, time, series)):
            return [time]
        date = dated[0]
    table.origin.note(f"The time is column {table.label(date)!r}, not {table.label(time)!r}.")
    return [date]


def leading_dates(table: Table) -> list[int]:
    """The first one or two columns, where their content shows them to be the time."""
    first, second, *_ = [*table.first_row(), ""]
    if is_date(first) and is_clock(second):
        return [0, 1]
    return [0] if is_date(first) or is_clock(first) else []


def stamped_columns(table: Table) -> list[int]:
    """The columns of dates that vary, whatever their names."""
    stamped = [column for column, cell in enumerate(table.first_row()) if _STAMP.match(cell)]
    return [column for column in stamped if len(table.text(column).unique()) > 1]


def wanders(table: Table, column: int, series: Ints | None) -> bool:
    """Whether a column `t` goes up and down within a series, as readings do and clocks do not."""
    if not _may_be_reading(table, column):
        return False
    values = pd.Series(lenient_numbers(table.text(column)))
    steps = values.diff() if series is None else values.groupby(series).diff()
    ups, downs = sorted([(steps > 0).sum(), (steps < 0).sum()])
    return bool(4 * ups > ups + downs)


def _may_be_reading(table: Table, column: int) -> bool:
    chosen = table.origin.options.columns
    if plain(table.label(column)) not in _ALSO_TEMPERATURES:
        return False
    if table.unit(column) in filter(None, SECONDS) or (
        isinstance(chosen, dict) and "time" in chosen
    ):
        return False
    head = table.text(column).filter(~table.is_missing(column))[:100]
    is_small = not (lenient_numbers(head) > _LARGEST_READING).any()
    return not len(head) or (holds_numbers(head) and is_small)


def _tells_rows_apart(table: Table, column: int, series: Ints | None) -> bool:
    dates = np.asarray(table.text(column).dictionary_encode().indices)
    rows = pd.DataFrame({"date": dates, "series": 0 if series is None else series})
    return bool(dates.any() and not rows.duplicated().any())
