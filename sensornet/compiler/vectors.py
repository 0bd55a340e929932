"""Vector arithmetic that allocates nothing. The first argument sets the length."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sensornet.compiler.compiled import before_compiling, kernel
from sensornet.support.arrays import Floats


def lanewise(formula: Callable[..., Any], *, sums: int = 0, **options: int) -> Callable[..., Any]:
    """A function of contiguous arrays and numbers, which applies `formula` entry by entry.

    The first array sets the length, and the results replace its entries. With `sums`, the formula
    gives a tuple of that many terms instead, and the function returns the sum of each.
    """

    def apply(first: Any, *others: Any) -> Any:
        values = formula(*(_as_doubles(operand, first.size) for operand in (first, *others)))
        if sums:
            return tuple(terms.sum() for terms in values)
        first[:] = values
        return None

    before_compiling(lambda llvm: llvm.add_lanewise(apply, formula, sums, **options))
    return apply


def _as_doubles(operand: Any, length: int) -> Any:
    return np.asarray(operand[:length], float) if isinstance(operand, np.ndarray) else operand


_dot = lanewise(lambda first, second: (first * second,), sums=1)
_two_dots = lanewise(lambda first, second, shared: (first * shared, second * shared), sums=2)
_distance = lanewise(lambda first, second: ((first - second) * (first - second),), sums=1)
_count_within = lanewise(lambda value, limit: (abs(value) <= limit,), sums=1)
_total = lanewise(lambda value: (value,), sums=1, lanes=1)
_assign = lanewise(lambda _, source: source)
_assign_product = lanewise(lambda _, factor, source: factor * source)
_add_product = lanewise(lambda target, factor, source: target + factor * source)
_mix = lanewise(lambda x, own, a, xa, b, xb, c, xc: own * x + a * xa + (b * xb + c * xc))


@kernel
def dot(first: Floats, second: Floats) -> float:
    return _dot(first, second)[0]


@kernel
def two_dots(first: Floats, second: Floats, shared: Floats) -> tuple[float, float]:
    return _two_dots(first, second, shared)


@kernel
def squared_distance(first: Floats, second: Floats) -> float:
    return _distance(first, second)[0]


@kernel
def count_within(values: Floats, limit: float) -> int:
    """How many are at most this large, whatever their sign."""
    return int(_count_within(values, limit)[0])


@kernel
def total(few: Floats) -> float:
    """One by one: a wide read would wait for values that have just been written singly."""
    return _total(few)[0]


@kernel
def fill(target: Floats, value: float) -> None:
    _assign(target, value)


@kernel
def copy(target: Floats, source: Floats) -> None:
    _assign(target, source)


@kernel
def copy_scaled(target: Floats, factor: float, source: Floats) -> None:
    _assign_product(target, factor, source)


@kernel
def scale(target: Floats, factor: float) -> None:
    _assign_product(target, factor, target)


@kernel
def add_scaled(target: Floats, factor: float, source: Floats) -> None:
    _add_product(target, factor, source)


@kernel
def mix(target: Floats, own: float, weights: Floats, rows: Floats) -> None:
    """target = own·target + Σ weights[k]·rows[k], three rows to a pass."""
    last = weights.size - 1
    for first in range(0, weights.size, 3):
        second, third = min(first + 1, last), min(first + 2, last)
        _mix(
            target,
            own if first == 0 else 1.0,
            weights[first],
            rows[first],
            weights[second] * (second > first),
            rows[second],
            weights[third] * (third > second),
            rows[third],
        )
