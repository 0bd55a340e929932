"""A tuning from start to end: measure the algorithm to match, search, then check the winner."""

import numbers
import warnings
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sensornet.algorithm.planned import Point
from sensornet.errors import InputError, ScenarioWarning, StudyError
from sensornet.scenario.algorithm import Algorithm
from sensornet.scenario.loading import ScenarioLike, blaming, read_scenario
from sensornet.scenario.schema import Scenario
from sensornet.study.compiling import Compilation
from sensornet.study.parallel.workers import check_jobs
from sensornet.study.plan import plan
from sensornet.study.prepared import Settings
from sensornet.study.progress import Progress
from sensornet.study.trial import run_trial
from sensornet.study.tuning import checking
from sensornet.study.tuning.baseline import baseline_of
from sensornet.study.tuning.candidate import TUNED, Candidate, copy_of
from sensornet.study.tuning.cases import GIVEN, SEARCH, cases_of, repeats_data
from sensornet.study.tuning.evaluation import TuningProblem, WorkerPool
from sensornet.study.tuning.goal import Goal
from sensornet.study.tuning.saving import Destination
from sensornet.study.tuning.scales import scales_of
from sensornet.study.tuning.search import EXPLORING, FINAL, REFINING, Search
from sensornet.study.tuning.space import Space, chosen_methods, stated_ranges
from sensornet.study.warnings.scenario import warnings_of
from sensornet.support.docstrings import lists_attributes

_CANDIDATES, _MOST_CANDIDATES = 1_500, 1_000_000
_SAME_DATA = (
    "signal.data gives the check the same data as the search, so the winner may suit those data "
    "alone. Let the function draw from the generator that it is given, or tune on part of the data "
    "and run the winner on the rest"
)


@lists_attributes
@dataclass(frozen=True)
class Tuning:
    """What `tune` found. MSD stands for the mean-square deviation from the true parameter."""

    scenario: Scenario = field(repr=False)
    """The scenario with the algorithm to match and the winner, ready for `run`."""
    algorithm: Algorithm = field(repr=False)
    """The winner, whose label is `"tuned"`."""
    keys: dict[str, Any]
    """The winner's values of the keys that were searched, by dotted name."""
    is_met: bool
    """Whether the winner met the target in the final check. If not, it is the nearest
    miss."""
    is_interrupted: bool
    """Whether Ctrl-C cut the search short."""
    candidates: int
    """How many different candidates were tried."""
    summary: pd.DataFrame
    """The final check, with a row for each of the two algorithms at each sweep point. The
    MSD, settling, bytes and joules are in the same columns as in `Results.summary`.
    `allowed_rounds` is the limit on settling, and `is_met` says whether the row meets the
    target. `times_fewer` is the cost of the algorithm to match over that of this row, with
    a 95% confidence interval from `times_fewer_low` to `times_fewer_high`."""
    hardships: pd.DataFrame = field(repr=False)
    """The same columns for each harder `case` that the scenario allows."""
    front: pd.DataFrame = field(repr=False)
    """Up to 12 good trade-offs between accuracy and cost. Each row has `msd_db`,
    `settling_rounds`, `air_bytes`, `joules` and the candidate's `keys`."""
    warnings: list[str] = field(repr=False)
    """The warnings about the tuned scenario, as text."""
    goal: Goal = field(repr=False)
    """The question that was asked. It serves the report, and its form may change."""
    is_fresh: bool = True
    """Whether every figure is from data that the search never saw. It is false if your
    `signal.data` gives each run the same data."""


