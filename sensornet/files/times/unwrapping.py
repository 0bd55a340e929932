"""Times that go back, carried forward so that the rows keep the file's order."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sensornet.files.origin import listing
from sensornet.files.tables.table import Table
from sensornet.files.times.stamps import DAY, TimeKind, kind_of_time, read_times
from sensornet.support.arrays import Floats, Ints

_DAYLIGHT_SAVING = 3600
_LATE_STEPS = 3  # by which a row may have been overtaken


def read_ordered_times(table: Table, when: Sequence[int], series: Ints) -> Floats:
    """As `read_times`, but following the option `order`. A series is a node or a link."""
    times = read_times(table, when)
    if table.origin.options.order != "file":
        return times
    moved = "The rows keep the file's order, and times that go back were moved on"
    table.origin.note(f"{moved}{on_order_of_files(table)}.")
    kind, files = kind_of_time(table, when), table.grid.files
    times = _unwrapped(times, series, files, kind)
    # Where series take turns in a file, its rows tell on which day each starts.
    runs = pd.DataFrame({"file": files, "series": series})
    if kind == "clock" and not runs[runs.diff().ne(0).any(axis=1)].duplicated().any():
        shifts = _shifts_to_overlap(times, series)
        if shifts.any():
            table.origin.warn(
                f"{np.count_nonzero(shifts):,} rows were moved by a day to overlap the longest "
                "log, since nothing says on which day each log starts",
                "To be sure, write full dates",
            )
        times += shifts
    return times - times.min()


def on_order_of_files(table: Table) -> str:
    names = listing((file.path.name for file in table.files), 4)
    how = f"a list in {table.origin.key}.file sets another"
    return f". The files are in the order {names}; {how}" if len(table.files) > 1 else ""


def in_written_order(times: Floats, series: Ints, files: Ints) -> Ints:
    """The rows, file by file. A file whose times mostly fall is taken from its end."""
    steps = pd.Series(times).groupby([files, series]).diff().fillna(0)
    # At two readings a day, a clock falls as often as it rises.
    falls = np.bincount(files, steps < 0) > 1.5 * np.bincount(files, steps > 0)
    rows = np.arange(len(times))
    return np.lexsort((np.where(falls[files], -rows, rows), files))


def allowance(steps: Floats, kind: TimeKind) -> float:
    """How far a time may go back without meaning anything."""
    return _LATE_STEPS * _usual(steps) if kind == "count" else _DAYLIGHT_SAVING


def _unwrapped(times: Floats, series: Ints, files: Ints, kind: TimeKind) -> Floats:
    """A time of day that goes back is on the next day. Any other time goes on by its usual step."""
    rows = in_written_order(times, series, files)
    steps = pd.Series(times[rows]).groupby(series[rows]).diff().to_numpy()
    usual, slack = _usual(steps), allowance(steps, kind)
    latest, result = np.full(series.max() + 1, -np.inf), np.empty(len(times))
    # One log may end at the very time at which the next starts, but one snapshot may not.
    are_logs = pd.DataFrame({"file": files, "series": series}).duplicated().any()
    for own in np.split(rows, np.flatnonzero(np.diff(files[rows])) + 1):
        carried = _within_file(times[own], series[own], kind, usual, slack)
        overlap = (latest[series[own]] - carried).max()
        if overlap > 0 or (overlap == 0 and not are_logs):
            days = np.ceil(overlap / DAY) if are_logs else overlap // DAY + 1
            carried += DAY * days if kind == "clock" else overlap + usual
        np.maximum.at(latest, series[own], carried)
        result[own] = carried
    return result


def _shifts_to_overlap(times: Floats, series: Ints) -> Floats:
    """A series that would mostly miss the longest one started on the day before or after."""
    own, shifts = pd.Series(times).groupby(series), DAY * np.array([0.0, 1, -1])
    starts, ends = (own.transform(end).to_numpy()[:, None] for end in ("min", "max"))
    longest = (ends - starts).argmax()
    shared = np.minimum(ends + shifts, ends[longest]) - np.maximum(starts + shifts, starts[longest])
    is_better = (shared >= 0) & (shared > 2 * shared[:, :1])
    return np.asarray(shifts[np.where(is_better, shared, -1).argmax(axis=1)])


def _within_file(times: Floats, series: Ints, kind: TimeKind, usual: float, slack: float) -> Floats:
    def corrections(clocks: Ints) -> pd.Series:
        steps = pd.Series(times).groupby(clocks).diff().fillna(0)
        if kind == "clock":  # a late row from before midnight goes back a day
            return -DAY * ((steps + slack) // DAY)
        return (usual - steps).where(steps < -slack, 0)

    one_clock = np.zeros_like(series)
    shared, own = corrections(one_clock), corrections(series)
    # With one clock for all, a node that starts late or pauses still gets the right day.
    is_shared = np.sign(shared).sum() <= np.sign(own).groupby(series).sum().max()
    return times + (shared.cumsum() if is_shared else own.groupby(series).cumsum()).to_numpy()


def _usual(steps: Floats) -> float:
    forward = steps[steps > 0]
    return float(np.median(forward)) if forward.size else 1.0
