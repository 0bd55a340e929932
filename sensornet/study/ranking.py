"""Find the links and nodes whose failure hurts most, by failing each in turn on the same data."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from sensornet.algorithm.planned import Point
from sensornet.errors import InputError, ScenarioWarning
from sensornet.network.failures.outages import affected
from sensornet.network.infrastructure import Infrastructure
from sensornet.results import rarity
from sensornet.results.statistics import decibels, paired_difference, ratio
from sensornet.results.totals import RunTotals
from sensornet.scenario.content import cell
from sensornet.scenario.failures import Failure
from sensornet.scenario.loading import ScenarioLike, blaming
from sensornet.study.compiling import Compilation
from sensornet.study.parallel.workers import run_tasks
from sensornet.study.prepared import Settings, Study
from sensornet.study.progress import Progress
from sensornet.study.trial import arrays_of_algorithm, run_trial
from sensornet.study.warnings.scenario import steady_outages
from sensornet.support import limits
from sensornet.support.arrays import Floats

NodeName = int | str
Suspects = Literal["links", "nodes", "both"] | Sequence[NodeName | Sequence[NodeName]]
Row = dict[str, Any]


def rank(
    scenario: ScenarioLike,
    settings: Settings = None,
    *,
    of: Suspects = "both",
    start: float | str = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """How far each failure raises each algorithm's steady MSD, worst first.

    `of` is "links", "nodes", "both", or a list of node ids and pairs of them. Each fails for good
    at `start`, on top of the scenario's own failures. Other arguments are as for `run`.
    """
    points = Study(scenario, settings).points
    with blaming(scenario):
        failures = [_failures(point, of, start) for point in points]
    outages = [steady_outages(point) for point in points if point.scenario.runs > 1]
    if few := [count for count in outages if count and rarity.are_few(count)]:
        warnings.warn(rarity.few_outages(min(few)), ScenarioWarning, stacklevel=2)
    display = Progress(sum(map(len, failures)), progress)
    spread = partial(run_tasks, jobs=jobs, scheduler=scheduler)

    def rank_points(points: list[Point]) -> pd.DataFrame:
        tables: list[pd.DataFrame] = []
        with display:
            for number, (point, suspects) in enumerate(zip(points, failures, strict=True)):
                runs = range(point.scenario.runs)
                intact = dict(spread(_errors, point, runs))
                # Each failure's first run would otherwise repeat the checks of users' steps.
                shared = replace(point, check_share=0), [intact[run] for run in runs]
                harms = {}
                with closing(spread(_harms, shared, suspects)) as finishing:
                    for failure, rows in finishing:
                        harms[failure] = rows
                        display.advance()
                tables += _ranked(number, point, [harms[failure] for failure in suspects])
        return pd.concat(tables, ignore_index=True)

    return Compilation(points, display, is_local=scheduler is None).run(rank_points)


def _failures(point: Point, of: Suspects, start: float | str) -> list[Failure]:
    scenario, topology = point.scenario, point.world.topology
    if isinstance(of, str):
        links = [
            (topology.ids[one], topology.ids[other])
            for one, other in sorted(topology.edges.tolist())
        ]
        choices: dict[str, Sequence[Any]] = {
            "links": links,
            "nodes": topology.ids,
            "both": [*topology.ids, *links],
        }
        if of not in choices:
            raise InputError(f'of is {of!r}; give "links", "nodes", "both" or a list')
        of = choices[of]
    if not len(of):
        raise InputError("of: there is nothing to fail; name a node or a link")
    limits.refuse_past(limits.SWEEP_POINTS, len(of), "failures to rank", "list the ones to try")
    failures = [
        Failure(**{"link" if np.ndim(name) else "node": name, "start": start}) for name in of
    ]
    for failure in failures:
        affected(failure, topology, "of")
    if failures[0].start >= scenario.duration:
        raise InputError(f"start ({failures[0].start:g} s) is after the last round; lower it")
    return list(dict.fromkeys(failures))


def _errors(point: Point, run: int) -> Floats:
    """By algorithm, each node's summed steady error and its live rounds; inf if it diverged."""
    trial, errors = run_trial([point], (0, run)), []
    for number, algorithm in enumerate(point.algorithms):
        arrays = arrays_of_algorithm(trial, number)
        run_totals = RunTotals(point, algorithm.config)
        run_totals.add(arrays)
        errors.append(np.where(run_totals.diverged[0], np.inf, arrays["error_by_node"]))
    return np.array(errors)


def _harms(shared: tuple[Point, list[Floats]], failure: Failure) -> list[Row]:
    """A row for each algorithm. The plan is reused, and no tables are built."""
    point, intact = shared
    topology = point.world.topology
    # Added last, so that the scenario's own random failures keep their draws.
    scenario = point.scenario.model_copy(update={"failure": (*point.scenario.failure, failure)})
    broken = replace(point, scenario=scenario, infrastructure=Infrastructure(scenario, topology))
    harmed = [_errors(broken, run) for run in range(scenario.runs)]
    # A failed node is left out of both sides, or losing a poor node would look like a gain.
    survivors = np.array([name != failure.node for name in topology.ids])
    names = np.array(topology.ids)[survivors]
    return [
        {
            "failure": failure.subject,
            **_compare(after[..., survivors], before[..., survivors], names),
        }
        for after, before in zip(np.stack(harmed, axis=1), np.stack(intact, axis=1), strict=True)
    ]


def _compare(harmed: Floats, intact: Floats, names: Any) -> Row:
    """Both have the shape (runs, 2, nodes), as from `_errors`."""
    diverged = int(np.isinf(harmed).any(axis=(1, 2)).sum())
    after, before = (np.where(np.isinf(errors), np.nan, errors) for errors in (harmed, intact))
    powers, reference = ratio(*after.sum(axis=2).T), ratio(*before.sum(axis=2).T)
    difference, low, high = paired_difference(powers, reference)
    rises = decibels(ratio(*after.sum(axis=0))) - decibels(ratio(*before.sum(axis=0)))
    worst = None if np.isnan(rises).all() else int(np.nanargmax(rises))
    return {
        "difference_db": difference,
        "difference_low_db": low,
        "difference_high_db": high,
        "msd_db": float(decibels(powers.mean())),
        "worst_node": None if worst is None else str(names[worst]),
        "worst_node_difference_db": math.nan if worst is None else float(rises[worst]),
        "diverged_runs": diverged,
    }


def _ranked(number: int, point: Point, harms: list[list[Row]]) -> Iterator[pd.DataFrame]:
    """A table for each algorithm. A failure that makes runs diverge comes first."""
    swept = {key: cell(key, value) for key, value in point.swept.items()}
    for algorithm, rows in zip(point.algorithms, zip(*harms, strict=True), strict=True):
        table = pd.DataFrame(rows).sort_values(["diverged_runs", "difference_db"], ascending=False)
        places = np.arange(1, len(table) + 1)
        yield pd.DataFrame(
            {"point": number, "label": algorithm.label, **swept, "rank": places, **table}
        )
