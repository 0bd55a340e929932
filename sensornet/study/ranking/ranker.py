"""Rank the changes to a network by what they do to each algorithm's steady MSD."""

import math
import numbers
import warnings
from collections.abc import Generator, Sequence
from contextlib import closing
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.errors import InputError, ScenarioWarning
from sensornet.results import rarity
from sensornet.results.drift import FALLING, REMEDIES
from sensornet.results.statistics import margin_db
from sensornet.scenario.content import cell, plain
from sensornet.scenario.failures import Failure
from sensornet.scenario.loading import ScenarioLike, blaming
from sensornet.scenario.schema import Record
from sensornet.study.compiling import Compilation
from sensornet.study.parallel.batches import Backlog
from sensornet.study.parallel.workers import check_jobs, run_tasks
from sensornet.study.plan import engine_for
from sensornet.study.predicting.predictions import exact_model, with_dead_links
from sensornet.study.prepared import Settings, Study
from sensornet.study.progress import Progress
from sensornet.study.ranking.changes import (
    Change,
    NewLink,
    Suspects,
    lasting_outages,
    new_links,
    single_failures,
)
from sensornet.study.ranking.measuring import Bench, DriftTask, Effect, Task
from sensornet.study.ranking.search import Found, worst_sets
from sensornet.study.warnings.scenario import steady_outages
from sensornet.support import limits
from sensornet.support.arrays import Flags, Floats
from sensornet.theory.recursion import MOST_NODES
from sensornet.world.layout.topology import Topology

_EQUAL_DB = 1e-5  # exact figures closer than this are one


@dataclass(frozen=True, eq=False)
class Ranking:
    """Of one algorithm at one sweep point."""

    label: str
    swept: dict[str, Any]
    table: pd.DataFrame
    changes: list[Change]  # by row
    searched: int | None  # how many sets a search tried; None if all were
    topology: Topology
    is_live: Flags  # by node and by link, despite the scenario's own lasting failures
    is_up: Flags
    node_rises: Floats | None  # in dB, under the first change

    @property
    def adds_links(self) -> bool:
        return "length" in self.table


class Ranker:
    """Checks the question and plans the study. `run` answers it."""

    def __init__(
        self,
        scenario: ScenarioLike,
        settings: Settings,
        of: Suspects,
        start: float | str,
        together: int | None,
        add: float | None,
    ) -> None:
        _check_question(of, start, together, add)
        study, self._together = Study(scenario, settings), together
        self.warnings, self._points = list(study.warnings), list(map(_for_ranking, study.points))
        self._singles: list[list[Failure]] = []
        self._new_links: list[list[NewLink]] = []
        with blaming(scenario):
            for point in study.points:
                _require_fixed_links_and_msd(point)
            if add is None:
                self._singles = [single_failures(point, of, start) for point in self._points]
            else:
                self._new_links = [new_links(point, add) for point in self._points]
            for singles in self._singles:
                if together and together > len(singles):
                    raise InputError(
                        f"together is {together}, but only {len(singles)} can fail; lower it"
                    )
        outages = [steady_outages(point) for point in self._points if point.scenario.runs > 1]
        if few := [count for count in outages if count and rarity.are_few(count)]:
            self._warn(rarity.few_outages(min(few)))
        if add is not None and any(point.world.topology.link_columns for point in self._points):
            self._warn(
                "add: a new link has none of the loss or delay that network.edges gives each link, "
                "which flatters it. Give those in [links] instead"
            )

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            warnings.warn(text, ScenarioWarning, stacklevel=4)

    def run(
        self, jobs: int | None, scheduler: str | None, progress: bool, *, with_nodes: bool
    ) -> list[Ranking]:
        check_jobs(jobs)
        display = Progress(0, progress)

        def rank_points(points: list[Point]) -> list[Ranking]:
            with display, closing(_Workers(points, jobs, scheduler, display)) as workers:
                return [
                    self._ranking(workers, point, (number, place), with_nodes)
                    for number, point in enumerate(points)
                    for place in range(len(point.algorithms))
                ]

        return Compilation(self._points, display, is_local=scheduler is None).run(rank_points)

    def _ranking(
        self, workers: "_Workers", point: Point, where: tuple[int, int], with_nodes: bool
    ) -> Ranking:
        (number, place), runs = where, point.scenario.runs
        algorithm, measure = point.algorithms[place], partial(workers.measure, where)
        way = workers.drift(where)
        if way and not (way == FALLING and algorithm.config.lengthen):
            self._warn(
                f"{algorithm.key}: the MSD is still {way} in the last rounds, so the ranking is "
                f"not of a steady state. {REMEDIES[way]}"
            )
        if self._new_links:
            has_theory = _has_theory(point, algorithm, with_failures=False)
            effects = measure(self._new_links[number], runs, has_theory)
            found = Found(sorted(effects, key=_least_first), None)
        else:
            singles = self._singles[number]
            # A plain ranking simulates, so that its figures are those of the study's own runs.
            may_predict = self._together is not None and singles[0].start == 0
            has_theory = may_predict and _has_theory(point, algorithm, with_failures=True)
            size = self._together or 1
            found = worst_sets(point, algorithm, singles, size, measure, has_theory=has_theory)
        if not found.effects:
            raise InputError("together: every set holds a node and a link of its own; lower it")
        changes, node_rises = [effect.change for effect in found.effects], None
        if with_nodes:
            node_rises = measure(changes[:1], runs, has_theory, keeps_nodes=True)[0].node_rises
        table = _table(number, point, algorithm.label, found)
        swept, topology = plain(point.swept), point.world.topology
        is_live, is_up = lasting_outages(point.scenario, topology)
        return Ranking(
            algorithm.label,
            swept,
            table,
            changes,
            found.searched,
            topology,
            is_live,
            is_up,
            node_rises,
        )


