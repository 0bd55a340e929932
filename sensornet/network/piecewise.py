"""Quantities that change in steps over time: a link's loss, or a node's condition."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.support import limits
from sensornet.support.arrays import Floats, Ints, indices

FOREVER = 2**62  # ns


class Piecewise(NamedTuple):
    """For each element, pieces in order of time. Its first piece starts at time 0."""

    first_piece: Ints
    start: Ints  # ns
    value: Floats


class Intervals(NamedTuple):
    """Intervals start ≤ t < end, in ns, in any order. They may overlap."""

    element: Ints
    start: Ints
    end: Ints


def constant(values: Floats) -> Piecewise:
    count = len(values)
    return Piecewise(
        indices(np.arange(count + 1)), np.zeros(count, np.int64), np.array(values, float)
    )


def from_pieces(count: int, element: Ints, start: Ints, value: Floats) -> Piecewise:
    """Of pieces that start together the last one given holds, and before any piece 0 does."""
    element = np.concatenate([np.arange(count), element])
    start = np.concatenate([np.zeros(count, np.int64), start])
    order = np.lexsort((start, element))
    element, start, value = element[order], start[order], np.append(np.zeros(count), value)[order]
    last = (np.diff(element, append=count) != 0) | (np.diff(start, append=0) != 0)
    first_piece = np.searchsorted(element[last], np.arange(count + 1))
    return Piecewise(indices(first_piece), start[last], value[last])


def from_intervals(count: int, groups: Sequence[tuple[float, Intervals]]) -> Piecewise:
    """Each group's value during its intervals, and 0 outside. Of overlapping ones, the highest."""
    element = np.concatenate([np.tile(intervals.element, 2) for _, intervals in groups])
    time = np.concatenate([np.append(intervals.start, intervals.end) for _, intervals in groups])
    change = np.concatenate([np.repeat([1, -1], len(intervals.start)) for _, intervals in groups])
    level = np.concatenate(
        [np.full(2 * len(intervals.start), value) for value, intervals in groups]
    )
    order = np.lexsort((time, element))
    highest = np.zeros(len(order))
    for value in np.unique(level):
        highest[np.cumsum((change * (level == value))[order]) > 0] = value
    return from_pieces(count, element[order], time[order], highest)


def stacked(schedules: Sequence[Piecewise]) -> Piecewise:
    """One schedule with the elements of all, one after another."""
    schedules = [constant(np.zeros(0)), *schedules]
    lengths = np.concatenate([[0], *(np.diff(schedule.first_piece) for schedule in schedules)])
    return Piecewise(
        indices(np.cumsum(lengths)),
        np.concatenate([schedule.start for schedule in schedules]),
        np.concatenate([schedule.value for schedule in schedules]),
    )


def values_at(schedule: Piecewise, time: int) -> Floats:
    """Each element's value at that time."""
    begun = np.append(0, np.cumsum(schedule.start <= time))
    first_piece = schedule.first_piece.astype(np.int64)
    return np.asarray(schedule.value[first_piece[:-1] + np.diff(begun[first_piece]) - 1])


def means_until(schedule: Piecewise, end: int) -> Floats:
    """Each element's mean from time 0 to `end`."""
    first_piece, starts = schedule.first_piece.astype(np.int64), np.minimum(schedule.start, end)
    ends = np.roll(starts, -1)
    ends[first_piece[1:] - 1] = end
    return np.add.reduceat(schedule.value * ((ends - starts) / end), first_piece[:-1])


@kernel
def peak(schedule: Piecewise, element: int, start: int, end: int) -> float:
    """The highest value from `start` to `end`, both included."""
    piece, stop = _piece_at(schedule, element, start), schedule.first_piece[element + 1]
    highest: float = schedule.value[piece]
    while piece + 1 < stop and schedule.start[piece + 1] <= end:
        piece += 1
        highest = max(highest, schedule.value[piece])
    return highest


@kernel
def zero_until(schedule: Piecewise, element: int, start: int) -> int:
    """The first time from `start` on at which the value is not 0."""
    for piece in range(_piece_at(schedule, element, start), schedule.first_piece[element + 1]):
        if schedule.value[piece]:
            return max(int(schedule.start[piece]), start)
    return FOREVER


@kernel
def time_up_to(schedule: Piecewise, element: int, value: float, start: int, end: int) -> int:
    """How long the element is at `value` or below, from `start` to `end`."""
    total, stop = 0, schedule.first_piece[element + 1]
    for piece in range(_piece_at(schedule, element, start), stop):
        if schedule.start[piece] >= end:
            break
        if schedule.value[piece] <= value:
            piece_end = schedule.start[piece + 1] if piece + 1 < stop else end
            total += min(piece_end, end) - max(schedule.start[piece], start)
    return total


@kernel
def _piece_at(schedule: Piecewise, element: int, time: int) -> int:
    low = int(np.int64(schedule.first_piece[element]))
    high = int(np.int64(schedule.first_piece[element + 1]))
    while high - low > 1:
        middle = (low + high) >> 1
        if schedule.start[middle] <= time:
            low = middle
        else:
            high = middle
    return low


Lengths = Callable[[tuple[int, int]], Floats | Ints]
_BATCH = 8  # intervals of each element drawn at a time


def alternate(first_start: Floats | Ints, bad: Lengths, good: Lengths, end: float) -> Intervals:
    """Each element's bad intervals before `end`, from its first start and draws of both lengths."""
    count, start = len(first_start), np.array(first_start, float)
    found = [np.zeros((3, 0))]
    while (start < end).any():
        bad_lengths = bad((count, _BATCH))
        cycles = bad_lengths + np.asarray(good((count, _BATCH)), float)
        next_starts = start[:, None] + np.cumsum(cycles, axis=1)
        starts = np.c_[start, next_starts[:, :-1]]
        element, _ = inside = np.nonzero(starts < end)
        found.append(np.array([element, starts[inside], (starts + bad_lengths)[inside]]))
        start = next_starts[:, -1]
    element, starts, ends = np.concatenate(found, axis=1)
    return Intervals(*(row.astype(np.int64) for row in (element, starts, np.minimum(ends, end))))


def refuse_too_many(elements: int, duration: float, cycle: float, key: str) -> None:
    changes = 2 * elements * duration / cycle
    limits.refuse_past(
        limits.SCHEDULE_CHANGES,
        changes,
        "changes of state in a run",
        f"lengthen the times in {key}",
    )
