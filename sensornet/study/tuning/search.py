"""Find a winner: SciPy's differential evolution on a few runs, again on more, then a final.

Each stage has runs of its own, so that luck in one does not carry a candidate through the next.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, differential_evolution
from scipy.stats import qmc

from sensornet.errors import InputError
from sensornet.study.progress import Progress
from sensornet.study.tuning.candidate import Candidate
from sensornet.study.tuning.cases import SEARCH
from sensornet.study.tuning.evaluation import EvaluationBatch, Outcome, WorkerPool
from sensornet.study.tuning.goal import FAILED, Figures, Standing
from sensornet.study.tuning.space import Space
from sensornet.support import limits
from sensornet.support.arrays import Floats


class Stage(NamedTuple):
    runs: range  # past those that any study can have, which stay fresh
    pessimism: float  # in 95% margins


def _stage(number: int, runs: int, pessimism: float) -> Stage:
    first = number * limits.RUNS
    return Stage(range(first, first + runs), pessimism)


EXPLORING, REFINING, FINAL = _stage(1, 4, 0.3), _stage(2, 12, 0.6), _stage(3, 64, 1.3)
_FINALISTS, _AT_ONCE = 24, 6
_HASTE, _CONVERGED_DB = 0.02, 0.005
_SAFETIES_DB = (0.0, 0.3, 0.6, 1.2, 2.5, 4.0)
_EXPLORERS, _REFINERS, _LEAST_POPULATION = 40, 15, 5
_HOPELESS_SCORE = FAILED.score()
_EXPLORING_SHARE = 0.65  # of the candidates


class Tried(NamedTuple):
    candidate: Candidate
    standing: Standing
    place: Floats | None = None


class _Stopped(Exception):
    """Carries an input error past SciPy, which would take any ValueError for its own misuse."""


class Search:
    def __init__(
        self,
        pool: WorkerPool,
        space: Space,
        reference: list[Figures],
        seed: int,
        display: Progress,
        on_best: Callable[[Candidate], None],
    ) -> None:
        """`reference` is the algorithm to match, on the runs of the final. `on_best` is told of
        the best so far after each generation."""
        self._pool, self._space, self._goal, self._display = pool, space, pool.problem.goal, display
        self._targets = [self._goal.target(figures, _HASTE) for figures in reference]
        self._random = np.random.default_rng(seed)
        self._on_best = on_best
        self._hardest = Counter[int]()  # how many candidates found each point the hardest
        self.stages: list[dict[str, Tried]] = []

    @property
    def best(self) -> Tried | None:
        """Of the latest stage that has any result."""
        tried = next((list(stage.values()) for stage in reversed(self.stages) if stage), [])
        return min(tried, key=lambda each: (*_thoroughness(each), *_rank(each)), default=None)

    def evolve(self, candidates: int) -> None:
        exploring = round(_EXPLORING_SHARE * candidates)
        size = max(min(_EXPLORERS, exploring // 8), _LEAST_POPULATION)
        start = qmc.LatinHypercube(self._space.dimensions, seed=self._random).random(size)
        start[size // 2 :] = self._space.likelier(start[size // 2 :])
        self._evolve(EXPLORING, start, exploring)
        size = min(_REFINERS, size)
        places = [each.place for each in _leaders(self.stages[-1].values(), size)]
        self._evolve(REFINING, np.array([*places, *start][:size]), candidates - exploring)

    def final(self, rivals: Sequence[Candidate]) -> Candidate:
        """The cheapest that is safely within the limits, or else the nearest to that. One of the
        `rivals` wins only if it is cheaper, or if the other is plainly outside them."""
        stages = [stage.values() for stage in self.stages if stage]
        leaders = _leaders(stages[-1], _FINALISTS)
        # Lest all be near misses:
        leaders += [
            min(stage, key=lambda e: (not e.standing.has_every_point, _rank(e))) for stage in stages
        ]
        leaders.sort(key=lambda each: (each.standing.excess > 0, *_rank(each)[1:]))
        waiting = list({repr(each.candidate): each.candidate for each in leaders}.values())
        judged: list[tuple[Tried, Tried]] = []
        while waiting and all(cautious.standing.excess > 0 for cautious, _ in judged):
            judged += self._judged(waiting[:_AT_ONCE])
            del waiting[:_AT_ONCE]
        best = min(judged, key=lambda pair: _rank(pair[0]))
        return min((plain for _, plain in [best, *self._judged(rivals)]), key=_rank).candidate

    def _judged(self, candidates: Sequence[Candidate]) -> list[tuple[Tried, Tried]]:
        """Each with pessimism, and without."""
        bars = [_HOPELESS_SCORE] * len(candidates)
        batch = EvaluationBatch(SEARCH, FINAL.runs, self._targets, bars, candidates=candidates)
        return [
            (
                Tried(each, self._standing(found, batch, FINAL.pessimism)),
                Tried(each, self._standing(found, batch, 0.0)),
            )
            for each, found in zip(candidates, self._pool.measure(batch), strict=True)
        ]

    def _evolve(self, stage: Stage, start: Floats, candidates: int) -> None:
        reference = self._pool.reference(SEARCH, stage.runs)
        targets = [t._replace(reference=r) for t, r in zip(self._targets, reference, strict=True)]
        batch = EvaluationBatch(SEARCH, stage.runs, targets)
        self.stages.append({})

        def scores(places: Floats) -> Floats:
            try:
                return self._generation(places.T.copy(), batch, stage.pessimism)
            except InputError as error:
                raise _Stopped from error

        def raise_bars(intermediate_result: OptimizeResult) -> None:
            """Each of the next candidates can replace only the member in its own place."""
            nonlocal batch
            batch = replace(batch, bars=intermediate_result.population_energies.tolist())

        try:
            differential_evolution(
                scores,
                [(0, 1)] * self._space.dimensions,
                strategy="randtobest1bin",
                maxiter=max(candidates // len(start) - 1, 0),
                mutation=(0.4, 0.9),
                init=start,
                tol=0,
                atol=_CONVERGED_DB,
                polish=False,
                vectorized=True,
                updating="deferred",
                callback=raise_bars,
                seed=self._random,
            )
        except _Stopped as stopped:
            raise stopped.__cause__ or stopped from None

    def _generation(self, places: Floats, batch: EvaluationBatch, pessimism: float) -> Floats:
        tried = self.stages[-1]
        asked = [Tried(self._space.candidate_at(place), FAILED, place) for place in places]
        new = {repr(each.candidate): each for each in asked if repr(each.candidate) not in tried}
        bars: dict[str, float] = {}
        for each, bar in zip(asked, batch.bars or [math.inf] * len(asked), strict=True):
            bars[repr(each.candidate)] = max(bar, bars.get(repr(each.candidate), bar))
        batch = replace(
            batch,
            candidates=[each.candidate for each in new.values()],
            bars=[min(bars[name], _HOPELESS_SCORE) for name in new],
            order=sorted(range(len(self._targets)), key=lambda place: -self._hardest[place]),
        )
        outcomes = self._pool.measure(batch, self._display.advance)
        if not tried and all(isinstance(outcome, str) for outcome in outcomes):
            raise InputError(f"none of the first candidates can run: {outcomes[0]}")
        for (name, each), found in zip(new.items(), outcomes, strict=True):
            tried[name] = each._replace(standing=self._standing(found, batch, pessimism))
            self._hardest[tried[name].standing.hardest] += tried[name].standing.excess > 0
        for _ in range(len(asked) - len(new)):
            self._display.advance()
        if best := self.best:
            self._display.describe(self._goal.in_words(best.standing))
            self._on_best(best.candidate)
        return np.array([tried[repr(each.candidate)].standing.score() for each in asked])

    def _standing(self, found: Outcome, batch: EvaluationBatch, pessimism: float) -> Standing:
        if isinstance(found, str):
            return FAILED
        is_done = all(each and each.is_done for each in found)
        return self._goal.standing(found, batch.targets, pessimism if is_done else 0.0)


def _thoroughness(tried: Tried) -> tuple[bool, float]:
    """Sorts those that were measured most first."""
    standing = tried.standing
    return not standing.has_every_point, -math.inf if standing.is_done else -standing.runs


def _rank(tried: Tried) -> tuple[float, float, float]:
    """Of equally cheap ones, the safest comes first."""
    return max(tried.standing.excess, 0.0), tried.standing.cost, tried.standing.excess


def _leaders(tried: Iterable[Tried], count: int) -> list[Tried]:
    """The best for several margins of safety in turn, since the very best were partly lucky."""
    left, chosen = list(tried), list[Tried]()
    while left and len(chosen) < count:
        safety = _SAFETIES_DB[len(chosen) % len(_SAFETIES_DB)]
        ranks = [(*_thoroughness(each), each.standing.score(safety)) for each in left]
        chosen.append(left.pop(ranks.index(min(ranks))))
    return chosen
