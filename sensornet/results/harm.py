"""What failures do to a mean learning curve.

Each run is repeated without a failure, on the same data and the same losses. That is the failure's
control. The rise is how far the mean curve lies above the control's, and the harm is its largest.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sensornet.results.statistics import decibels, paired_difference
from sensornet.results.totals import RunTotals
from sensornet.scenario.failures import ALL_FAILURES, ALL_NUMBERS, Failure
from sensornet.scenario.schema import Scenario
from sensornet.scenario.values import nanoseconds
from sensornet.support.arrays import Floats

RECOVERED_DB = 1.0
HARM_COLUMNS = ("harm_db", "harm_low_db", "harm_high_db")
_STEADY_COLUMNS = ("steady_rise_db", "steady_rise_low_db", "steady_rise_high_db")
_FAILURES_MEASURED_SINGLY = 6
_BASELINE_ROUNDS, _NAMED_OVERLAPS = 20, 3
_COLUMNS = {"failure": str, "start_s": float, "end_s": float, "is_random": bool}
_COLUMNS |= dict.fromkeys(("baseline_db", "peak_db", "recovery_s"), float) | {"overlaps": str}
_COLUMNS |= dict.fromkeys((*HARM_COLUMNS, *_STEADY_COLUMNS), float)

Control = frozenset[int]  # the numbers of the failures that it goes without


class Rise(NamedTuple):
    """In dB. NaN where no node is scored."""

    level: Floats  # by round
    margin: Floats  # half of its paired interval
    steady: tuple[float, float, float]  # of the steady MSD, with its interval

    def worst_round(self, first: int) -> int | None:
        later = self.level[first:]
        return None if np.isnan(later).all() else first + int(np.nanargmax(later))

    def harm(self, first: int) -> dict[str, float]:
        if (worst := self.worst_round(first)) is None:
            return dict.fromkeys(HARM_COLUMNS, math.nan)
        level, margin = float(self.level[worst]), float(self.margin[worst])
        return dict(zip(HARM_COLUMNS, (level, level - margin, level + margin), strict=True))


def controls_of(scenario: Scenario) -> list[Control]:
    """First the one without any failure, and then one for each failure if they are few."""
    numbers = [n for n, each in enumerate(scenario.failure) if each.start < scenario.duration]
    most = _FAILURES_MEASURED_SINGLY if scenario.record.harm is True else scenario.record.harm
    if not (numbers and most and scenario.record.msd):
        return []
    singly = [frozenset([number]) for number in numbers] if 1 < len(numbers) <= most else []
    return [frozenset(numbers), *singly]


def rounds_of(failure: Failure, scenario: Scenario) -> tuple[int, int]:
    """Its first round, and the first whole one after its repair. Neither is past the run's end."""
    period, rounds = nanoseconds(scenario.links.period), scenario.rounds
    resumed = rounds if failure.end is None else -(-nanoseconds(failure.end) // period)
    return min(nanoseconds(failure.start) // period, rounds), min(resumed, rounds)


class Harms:
    """Of one algorithm at one sweep point."""

    def __init__(self, scenario: Scenario, run_totals: RunTotals) -> None:
        self._scenario, self._curve = scenario, run_totals.curve()[0]
        pairs = zip(controls_of(scenario), run_totals.against_controls, strict=True)
        powers, controls = np.array(run_totals.powers), np.array(run_totals.control_powers).T
        self._rises = {
            control: Rise(*pair.difference(), paired_difference(powers, controls[order]))
            for order, (control, pair) in enumerate(pairs)
            if pair
        }

    def of_all_failures(self) -> dict[str, float]:
        for control in controls_of(self._scenario)[:1]:
            if rise := self._rises.get(control):
                failures = (self._scenario.failure[number] for number in control)
                return rise.harm(min(rounds_of(each, self._scenario)[0] for each in failures))
        return dict.fromkeys(HARM_COLUMNS, math.nan)

    def by_failure(self) -> dict[str, Any]:
        failures = self._scenario.failure
        rows = [
            self._row(failure, self._rises.get(frozenset([number]))) | {"overlaps": overlaps}
            for number, (failure, overlaps) in enumerate(
                zip(failures, _overlaps(failures), strict=True)
            )
        ]
        return dict(pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS).items())

    def by_round(self) -> dict[str, Any]:
        """The rise over each control, one after another."""
        scenario, rounds = self._scenario, np.arange(self._scenario.rounds)
        numbers = [min(control) if len(control) == 1 else ALL_NUMBERS for control in self._rises]
        names = [ALL_FAILURES if n == ALL_NUMBERS else scenario.failure[n].subject for n in numbers]
        level = np.ravel([rise.level for rise in self._rises.values()])
        margin = np.ravel([rise.margin for rise in self._rises.values()])
        return {
            "failure": pd.array(names, dtype="string[pyarrow]").repeat(len(rounds)),
            "number": np.repeat(np.array(numbers, np.int64), len(rounds)),
            "round": np.tile(rounds, len(names)),
            "time_s": np.tile((rounds + 1) * scenario.links.period, len(names)),
            "rise_db": level,
            "rise_low_db": level - margin,
            "rise_high_db": level + margin,
        }

    def _row(self, failure: Failure, rise: Rise | None) -> dict[str, Any]:
        first, resumed = rounds_of(failure, self._scenario)
        before = self._curve[:first][-_BASELINE_ROUNDS:]
        row = {
            "failure": failure.subject,
            "start_s": failure.start,
            "end_s": failure.end,
            "is_random": failure.mtbf is not None,
            "baseline_db": decibels(before.mean()) if before.size else None,
        }
        levels = decibels(self._curve)
        if rise is None or (worst := rise.worst_round(first)) is None:
            highest = np.fmax.reduce(levels[first : resumed + 1], initial=np.nan)
            return row | {"peak_db": highest if first else None}
        recovery, last = None, len(levels)
        is_repaired = failure.end is not None and failure.mtbf is None
        if is_repaired and (back := _recovered_in(rise, worst, resumed)) is not None:
            last, back_at = max(back, resumed) + 1, (back + 1) * self._scenario.links.period
            recovery = 0.0 if back < resumed else back_at - (failure.end or 0)
        # A peak in a round that other failures raise more than this one is theirs.
        together = self._rises.get(controls_of(self._scenario)[0], rise)
        is_own = together.level - rise.level <= np.maximum(rise.level, RECOVERED_DB)
        peak = np.fmax.reduce(levels[first:last][is_own[first:last]], initial=np.nan)
        if not first:  # the highest would be the first estimate's error
            peak = levels[worst]
        steady = dict(zip(_STEADY_COLUMNS, rise.steady, strict=True))
        return row | {"peak_db": peak, "recovery_s": recovery, **rise.harm(first), **steady}


def _recovered_in(rise: Rise, worst: int, resumed: int) -> int | None:
    """The first round back at the control's level, or one before the repair if it never left.

    The worst round can come after the repair, as when nodes hold their samples.
    """
    since = max(worst, resumed) if rise.level[worst] > RECOVERED_DB else resumed
    healthy = since + np.flatnonzero(rise.level[since:] <= RECOVERED_DB)
    if not healthy.size:
        return None
    was_healthy = healthy[0] == resumed and rise.level[resumed - 1] <= RECOVERED_DB
    return resumed - 1 if was_healthy else int(healthy[0])


def _overlaps(failures: Sequence[Failure]) -> list[str]:
    """For each failure, the others that are under way at some time while it is."""
    starts = np.array([failure.start for failure in failures])
    ends = np.array([failure.end or math.inf for failure in failures])
    subjects, texts = np.array([failure.subject for failure in failures], object), []
    for number in range(len(failures)):
        is_beside = (starts < ends[number]) & (ends > starts[number])
        is_beside[number] = False
        names = list(dict.fromkeys(subjects[is_beside]))
        text = "; ".join(names[:_NAMED_OVERLAPS])
        if len(names) > _NAMED_OVERLAPS:
            text += f" and {len(names) - _NAMED_OVERLAPS} more"
        texts.append(text)
    return texts