def joined(rankings: list[Ranking]) -> pd.DataFrame:
    return pd.concat([ranking.table for ranking in rankings], ignore_index=True)


class _Workers:
    """Keeps its workers from one stage of a search to the next."""

    def __init__(
        self, points: list[Point], jobs: int | None, scheduler: str | None, display: Progress
    ) -> None:
        self._points, self._display, self._backlog = points, display, Backlog([])
        self._finishing: Generator[tuple[Any, Any], None, None] = run_tasks(
            Bench.answer, Bench(points), self._backlog, jobs=jobs, scheduler=scheduler
        )

    def measure(
        self,
        where: tuple[int, int],
        changes: Sequence[Change],
        runs: int,
        tries_theory: bool,
        *,
        keeps_nodes: bool = False,
    ) -> list[Effect]:
        """Worst first; equal ones in the order given."""
        self._display.describe(self._points[where[0]].algorithms[where[1]].label)
        self._display.restart(len(changes))
        self._backlog.add([Task(*where, each, runs, tries_theory, keeps_nodes) for each in changes])
        effects = {}
        for task, effect in islice(self._finishing, len(changes)):
            effects[task.change] = effect
            self._display.advance()
        return sorted(map(effects.__getitem__, changes), key=lambda e: e.severity, reverse=True)

    def drift(self, where: tuple[int, int]) -> str | None:
        self._backlog.add([DriftTask(*where)])
        way: str | None = next(self._finishing)[1]
        return way

    def close(self) -> None:
        self._finishing.close()


def _check_question(of: Suspects, start: float | str, together: Any, add: Any) -> None:
    if together is not None:
        if isinstance(together, bool) or not isinstance(together, numbers.Integral) or together < 1:
            raise InputError(f"together should be a whole number from 1, not {together!r}")
        limits.refuse_past(
            limits.FAILING_TOGETHER,
            min(int(together), 10**18),
            "failures together",
            'to fail more, give a [[failure]] the keys each = "link" and share',
        )
    if add is None:
        return
    if isinstance(add, bool) or not isinstance(add, numbers.Real) or not 0 < float(add) < math.inf:
        raise InputError(f"add should be a distance above 0, not {add!r}")
    is_of_given = not isinstance(of, str) or of not in ("both", "links")
    if together is not None or is_of_given or Failure(node="1", start=start).start:
        raise InputError(
            "add ranks new links, one at a time; leave out together, of and start, and put any "
            "failures in the scenario"
        )


def _require_fixed_links_and_msd(point: Point) -> None:
    if point.scenario.has_motion:
        raise InputError(
            "rank needs links that stay; remove network.motion, or add a [[failure]] and run the "
            "study, which measures its harm"
        )
    if not point.scenario.record.msd:
        raise InputError("rank orders failures by the MSD, and this study has no true parameter")


def _for_ranking(point: Point) -> Point:
    """The engine changes no result, so the fastest one serves, and nothing more is recorded."""
    engine = "python" if point.scenario.engine == "python" else "auto"
    scenario = point.scenario.model_copy(update={"engine": engine, "record": Record()})
    algorithms = tuple(map(copy, point.algorithms))
    for algorithm in algorithms:
        algorithm.engine = engine_for(algorithm, engine)
    return replace(point, scenario=scenario, algorithms=algorithms)


def _has_theory(point: Point, algorithm: PlannedAlgorithm, *, with_failures: bool) -> bool:
    model, topology = exact_model(point, algorithm), algorithm.topology
    if with_failures and not isinstance(model, str):
        model = with_dead_links(model, point, algorithm, np.ones(topology.links, bool))
    return not isinstance(model, str) and topology.nodes <= MOST_NODES


def _least_first(effect: Effect) -> tuple[int, float]:
    diverged, difference = effect.severity
    return diverged, effect.row["msd_db"] if math.isinf(difference) else difference


def _table(number: int, point: Point, label: str, found: Found) -> pd.DataFrame:
    rows = pd.DataFrame([effect.row for effect in found.effects])
    swept = {key: cell(key, value) for key, value in point.swept.items()}
    return pd.DataFrame(
        {
            **{"point": number, "label": label, **swept, "rank": np.arange(1, len(rows) + 1)},
            **rows,
            **{"tier": _tiers(found.effects), "is_search": found.searched is not None},
        }
    )


def _tiers(effects: list[Effect]) -> list[int]:
    """A row stays in its tier if the runs cannot tell it from the tier's first row."""
    tiers, first = [1], effects[0]
    for effect in effects[1:]:
        is_apart = _are_apart(first, effect)
        tiers.append(tiers[-1] + is_apart)
        if is_apart:
            first = effect
    return tiers


def _are_apart(one: Effect, other: Effect) -> bool:
    if bool(one.row["diverged_runs"]) != bool(other.row["diverged_runs"]):
        return True
    gap = abs(one.row["difference_db"] - other.row["difference_db"])
    simulated = [effect.deviations for effect in (one, other) if effect.deviations.size]
    if not simulated:
        return bool(gap > _EQUAL_DB)
    deviations = simulated[0] - simulated[1] if len(simulated) == 2 else simulated[0]
    if len(deviations) == 1:
        return False
    return bool(gap > _EQUAL_DB + margin_db(deviations.std(ddof=1), len(deviations)))
