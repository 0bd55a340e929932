"""Measure the winner on runs that the search never saw. Only these figures are reported."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sensornet.results.statistics import level_with_interval, paired_difference
from sensornet.scenario.content import cell, plain
from sensornet.study.tuning.candidate import TUNED, Candidate
from sensornet.study.tuning.cases import GIVEN, SEARCH
from sensornet.study.tuning.evaluation import EvaluationBatch, Outcome, TuningProblem, WorkerPool
from sensornet.study.tuning.goal import Figures, Goal, Target
from sensornet.study.tuning.search import Tried

_LEAST_RUNS, _FURTHER_RUNS = 100, 20
_FRONT = 12  # candidates at most


def summary(pool: WorkerPool, winner: Candidate) -> pd.DataFrame:
    """On the scenario's own runs, and more of them if those are few."""
    return pd.DataFrame(_pair(pool, GIVEN, winner, runs_of_check(pool.problem)))


def runs_of_check(problem: TuningProblem) -> int:
    return max(_LEAST_RUNS, *(point.scenario.runs for point in problem.cases[GIVEN]))


def hardships(pool: WorkerPool, winner: Candidate) -> pd.DataFrame:
    cases = [case for case in pool.problem.cases if case not in (SEARCH, GIVEN)]
    runs = runs_of_check(pool.problem) if pool.problem.goal.is_robust else _further_runs(pool)
    return pd.DataFrame(
        {"case": case} | row for case in cases for row in _pair(pool, case, winner, runs)
    )


def _further_runs(pool: WorkerPool) -> int:
    """Half as many for a long sweep, where they would take as long as the search."""
    return _FURTHER_RUNS if len(pool.problem.cases[GIVEN]) <= 2 else _FURTHER_RUNS // 2


def front(pool: WorkerPool, tried: Iterable[Tried]) -> pd.DataFrame:
    """Candidates from the search's front, with their mean cost and their worst MSD over a sweep."""
    cheapest_first = sorted(
        (e for e in tried if e.standing.is_on_time and e.standing.has_every_point),
        key=lambda e: e.standing.spent,
    )
    best, chosen = math.inf, []
    for each in cheapest_first:
        if each.standing.level < best:
            best = each.standing.level
            chosen.append(each)
    levels = np.array([each.standing.level for each in chosen])
    evenly = np.linspace(levels[0], levels[-1], _FRONT).tolist() if chosen else []
    candidates = [
        chosen[n].candidate for n in sorted({int(abs(levels - v).argmin()) for v in evenly})
    ]
    measured = pool.measure(
        EvaluationBatch(GIVEN, range(_further_runs(pool)), candidates=candidates)
    )
    outcomes = [each if isinstance(each, str) else list(filter(None, each)) for each in measured]
    rows = [
        {
            "msd_db": np.max([level_with_interval(figures.powers)[0] for figures in found]),
            "settling_rounds": np.max([figures.settling or np.nan for figures in found]),
            "air_bytes": np.mean([figures.air_bytes for figures in found]),
            "joules": np.mean([figures.joules for figures in found]),
            "keys": plain(candidate.changes),
        }
        for candidate, found in zip(candidates, outcomes, strict=True)
        if not isinstance(found, str)
    ]
    return pd.DataFrame(rows, columns=["msd_db", "settling_rounds", "air_bytes", "joules", "keys"])


def _pair(pool: WorkerPool, case: str, winner: Candidate, runs: int) -> Iterator[dict[str, Any]]:
    goal, points = pool.problem.goal, pool.problem.cases[case]
    outcomes: Sequence[Outcome] = pool.measure(
        EvaluationBatch(case, range(runs), candidates=[None, winner], is_checked=True)
    )
    references, found = outcomes
    if isinstance(references, str) or isinstance(found, str):
        return
    numbers = {id(point.swept): number for number, point in enumerate(pool.problem.cases[GIVEN])}
    for point, reference, figures in zip(
        points, filter(None, references), filter(None, found), strict=True
    ):
        number = numbers[id(point.swept)]  # a harder case may lack some points
        swept = {key: cell(key, value) for key, value in point.swept.items()}
        target = goal.target(reference)
        for label, own in ((pool.problem.like.label, reference), (TUNED, figures)):
            yield {"point": number, "label": label, **swept, **_row(own, target, goal)}


def _row(figures: Figures, target: Target, goal: Goal) -> dict[str, Any]:
    reference, allowed = target
    level = level_with_interval(figures.powers)
    difference = paired_difference(figures.powers, reference.powers)
    spent, usual = getattr(figures, goal.cost), getattr(reference, goal.cost)
    factors = [
        10 ** (db / 10) if spent.any() and usual.any() else math.nan
        for db in paired_difference(usual, spent)
    ]
    if goal.budget is not None:
        is_within = figures.air_bytes.mean() <= goal.budget and not math.isnan(level[0])
    else:
        is_within = difference[0] <= 0 if goal.msd_db is None else level[0] <= goal.msd_db
    is_on_time = allowed is None or (figures.settling or math.inf) <= allowed
    return {
        **dict(zip(("msd_db", "msd_low_db", "msd_high_db"), level, strict=True)),
        **dict(
            zip(
                ("difference_db", "difference_low_db", "difference_high_db"),
                difference,
                strict=True,
            )
        ),
        "runs": len(figures.powers),
        "diverged_runs": int(np.isnan(figures.powers).sum()),
        "settling_rounds": figures.settling or math.nan,
        "allowed_rounds": allowed or math.nan,
        "air_bytes": figures.air_bytes.mean(),
        "joules": figures.joules.mean(),
        **dict(zip(("times_fewer", "times_fewer_low", "times_fewer_high"), factors, strict=True)),
        "is_met": bool(is_within and is_on_time),
    }
