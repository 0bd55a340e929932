"""Make one array from several, from a list, or from a part of another."""

from typing import Any

import numpy as np
from numba.core import types
from numpy.lib.stride_tricks import as_strided

from sensornet.compiler.users.versions import by_types, is_array, is_none, is_number, plain


@by_types
def as_array(values: Any) -> Any:
    """As `np.asarray`, which in Numba takes no sequence of arrays."""
    if is_array(values):
        return lambda values: values
    items = (
        list(values) if isinstance(values, types.BaseTuple) else [getattr(values, "dtype", None)]
    )
    if is_number(values) or all(map(is_number, items)):
        return lambda values: np.array(values)
    if isinstance(values, types.BaseTuple):
        return lambda values: np.concatenate(_each(_with_new_axis, values))
    if not isinstance(values, types.List):
        return None

    def of_list(values: Any) -> Any:
        if not len(values):
            raise ValueError("compiled code cannot tell the shape of an empty list's items")
        first = as_array(values[0])
        stack = np.empty((len(values), first.size), first.dtype)
        for row in range(len(values)):
            item = as_array(values[row])
            if item.shape != first.shape:
                raise ValueError("the items have different shapes")
            for place, value in enumerate(item.flat):
                stack[row, place] = value
        return stack.reshape((len(values),) + first.shape)  # noqa: RUF005  (Numba has no * here)

    return of_list


@by_types
def array(object: Any, dtype: Any = None) -> Any:
    if not is_none(dtype):
        return lambda object, dtype: as_array(object).astype(dtype)
    if is_array(object) and object.layout == "F" and object.ndim > 1:
        return lambda object, dtype: object.T.copy().T
    if is_array(object):
        return lambda object, dtype: object.copy()
    return lambda object, dtype: as_array(object)


@by_types
def _each(convert: Any, parts: Any) -> Any:
    """A tuple of the converted parts."""
    if len(parts) == 1:
        return lambda convert, parts: (convert(parts[0]),)
    return lambda convert, parts: (convert(parts[0]),) + _each(convert, parts[1:])  # noqa: RUF005


@plain
def _with_new_axis(part: Any) -> Any:
    return np.expand_dims(as_array(part), 0)


@plain
def _as_rows(part: Any) -> Any:
    return np.atleast_2d(as_array(part))


@plain
def _as_entries(part: Any) -> Any:
    return np.atleast_1d(as_array(part))


@by_types
def vstack(tup: Any) -> Any:
    if isinstance(tup, types.BaseTuple):
        return lambda tup: np.concatenate(_each(_as_rows, tup))
    is_of_vectors = isinstance(tup, types.List) and getattr(tup.dtype, "ndim", 0) == 1
    return (lambda tup: as_array(tup)) if is_of_vectors else None


@plain
def hstack(tup: Any) -> Any:
    return np.hstack(_each(_as_entries, tup))


@plain
def concatenate(arrays: Any, axis: Any = 0) -> Any:
    return np.concatenate(_each(as_array, arrays), axis)


@by_types
def append(arr: Any, values: Any, axis: Any = None) -> Any:
    if is_none(axis):
        return lambda arr, values, axis: hstack((as_array(arr).ravel(), as_array(values).ravel()))
    return lambda arr, values, axis: concatenate((arr, values), axis)


@by_types
def diagonal(a: Any) -> Any:
    """A view for reading, as NumPy's is. Numba's is a copy."""

    def of_matrix(a: Any) -> Any:
        length, stride = min(a.shape), a.strides[0] + a.strides[1]
        return np.broadcast_to(as_strided(a, (length,), (stride,)), (length,))

    return of_matrix if getattr(a, "ndim", 0) == 2 else None


@by_types
def diag(v: Any, k: Any = 0) -> Any:
    if getattr(v, "ndim", 1) == 1:
        return lambda v, k: np.diag(as_array(v), k)
    return lambda v, k: diagonal(v[max(-k, 0) :, max(k, 0) :])
