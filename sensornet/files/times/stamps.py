"""Time stamps: numbers of seconds, dates, times of day, or a date and a time in several columns."""

import re
import warnings
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sensornet.files.origin import listing
from sensornet.files.tables.grid import Texts, matching
from sensornet.files.tables.header import plain
from sensornet.files.tables.numbers import SECONDS, holds_numbers
from sensornet.files.tables.table import Table
from sensornet.files.times.parts import stamps_and_offsets
from sensornet.files.times.zones import zone_offsets
from sensornet.support.arrays import Flags, Floats, Ints

TimeKind: TypeAlias = Literal["date", "clock", "count"]

_NANOSECONDS = 10**9
DAY = 86_400
_SERIAL_DAYS = (36_526, 54_789)  # the years 2000 to 2049
_UNIX_SECONDS = (6e8, 2.2e9)  # the years 1989 to 2039
_UNIX_UNITS = {"ms": 1e3, "us": 1e6, "ns": 1e9}
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?"
_STAMP = (
    r"(?i)^(?P<date>.*?)[T_ ]?(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]\.?m\b\.?)?\s*\(?(?P<zone>Z|UTC|GMT|(?-i:[A-Z]{3,5}))?\)?"
    r"\s*(?:(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?(?: \(?[a-z]{3,5}\)?)?)?"
    r"(?P<year> ?\d{4})?$"
)
_COMPACT = r"((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)(?:T?([0-2]\d)([0-5]\d)?([0-5]\d)?Z?)?"
_CLOCK_ALONE = rf"(?i){_CLOCK}[a-z.()\pZ]*([-+][\d:]+)?"
# As digits, as Unix time, or as a spreadsheet's days.
_NUMERIC_DATE = rf"{_COMPACT}|1\d{{9}}(\d{{3}})*([.,]\d*)?|4\d{{4}}[.,]\d+"
_YEAR_LAST = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d\d|\d{4})")
_WHOLE_DATE = re.compile(r"\d{8}|.*\d+\D+\d+\D+\d+.*|(?=.*[a-zA-Z]{3}).*\d+\D+\d+.*")


def is_clock(cell: str) -> bool:
    return re.match(_CLOCK, cell) is not None


def is_date(cell: str) -> bool:
    return _WHOLE_DATE.fullmatch(cell) is not None and not holds_numbers(pa.array([cell]))


def read_times(table: Table, columns: Sequence[int]) -> Floats:
    """Each row's time, in seconds from the earliest."""
    column = columns[0]
    for part in columns:
        table.check(part, table.is_empty(part), "gives no time", "Fill it in, or delete the row")
    stamps, offsets = stamps_and_offsets(table, columns)
    counted = table.unit(column) in filter(None, SECONDS)
    if not counted and matching(stamps[:1], _COMPACT)[0] and matching(stamps, _COMPACT).all():
        stamps = pc.replace_substring_regex(stamps, f"^{_COMPACT}$", r"\1 \2:\3:\4")
        stamps = pc.replace_substring_regex(stamps, r"(\d)::$", r"\1:00")  # an hour alone
        stamps = pc.utf8_rtrim(stamps, ": ")
    elif holds_numbers(stamps):
        return _counted_seconds(table, column)
    nanoseconds = _iso_nanoseconds(stamps)
    if nanoseconds is None:
        nanoseconds = _written_nanoseconds(stamps, table, columns)
    nanoseconds = nanoseconds + np.round(offsets * _NANOSECONDS).astype(np.int64)
    return np.asarray((nanoseconds - nanoseconds.min()) / _NANOSECONDS)


def kind_of_time(table: Table, columns: Sequence[int]) -> TimeKind:
    """Whether times that `read_times` has read are dates, times of day alone, or a count."""
    first = table.text(columns[0])[:1]
    if not holds_numbers(first):
        return "clock" if matching(first, _CLOCK_ALONE)[0] else "date"
    return "date" if len(columns) > 1 or matching(first, _NUMERIC_DATE)[0] else "count"


def stated_seconds(table: Table, columns: Sequence[int]) -> Floats | None:
    """Each row's time as it stands, if that is a span of time and no date."""
    column = columns[0]
    if len(columns) > 1 or plain(table.label(column)).startswith(("date", "day")):
        return None
    if not holds_numbers(table.text(column)) or matching(table.text(column), _COMPACT).all():
        return None
    seconds = table.numbers(column, SECONDS)
    return seconds if seconds.max() < _UNIX_SECONDS[0] else None


