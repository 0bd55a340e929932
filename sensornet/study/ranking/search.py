"""Find the worst sets of failures: try them all where that is cheap, and otherwise search.

Costs are counted in work, and never timed, so that the answer is the same on every machine.
A unit of work is one entry at one node or link in one round: about 2.5 ns.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, combinations, islice
from typing import NamedTuple

from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.scenario.failures import Failure
from sensornet.study.ranking.changes import Change, FailureSet
from sensornet.study.ranking.measuring import Effect
from sensornet.study.ranking.suspects import Members, likeliest_first, small_cuts

_BUDGET = 2.4e10  # for one algorithm at one point: about a minute of one core
_MOST_SETS = 50_000  # to try all
_SCREENED = 30, 500  # the least and the most sets of each size
_SCREENING_RUNS, _FINALISTS = 2, 25
_EVENTS_WORK = 50  # times that of the rounds engine

# Takes changes, a number of runs, and whether to try the theory first. Worst first.
Measure = Callable[[Sequence[Change], int, bool], list[Effect]]


class Found(NamedTuple):
    effects: list[Effect]
    searched: int | None  # how many sets a search tried; None if all were


def worst_sets(
    point: Point,
    algorithm: PlannedAlgorithm,
    singles: list[Failure],
    size: int,
    measure: Measure,
    *,
    has_theory: bool,
) -> Found:
    runs, run_work = point.scenario.runs, _work_of_a_run(algorithm)
    theory_work = _work_of_the_theory(point) if has_theory else math.inf
    choices = math.comb(len(singles), size)
    work = theory_work if has_theory else runs * run_work
    is_cheap = choices * work <= _BUDGET and choices <= _MOST_SETS
    if size == 1 or choices <= 2 * _FINALISTS or is_cheap:
        every = (FailureSet(each) for each in combinations(singles, size))
        sets = [each for each in every if not each.is_redundant]
        return Found(measure(sets, runs, has_theory), None)

    def as_set(members: Members) -> FailureSet:
        return FailureSet(tuple(singles[place] for place in sorted(members)))

    by_theory = theory_work <= 2 * _SCREENING_RUNS * run_work
    affordable = int(_BUDGET / size / (theory_work if by_theory else run_work))
    cuts, ranked = small_cuts(algorithm, singles, size), dict[int, list[Members]]()
    for count in range(1, size + 1):
        others: Iterator[Members]
        if count == 1:
            others = (frozenset([place]) for place in likeliest_first(algorithm, singles))
            room = max(affordable, _SCREENED[0], 2 * size)
        else:
            others = _unions(ranked, count)
            room = min(max(affordable, _SCREENED[0]), _SCREENED[1])
        of_this_size = [cut for cut in cuts if len(cut) == count][: room * 2 // 3]
        proposed = ((as_set(each), each) for each in _once(chain(of_this_size, others)))
        sound = (pair for pair in proposed if not pair[0].is_redundant)
        chosen: dict[Change, Members] = dict(islice(sound, room))
        # Single failures differ little, and every larger set is built on their order.
        most_runs = runs if count == 1 else min(runs, _SCREENING_RUNS)
        screening_runs = min(max(affordable // max(len(chosen), 1), 1), most_runs)
        effects = measure(list(chosen), screening_runs, by_theory)
        ranked[count] = [chosen[each.change] for each in effects]
    finalists = [as_set(members) for members in ranked[size][:_FINALISTS]]
    return Found(measure(finalists, runs, has_theory), len(ranked[size]))


def _unions(ranked: dict[int, list[Members]], size: int) -> Iterator[Members]:
    """Of two smaller sets, in order of the product of their ranks."""
    pairs = sorted(
        (first * second, part, first, second)
        for part in range(1, size // 2 + 1)
        for first in range(1, len(ranked[part]) + 1)
        for second in range(1, min(len(ranked[size - part]), 2 * _SCREENED[1] // first) + 1)
    )
    for _, part, first, second in pairs:
        if len(union := ranked[part][first - 1] | ranked[size - part][second - 1]) == size:
            yield union


def _once(sets: Iterable[Members]) -> Iterator[Members]:
    seen = set[Members]()
    for each in sets:
        if each not in seen:
            seen.add(each)
            yield each


def _work_of_a_run(algorithm: PlannedAlgorithm) -> float:
    topology = algorithm.topology
    # Below 10 entries, the messages cost more than the arithmetic.
    work = algorithm.scenario.rounds * (topology.nodes + topology.links) * max(algorithm.size, 10)
    return max(work, 4e5) * (1 if algorithm.engine == "rounds" else _EVENTS_WORK)


def _work_of_the_theory(point: Point) -> float:
    """It grows with the entries of the error's second moment."""
    entries, covariances = point.world.topology.nodes**2, point.world.regressors.covariances
    if covariances is not None:
        entries *= point.world.parameter.size ** (1 if len(covariances) == 1 else 2)
    return 1e6 + 500 * entries
