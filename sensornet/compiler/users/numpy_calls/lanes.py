"""Work along one axis. A lane is a vector whose entries differ only in their place on that axis."""

from typing import Any

import numpy as np
from numba.core.registry import cpu_target
from numba.cpython.unsafe.tuple import tuple_setitem

from sensornet.compiler.users.numpy_calls.stacking import as_array
from sensornet.compiler.users.versions import by_types, is_none, plain


@plain
def counted_from_zero(axis: Any, axes: Any) -> Any:
    if not -axes <= axis < axes:
        raise ValueError("the array has no such axis")
    return axis % axes


@plain
def lanes_of(values: Any, axis: Any) -> Any:
    """Each lane is `[before, :, after]` of the result: a view, if the array is contiguous."""
    axis, before, after = counted_from_zero(axis, values.ndim), 1, 1
    for other in range(values.ndim):
        before *= values.shape[other] if other < axis else 1
        after *= values.shape[other] if other > axis else 1
    return np.ascontiguousarray(values).reshape((before, values.shape[axis], after))


@plain
def reduced(reduce: Any, values: Any, axis: Any, setting: Any) -> Any:
    """`reduce(lane, setting)` of each lane, or of all the entries if `axis` is None."""
    return _reduced(reduce, as_array(values), axis, setting)


@by_types
def _reduced(reduce: Any, values: Any, axis: Any, setting: Any) -> Any:
    if str(values.dtype) == "float32":  # NumPy would round each partial sum
        return None
    if is_none(axis):
        return lambda reduce, values, axis, setting: reduce(values.ravel(), setting)
    if values.ndim == 1:

        def of_vector(reduce: Any, values: Any, axis: Any, setting: Any) -> Any:
            counted_from_zero(axis, 1)
            return reduce(values, setting)

        return of_vector

    lane = values.copy(ndim=1, layout="A")
    dtype = cpu_target.typing_context.resolve_function_type(reduce, (lane, setting), {}).return_type

    def by_lane(reduce: Any, values: Any, axis: Any, setting: Any) -> Any:
        lanes = lanes_of(values, axis)
        results = np.empty((lanes.shape[0], lanes.shape[2]), dtype)
        for before in range(lanes.shape[0]):
            for after in range(lanes.shape[2]):
                results[before, after] = reduce(lanes[before, :, after], setting)
        shape = values.shape[1:]
        for other in range(counted_from_zero(axis, values.ndim)):
            shape = tuple_setitem(shape, other, values.shape[other])
        return results.reshape(shape)

    return by_lane


@by_types
def with_axis_kept(result: Any, values: Any, axis: Any) -> Any:
    """A reduction's result, as `keepdims` gives it."""
    if is_none(axis):
        ones = (1,) * values.ndim
        return lambda result, values, axis: np.full(ones, result)
    return lambda result, values, axis: np.asarray(result).reshape(
        tuple_setitem(values.shape, counted_from_zero(axis, values.ndim), 1)
    )


@by_types
def changed(change: Any, copy: Any, axis: Any, setting: Any) -> Any:
    """A new contiguous array, after `change(lane, setting)`. With no axis it is one flat lane."""
    if is_none(axis):
        return lambda change, copy, axis, setting: changed(change, copy.ravel(), 0, setting)

    def by_lane(change: Any, copy: Any, axis: Any, setting: Any) -> Any:
        lanes = lanes_of(copy, axis)
        for before in range(lanes.shape[0]):
            for after in range(lanes.shape[2]):
                change(lanes[before, :, after], setting)
        return copy

    return by_lane
