"""What compiled code tests as it runs, where Python would raise an error or go another way."""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from sensornet.compiler.users.versions import by_types, is_number, plain


class StoppedError(Exception):
    """Its arguments are the function's name, the line counted from its first, and the cause."""


@intrinsic(prefer_literal=True)
def require(_: Any, condition: Any, name: Any, line: Any, cause: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> Any:
        with builder.if_then(builder.not_(arguments[0]), likely=False):
            values = name.literal_value, line.literal_value, cause.literal_value
            context.call_conv.return_user_exc(builder, StoppedError, values)
        return context.get_dummy_value()

    is_known = all(isinstance(each, types.Literal) for each in (name, line, cause))
    return (types.none(types.boolean, name, line, cause), generate) if is_known else None


def _fits(instruction: str) -> Any:
    @intrinsic
    def fits(_: Any, first: Any, second: Any) -> Any:
        def generate(_: Any, builder: ir.IRBuilder, __: Any, arguments: Any) -> Any:
            return builder.not_(builder.extract_value(getattr(builder, instruction)(*arguments), 1))

        return types.boolean(types.int64, types.int64), generate

    return fits


@plain
def _power_fits(base: Any, exponent: Any) -> Any:
    return exponent >= 0 and abs(1.0 * base) ** (1.0 * exponent) < 2.0**63 - 2.0**20


@plain
def _left_shift_fits(value: Any, places: Any) -> Any:
    return (value << places) >> places == value


# Whether the result for two whole numbers is one of 64 bits.
FITS = {
    operator.add: _fits("sadd_with_overflow"),
    operator.sub: _fits("ssub_with_overflow"),
    operator.mul: _fits("smul_with_overflow"),
    operator.pow: _power_fits,
    operator.lshift: _left_shift_fits,
}


@plain
def can_be_whole(value: Any) -> Any:
    return abs(value) < 2.0**63


@plain
def has_no_new_infinity(result: Any, first: Any, second: Any) -> Any:
    """Python's own floats raise an error where NumPy's give infinity or NaN."""
    if math.isfinite(result):
        return True
    if math.isnan(result):
        return math.isnan(first) or math.isnan(second)
    return not (math.isfinite(first) and math.isfinite(second))


@by_types
def are_all_within(values: Any, low: Any, high: Any) -> Any:
    if is_number(values):
        return lambda values, low, high: low <= values <= high

    def of_array(values: Any, low: Any, high: Any) -> Any:
        is_within = True
        for value in np.asarray(values).flat:
            is_within &= low <= value <= high
        return is_within

    return of_array


@plain
def broadcasts_to(source: Any, target: Any) -> Any:
    fits = source.ndim <= target.ndim
    for axis in range(1, min(source.ndim, target.ndim) + 1):
        fits &= source.shape[-axis] == 1 or source.shape[-axis] == target.shape[-axis]
    return fits


@by_types
def apart_from(source: Any, target: Any) -> Any:
    """The source, or a copy if writing to the target could change it."""
    if source.layout == "F":  # the copy must have the same type
        return lambda source, target: (
            np.asfortranarray(source.copy()) if _overlap(source, target) else source
        )
    return lambda source, target: source.copy() if _overlap(source, target) else source


@plain
def _overlap(first: Any, second: Any) -> Any:
    (first_start, first_end), (second_start, second_end) = _span(first), _span(second)
    return first_start < second_end and second_start < first_end


@plain
def _span(array: Any) -> Any:
    start = np.int64(array.ctypes.data)
    end = start + array.itemsize
    for axis in range(array.ndim):
        reach = (array.shape[axis] - 1) * array.strides[axis]
        start, end = start + min(reach, 0), end + max(reach, 0)
    return start, end


@by_types
def index_fits(shape: Any, index: Any) -> Any:
    """Whether each mask in the index has the length of its axes, and each position is inside."""
    if isinstance(index, types.BaseTuple):
        if not len(index):
            return lambda shape, index: True
        axes = _axes_taken(index[0], len(shape) - sum(_axes_taken(each, 0) for each in index))
        return lambda shape, index: (
            index_fits(shape, index[0]) and index_fits(shape[axes:], index[1:])
        )
    if isinstance(index, types.Array) and index.dtype == types.boolean:
        return lambda shape, index: index.size == shape[0]
    if isinstance(index, types.Array | types.List | types.Integer):
        return lambda shape, index: are_all_within(index, -shape[0], shape[0] - 1)
    return lambda shape, index: True


def _axes_taken(index: Any, by_ellipsis: int) -> int:
    return {types.none: 0, types.ellipsis: by_ellipsis}.get(index, 1)


@plain
def is_flat_place(array: Any, place: Any) -> Any:
    return 0 <= place < array.size