def _counted_seconds(table: Table, column: int) -> Floats:
    """Numbers as seconds, unless their size shows them to be a spreadsheet's or Unix dates."""
    numbers = table.numbers(column, SECONDS)
    table.check(column, np.isnan(numbers), "gives no time", "Fill it in, or delete the row")
    elapsed: Floats = numbers - numbers.min()
    if numbers.min() >= _UNIX_SECONDS[0]:
        elapsed = elapsed.round(6)  # what a float holds of so large a number
    name, origin = plain(table.label(column)), table.origin
    if table.unit(column) or name == "seconds":
        return elapsed
    serial = _SERIAL_DAYS[0] <= numbers.min() and numbers.max() < _SERIAL_DAYS[1]
    if name == "day" or (serial and name.startswith("date")):
        origin.note(f"Column {table.label(column)!r} was read as a count of days.")
        return np.round(elapsed * DAY, 3)
    for unit, per_second in _UNIX_UNITS.items():
        if _is_unix(numbers / per_second).all():
            origin.note(f"Column {table.label(column)!r} was read as {unit} since 1970.")
            return np.round(elapsed / per_second, 6)
    remedy = (
        'Write dates as in 2024-01-31, or call the column "time (s)", "time (ms)" or "time (d)", '
        f"in the file or in {origin.key}.columns"
    )
    if serial:
        table.check(column, numbers % 1 > 0, "may be seconds or a spreadsheet's date", remedy)
    # A column of dates that starts far from 0 holds a code, such as 240301.
    coded = name.startswith("date") and numbers.min() >= 10_000
    unlikely = ~_is_unix(numbers) if coded else numbers >= _UNIX_SECONDS[1]
    table.check(column, unlikely, "is unlikely to be a number of seconds", remedy)
    return elapsed


def _is_unix(seconds: Floats) -> Flags:
    return (_UNIX_SECONDS[0] <= seconds) & (seconds < _UNIX_SECONDS[1])


def _iso_nanoseconds(stamps: Texts) -> Ints | None:
    """A fast path for ISO 8601, with or without zones."""
    for zone in (None, "UTC"):
        try:
            stamps[:1].cast(pa.timestamp("ns", zone))  # Arrow is slow to fail on a whole column
            return np.asarray(stamps.cast(pa.timestamp("ns", zone)).cast(pa.int64()))
        except pa.ArrowInvalid:
            continue
    return None


def _written_nanoseconds(stamps: Texts, table: Table, columns: Sequence[int]) -> Ints:
    """Split the clock from the date, so that each date is parsed once however it is spelled."""
    stamps = pc.replace_substring_regex(stamps, "[\u00a0\u202f]", " ")
    timed = pc.match_substring(stamps, ":")
    stamps = pc.if_else(timed, stamps, pc.binary_join_element_wise(stamps, "0:00", " "))
    parts = pc.extract_regex(stamps, _STAMP)
    clock, valid = _clock_seconds(parts)
    remedy = "Write it as in 2024-01-31 14:30:00, or as a number of seconds"
    table.check(columns[-1], ~valid, "is not a time", remedy)
    dates = pc.binary_join_element_wise(parts.field("date"), parts.field("year"), " ")
    dates = pc.utf8_trim(dates, " ,").dictionary_encode()
    days = _days(dates.dictionary.to_pylist(), table)[dates.indices.to_numpy()]
    table.check(columns[0], np.isnan(days), "is not a date", remedy)
    clock = clock - _named_offsets(parts, days, table, columns[-1])
    whole = (days - days.min()).astype(np.int64) * DAY * _NANOSECONDS
    return np.asarray(whole + np.round(clock * _NANOSECONDS).astype(np.int64))


def _clock_seconds(parts: Texts) -> tuple[Floats, Flags]:
    """Seconds past midnight in UTC, and which of the stamps have a possible clock."""

    def text(name: str) -> Texts:
        return pc.struct_field(parts, name).fill_null("")

    def number(name: str) -> Floats:
        digits = pc.utf8_lpad(pc.replace_substring(text(name), ",", "."), 1, "0")
        return np.asarray(digits.cast(pa.float64()))

    hour, minute, second = number("hour"), number("minute"), number("second")
    morning, evening = matching(text("half"), "[aA].*"), matching(text("half"), "[pP].*")
    hour = np.where(morning | evening, hour % 12 + 12 * evening, hour)
    zone = 3600 * number("zone_hour") + 60 * number("zone_minute")
    seconds = (
        3600 * hour + 60 * minute + second + np.where(matching(text("sign"), "-"), zone, -zone)
    )
    return seconds, matching(text("hour"), ".+") & (minute < 60) & (second < 61)


