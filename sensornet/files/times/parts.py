"""A date or a time of day that is spread over columns, such as year, month, day and hour."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sensornet.files.origin import listing
from sensornet.files.tables.grid import Texts, lenient_numbers, matching
from sensornet.files.tables.header import Vocabulary
from sensornet.files.tables.table import Table
from sensornet.support.arrays import Flags, Floats

# The day of the month is the column "date", which is also called "day".
PARTS: Vocabulary = {
    "year": ("yr", "yyyy"),
    "month": ("mon",),
    "day_of_year": ("doy", "yday"),
    **dict.fromkeys(["hour", "minute", "second", "hhmm"], ()),
}

_NOON = 43_200
_CLOCK_PARTS = ("hour", "minute", "second")
_TWELVE_HOURS = r"(0?[1-9]|1[0-2])(\.0*|:[\d:.]+)?"
_MORNING, _EVENING = r"(?i)a\.?m\.?", r"(?i)p\.?m\.?"
_MONTHS = pa.array(
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
)


def date_columns(table: Table) -> list[int]:
    """None, the date, the year and its day, or the year, month and day."""
    date = table.find("date")
    if date is None or matching(table.text(date)[:1], r"\d\d?(\.0*)?")[0]:
        for names in (("year", "month", "date"), ("year", "day_of_year")):
            parts = [column for column in map(table.find, names) if column is not None]
            if len(parts) == len(names) and _fit(table, parts, np.isnan(_days(table, parts))):
                return parts
    return [] if date is None else [date]


def clock_columns(table: Table) -> list[int]:
    """The hour, and then any minute, second and AM or PM."""
    columns: list[int] = []
    for name in _clock_names(table):
        if (column := table.find(name)) is None:
            break
        if not columns and ":" in table.first_row()[column]:
            return [column, *half_of_day(table, column)]
        if not _fit(table, [column], np.isnan(_seconds(table, column, name))):
            break
        columns.append(column)
    return columns and [*columns, *half_of_day(table, columns[0])]


def half_of_day(table: Table, clock: int) -> list[int]:
    """Any column of AM and PM beside a clock of 12 hours."""
    first = pa.array(table.first_row())
    for column in np.flatnonzero(matching(first, f"{_MORNING}|{_EVENING}")).tolist():
        early, late = (matching(table.text(column), half) for half in (_MORNING, _EVENING))
        if early.any() and late.any() and (early | late).all():
            return [column] if matching(table.text(clock), _TWELVE_HOURS).all() else []
    return []


def stamps_and_offsets(table: Table, columns: Sequence[int]) -> tuple[Texts, Floats | float]:
    """Each row's time as text, and the seconds that columns of hours and minutes add to it."""
    stamps, rest = table.text(columns[0]), columns[1:]
    if rest and len(dated := date_columns(table)) > 1 and dated[0] == columns[0]:
        stamps = pa.array(_days(table, dated).astype("datetime64[D]")).cast(pa.string())
        rest = columns[len(dated) :]
    if not rest:
        return stamps, 0.0
    if ":" in (cell := table.first_row()[rest[0]]) or cell[:1].isalpha():  # a clock, or its AM
        return pc.binary_join_element_wise(stamps, *map(table.text, rest), " "), 0.0
    half = half_of_day(table, rest[0])
    named = zip(rest[: len(rest) - len(half)], _clock_names(table), strict=False)
    offsets = np.sum([_seconds(table, column, name) for column, name in named], axis=0)
    if half:
        offsets = offsets % _NOON + _NOON * matching(table.text(half[0]), _EVENING)
    return stamps, offsets


def _fit(table: Table, columns: list[int], is_wrong: Flags) -> bool:
    """A name alone does not make a column a part of the time: each of its cells must be one."""
    for row in np.flatnonzero(is_wrong)[:1]:
        labels, cells = map(table.label, columns), table.select(slice(row, None)).first_row()
        found = " ".join(cells[column] for column in columns)
        table.origin.note(f"{listing(labels)} cannot be a date or time, because of {found!r}.")
    return not is_wrong.any()


def _days(table: Table, columns: Sequence[int]) -> Floats:
    """Since 1970, with NaN for what is no date. A month is a number or an English name."""
    year, *month, day = (lenient_numbers(table.text(column)) for column in columns)
    if month and np.isnan(month[0][0]):
        names = pc.utf8_slice_codeunits(pc.utf8_lower(table.text(columns[1])), 0, 3)
        month = [np.asarray(pc.index_in(names, _MONTHS).fill_null(-1)) + 1.0]
    year = _whole(np.where(year >= 100, year, year + np.where(year >= 69, 1900, 2000)), 1900, 2200)
    months = (year - 1970) * 12 + (_whole(month[0], 1, 12) - 1 if month else 0)
    start, end = (
        (at.astype("datetime64[M]") - np.datetime64(0, "D")) / np.timedelta64(1, "D")
        for at in (months, months + (1 if month else 12))
    )
    return np.asarray(start + _whole(day, 1, end - start) - 1)


def _clock_names(table: Table) -> tuple[str, ...]:
    return _CLOCK_PARTS if table.find("hhmm") is None else ("hhmm", "second")


def _seconds(table: Table, column: int, name: str) -> Floats:
    """What one part of a clock adds to the time, with NaN where it cannot be that part."""
    values = lenient_numbers(table.text(column))
    if name == "hhmm":
        return 3600 * _whole(values // 100, 0, 24) + 60 * _whole(values % 100, 0, 59)
    if name == "second":
        return _whole(values // 1, 0, 60) + values % 1
    return 3600 * _whole(values, 0, 24) if name == "hour" else 60 * _whole(values, 0, 59)


def _whole(values: Floats, least: int, most: Floats | int) -> Floats:
    return np.where((least <= values) & (values <= most) & (values % 1 == 0), values, np.nan)
