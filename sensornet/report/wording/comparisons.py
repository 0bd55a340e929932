"""The differences that a study's runs can vouch for. A lead states no other."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensornet.results.statistics import decibels, margin_db, relative
from sensornet.results.store import Results, batches
from sensornet.support.arrays import Floats

_LEAST_DB = 0.05  # a smaller difference would be printed as 0.0
_CLOSE_DB = 1.0  # a larger one is not called "no loss", however wide its interval


class Gap(NamedTuple):
    db: float
    is_clear: bool  # of its paired interval. One run has none, and a lead then says so.

    @property
    def is_no_loss(self) -> bool:
        return self.db < (0 if self.is_clear else _CLOSE_DB)


def gap_between(pairs: Sequence[tuple[Floats, Floats]], comparisons: int = 1) -> Gap:
    """How far the first of each pair of runs lies above the second, as a mean in dB."""
    db = float(np.mean([decibels(one.mean()) - decibels(other.mean()) for one, other in pairs]))
    if len({len(runs) for pair in pairs for runs in pair}) == 1:
        deviations = np.mean([relative(one) - relative(other) for one, other in pairs], axis=0)
        margin = _margin(deviations, comparisons)
    else:  # The number of runs is swept. Adding up margins errs on the safe side.
        each = (_margin(relative(runs), comparisons) for pair in pairs for runs in pair)
        margin = sum(each) / len(pairs)
    return Gap(db, abs(db) > max(margin, _LEAST_DB))


def _margin(deviations: Floats, comparisons: int) -> float:
    count = len(deviations)
    return float(margin_db(deviations.std(ddof=1), count, comparisons)) if count > 1 else 0.0


class Standing(NamedTuple):
    """Of the algorithms that have a steady MSD at one point."""

    order: list[str]  # the most accurate first
    unbeaten: list[str]  # those that the first does not clearly beat, and itself
    lead_db: float  # of the first over the second; NaN unless it alone is unbeaten


class Runs:
    """Each run's MSD and bytes, by sweep point and label. Algorithms with no MSD are left out."""

    def __init__(self, results: Results, points: Sequence[int]) -> None:
        self.powers: dict[int, dict[str, Floats]] = {point: {} for point in points}
        self.bytes: dict[int, dict[str, Floats]] = {point: {} for point in points}
        for rows in batches(results, "runs", points):
            powers, sent = 10 ** (rows["msd_db"].to_numpy() / 10), rows["air_bytes"].to_numpy(float)
            for (point, label), own in rows.groupby(["point", "label"], sort=False).indices.items():
                if not np.isnan(powers[own]).any():
                    self.powers[point][label], self.bytes[point][label] = powers[own], sent[own]

    def savers(self, point: int, reference: str) -> dict[str, Gap]:
        """Those that clearly send less than the reference, with their MSD above it."""
        powers, sent = self.powers[point], self.bytes[point]
        if reference not in powers:
            return {}
        return {
            label: gap_between([(powers[label], powers[reference])])
            for label in powers
            if gap_between([(sent[label], sent[reference])]).is_clear
            and sent[label].mean() < sent[reference].mean()
        }

    def standing(self, point: int) -> Standing:
        powers = self.powers[point]
        order = sorted(powers, key=lambda label: powers[label].mean())
        gaps = {label: gap_between([(powers[label], powers[order[0]])]) for label in order}
        unbeaten = [label for label in order if not gaps[label].is_clear]
        is_sole = len(unbeaten) == 1 < len(order)
        return Standing(order, unbeaten, gaps[order[1]].db if is_sole else math.nan)
