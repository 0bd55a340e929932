"""Run candidates side by side on shared data, here or on workers."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import loky
import numpy as np

from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.errors import InputError
from sensornet.network.ledger import AIR_BYTES, DELIVERED, RECEPTIONS
from sensornet.results.measures import cost_of_target
from sensornet.results.statistics import decibels, ratio
from sensornet.results.totals import RunTotals
from sensornet.scenario.algorithm import Algorithm, MatchedStep
from sensornet.study.parallel.batches import Backlog
from sensornet.study.parallel.workers import run_tasks
from sensornet.study.plan import plan_algorithms
from sensornet.study.trial import arrays_of_algorithm, run_trial
from sensornet.study.tuning.candidate import TUNED, Candidate
from sensornet.study.tuning.goal import HOPELESS, Figures, Goal, Target
from sensornet.support import limits

Outcome: TypeAlias = list[Figures] | str  # by sweep point; or why the candidate cannot run

_GROUPED_ENTRIES = 32_000  # over all nodes of the candidates that run side by side
_CLUSTER_TAKERS = 32
_LUCK_DB = 2.0  # by which one run may wrong a candidate


class TuningProblem(NamedTuple):
    """What every worker holds. The first algorithm of each point is the algorithm to match."""

    cases: dict[str, list[Point]]
    like: Algorithm
    goal: Goal


@dataclass(frozen=True)
class EvaluationBatch:
    """Some candidates on some runs. None stands for the algorithm to match."""

    case: str
    runs: range
    targets: Sequence[Target] = ()
    bar: float = math.inf  # a candidate that is sure to score worse takes no more runs
    candidates: Sequence[Candidate | None] = (None,)
    number: int = 0
    is_checked: bool = False  # whether users' compiled steps are held against Python

    def __str__(self) -> str:
        return f"{self.number} of the tuning"


class WorkerPool:
    """Keeps its workers from one generation to the next."""

    def __init__(self, problem: TuningProblem, jobs: int | None, scheduler: str | None) -> None:
        self.problem, self._jobs, self._scheduler = problem, jobs, scheduler
        self._backlog = Backlog([])
        self._finishing: Generator[tuple[EvaluationBatch, list[Outcome]], None, None] | None = None
        cores = jobs or loky.cpu_count()
        self._takers = _CLUSTER_TAKERS if scheduler else 1 if cores == 1 else 3 * cores

    def measure(
        self, batch: EvaluationBatch, on_each: Callable[[], None] = lambda: None
    ) -> list[Outcome]:
        """Larger groups draw the data less often. No result depends on how they are cut."""
        points = self.problem.cases[batch.case]
        entries = sum(point.world.topology.nodes * point.world.parameter.size for point in points)
        room = min(_GROUPED_ENTRIES // entries, limits.ALGORITHMS // len(points))
        size = max(min(room, -(-len(batch.candidates) // self._takers)), 1)
        batches = [
            replace(batch, candidates=batch.candidates[first : first + size], number=first)
            for first in range(0, len(batch.candidates), size)
        ]
        if not batches:
            return []
        self._backlog.add(batches)
        self._finishing = self._finishing or run_tasks(
            evaluate, self.problem, self._backlog, jobs=self._jobs, scheduler=self._scheduler
        )
        found = {}
        for done, outcomes in islice(self._finishing, len(batches)):
            found[done.number] = outcomes
            for _ in outcomes:
                on_each()
        return [outcome for number in sorted(found) for outcome in found[number]]

    def reference(self, case: str, runs: range) -> list[Figures]:
        (found,) = self.measure(EvaluationBatch(case, runs))
        assert not isinstance(found, str)  # it was planned with its point
        return found

    def close(self) -> None:
        """Stop the workers and drop their work. Measuring again starts new ones."""
        if self._finishing:
            self._finishing.close()
        self._backlog, self._finishing = Backlog([]), None


def evaluate(problem: TuningProblem, batch: EvaluationBatch) -> list[Outcome]:
    points = [_for_candidates(point, batch) for point in problem.cases[batch.case]]
    outcomes = dict[int, Outcome]()
    running: dict[int, list[tuple[PlannedAlgorithm, RunTotals]]] = {}
    for number, candidate in enumerate(batch.candidates):
        try:
            planned = _planned(candidate, problem.like, points)
        except InputError as error:
            outcomes[number] = str(error)
            continue
        running[number] = [
            (e, RunTotals(p, e.config)) for e, p in zip(planned, points, strict=True)
        ]
    allowed = [target.settling for target in batch.targets] or [None] * len(points)
    for count, run in enumerate(batch.runs, 1):
        for place, point in enumerate(points if running else []):
            pairs = [each[place] for each in running.values()]
            trial = run_trial([replace(point, algorithms=tuple(e for e, _ in pairs))], (0, run))
            for number, (_, run_totals) in enumerate(pairs):
                run_totals.add(arrays_of_algorithm(trial, number))
        is_last = count == len(batch.runs)
        if is_last or (batch.bar < math.inf and count.bit_count() == 1):
            for number, pairs in list(running.items()):
                found = list(
                    map(_figures, points, (run_totals for _, run_totals in pairs), allowed)
                )
                if is_last or _is_beaten(found, problem.goal, batch):
                    outcomes[number] = found
                    del running[number]
    return [outcomes[number] for number in range(len(batch.candidates))]


def _for_candidates(point: Point, batch: EvaluationBatch) -> Point:
    """They have the users' steps of the algorithm to match."""
    in_python = point.python_steps.get(point.algorithms[0].label, frozenset())
    return replace(
        point,
        python_steps={**point.python_steps, TUNED: in_python},
        check_share=point.check_share if batch.is_checked else 0,
    )


