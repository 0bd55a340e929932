"""Products, powers, and Python's own functions of arrays."""

import operator
from typing import Any

import numpy as np
from numba.core import types

from sensornet.compiler.nodes import LARGEST_WHOLE
from sensornet.compiler.users.conditions import FITS, are_all_within
from sensornet.compiler.users.numpy_calls.stacking import as_array
from sensornet.compiler.users.versions import (
    by_types,
    is_array,
    is_none,
    is_number,
    is_whole,
    plain,
)

_sum_fits = FITS[operator.add]


@by_types
def matmul(x1: Any, x2: Any) -> Any:
    """Numba multiplies only floats of one type."""
    if not (is_array(x1) and is_array(x2)):
        are_sequences = not (is_number(x1) or is_number(x2))
        return (lambda x1, x2: matmul(as_array(x1), as_array(x2))) if are_sequences else None
    kinds = {x1.dtype, x2.dtype}
    if kinds == {types.boolean}:
        return lambda x1, x2: x1.astype(np.float64) @ x2.astype(np.float64) > 0
    if kinds <= {types.boolean, types.int64}:
        return lambda x1, x2: _as_whole(x1.astype(np.float64) @ x2.astype(np.float64))
    wide = next((kind for kind in (types.complex128, types.float64) if kind in kinds), None)
    if kinds == {wide}:
        return lambda x1, x2: x1 @ x2
    return (lambda x1, x2: np.asarray(x1, wide) @ np.asarray(x2, wide)) if wide else None


@plain
def _as_whole(product: Any) -> Any:
    values = np.asarray(product)
    if not are_all_within(values, -LARGEST_WHOLE, LARGEST_WHOLE):
        raise OverflowError("a product of whole numbers is too large; multiply floats")
    return values.astype(np.int64)[()]


@by_types
def dot(a: Any, b: Any) -> Any:
    if is_number(a) or is_number(b):
        return lambda a, b: a * b
    return lambda a, b: matmul(a, b)


@by_types
def inner(a: Any, b: Any) -> Any:
    return (lambda a, b: matmul(a, b.T)) if is_array(b) else None


@plain
def rounded(a: Any, decimals: Any = 0) -> Any:
    return np.round(a, decimals)


@by_types
def as_base(base: Any, exponent: Any) -> Any:
    """A float in place of a whole number, if the exponent is whole too."""
    if is_whole(base) and is_whole(exponent):
        return lambda base, exponent: np.float64(base)
    return lambda base, exponent: base


@by_types
def float_can_hold(base: Any, exponent: Any, may_round: Any) -> Any:
    """Whether the power of `as_base` is as good as Python's."""
    if is_whole(base) and is_whole(exponent):
        return lambda base, exponent, may_round: may_round or exponent <= 1
    return lambda base, exponent, may_round: True


@by_types
def clip(a: Any, a_min: Any = None, a_max: Any = None) -> Any:
    """Numba's takes no single number."""
    if is_none(a_min):
        return lambda a, a_min, a_max: np.minimum(a, a_max)
    if is_none(a_max):
        return lambda a, a_min, a_max: np.maximum(a, a_min)
    return lambda a, a_min, a_max: np.minimum(np.maximum(a, a_min), a_max)


@by_types
def as_float(x: Any) -> Any:
    """Numba's `float` takes no truth value, and no array without axes."""
    if is_array(x) and x.ndim == 0:
        return lambda x: as_float(x[()])
    return (lambda x: np.float64(x)) if is_whole(x) else (lambda x: float(x))


@by_types
def absolute(x: Any) -> Any:
    return (lambda x: np.abs(x)) if is_array(x) else (lambda x: abs(x))


@by_types
def total(iterable: Any, start: Any = 0) -> Any:
    """Python's `sum`. Of no arrays it is 0; an array of one zero broadcasts alike."""
    if not isinstance(iterable, types.IterableType):
        return None
    item = iterable.iterator_type.yield_type
    if item == types.int64 and is_whole(start):
        return _sum_of_whole_numbers
    if not is_array(item):
        return lambda iterable, start: sum(iterable, start)
    ones, dtype = (1,) * item.ndim, item.dtype

    def of_arrays(iterable: Any, start: Any) -> Any:
        result = np.zeros(ones, dtype) + start
        for each in iterable:
            result = result + each
        return result

    return of_arrays


def _sum_of_whole_numbers(iterable: Any, start: Any) -> Any:
    result = int(start)
    for each in iterable:
        if not _sum_fits(result, each):
            raise OverflowError("a sum of whole numbers outgrows 64 bits")
        result += each
    return result


@plain
def is_any(iterable: Any) -> Any:
    is_found = False
    for each in iterable:
        is_found = is_found or bool(each)
    return is_found


@plain
def are_all(iterable: Any) -> Any:
    is_true = True
    for each in iterable:
        is_true = is_true and bool(each)
    return is_true
