"""Sorting and other rearrangements along an axis, and the statistics that need a sort.

Equal values keep their order, as with NumPy's `kind="stable"`. NumPy's default promises no order.
"""

from typing import Any

import numpy as np
from numba.core import types

from sensornet.compiler.users.conditions import are_all_within
from sensornet.compiler.users.numpy_calls.lanes import changed, lanes_of, reduced
from sensornet.compiler.users.numpy_calls.stacking import as_array
from sensornet.compiler.users.versions import by_types, is_none, is_number, is_whole, plain


@plain
def _is_before(first: Any, second: Any) -> Any:
    """NaN comes last."""
    return first < second or (second != second and first == first)


@plain
def _is_place_before(first: Any, second: Any, keys: Any) -> Any:
    if _is_before(keys[first], keys[second]):
        return True
    return first < second and not _is_before(keys[second], keys[first])


@by_types
def _goes_before(first: Any, second: Any, keys: Any) -> Any:
    if is_none(keys):
        return lambda first, second, keys: _is_before(first, second)
    return lambda first, second, keys: _is_place_before(first, second, keys)


@plain
def _sort(lane: Any, keys: Any) -> None:
    """Shell's sort, of values or of places in `keys`. It allocates nothing, and compiles fast."""
    gap = 1
    while 9 * gap < lane.size:
        gap = 3 * gap + 1
    while gap:
        for end in range(gap, lane.size):
            moving, place = lane[end], end
            while place >= gap and _goes_before(moving, lane[place - gap], keys):
                lane[place] = lane[place - gap]
                place -= gap
            lane[place] = moving
        gap //= 3


@plain
def sort(a: Any, axis: Any = -1, kind: Any = None) -> Any:
    return changed(_sort, as_array(a).copy(), axis, None)


@by_types
def sort_in_place(a: Any, axis: Any = -1, kind: Any = None) -> Any:
    if isinstance(a, types.List):
        return lambda a, axis, kind: a.sort()

    def of_array(a: Any, axis: Any, kind: Any) -> None:
        ordered = sort(a, axis + 0, None).ravel()
        for place in range(a.size):
            a.flat[place] = ordered[place]

    return of_array


@by_types
def argsort(a: Any, axis: Any = -1, kind: Any = None) -> Any:
    if is_none(axis):
        return lambda a, axis, kind: argsort(as_array(a).ravel(), 0, None)

    def by_lane(a: Any, axis: Any, kind: Any) -> Any:
        values = as_array(a)
        keys = lanes_of(values, axis)
        places = np.empty(keys.shape, np.int64)
        for before in range(keys.shape[0]):
            for after in range(keys.shape[2]):
                for place in range(keys.shape[1]):
                    places[before, place, after] = place
                _sort(places[before, :, after], keys[before, :, after])
        return places.reshape(values.shape)

    return by_lane


@plain
def partition(a: Any, kth: Any, axis: Any = -1) -> Any:
    """Sorted values are partitioned at every place."""
    _check_place(as_array(a), kth, axis)
    return sort(a, axis, None)


@plain
def argpartition(a: Any, kth: Any, axis: Any = -1) -> Any:
    _check_place(as_array(a), kth, axis)
    return argsort(a, axis, None)


@plain
def _check_place(values: Any, kth: Any, axis: Any) -> None:
    length = lanes_of(values, axis).shape[1]
    if not are_all_within(kth, -length, length - 1):
        raise ValueError("there is no such place to partition at")


@plain
def _middle(ordered: Any, _: Any) -> Any:
    if ordered.size == 0 or np.isnan(ordered[-1]):
        return np.nan
    half = ordered.size // 2
    return 1.0 * ordered[half] if ordered.size % 2 else (ordered[half - 1] + ordered[half]) / 2


@plain
def median(a: Any, axis: Any = None) -> Any:
    return reduced(_middle, sort(a, axis, None), axis, None)


@plain
def _between(ordered: Any, share: Any) -> Any:
    """The linear quantile, from the nearer of its two entries."""
    if ordered.size == 0 or not 0 <= share <= 1:
        raise ValueError("there is no such quantile")
    if np.isnan(ordered[-1]):
        return np.nan
    place = share * (ordered.size - 1)
    lower, upper = ordered[int(place)], ordered[min(int(place) + 1, ordered.size - 1)]
    fraction, gap = place - int(place), upper - lower
    return lower + gap * fraction if fraction < 0.5 else upper - gap * (1 - fraction)


@by_types
def quantile(a: Any, q: Any, axis: Any = None) -> Any:
    if is_number(q):
        return lambda a, q, axis: reduced(_between, sort(a, axis, None), axis, float(q))

    def for_each_share(a: Any, q: Any, axis: Any) -> Any:
        results = []
        for share in q:
            results.append(quantile(a, share, axis))
        return as_array(results)

    return for_each_share


@by_types
def percentile(a: Any, q: Any, axis: Any = None) -> Any:
    if is_number(q):
        return lambda a, q, axis: quantile(a, q / 100, axis)
    return lambda a, q, axis: quantile(a, as_array(q) / 100, axis)


@plain
def _accumulate(lane: Any, _: Any) -> None:
    for place in range(1, lane.size):
        lane[place] += lane[place - 1]


@plain
def cumsum(a: Any, axis: Any = None) -> Any:
    return changed(_accumulate, _summable(as_array(a)), axis, None)


@by_types
def _summable(values: Any) -> Any:
    if is_whole(values.dtype):
        return lambda values: values.copy().astype(np.int64)
    return lambda values: values.copy()


@plain
def _reverse(lane: Any, _: Any) -> None:
    for place in range(lane.size // 2):
        lane[place], lane[-1 - place] = lane[-1 - place], lane[place]


@plain
def _rotate(lane: Any, shift: Any) -> None:
    if lane.size:
        _reverse(lane, None)
        _reverse(lane[: shift % lane.size], None)
        _reverse(lane[shift % lane.size :], None)


@by_types
def roll(a: Any, shift: Any, axis: Any = None) -> Any:
    def rolled(a: Any, shift: Any, axis: Any) -> Any:
        values = as_array(a)
        return changed(_rotate, values.copy(), axis, int(shift)).reshape(values.shape)

    return rolled if is_number(shift) else None