def _planned(
    candidate: Candidate | None, like: Algorithm, points: list[Point]
) -> list[PlannedAlgorithm]:
    if candidate is None:
        return [point.algorithms[0] for point in points]
    config, planned = candidate.beside(like), []
    for point in points:
        others = point.scenario.algorithm if isinstance(config.step, MatchedStep) else ()
        scenario = point.scenario.model_copy(update={"algorithm": (config, *others)})
        planned.append(plan_algorithms(scenario, point.world, point.infrastructure)[0])
    return planned


def _is_beaten(found: list[Figures], goal: Goal, batch: EvaluationBatch) -> bool:
    standing = goal.standing(found, batch.targets, pessimism=0.0)
    luck = _LUCK_DB / math.sqrt(len(found[0].powers))
    return standing.score(-luck) - luck * (goal.minimize == "msd") >= batch.bar


def _figures(point: Point, run_totals: RunTotals, limit: int | None) -> Figures:
    rounds = cost_of_target(point, run_totals)["settling_rounds"]
    settling = None if math.isnan(rounds) else int(rounds)
    outcomes = np.sum(run_totals.outcome_totals, axis=(0, 1))
    return Figures(
        powers=np.array(run_totals.powers),
        air_bytes=np.array(run_totals.sent_totals)[..., AIR_BYTES].sum(axis=1),
        joules=np.array(run_totals.joules),
        settling=settling,
        lateness=_lateness(point, run_totals, settling, limit) if limit else (0.0, 0.0),
        delivery=float(ratio(outcomes[DELIVERED], outcomes[RECEPTIONS])),
    )


def _lateness(
    point: Point, run_totals: RunTotals, settling: int | None, limit: int
) -> tuple[Any, Any]:
    """Settling moves in jumps of a hold, but the level that decides it moves smoothly."""
    mean, margin = run_totals.curve()
    above = np.nan_to_num(decibels(mean) - point.scenario.target_db, nan=HOPELESS)
    best = int(above[:limit].argmin())
    is_on_time = settling is not None and settling <= limit
    relapse = 0.0 if is_on_time or above[best] > 0 else max(above[best:].max(), 0.1) - above[best]
    return float(above[best] + relapse), float(np.nan_to_num(margin[best]))
