"""Run a plan's trials and gather them into results."""

import platform
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from importlib.metadata import version
from itertools import islice
from tempfile import gettempdir
from typing import Any

from sensornet.algorithm.planned import Point
from sensornet.errors import StudyError
from sensornet.results.folder import FORMAT, StudyFolder
from sensornet.results.spilling import TableBuilder
from sensornet.results.store import SHORT_TABLES, TABLES, Results, swept_keys
from sensornet.results.tables import tables_of
from sensornet.results.totals import RunTotals
from sensornet.scenario.content import plain
from sensornet.scenario.schema import Scenario
from sensornet.study.parallel.workers import run_tasks
from sensornet.study.predicting.predictions import quick_predictions
from sensornet.study.trial import arrays_of_algorithm, run_trial
from sensornet.study.warnings.scenario import steady_outages
from sensornet.support.arrays import Arrays

_PACKAGES = ("sensornet", "numpy", "scipy", "numba", "simpy", "pandas")


def run_study(
    points: list[Point],
    manifest: dict[str, Any],
    *,
    folder: StudyFolder | None,
    jobs: int | None,
    scheduler: str | None,
    on_trial: Callable[[], None],
) -> Results:
    with ExitStack() as stack:
        trials = _trials_in_order(points, folder, jobs, scheduler, on_trial)
        stack.enter_context(closing(trials))
        builders = {name: stack.enter_context(closing(TableBuilder())) for name in TABLES}
        for number, point in enumerate(points):
            with _blaming_the_temporary_folder():
                for name in builders.keys() - SHORT_TABLES:
                    builders[name].make_room()
            for name, table in tables_of(
                number, point, _run_totals(point, trials), quick_predictions(point)
            ):
                builders[name].add(table)
        with _blaming_the_temporary_folder():
            tables = {name: builder.table() for name, builder in builders.items()}
    results = Results(manifest=manifest, **tables)
    _settle_types(results)
    return results


def manifest_of(scenario: Scenario, points: list[Point], warnings: list[str]) -> dict[str, Any]:
    """The resolved scenario, with a hash of each input file, and what it was run with."""
    return {
        "format": FORMAT,
        "scenario": plain(scenario),
        "points": [
            {
                "swept": plain(point.swept),
                **describe(point),
                "steady_outages": steady_outages(point),
            }
            for point in points
        ],
        "notes": list(dict.fromkeys(note for point in points for note in point.world.notes)),
        "warnings": warnings,
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
    }


def describe(point: Point) -> dict[str, Any]:
    scenario, record, topology = point.scenario, point.scenario.record, point.world.topology
    return {
        "nodes": topology.nodes,
        "edges": len(topology.edges),
        "directed_links": topology.links,
        "components": topology.components,
        "dependency_edges": int(point.world.field.precision.count_nonzero() - topology.nodes) // 2,
        "is_geographic": bool(topology.geometry and topology.geometry.geographic),
        "is_replay": point.world.is_replay,
        "is_truth_fitted": point.world.is_truth_fitted,
        "size": point.world.parameter.size,
        "runs": scenario.runs,
        "rounds": scenario.rounds,
        "steady_rounds": scenario.rounds - scenario.first_steady_round,
        "period_s": scenario.links.period,
        "target_db": scenario.target_db,
        "has_motion": scenario.has_motion,
        "has_msd": record.msd,
        "scores": list(record.scores),
        "lead": record.lead or (None if record.msd else next(iter(record.scores), None)),
    }


def _trials_in_order(
    points: list[Point],
    folder: StudyFolder | None,
    jobs: int | None,
    scheduler: str | None,
    on_trial: Callable[[], None],
) -> Generator[Arrays, None, None]:
    """Each trial is stored as it finishes, and waits there for its turn if it is early."""

    def tasks() -> Iterator[tuple[int, int]]:
        return ((n, run) for n, point in enumerate(points) for run in range(point.scenario.runs))

    found = folder.finished() if folder else set()
    stored = {(n, run) for n, run in found if n < len(points) and run < points[n].scenario.runs}
    for _ in stored:
        on_trial()
    missing = (task for task in tasks() if task not in stored)
    early: dict[tuple[int, int], Arrays | None] = {}
    trial = partial(run_trial, with_controls=True)
    with closing(run_tasks(trial, points, missing, jobs=jobs, scheduler=scheduler)) as finishing:
        for task in tasks():
            while task not in stored and task not in early:
                finished, arrays = next(finishing)
                if folder:
                    folder.save(*finished, arrays)
                early[finished] = arrays if finished == task or not folder else None
                on_trial()
            if (held := early.pop(task, None)) is not None:
                yield held
            elif folder:
                yield folder.read(*task)


def _run_totals(point: Point, trials: Iterator[Arrays]) -> list[RunTotals]:
    all_totals = [RunTotals(point, algorithm.config) for algorithm in point.algorithms]
    for trial in islice(trials, point.scenario.runs):
        for place, run_totals in enumerate(all_totals):
            run_totals.add(arrays_of_algorithm(trial, place))
    return all_totals


@contextmanager
def _blaming_the_temporary_folder() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StudyError(
            f"The sweep's tables cannot be kept in {gettempdir()} ({error.strerror or error}). "
            "Set TMPDIR to a folder with room, then run the same command again."
        ) from error


def _settle_types(results: Results) -> None:
    summary = results.summary
    summary["settling_rounds"] = summary["settling_rounds"].astype("Int64")
    for key in swept_keys(results):
        if summary[key].dtype == object:  # numbers mixed with text
            summary[key] = summary[key].astype(str)
