"""Run candidates side by side on shared data, here or on workers."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import loky
import numpy as np

from sensornet.algorithm.exchanges.users import MisfitInputError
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

# By sweep point, with None where the candidate was beaten before its turn; or why it cannot run.
Outcome: TypeAlias = list[Figures | None] | str

_GROUPED_ENTRIES = 32_000  # over all nodes of the candidates that run side by side
_CLUSTER_TAKERS = 32
_LUCK_DB = 2.0  # by which one run may wrong a candidate
_SAFE_MARGINS, _LUCKY_MARGINS = 1.5, 0.3  # times the 95% margin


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
    bars: Sequence[float] = ()  # by candidate. One that is sure to score worse takes no more runs.
    order: Sequence[int] = ()  # of the points; those that beat most candidates come first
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
        self._takers = _CLUSTER_TAKERS if scheduler else 1 if cores == 1 else 4 * cores

    def measure(
        self, batch: EvaluationBatch, on_each: Callable[[], None] = lambda: None
    ) -> list[Outcome]:
        """Larger groups draw the data less often. No result depends on how they are cut."""
        points = self.problem.cases[batch.case]
        entries = sum(point.world.topology.nodes * point.world.parameter.size for point in points)
        room = min(_GROUPED_ENTRIES // entries, limits.ALGORITHMS // len(points))
        size = max(min(room, -(-len(batch.candidates) // self._takers)), 1)
        batches = [
            replace(
                batch,
                candidates=batch.candidates[first : first + size],
                bars=batch.bars[first : first + size],
                number=first,
            )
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
        if isinstance(found, str):
            raise InputError(found)
        return list(filter(None, found))

    def close(self) -> None:
        """Stop the workers and drop their work. Measuring again starts new ones."""
        if self._finishing:
            self._finishing.close()
        self._backlog, self._finishing = Backlog([]), None


class _Entrant:
    """A candidate on its way through a batch. It is planned at a point only if it gets there."""

    def __init__(self, candidate: Candidate | None, like: Algorithm, points: list[Point]) -> None:
        self._config, self._points = None if candidate is None else candidate.beside(like), points
        self._planned: dict[int, tuple[PlannedAlgorithm, RunTotals]] = {}
        self.figures: list[Figures | None] = [None] * len(points)
        self.refusal: str | None = None

    def at(self, place: int) -> tuple[PlannedAlgorithm, RunTotals]:
        if place not in self._planned:
            algorithm = _planned(self._config, self._points[place])
            self._planned[place] = algorithm, RunTotals(self._points[place], algorithm.config)
        return self._planned[place]

    def is_done_at(self, place: int) -> bool:
        figures = self.figures[place]
        return figures is not None and figures.is_done

    def measured_at(self, place: int, limit: int | None) -> Figures:
        return _figures(self._points[place], self.at(place)[1], limit)


def evaluate(problem: TuningProblem, batch: EvaluationBatch) -> list[Outcome]:
    """With bars, the runs come in doubling lots. A candidate takes no more once it is plainly
    beaten, and no more at a point whose limits it plainly meets or misses."""
    points = [_for_candidates(point, batch) for point in problem.cases[batch.case]]
    entrants: dict[int, _Entrant] = {}
    outcomes: dict[int, Outcome] = {}
    for number, candidate in enumerate(batch.candidates):
        try:
            entrants[number] = _Entrant(candidate, problem.like, points)
        except InputError as error:
            outcomes[number] = str(error)
    running = dict(entrants)
    for runs in _doubling(batch.runs) if batch.bars else [batch.runs]:
        for place in batch.order or range(len(points)):
            due = {n: each for n, each in running.items() if not each.is_done_at(place)}
            _run(list(due.values()), points[place], place, runs)
            for number, entrant in due.items():
                if not entrant.refusal:
                    entrant.figures[place] = _judged(entrant, place, problem.goal, batch)
                if entrant.refusal or _is_beaten(entrant.figures, problem.goal, batch, number):
                    del running[number]
    outcomes |= {number: each.refusal or each.figures for number, each in entrants.items()}
    return [outcomes[number] for number in range(len(batch.candidates))]


def _doubling(runs: range) -> Iterator[range]:
    done = 0
    while done < len(runs):
        yield runs[done : max(2 * done, 1)]
        done = max(2 * done, 1)


def _run(entrants: list[_Entrant], point: Point, place: int, runs: range) -> None:
    """Side by side, on shared data."""
    for entrant in entrants:
        try:
            entrant.at(place)
        except InputError as error:
            entrant.refusal = str(error)
    for run in runs:
        if not (able := [entrant for entrant in entrants if not entrant.refusal]):
            return
        algorithms = tuple(entrant.at(place)[0] for entrant in able)
        try:
            trial = run_trial([replace(point, algorithms=algorithms)], (0, run))
        except MisfitInputError as error:  # as when a candidate diverges; find out which
            if len(able) == 1:
                able[0].refusal = str(error)
            for entrant in able if len(able) > 1 else ():
                _run([entrant], point, place, range(run, run + 1))
            continue
        for number, entrant in enumerate(able):
            entrant.at(place)[1].add(arrays_of_algorithm(trial, number))


def _for_candidates(point: Point, batch: EvaluationBatch) -> Point:
    """They have the users' steps of the algorithm to match."""
    in_python = point.python_steps.get(point.algorithms[0].label, frozenset())
    return replace(
        point,
        python_steps={**point.python_steps, TUNED: in_python},
        check_share=point.check_share if batch.is_checked else 0,
    )


def _planned(config: Algorithm | None, point: Point) -> PlannedAlgorithm:
    if config is None:
        return point.algorithms[0]
    others = point.scenario.algorithm if isinstance(config.step, MatchedStep) else ()
    scenario = point.scenario.model_copy(update={"algorithm": (config, *others)})
    return plan_algorithms(scenario, point.world, point.infrastructure)[0]


def _judged(entrant: _Entrant, place: int, goal: Goal, batch: EvaluationBatch) -> Figures:
    figures = entrant.measured_at(place, batch.targets[place].settling if batch.targets else None)
    count = len(figures.powers)
    is_done = count == len(batch.runs)
    if not is_done and count >= len(batch.runs) // 8 and goal.minimize != "msd":
        here = [figures], [batch.targets[place]]
        excess, luck = goal.standing(*here, 0.0).excess, _LUCK_DB / math.sqrt(count)
        is_safe = excess < -luck or (count > 1 and goal.standing(*here, _SAFE_MARGINS).excess < 0)
        is_done = is_safe or excess > 2 * luck
    return figures._replace(is_done=is_done)


def _is_beaten(
    found: list[Figures | None], goal: Goal, batch: EvaluationBatch, number: int
) -> bool:
    if not batch.bars:
        return False
    standing = goal.standing(found, batch.targets, pessimism=0.0)
    luck = _LUCK_DB / math.sqrt(max(standing.runs, 1))
    least = standing.score(-luck) - luck * (goal.minimize == "msd")
    if standing.runs > 1:  # the runs then tell their own noise, which is often far less
        least = max(least, goal.standing(found, batch.targets, -_LUCKY_MARGINS).score())
    return least >= batch.bars[number]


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