def _named_offsets(parts: Texts, days: Floats, table: Table, column: int) -> Floats:
    """Each stamp's seconds east of UTC, as far as an abbreviation such as CEST gives them."""
    names = pc.if_else(matching(parts.field("sign"), ".+"), "UTC", parts.field("zone"))
    zones = pc.replace_substring_regex(pc.utf8_upper(names), "^Z$", "UTC").dictionary_encode()
    found = zones.dictionary.to_pylist()
    if set(found) <= {"", "UTC", "GMT"}:
        return np.zeros(len(days))
    first, last = pd.to_datetime([days.min(), days.max()], unit="D").year
    if (offsets := zone_offsets(found, range(first, last + 1))) is None:
        cause = (
            f"column {table.label(column)!r} mixes the time zones "
            f"{listing(name or 'none' for name in found)}, whose offsets are unknown or ambiguous"
        )
        raise table.origin.error(cause, "Replace each abbreviation by its offset, such as -06:00")
    return np.array(offsets)[zones.indices.to_numpy()]


def _days(dates: list[str], table: Table) -> Floats:
    """Days since 1970, with NaN for what is no date. Times of day alone all fall on day 0."""
    if dates == [""]:
        return np.zeros(1)
    if _start_with_short_years(dates, table):
        dates = [_YEAR_LAST.sub(r"\3/\4/\1", date) for date in dates]
        day_first = False
    else:
        day_first = _is_day_first(dates, table)
    spelled = [
        _year_first(date, day_first) if _WHOLE_DATE.fullmatch(date) else "" for date in dates
    ]
    with warnings.catch_warnings(action="ignore"):
        parsed = pd.to_datetime(spelled, format="mixed", errors="coerce", utc=True)
    days = np.asarray((parsed - pd.Timestamp(0, tz="UTC")).days, dtype=np.float64)
    return np.where(parsed.year.isin(range(1900, 2150)), days, np.nan)


def _year_first(date: str, day_first: bool) -> str:
    if not (found := _YEAR_LAST.fullmatch(date)):
        return date
    first, _, second, year = found.groups()
    month, day = (second, first) if day_first else (first, second)
    if len(year) == 2:
        year = ("19" if year >= "69" else "20") + year
    return f"{year}-{month:0>2}-{day:0>2}"


def _start_with_short_years(dates: list[str], table: Table) -> bool:
    """Whether 24-03-01 is in 2024. The rows' order tells, or else the year varies least."""
    origin = table.origin
    found = [match for date in dates if (match := _YEAR_LAST.fullmatch(date)) and match[1][1:]]
    if origin.options.day_first is not None or len(found) < len(dates):
        return False
    first, middle, last = np.array([match.group(1, 3, 4) for match in found], dtype=int).T
    if middle.max() > 12 or not 1 <= last.min() <= last.max() <= 31:
        return False
    rises_year_first = _rises(first, middle, last)
    rises_year_last = _rises(last, middle, first) or _rises(last, first, middle)
    is_told_by_order = rises_year_first != rises_year_last and len(dates) > 2
    if not (rises_year_first if is_told_by_order else np.ptp(last) > np.ptp(first)):
        return False
    origin.warn(
        f"dates such as {dates[0]!r} were read as year, month and day",
        f"Write the year in full, or set {origin.key}.day_first if it comes last",
    )
    return True


def _rises(year: Ints, month: Ints, day: Ints) -> bool:
    return bool(month.max() <= 12 and (np.diff((year * 100 + month) * 100 + day) >= 0).all())


def _is_day_first(dates: list[str], table: Table) -> bool:
    origin = table.origin
    if origin.options.day_first is not None:
        return origin.options.day_first
    found = [match for date in dates if (match := _YEAR_LAST.fullmatch(date))]
    if any(int(match[1]) > 12 for match in found):
        return True
    if any(int(match[3]) > 12 for match in found):
        return False
    # Dots always put the day first, and a lone date cancels out of every difference.
    doubtful = [match[0] for match in found if match[2] != "." and int(match[1]) != int(match[3])]
    if doubtful and len(dates) > 1:
        cause = f"the date {doubtful[0]!r} may start with the day or with the month"
        raise origin.error(cause, f"Set {origin.key}.day_first to true or false")
    return True
