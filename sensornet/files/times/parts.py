"""A date or a time of day that is spread over columns, such as year, month, day and hour."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sensornet.files.tables.grid import Texts, matching
from sensornet.files.tables.header import Vocabulary
from sensornet.files.tables.table import Table
from sensornet.support.arrays import Floats

# The day of the month is the column "date", which is also called "day".
PARTS: Vocabulary = {
    "year": ("yr", "yyyy"),
    "month": ("mo", "mon"),
    "day_of_year": ("doy", "yday"),
    "hour": ("hr", "hh"),
    "minute": ("min", "mn"),
    "second": ("sec", "ss"),
}

# The seconds in each part of a clock, and the most that it can be.
_CLOCK_PARTS = {"hour": (3600, 24), "minute": (60, 59), "second": (1, 61)}
_MONTHS = pa.array(
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
)


def date_columns(table: Table) -> list[int]:
    """None, the date, the year and its day, or the year, month and day."""
    date = table.find("date")
    if date is not None and not matching(table.text(date)[:1], r"\d\d?(\.0*)?")[0]:
        return [date]
    year, month, day_of_year = map(table.find, ("year", "month", "day_of_year"))
    if year is not None and month is not None and date is not None:
        return [year, month, date]
    if year is not None and day_of_year is not None:
        return [year, day_of_year]
    return [] if date is None else [date]


def clock_columns(table: Table) -> list[int]:
    """The hour, and then any minute and second. Without an hour, "min" is a minimum."""
    columns = []
    for name in _CLOCK_PARTS:
        if (column := table.find(name)) is None:
            break
        columns.append(column)
    return columns


def stamps_and_offsets(table: Table, columns: Sequence[int]) -> tuple[Texts, Floats | float]:
    """Each row's time as text, and the seconds that columns of hours and minutes add to it."""
    if len(columns) == 1:
        return table.text(columns[0]), 0.0
    dated = date_columns(table)
    if len(dated) > 1 and dated == list(columns[: len(dated)]):
        texts, rest = [_joined_dates(table, dated)], columns[len(dated) :]
    else:
        texts, rest = [table.text(columns[0])], columns[1:]
    if rest and ":" in table.first_row()[rest[0]]:
        return pc.binary_join_element_wise(*texts, table.text(rest[0]), " "), 0.0
    offsets = np.zeros(len(table))
    for column, (name, (seconds, most)) in zip(rest, _CLOCK_PARTS.items(), strict=False):
        offsets += seconds * _within(table, column, name, 0, most)
    return texts[0], offsets


def _joined_dates(table: Table, columns: Sequence[int]) -> Texts:
    """As ISO 8601."""
    year = _within(table, columns[0], "year", 0, 2200)
    year = np.where(year >= 100, year, year + np.where(year >= 69, 1900, 2000))
    table.check(columns[0], year < 1900, "is not a year", _remedy(table))
    day = _within(table, columns[-1], "day", 1, 366)
    month = _months(table, columns[1]) if len(columns) == 3 else 1
    first = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    dates = first.astype("datetime64[D]") + (day - 1).astype(np.int64)
    span = first.dtype if len(columns) == 3 else "datetime64[Y]"
    is_wrong = (dates.astype(span) != first.astype(span)) | (day % 1 > 0)
    table.check(columns[-1], is_wrong, "is not a day of its month or year", _remedy(table))
    return pa.array(dates).cast(pa.string())


def _months(table: Table, column: int) -> Floats:
    """From numbers or English names."""
    if table.is_numeric(column):
        return _within(table, column, "month", 1, 12)
    names = pc.utf8_slice_codeunits(pc.utf8_lower(table.text(column)), 0, 3)
    months = np.asarray(pc.index_in(names, _MONTHS).fill_null(-1)) + 1.0
    table.check(column, months == 0, "is not a month", "Write it as a number from 1 to 12")
    return months


def _within(table: Table, column: int, name: str, least: int, most: int) -> Floats:
    values = table.numbers(column)
    is_possible = (least <= values) & (values <= most)
    table.check(column, ~is_possible, f"is no {name} from {least} to {most}", _remedy(table))
    return values


def _remedy(table: Table) -> str:
    return f"Correct it, or rename the column in {table.origin.key}.columns if it is not the time"
