"""Run, predict, check, rank and tune scenarios."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sensornet.execution import carry_out, rankings_of
from sensornet.results.store import Results
from sensornet.scenario.loading import ScenarioLike
from sensornet.study.prepared import Settings, Study
from sensornet.study.ranking.changes import Suspects
from sensornet.study.ranking.ranker import Ranker, joined
from sensornet.study.runner import describe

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
