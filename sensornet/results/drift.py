"""Whether a learning curve is still on its way in the rounds that count as steady."""

import math
from collections.abc import Iterable

import numpy as np

from sensornet.support.arrays import Flags, Floats

FALLING, RISING = "falling", "rising"
REMEDIES = {
    FALLING: "Raise rounds, or lower steady_rounds.",
    RISING: "Raise rounds to see whether it levels off.",
}
_CLEAR_DB = 1.0
_SHORTEST_STRETCH = 10  # rounds

Outage = tuple[float, float, float]  # its start, end and recovery in seconds; NaN if it has none


def drift(curve: Floats, outages: Iterable[Outage], steady_rounds: int) -> str | None:
    """`curve` has four rows: the time, and the MSD in dB with the two ends of its interval."""
    is_known = ~np.isnan(curve[1])
    is_judged = is_known & _are_calm(curve[0], outages)
    if is_judged[-steady_rounds:].sum() < 2 * _SHORTEST_STRETCH:
        is_judged = is_known
    if (steady := int(is_judged[-steady_rounds:].sum())) < 2:
        return None
    level, low, high = curve[1:, is_judged]
    if _falls(level, low, high, steady):
        return FALLING
    return RISING if _falls(-level, -high, -low, steady) else None


def _are_calm(times: Floats, outages: Iterable[Outage]) -> Flags:
    """Leave out each outage that has healed, and all that precedes the last lasting change."""
    is_calm = np.ones(len(times), bool)
    for start, end, recovery in outages:
        if not math.isnan(recovery):
            is_calm &= (times <= start) | (times > end + recovery)
        elif start < times[-1]:
            is_calm &= times > (end if end < times[-1] else start)
    return is_calm


def _falls(level: Floats, low: Floats, high: Floats, steady: int) -> bool:
    early, late = slice(-steady, steady // 2 - steady), slice(steady // 2 - steady, None)
    # The intervals keep a noisy curve from passing for a falling one.
    if low[early].mean() > high[late].mean() + _CLEAR_DB:
        return True
    # Few runs give wide intervals or none, so judge by the curve's shape too.
    third = min(steady // 3, len(level) // 4)
    if third < _SHORTEST_STRETCH:
        return False
    stretches = level[-4 * third :].reshape(4, third)
    before, first, middle, last = stretches.mean(axis=1)
    is_apart = (stretches[:2].min(axis=1) > stretches[2:].max(axis=1)).all()
    return bool(is_apart and before > first > middle > last and first > last + _CLEAR_DB)
