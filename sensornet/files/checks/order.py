"""The check that sorting by time does not scramble rows that have an order of their own."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sensornet.files.origin import listing
from sensornet.files.tables.grid import matching
from sensornet.files.tables.header import plain
from sensornet.files.tables.table import Table
from sensornet.files.times.parts import date_columns
from sensornet.files.times.stamps import TimeKind, kind_of_time
from sensornet.files.times.unwrapping import allowance, in_written_order, on_order_of_files
from sensornet.support.arrays import Flags, Floats, Ints

_FORWARD_PER_BACK = 3  # steps, in rows that have an order of their own; shuffled rows have 1
_RARE = 0.05  # the share of dated rows that may fall between others unremarked
_LONGEST_GAP = 10  # between dated pieces, as a multiple of the time that they cover

_CLOCK_DIGITS = r"([012]?\d)?([0-5]\d){0,2}(\.\d*)?"  # as in 9, 930 and 93000

_CAUSES = {
    "clock": "it holds times of day without a date",
    "count": "its count may have started again, or be only a part of the date",
    "date": "the clock may have been reset, or count only 12 hours",
}


def doubt_order(
    table: Table, when: Sequence[int], times: Floats, series: Ints, values: Floats
) -> bool:
    """Warn, and say so, if the time of a series (a node or a link) goes back among ordered rows."""
    if len(when) == 1 and _doubt_digits(table, when[0]):
        return True
    if not when or table.origin.options.order or _never_goes_back(times, series):
        return False
    # Downloads that overlap repeat whole rows, which does no harm.
    is_new = ~pd.DataFrame({"series": series, "time": times, "value": values}).duplicated()
    rows, kind = np.flatnonzero(is_new), kind_of_time(table, when)
    row = _first_setback(times[rows], series[rows], table.grid.files[rows], kind)
    if row is not None:
        _warn(table, when, int(rows[row]), kind)
    return row is not None


def _doubt_digits(table: Table, time: int) -> bool:
    """Warn, and say so, if seconds beside a date that was not used could be a time of day."""
    label, cells, dated = table.label(time), table.text(time), date_columns(table)
    counts = ("seconds", "epoch", *table.vocabulary.get("epoch", ()))
    if not dated or time in dated or table.unit(time) or plain(label) in counts:
        return False
    if kind_of_time(table, dated) != "date" or not matching(cells, _CLOCK_DIGITS).all():
        return False
    most, how = table.numbers(time).max(), "write it as in 14:30"
    if table.origin.is_file and most <= 2400:
        how = f"set {table.origin.setting(columns={'hour' if most <= 24 else 'hhmm': label})}"
    table.origin.warn(
        f"column {label!r} was read as seconds, and the date in "
        f"{listing(map(table.label, dated))} was not used",
        f'If it is the time of day, {how}. If it counts seconds, call it "{label} (s)"',
    )
    return True


def _never_goes_back(times: Floats, series: Ints) -> bool:
    """A fast path for rows that are sorted by time, or by series and time: a fifth less time."""
    is_back = np.diff(times) < 0
    changes = np.diff(series) != 0
    is_grouped = changes.sum() < np.count_nonzero(np.bincount(series))
    return not (is_back & ~changes if is_grouped else is_back).any()


def _first_setback(times: Floats, series: Ints, files: Ints, kind: TimeKind) -> int | None:
    """The row at which the time of a series goes back for good, if sorting it is in doubt."""
    rows = in_written_order(times, series, files)
    if kind == "date":  # dates tell how files fit together, so each is a series of its own
        series = series * (int(files.max()) + 1) + files
    elif kind == "count":  # files may come in any order
        starts = pd.Series(times).groupby([series, files]).transform("min").to_numpy()
        rows = rows[np.argsort(starts[rows], kind="stable")]
    rows = rows[np.argsort(series[rows], kind="stable")]
    times, series, files = times[rows], series[rows], files[rows]
    steps = np.where(np.diff(series) == 0, np.diff(times), 0)
    slack = np.where(np.diff(files) == 0, allowance(steps, kind), 0)
    is_setback = steps < -slack
    if kind != "clock":  # a time of day may go back at every other row
        is_setback &= _FORWARD_PER_BACK * (steps < 0).sum() <= (steps > 0).sum()
        # After one late row, the time carries on from where it was.
        is_setback[:-1] &= (times[2:] < times[:-2]) | (series[2:] != series[:-2])
    if not is_setback.any() or (kind == "date" and _pieces_fit(times, series, is_setback)):
        return None
    return int(rows[1:][is_setback].min())


def _pieces_fit(times: Floats, series: Ints, is_setback: Flags) -> bool:
    """Whether dated rows are only logs joined out of order: they sort into one, piece by piece."""
    pieces = np.append(0, np.cumsum(is_setback))
    rows = pd.DataFrame({"series": series, "time": times, "piece": pieces})
    rows = rows.drop_duplicates(["series", "time"]).sort_values(["series", "time"])
    steps = rows.diff().query("series == 0")
    seams = steps.query("piece != 0")
    is_interleaved = len(seams) > max(2 * is_setback.sum(), _RARE * len(rows))
    # A clock that is reset to 1970 or 2000 leaves a gap far longer than the log.
    covered = steps["time"].sum() - seams["time"].sum()
    return not is_interleaved and seams["time"].sum() <= _LONGEST_GAP * covered


def _warn(table: Table, when: Sequence[int], row: int, kind: TimeKind) -> None:
    origin = table.origin
    stamp = " ".join(table.text(column)[row].as_py() for column in when)
    file = f" of {table.files[table.grid.files[row]].path.name}" if table.files else ""
    cause = (
        f"the rows were sorted by column {listing(map(table.label, when))}, which goes back to "
        f"{stamp!r} in {table.axes[0]} {table.grid.row_numbers[row]}{file}: {_CAUSES[kind]}"
    )
    remedies = ["Give full dates and times, or sort the rows by time if that is their order"]
    if origin.is_file:
        remedies = [
            f"If the rows are in their true order, set {origin.setting(order='file')}"
            + on_order_of_files(table),
            f"If the times are right, set {origin.setting(order='time')}",
        ]
    if kind == "date":  # without AM and PM, the time also leaps forward, which no option undoes
        remedies = [*remedies[::-1], "If AM and PM are missing, write the times in 24 hours"]
    origin.warn(cause, ". ".join(remedies))
