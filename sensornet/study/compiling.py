"""Compile what a plan needs, and settle which of the users' steps run in Python instead.

That is settled here for all workers. If a trial shows that one more step must, the study starts
again, so that no result mixes trials of two kinds.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from sensornet.compiler.progress import on_compiling
from sensornet.engines.events import EventEngine
from sensornet.engines.point import Entrant, Point
from sensornet.estimation.guard import Checks, NeedsPythonError
from sensornet.estimation.sequence import Step
from sensornet.study.progress import Progress
from sensornet.study.trial import blocks_of, new_run, run_on_rounds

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
        self._shown: set[str] = set()

    @property
    def has_users_steps(self) -> bool:
        return any(_users_steps(entrant) for point in self._points for entrant in point.entrants)

    @property
    def notes(self) -> list[str]:
        entrants = (entrant for point in self._points for entrant in point.entrants)
        notes = (
            f"{step.key} runs in Python, which is slow: {self.causes[name]}"
            for entrant in entrants
            for name, step in _users_steps(entrant).items()
            if name in self.causes and entrant.engine != "python"
        )
        return list(dict.fromkeys(notes))

    def run(self, study: Callable[[list[Point]], Result]) -> Result:
        """Give `study` the points to run, and again as long as it finds a step to need Python."""
        self._compile()
        while True:
            self._show_notes()
            try:
                return study(self._checked_points())
            except NeedsPythonError as need:
                self._leave_to_python(need)
                self._display.restart()

    def settled(self, point: Point) -> Point:
        """The point, with the steps that run in Python marked."""
        return replace(point, entrants=tuple(map(self._settled, point.entrants)))

    def _settled(self, entrant: Entrant) -> Entrant:
        steps = _users_steps(entrant)
        names = frozenset(step.name for name, step in steps.items() if name in self.causes)
        return replace(entrant, python_steps=names)

    def _checked_points(self) -> list[Point]:
        """All the algorithms that have a user's step share the study's checks evenly."""
        count = sum(bool(_users_steps(e)) for point in self._points for e in point.entrants)
        checks = Checks(share=1 / max(count, 1))
        return [with_checks(self.settled(point), checks) for point in self._points]

    def _compile(self) -> None:
        """Once, before any worker would."""
        seen = set[Any]()
        with on_compiling(cache(self._display.announce_compiling)):
            for point in self._points:
                for entrant in point.entrants:
                    drivers = entrant.method.program.drivers
                    form = entrant.engine, point.scenario.radio.medium, *(d.form for d in drivers)
                    if form not in seen and (self._is_local or _users_steps(entrant)):
                        self._compile_entrant(point, entrant)
                    seen.add(form)

    def _compile_entrant(self, point: Point, entrant: Entrant) -> None:
        while True:
            try:
                begun = new_run(
                    point, self._settled(entrant), point.infrastructure.realization(0), 0
                )
                break
            except NeedsPythonError as need:
                self._leave_to_python(need)
        next(blocks_of(point, 0))
        if entrant.engine == "rounds":
            run_on_rounds([begun], [])
        else:
            EventEngine(*begun, iter([]))

    def _leave_to_python(self, need: NeedsPythonError) -> None:
        """A tuning's candidate has a label of its own, and the steps of the algorithm to match."""
        labels = {entrant.label for point in self._points for entrant in point.entrants}
        names = {f"{label} {need.step}" for label in ({need.label} & labels or labels)}
        if names <= self.causes.keys():
            raise need
        self.causes |= dict.fromkeys(names, need.cause)

    def _show_notes(self) -> None:
        for note in self.notes:
            if note not in self._shown:
                self._display.note(note)
                self._shown.add(note)


def with_checks(point: Point, checks: Checks) -> Point:
    return replace(point, entrants=tuple(replace(e, checks=checks) for e in point.entrants))


def _users_steps(entrant: Entrant) -> dict[str, Step]:
    steps = (driver.step for driver in entrant.method.program.drivers)
    return {f"{entrant.label} {step.name}": step for step in steps if step.key}
