"""What each failure does to a mean learning curve.

A failure is open from its start until the curve has recovered. Where several are open, a round is
charged to the one that struck last: by starting, or by bringing a node back with a stale estimate.
"""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from sensornet.results.statistics import decibels
from sensornet.scenario.failures import Failure
from sensornet.scenario.values import nanoseconds
from sensornet.support.arrays import Flags, Floats, Ints

BASELINE_ROUNDS = 20
RECOVERY_MARGIN_DB = 1.0
COLUMNS = {"failure": str, "start_s": float, "end_s": float, "is_random": bool}
COLUMNS |= dict.fromkeys(("baseline_db", "peak_db", "recovery_s"), float) | {"overlaps": str}
_NAMED_OVERLAPS = 3


class Episode(NamedTuple):
    """The rounds from `first` up to `last` in which a failure is open."""

    failure: Failure
    first: int
    resumed: int  # the first whole round after the repair
    last: int
    baseline_db: float
    recovery_s: float

    @property
    def rounds(self) -> slice:
        return slice(self.first, self.last)


def harms(failures: Sequence[Failure], curve: Floats, period: float) -> list[dict[str, Any]]:
    """A row for each failure."""
    episodes, levels = _episodes(failures, curve, period), decibels(curve)
    latest = np.full(len(curve), -1)
    for episode in episodes:
        # The last decibel of a recovery is still this failure's, so it keeps a few more rounds.
        lasting = slice(episode.first, episode.last + BASELINE_ROUNDS)
        latest[lasting] = np.maximum(latest[lasting], _blows(episode, len(curve))[lasting])
    firsts, lasts = (np.array([getattr(e, end) for e in episodes]) for end in ("first", "last"))
    rows = []
    for number, episode in enumerate(episodes):
        failure, is_own = episode.failure, _blows(episode, len(curve)) >= latest
        own = episode.first + np.flatnonzero(is_own[episode.rounds])
        peak = np.fmax.reduce(levels[own], initial=np.nan)
        is_beside = (firsts < episode.last) & (lasts > episode.first)
        is_beside[number] = False
        others = [other.subject for other in compress(failures, is_beside)]
        is_prolonged = episode.recovery_s > 0 and not is_own[episode.last - 1]
        rows.append(
            {
                "failure": failure.subject,
                "start_s": failure.start,
                "end_s": math.nan if failure.end is None else failure.end,
                "is_random": failure.mtbf is not None,
                "baseline_db": episode.baseline_db,
                "peak_db": float(peak),
                "recovery_s": math.nan if failure.mtbf or is_prolonged else episode.recovery_s,
                "overlaps": _listed(list(dict.fromkeys(others))),
            }
        )
    return rows


def passing_outages(failures: Sequence[Failure], curve: Floats, period: float) -> Flags:
    """The rounds of the failures from which the curve recovers."""
    is_out = np.zeros(len(curve), bool)
    for episode in _episodes(failures, curve, period):
        is_out[episode.rounds] |= not math.isnan(episode.recovery_s)
    return is_out


def _episodes(failures: Sequence[Failure], curve: Floats, period: float) -> list[Episode]:
    episodes, levels, count = [], decibels(curve), len(curve)
    for failure in failures:
        first = min(nanoseconds(failure.start) // nanoseconds(period), count)
        before = curve[:first][-BASELINE_ROUNDS:]
        baseline = float(decibels(before.mean())) if before.size else math.nan
        resumed, last, recovery = count, count, math.nan
        if failure.end is not None:
            # A node that comes back counts in the curve only from its first whole round.
            resumed = -(-nanoseconds(failure.end) // nanoseconds(period))
            is_healthy = levels <= baseline + RECOVERY_MARGIN_DB
            if (healthy := np.flatnonzero(is_healthy[resumed:])).size:
                last = resumed + int(healthy[0]) + 1
                was_unharmed = is_healthy[resumed - 1] and is_healthy[resumed]
                recovery = 0.0 if was_unharmed else last * period - failure.end
            elif math.isnan(baseline):  # there is no level to return to
                last = min(resumed + 1, count)
        episodes.append(Episode(failure, first, resumed, last, baseline, recovery))
    return episodes


def _blows(episode: Episode, rounds: int) -> Ints:
    """For each round, the one in which this failure last struck."""
    blows = np.full(rounds, episode.first)
    if episode.failure.is_of_nodes and episode.failure.mtbf is None:
        blows[episode.resumed :] = episode.resumed
    return blows


def _listed(names: list[str]) -> str:
    more = len(names) - _NAMED_OVERLAPS
    return "; ".join(names[:_NAMED_OVERLAPS]) + (f" and {more} more" if more > 0 else "")