class Tuner:
    """All that can be refused is refused on making one, but for the values of ranges."""

    def __init__(
        self,
        scenario: ScenarioLike,
        settings: Settings,
        like: str | None,
        goal: Goal,
        methods: str | None,
        vary: Mapping[str, Any] | None,
    ) -> None:
        self._source, self._settings = scenario, settings
        given = read_scenario(scenario, settings)
        with blaming(scenario):
            self._baseline = baseline_of(given, like)
            self._problem = TuningProblem(
                cases_of(self._baseline.scenario(), is_robust=goal.is_robust),
                self._baseline.like,
                goal,
            )
        self._stated = stated_ranges({} if vary is None else vary, self._problem.like)
        self._methods = chosen_methods(methods, self._stated, self._problem.like)
        self._points = self._problem.cases[GIVEN]
        self._space(None, is_lossy=True)
        if (goal.settling or 0) > (rounds := min(p.scenario.rounds for p in self._points)):
            raise InputError(f"settling ({goal.settling}) is more than rounds ({rounds}); lower it")
        self.destination: Destination | None = None
        self._is_fresh = True

    def write_to(self, out: Any, *, overwrite: bool) -> None:
        self.destination = Destination(
            out, self._source, self._settings, self._baseline, overwrite=overwrite
        )

    def run(
        self, candidates: int | None, jobs: int | None, scheduler: str | None, progress: bool
    ) -> Tuning:
        check_jobs(jobs)
        candidates = _CANDIDATES if candidates is None else candidates
        if not isinstance(candidates, numbers.Integral) or not 1 <= candidates <= _MOST_CANDIDATES:
            raise InputError(
                f"candidates should be from 1 to {_MOST_CANDIDATES:,}, not {candidates!r}"
            )
        if self._baseline.given.engine == "python":  # so that printing and a debugger work
            jobs, scheduler = 1, None
        display = Progress(candidates, progress, logs="candidates")
        if any(point.algorithms[0].engine != "rounds" for point in self._points):
            display.note(
                "This needs the SimPy engine, so the search is slow. Ctrl-C keeps its best so far."
            )
        searched = [*EXPLORING.runs, *REFINING.runs, *FINAL.runs]
        checked_runs = range(checking.runs_of_check(self._problem))
        self._is_fresh = not any(repeats_data(p, searched, checked_runs) for p in self._points)
        if not self._is_fresh:  # before the search, which may then not be worth its time
            warnings.warn(_SAME_DATA, ScenarioWarning, stacklevel=3)
        compilation = Compilation(self._points, display, is_local=scheduler is None)

        def tune(checked: list[Point]) -> Tuning:
            cases = {k: list(map(compilation.settled, v)) for k, v in self._problem.cases.items()}
            if compilation.has_users_steps:  # check them before the search relies on them
                for number in range(len(checked)):
                    run_trial(checked, (number, 0))
            problem = self._problem._replace(cases=cases | {GIVEN: checked})
            return self._tune(WorkerPool(problem, jobs, scheduler), candidates, display)

        try:
            tuning = compilation.run(tune)
        except StudyError as error:
            if self.destination and self.destination.is_written:
                cause = str(error).partition(". ")[0]  # a search cannot go on where it stopped
                raise StudyError(
                    f"{cause}. The best so far is in {self.destination.path}. To search again, use "
                    "fewer --jobs if memory was short."
                ) from error
            raise
        for warning in (text for text in tuning.warnings if text != _SAME_DATA):
            warnings.warn(warning, ScenarioWarning, stacklevel=3)
        return tuning

    def _tune(self, pool: WorkerPool, candidates: int, display: Progress) -> Tuning:
        with closing(pool), display:
            display.say(f"Trying {candidates:,} candidates. Ctrl-C keeps the best so far.")
            search = self._search(pool, display)
            is_interrupted = not self._evolved(search, candidates, pool, display)
            # The algorithm to match competes too, unless the user has ruled it out.
            competes = self._methods != "paper" and self._space(None, is_lossy=True).allows_like
            others = [copy_of(self._problem.like)] if competes else []
            display.announce("The final")
            winner = search.final(others)
            self._keep(winner, "It has not been checked on fresh runs.")
            display.announce("Checking the winner")
            summary = checking.summary(pool, winner)
            if summary.empty:
                raise InputError("no candidate could run on the scenario; widen the search")
            display.announce("Checking the harder cases")
            hardships = checking.hardships(pool, winner)
            judged = pd.concat([summary, hardships]) if self._problem.goal.is_robust else summary
            is_met = bool(judged["is_met"][judged["label"] == TUNED].all())
            self._keep(
                winner,
                "It meets the target."
                if is_met
                else "It is the nearest found, and misses the target.",
            )
            tried = {name: each for stage in search.stages for name, each in stage.items()}
            front = checking.front(pool, tried.values())
        scenario = self._baseline.scenario(winner)
        warnings = warnings_of(plan(read_scenario(scenario, {"engine": "auto"})))
        if not self._is_fresh:
            warnings.insert(0, _SAME_DATA)
        return Tuning(
            scenario,
            scenario.algorithm[-1],
            winner.changes,
            is_met,
            is_interrupted,
            len(tried),
            summary,
            hardships,
            front,
            warnings,
            self._problem.goal,
            self._is_fresh,
        )

    def _space(self, settling: int | None, *, is_lossy: bool) -> Space:
        scales = scales_of(
            self._problem.cases[SEARCH] if self._problem.goal.is_robust else self._points,
            settling,
            is_lossy=is_lossy,
        )
        return Space(self._problem.like, self._methods, self._stated, scales)

    def _search(self, pool: WorkerPool, display: Progress) -> Search:
        reference, goal = pool.reference(SEARCH, FINAL.runs), self._problem.goal
        needs_level = goal.msd_db is None and goal.budget is None
        if needs_level and any(np.isnan(figures.powers).any() for figures in reference):
            raise InputError(
                f"{self._problem.like.label!r} reaches no steady state in some runs, so there is "
                "nothing to match. Lower its step, or state a target MSD"
            )
        limits = [goal.target(figures).settling for figures in reference]
        is_lossy = any(figures.delivery != 1 for figures in reference)
        space = self._space(min(filter(None, limits), default=None), is_lossy=is_lossy)
        keep = partial(
            self._keep, remark="It is the best so far of an unfinished search, and unchecked."
        )
        return Search(pool, space, reference, self._baseline.given.seed, display, keep)

    def _evolved(
        self, search: Search, candidates: int, pool: WorkerPool, display: Progress
    ) -> bool:
        """False if Ctrl-C cut the search short."""
        try:
            search.evolve(candidates)
        except KeyboardInterrupt:
            pool.close()
            if search.best is None:
                raise
            self._keep(search.best.candidate, "The search was interrupted, and it is unchecked.")
            display.say("Stopping. The best so far are being checked; Ctrl-C again skips that.")
            return False
        return True

    def _keep(self, winner: Candidate, remark: str) -> None:
        if self.destination and (copy := self.destination.write(winner, remark)):
            note = f"{self.destination.path} was edited during the search. Yours is now {copy}."
            Progress(0, is_shown=False).note(note)
