"""Means and 95% intervals over runs.

Means are taken on a linear scale. An interval is Student's. That of a power is carried to the
logarithm by the delta method, so it is symmetric in decibels and never reaches below zero power.
"""

import math
from typing import Any

import numpy as np
from scipy.special import stdtrit

from sensornet.support.arrays import Floats

_FLOOR = 1e-30  # so that an exact estimate has a finite level


def decibels(power: Any) -> Any:
    return 10 * np.log10(np.maximum(power, _FLOOR))


def ratio(numerator: Any, denominator: Any) -> Any:
    """NaN where the denominator is 0."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def margin(deviation: Any, count: Any, comparisons: int = 1) -> Any:
    """Half the interval of a mean of `count` values with this standard deviation.

    For the largest of several `comparisons`, it is widened by Bonferroni's rule.
    """
    freedom = np.where(count > 1, count - 1, np.nan)
    distinct, places = np.unique(freedom, return_inverse=True)
    quantile = stdtrit(distinct, 1 - 0.025 / comparisons)[places].reshape(np.shape(freedom))
    return quantile * deviation / np.sqrt(freedom + 1)


def margin_db(relative_deviation: Any, count: Any, comparisons: int = 1) -> Any:
    """The same in decibels, for a deviation that is relative to the mean."""
    return 10 / math.log(10) * margin(relative_deviation, count, comparisons)


@np.errstate(all="ignore")
def mean_with_interval(values: Floats, comparisons: int = 1) -> tuple[float, float, float]:
    """On a linear scale, over the values that are not NaN."""
    values = values[~np.isnan(values)]
    mean = float(values.mean()) if values.size else math.nan
    half = (
        float(margin(values.std(ddof=1), values.size, comparisons)) if values.size > 1 else math.nan
    )
    return mean, mean - half, mean + half


def level_with_interval(powers: Floats) -> tuple[float, float, float]:
    """The mean's level and its interval. Any NaN among the runs makes all three NaN."""
    return _around(decibels(powers.mean()), relative(powers))


def paired_difference(powers: Floats, reference: Floats) -> tuple[float, float, float]:
    """The difference between two levels, from runs that shared their data."""
    difference = decibels(powers.mean()) - decibels(reference.mean())
    return _around(difference, relative(powers) - relative(reference))


class PairedCurves:
    """Sums over runs, from which the difference of two mean curves and its interval follow."""

    def __init__(self, rounds: int) -> None:
        self._sums = np.zeros((6, rounds))

    def add(self, curve: Floats, reference: Floats) -> None:
        """One run of each. Both are NaN in the same rounds, which then count for nothing."""
        a, b = np.nan_to_num(curve), np.nan_to_num(reference)
        self._sums += (~np.isnan(curve), a, b, a * a, b * b, a * b)

    def difference(self) -> tuple[Floats, Floats]:
        """In dB by round, as `paired_difference` gives it, and half of its interval."""
        count, *sums = self._sums
        a, b, aa, bb, ab = (ratio(each, count) for each in sums)
        a, b = np.maximum(a, _FLOOR), np.maximum(b, _FLOOR)
        spread = np.maximum(aa / (a * a) + bb / (b * b) - 2 * (ab / (a * b)), 0)
        deviation = np.sqrt(spread * ratio(count, count - 1))
        return decibels(a) - decibels(b), margin_db(deviation, count)


def relative(powers: Floats) -> Floats:
    """Each run's over their mean. The spread of these gives the interval of the mean's level."""
    return powers / max(powers.mean(), _FLOOR)


def _around(level: float, deviations: Floats) -> tuple[float, float, float]:
    count = len(deviations)
    half = margin_db(deviations.std(ddof=1), count) if count > 1 else math.nan
    return float(level), float(level - half), float(level + half)
