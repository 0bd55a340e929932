"""Times that go back, carried forward so that the rows keep the file's order."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sensornet.files.tables.table import Table
from sensornet.files.times.stamps import TimeKind, kind_of_time, read_times
from sensornet.support.arrays import Floats, Ints

_DAY = 86_400
_DAYLIGHT_SAVING = 3600
_LATE_STEPS = 3  # by which a row may have been overtaken


def read_ordered_times(table: Table, when: Sequence[int], series: Ints) -> Floats:
    """As `read_times`, but following the option `order`. A series is a node or a link."""
    times = read_times(table, when)
    if table.origin.options.order != "file":
        return times
    table.origin.note("The rows keep the file's order, and times that go back were moved on.")
    return _unwrapped(times, series, table.grid.files, kind_of_time(table, when))


def in_written_order(times: Floats, series: Ints, files: Ints) -> Ints:
    """The rows, file by file. A file whose times mostly fall is taken from its end."""
    steps = pd.Series(times).groupby([files, series]).diff().fillna(0)
    falls = np.bincount(files, np.sign(steps)) < 0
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
    for own in np.split(rows, np.flatnonzero(np.diff(files[rows])) + 1):
        carried = _within_file(times[own], series[own], kind, usual, slack)
        # A file starts after its series have ended in the files before it.
        if (overlap := (latest[series[own]] - carried).max()) >= 0:
            carried += _DAY * (overlap // _DAY + 1) if kind == "clock" else overlap + usual
        np.maximum.at(latest, series[own], carried)
        result[own] = carried
    return result - result.min()


def _within_file(times: Floats, series: Ints, kind: TimeKind, usual: float, slack: float) -> Floats:
    def corrections(clocks: Ints) -> pd.Series:
        steps = pd.Series(times).groupby(clocks).diff().fillna(0)
        if kind == "clock":  # a late row from before midnight goes back a day
            return -_DAY * ((steps + slack) // _DAY)
        return (usual - steps).where(steps < -slack, 0)

    one_clock = np.zeros_like(series)
    shared, own = corrections(one_clock), corrections(series)
    # With one clock for all, a node that starts late or pauses still gets the right day.
    is_shared = np.sign(shared).sum() <= np.sign(own).groupby(series).sum().max()
    return times + (shared.cumsum() if is_shared else own.groupby(series).cumsum()).to_numpy()


def _usual(steps: Floats) -> float:
    forward = steps[steps > 0]
    return float(np.median(forward)) if forward.size else 1.0
