"""Take trends and outliers out of recorded series, knowing only their first `training` rows.

Time runs along the first axis, and NaN is a gap.
"""

import numpy as np

from sensornet.scenario.recording import Detrending
from sensornet.support.arrays import Flags, Floats

# A Gaussian's standard deviation over its median, and over its mean, absolute deviation.
_PER_MEDIAN, _PER_MEAN = 1.4826, 1.2533
# Real tails are long but have no such hole: the Intel lab's faults reach 13 deviations.
_STRAY_DEVIATIONS, _STRAY_JUMP = 20, 4
_STRAY_SHARE, _SMALLEST_CODE = 0.05, 99


def without_trend(series: Floats, training: int, detrending: Detrending) -> Floats:
    """Subtract the training rows' mean or least-squares line. Differences are left as they are."""
    if detrending not in ("mean", "line"):
        return series
    series = series - np.nanmean(series[:training], axis=0)
    if detrending == "line":
        times = np.where(np.isnan(series), np.nan, np.arange(len(series)).reshape(-1, 1, 1))
        times = without_trend(times, training, "mean")
        covariance = np.nansum(times[:training] * series[:training], axis=0)
        series -= times * (covariance / np.nansum(times[:training] ** 2, axis=0))
    return series


def outliers(series: Floats, training: int, deviations: float) -> Flags:
    distance = abs(series - np.nanmedian(series[:training], axis=0))
    return distance > deviations * _robust_deviation(distance[:training])


def strays(values: Floats) -> Floats:
    """The values of one series that lie far out and apart from the rest, the farthest last."""
    values = values[~np.isnan(values)]
    if not values.size:
        return values
    distance = abs(values - np.median(values))
    order = np.argsort(distance)
    distance = distance[order]
    far = distance[1:] > _STRAY_DEVIATIONS * _robust_deviation(distance)
    # What differs from a constant shows no scale to be far on.
    apart = (distance[1:] > _STRAY_JUMP * distance[:-1]) & (distance[:-1] > 0)
    found = values[order[1:]][np.logical_or.accumulate(far & apart)]
    # Many such values are a second level, as of a light at night, unless they are all one code.
    is_code = len(np.unique(found)) == 1 and abs(found[0]) >= _SMALLEST_CODE
    return found if is_code or len(found) <= _STRAY_SHARE * len(values) else found[:0]


def _robust_deviation(distance: Floats) -> Floats:
    median, mean = np.nanmedian(distance, axis=0), np.nanmean(distance, axis=0)
    # A coarse sensor may repeat itself more than half of the time, and the median is then zero.
    return np.where(median > 1e-6 * mean, _PER_MEDIAN * median, _PER_MEAN * mean)
