"""Compile what a plan needs, and settle which of the users' steps run in Python instead.

That is settled here for all workers. If a trial shows that one more step must, the study starts
again, so that no result mixes trials of two kinds.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.compiler.progress import on_compiling
from sensornet.simulation.events.engine import EventEngine
from sensornet.simulation.guard import NeedsPythonError
from sensornet.simulation.run import Run
from sensornet.study.progress import Progress
from sensornet.study.trial import blocks_of, run_on_rounds

Result = TypeVar("Result")


class Compilation:
    def __init__(
        self,
        points: list[Point],
        display: Progress,
        *,
        is_local: bool,
        causes: Mapping[str, str] | None = None,
    ) -> None:
        """`causes` are those of an earlier part of the same study.

        For a cluster, only users' steps are compiled here, since that is the way to know.
        """
        self._points, self._display, self._is_local = points, display, is_local
        self.causes = dict(causes or {})  # why a step runs in Python, by its label and name
        self._algorithms = [each for point in points for each in point.algorithms]
        self._shown: set[str] = set()

    @property
    def has_users_steps(self) -> bool:
        return any(algorithm.users_steps for algorithm in self._algorithms)

    @property
    def notes(self) -> list[str]:
        notes = (
            f"{step.key} runs in Python, which is slow: {cause}"
            for algorithm in self._algorithms
            for step in algorithm.users_steps
            if algorithm.engine != "python"
            and (cause := self.causes.get(f"{algorithm.label} {step.name}"))
        )
        return list(dict.fromkeys(notes))

    def run(self, study: Callable[[list[Point]], Result]) -> Result:
        """Give `study` the points to run, and again as long as it finds a step to need Python."""
        self._compile()
        # All the algorithms that have a user's step share the study's checks evenly.
        share = 1 / max(sum(bool(each.users_steps) for each in self._algorithms), 1)
        while True:
            for note in self.notes:
                if note not in self._shown:
                    self._display.note(note)
                    self._shown.add(note)
            try:
                return study([replace(self.settled(p), check_share=share) for p in self._points])
            except NeedsPythonError as need:
                self._leave_to_python(need)
                self._display.restart()

    def settled(self, point: Point) -> Point:
        """The point, with the steps that run in Python marked."""
        marked = {
            algorithm.label: frozenset(
                step.name
                for step in algorithm.users_steps
                if f"{algorithm.label} {step.name}" in self.causes
            )
            for algorithm in point.algorithms
        }
        return replace(point, python_steps=marked)

    def _compile(self) -> None:
        """Once, before any worker would. Algorithms of one form nearly always share their code."""
        seen = set[Any]()
        with on_compiling(cache(self._display.announce_compiling)):
            for point in self._points:
                for algorithm in point.algorithms:
                    form = _form_of(algorithm)
                    if form not in seen and (self._is_local or algorithm.users_steps):
                        self._compile_algorithm(point, algorithm)
                    seen.add(form)

    def _compile_algorithm(self, point: Point, algorithm: PlannedAlgorithm) -> None:
        realization = point.infrastructure.realization(0)
        while True:
            try:
                run = Run(self.settled(point), algorithm, realization, 0, algorithm.engine)
                break
            except NeedsPythonError as need:
                self._leave_to_python(need)
        next(blocks_of(point, 0))
        if algorithm.engine == "rounds":
            run_on_rounds([run], [])
        else:
            EventEngine(run, iter([]))

    def _leave_to_python(self, need: NeedsPythonError) -> None:
        """A tuning's candidate has a label of its own, and the steps of the algorithm to match."""
        labels = {algorithm.label for algorithm in self._algorithms}
        names = {f"{label} {need.step}" for label in ({need.label} & labels or labels)}
        if names <= self.causes.keys():
            raise need
        self.causes |= dict.fromkeys(names, need.cause)


def _form_of(algorithm: PlannedAlgorithm) -> Any:
    steps = (
        (id(step.function), step.key, *map(type, step.settings.values()))
        for step in algorithm.steps
    )
    return algorithm.engine, algorithm.scenario.radio.medium, *steps
