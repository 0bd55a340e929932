"""Which columns give a row's time."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from sensornet.files.origin import listing
from sensornet.files.tables.grid import lenient_numbers, matching
from sensornet.files.tables.header import Vocabulary, plain
from sensornet.files.tables.numbers import SECONDS, holds_numbers
from sensornet.files.tables.table import Table
from sensornet.files.times.parts import PARTS, clock_columns, date_columns, half_of_day
from sensornet.files.times.stamps import is_clock, is_date
from sensornet.support.arrays import Ints

TIME: Vocabulary = {
    "time": ("datetime", "timestamp", "t", "ts", "times", "seconds", "unixtime", "timeutc"),
    "date": ("day",),
}
TIME_IN_PARTS: Vocabulary = {**TIME, **PARTS}

_FEW_REPEATS = 0.25  # the share of rows that may share a time which is complete all the same
_ALSO_TEMPERATURES = ("t", "ts")
_LARGEST_READING = 1e6  # more is a Unix time or a date in digits
# Stricter than `is_date`, which an id such as a MAC address can pass.
_STAMP = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}([T ]|$)")
# Workbooks and DataFrames give a date the time of midnight.
_DATE_ALONE = r"\d{8}|[^:]*\w[-/., ]+\w+[-/., ]+\d+([T ]00:00(:00(\.0*)?)?)?"


def time_columns(table: Table, series: Ints | None = None) -> list[int]:
    """The columns under the usual names: none, one, or the parts of a date and a time.

    `series` says which node or link each row belongs to.
    """
    time = table.find("time")
    if time is not None and not _may_be_reading(table, time):
        return with_date(table, time)
    dated = _with_hours(table, date_columns(table), series)
    if dated and table.find("date") is None and not is_complete(table, dated, series):
        dated = []  # a year and its day, which may only describe the rows
    if time is None:
        return dated
    if not dated or _repeats(table, dated, series):
        dated = dated or stamped_columns(table)[:1]
        if not (dated and wanders(table, time, series)):
            return [time]
    labels = listing(map(table.label, dated))
    table.origin.note(f"The time is column {labels}, not {table.label(time)!r}.")
    return dated


def with_date(table: Table, time: int) -> list[int]:
    """A column of times, after the columns of their date if it holds only a clock."""
    clock = [time, *half_of_day(table, time)]
    if not is_clock(table.first_row()[time]):
        is_hour = time in (table.find("hour"), table.find("hhmm"))
        if not (is_hour and date_columns(table) and time in (clock := clock_columns(table))):
            return [time]
    return [*(column for column in date_columns(table) if column != time), *clock]


def _with_hours(table: Table, dated: list[int], series: Ints | None) -> list[int]:
    """Columns of hours and minutes count beside a date that lacks them, and needs them."""
    clock = clock_columns(table) if dated else []
    if clock and len(dated) == 1:
        lacks_clock = matching(table.text(dated[0]), _DATE_ALONE).all()
        if not lacks_clock or not _repeats(table, dated, series):
            return dated
    return [*dated, *clock]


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
    head = table.first_values(column)
    is_small = not (lenient_numbers(head) > _LARGEST_READING).any()
    return not len(head) or (holds_numbers(head) and is_small)


def is_complete(table: Table, columns: list[int], series: Ints | None) -> bool:
    return _repeats(table, columns, series) < _FEW_REPEATS


def _repeats(table: Table, columns: list[int], series: Ints | None) -> float:
    """The share of the rows that the columns do not tell from an earlier row of their series."""
    stamps = pc.binary_join_element_wise(*map(table.text, columns), " ")
    dates = np.asarray(stamps.dictionary_encode().indices)
    rows = pd.DataFrame({"date": dates, "series": 0 if series is None else series})
    return float(rows.duplicated().mean()) if dates.any() else 1.0
