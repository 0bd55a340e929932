"""Sums, means, extremes and norms, over all entries or along an axis."""

from typing import Any

import numpy as np
from numba.core import types

from sensornet.compiler.users.numpy_calls.lanes import reduced
from sensornet.compiler.users.numpy_calls.stacking import as_array
from sensornet.compiler.users.versions import by_types, is_none, plain


def _simple(of_vector: Any) -> Any:
    """For one that Numba gets right on a vector."""
    of_lane = plain(lambda lane, _: of_vector(lane))

    def along(a: Any, axis: Any = None) -> Any:
        return reduced(of_lane, a, axis, None)

    along.__qualname__ = of_vector.__name__  # for a note to name
    return plain(along)


SIMPLE = {
    name: _simple(getattr(np, name))
    for name in (
        *("sum", "prod", "min", "max", "argmin", "argmax", "any", "all", "count_nonzero"),
        *("nansum", "nanmean", "nanmedian", "nanmin", "nanmax"),
    )
}


@plain
def _mean(lane: Any, _: Any) -> Any:
    total = 0.0
    for value in lane:
        total += value
    return total / lane.size


@plain
def mean(a: Any, axis: Any = None) -> Any:
    return reduced(_mean, a, axis, None)


@plain
def _variance(lane: Any, ddof: Any) -> Any:
    centre, total = _mean(lane, None), 0.0
    for value in lane:
        total += abs(value - centre) ** 2
    return total / max(lane.size - ddof, 0)


@plain
def var(a: Any, axis: Any = None, dtype: Any = None, out: Any = None, ddof: Any = 0) -> Any:
    _only_defaults(dtype, out)
    return reduced(_variance, a, axis, ddof)


@plain
def std(a: Any, axis: Any = None, dtype: Any = None, out: Any = None, ddof: Any = 0) -> Any:
    return np.sqrt(var(a, axis, dtype, out, ddof))


@by_types
def _only_defaults(dtype: Any, out: Any) -> Any:
    return (lambda dtype, out: None) if is_none(dtype) and is_none(out) else None


@plain
def _range(lane: Any, _: Any) -> Any:
    return lane.max() - lane.min()


@plain
def ptp(a: Any, axis: Any = None) -> Any:
    return reduced(_range, a, axis, None)


@plain
def _weighted_mean(lane: Any, weights: Any) -> Any:
    if weights.size != lane.size or weights.sum() == 0:
        raise ValueError("the weights do not fit, or their sum is zero")
    total = 0.0
    for place in range(lane.size):
        total += weights[place] * lane[place]
    return total / weights.sum()


@by_types
def average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if is_none(weights):

        def unweighted(a: Any, axis: Any, weights: Any) -> Any:
            if as_array(a).size == 0:
                raise ValueError("there is nothing to average")
            return mean(a, axis)

        return unweighted

    def weighted(a: Any, axis: Any, weights: Any) -> Any:
        values, shares = as_array(a), as_array(weights)
        if shares.ndim != (1 if axis is not None else values.ndim):
            raise ValueError("compiled code takes weights along one axis, or for all entries")
        if axis is None and shares.shape[0] != values.shape[0]:
            raise ValueError("the weights do not fit")
        return reduced(_weighted_mean, values, axis, shares.ravel())

    return weighted


@plain
def _norm(lane: Any, order: Any) -> Any:
    total = np.inf if order == -np.inf else 0.0
    if order == -np.inf and lane.size == 0:
        raise ValueError("there is no least entry")
    for value in lane:
        size = abs(1.0 * value)
        if order == 2:
            total += size * size
        elif order == 0:
            total += size != 0
        elif np.isinf(order):
            total = np.maximum(total, size) if order > 0 else np.minimum(total, size)
        else:
            total += size if order == 1 else size**order
    if order == 2:
        return np.sqrt(total)
    return total if order == 0 or order == 1 or np.isinf(order) else total ** (1 / order)


@by_types
def norm(x: Any, ord: Any = None, axis: Any = None) -> Any:
    is_matrix = getattr(x, "ndim", 1) > 1 and is_none(axis)
    if is_none(ord):
        return lambda x, ord, axis: reduced(_norm, x, axis, 2.0)
    if is_matrix and ord == types.unicode_type:

        def frobenius(x: Any, ord: Any, axis: Any) -> Any:
            if ord != "fro":
                raise ValueError("compiled code has no such norm; use np.linalg.svd")
            return norm(x, None, None)

        return frobenius
    if is_matrix:
        return (lambda x, ord, axis: np.linalg.norm(x, ord)) if ord in types.number_domain else None
    return lambda x, ord, axis: reduced(_norm, x, axis, float(ord))
