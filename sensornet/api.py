"""Run, predict, check, rank and tune scenarios."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sensornet.algorithm.planned import Point
from sensornet.errors import InputError
from sensornet.results import store
from sensornet.results.folder import MESSAGES_FILE, REPORT_FILE, StudyFolder
from sensornet.results.store import Results
from sensornet.scenario.loading import ScenarioLike
from sensornet.study.compiling import Compilation
from sensornet.study.parallel.workers import check_jobs
from sensornet.study.prepared import Settings, Study
from sensornet.study.progress import Progress
from sensornet.study.ranking.changes import Suspects
from sensornet.study.ranking.ranker import Ranker, Ranking, joined
from sensornet.study.runner import describe, manifest_of, run_study
from sensornet.study.trace import write_trace
from sensornet.support.sealing import require_replaceable

if TYPE_CHECKING:
    from sensornet.study.tuning.tuner import Tuning


def run(
    scenario: ScenarioLike,
    settings: Settings = None,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Results:
    """Run a scenario: an object, a path or a shipped name. `settings` are as for `--set`.

    With `out`, results and a report go to that folder, and a study begun there goes on. `jobs`
    is the number of processes, by default one for each core; `scheduler` is a Dask address.
    """
    study = Study(scenario, settings)
    return carry_out(
        study, out, overwrite=overwrite, jobs=jobs, scheduler=scheduler, progress=progress
    )


def predict(scenario: ScenarioLike, settings: Settings = None) -> pd.DataFrame:
    """The theory's steady state and step limits, with a row for each sweep point and algorithm."""
    return pd.DataFrame(Study(scenario, settings).predictions())


def check(scenario: ScenarioLike, settings: Settings = None) -> dict[str, Any]:
    """Validate a scenario and all its files, and describe it. Runs nothing."""
    study = Study(scenario, settings)
    first = study.points[0]
    algorithms = [
        {
            "label": algorithm.label,
            "engine": algorithm.engine,
            "step": algorithm.common_step_size,
            "phases": len(algorithm.phases),
            "slots_per_round": algorithm.medium.slots,
        }
        for algorithm in first.algorithms
    ]
    return describe(first) | {
        "points": len(study.points),
        "algorithms": algorithms,
        "notes": list(first.world.notes),
        "warnings": study.warnings,
    }


def rank(
    scenario: ScenarioLike,
    settings: Settings = None,
    *,
    of: Suspects = "both",
    start: float | str = 0,
    together: int | None = None,
    add: float | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """How far each failure raises each algorithm's steady MSD, worst first.

    `of` is "links", "nodes", "both", or a list of node ids and pairs of them. Each fails for good
    at `start`, on top of the scenario's own failures. With `together`, rows are sets of that many.
    With `add`, rows are the links that could be added up to that length, best first. `out` names
    an HTML page to write, with the answer on the map. Other arguments are as for `run`.
    """
    ranker = Ranker(scenario, settings, of, start, together, add)
    return joined(
        rankings_of(
            ranker, out, overwrite=overwrite, jobs=jobs, scheduler=scheduler, progress=progress
        )
    )


def rankings_of(
    ranker: Ranker,
    out: str | Path | None,
    *,
    overwrite: bool,
    jobs: int | None,
    scheduler: str | None,
    progress: bool,
) -> list[Ranking]:
    """Answer a checked question, and write its page if it has one."""
    if out is None:
        return ranker.run(jobs, scheduler, progress, with_nodes=False)
    from sensornet.report.pages.ranking import write_page  # Matplotlib is slow to import

    if not isinstance(out, str | os.PathLike) or Path(out).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"out should be a file that ends in .html, not {str(out)!r}")
    require_replaceable(Path(out), "rank", overwrite=overwrite)
    rankings = ranker.run(jobs, scheduler, progress, with_nodes=True)
    write_page(rankings, ranker.warnings, Path(out))
    return rankings


def tune(
    scenario: ScenarioLike,
    settings: Settings = None,
    *,
    like: str | None = None,
    msd_db: float | None = None,
    settling: int | None = None,
    minimize: str = "bytes",
    budget: float | str | None = None,
    methods: str | None = None,
    vary: Mapping[str, Any] | None = None,
    candidates: int | None = None,
    robust: bool = False,
    out: str | Path | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> "Tuning":
    """Find the cheapest algorithm that is as accurate as `like`, and settles at most 10% later.

    `vary` maps keys of an algorithm to a range `(low, high)`, a list of choices or one value. With
    `robust`, the winner must hold in the harder cases too, such as a jump of θ₀ or a restart. With
    `out`, the scenario that holds the winner is written there, and a page beside it.
    """
    from sensornet.study.tuning.goal import goal_of
    from sensornet.study.tuning.tuner import Tuner

    goal = goal_of(like, msd_db, settling, minimize, budget, robust)
    tuner = Tuner(scenario, settings, like, goal, methods, vary)
    if out is not None:
        tuner.write_to(out, overwrite=overwrite)
    tuning = tuner.run(candidates, jobs, scheduler, progress)
    if tuner.destination:
        from sensornet.report.pages.tuning import write_page

        write_page(tuning, tuner.destination.page)
    return tuning


def carry_out(
    study: Study,
    out: str | Path | None,
    *,
    overwrite: bool,
    jobs: int | None,
    scheduler: str | None,
    progress: bool,
) -> Results:
    """Run a planned study, and fill its folder if it has one."""
    points, wants_trace = study.points, study.scenario.record.messages
    check_jobs(jobs)  # before the folder is touched
    if not isinstance(out, str | os.PathLike | None):
        raise InputError(f"out should be the path of a folder, not {out!r}")
    if wants_trace and out is None:
        raise InputError("record.messages writes into the results folder; pass out")
    if study.scenario.engine == "python":  # so that printing and a debugger work
        jobs, scheduler = 1, None
    manifest = manifest_of(study.scenario, points, study.warnings)
    with ExitStack() as stack:
        folder = None
        if out is not None:
            outputs = [*store.FILES, MESSAGES_FILE] if wants_trace else [*store.FILES]
            claim = StudyFolder(out, study.fingerprint, overwrite=overwrite, outputs=outputs)
            folder = stack.enter_context(claim)
        display = Progress(sum(point.scenario.runs for point in points), progress)
        compilation = Compilation(
            points,
            display,
            is_local=scheduler is None,
            causes=folder.python_steps if folder else None,
        )

        def run_points(points: list[Point]) -> Results:
            if folder:
                folder.settle_python_steps(compilation.causes)
            with display:
                results = run_study(
                    points,
                    manifest | {"notes": manifest["notes"] + compilation.notes},
                    folder=folder,
                    jobs=jobs,
                    scheduler=scheduler,
                    on_trial=display.advance,
                )
            if folder:
                store.save(
                    results, folder.path, partial(write_trace, points) if wants_trace else None
                )
            return results

        results = compilation.run(run_points)
        if folder:
            from sensornet.report.pages.report import write_report  # Matplotlib is slow to import

            write_report(results, folder.path / REPORT_FILE)
    return results
