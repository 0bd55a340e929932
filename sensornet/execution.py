"""Carry out a checked study or ranking, and write its folder or page."""

import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from sensornet.algorithm.planned import Point
from sensornet.errors import InputError
from sensornet.results import store
from sensornet.results.folder import MESSAGES_FILE, REPORT_FILE, StudyFolder
from sensornet.results.store import Results
from sensornet.study.compiling import Compilation
from sensornet.study.parallel.workers import check_jobs
from sensornet.study.prepared import Study
from sensornet.study.progress import Progress
from sensornet.study.ranking.ranker import Ranker, Ranking
from sensornet.study.runner import manifest_of, run_study
from sensornet.study.trace import write_trace
from sensornet.support.sealing import require_replaceable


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
