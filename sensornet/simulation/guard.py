"""Hold a user's compiled step against the same step in plain Python, at chosen calls.

Python goes first, and what it wrote is noted and undone. So a check changes no result. A call is
known by its moment: round × nodes + the node's number.
"""

import io
import math
import time
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, redirect_stdout, suppress
from types import SimpleNamespace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from sensornet.algorithm.parts import Step
from sensornet.algorithm.planned import PlannedAlgorithm
from sensornet.compiler.compiled import compiler, kernel
from sensornet.compiler.nodes import stored_part
from sensornet.compiler.primitives import Routine, call_python, heed_signals
from sensornet.compiler.reach import names_in
from sensornet.errors import InputError, StudyError
from sensornet.simulation.mailboxes import Inbox
from sensornet.support.arrays import Floats, Ints

# For all the checks of a study together:
_CHECKS, _SECONDS = 1500, 0.25
_LEAST_CHECKS = 3  # of each step at each sweep point
_ROUNDING = 1e-11  # as a share of an attribute's largest entry
_NUDGES, _NUDGE, _MARGIN = 3, 2.0**-50, 100  # see `_rounding_errors`
_DIVERGED = 1e100  # past this, the order of a sum decides between infinity and NaN

_CURRENT, _NEXT, _SUSPECT, _CALLS = range(4)  # the entries of `Guard.moments`
_BEFORE, _AFTER = range(2)
_NONE, _NEVER = -1, 2**62


class NeedsPythonError(StudyError):
    """A user's step cannot be left to compiled code, so its study must start again without that."""

    def __init__(self, label: str, step: str, cause: str, moment: int | None = None) -> None:
        """`moment` is that of a call in which the compiled step raised an error."""
        super().__init__(label, step, cause, moment)
        self.label, self.step, self.cause, self.moment = label, step, cause, moment


@kernel
def begin_call(guard: "Guard", number: int, round: int) -> bool:
    """Returns whether this call is checked."""
    moments, moment = guard.moments, round * guard.nodes + number
    moments[_CALLS] += 1
    if moments[_CALLS] % 256 == 0:
        heed_signals()
    is_checked = moment >= moments[_NEXT] or moment == moments[_SUSPECT]
    if is_checked:
        call_python(guard.address, number, _BEFORE, round)
    moments[_CURRENT] = moment
    return is_checked


@kernel
def end_call(guard: "Guard", number: int, round: int, is_checked: bool) -> None:
    guard.moments[_CURRENT] = _NONE
    if is_checked:
        call_python(guard.address, number, _AFTER, round)


class Outcome(NamedTuple):
    """All that a call can change."""

    attributes: dict[str, Floats]
    generator: Any


class Guard:
    """Compiled code sees what is listed here."""

    moments: Ints
    nodes: int
    address: int  # of the guard itself, for `call_python`

    def __init__(
        self,
        algorithm: PlannedAlgorithm,
        step: Step,
        in_python: Routine,
        records: Mapping[str, SimpleNamespace],
        inbox: Inbox,
        generators: Sequence[np.random.Generator],
    ) -> None:
        """`records` are the attributes that the step names."""
        self._algorithm, self._step, self._in_python = algorithm, step, in_python
        self._inbox, self._generators = inbox, generators
        self._records = {
            name: each for name, each in records.items() if each.values.flags.writeable
        }
        self._prints = "print" in names_in(step.function)
        self.moments, self.nodes = np.zeros(4, np.int64), algorithm.topology.nodes
        self.address = id(self)

    def plan(self, share: float, suspect: int) -> None:
        """For a run: this share of a study's checks, and one more moment."""
        self._planned = _spread(share, self._algorithm.schedule.due_rounds, self.nodes)
        self._seconds_left, self._cost = share * _SECONDS, math.inf
        self.moments[:] = _NONE, next(iter(self._planned), _NEVER), suspect, 0

    def __call__(self, number: int, when: int, round: int) -> int:
        (self._before if when == _BEFORE else self._after)(number, round)
        return 1

    def blame(self, error: Exception) -> None:
        """If the compiled step raised this error, only Python can say whether it is at fault."""
        if (moment := int(self.moments[_CURRENT])) != _NONE:
            cause = compiler("users").why_it_stopped(
                self._step.function, error, self._where(moment)
            )
            raise NeedsPythonError(self._algorithm.label, self._step.name, cause, moment) from error

    def _where(self, moment: int) -> str:
        round, number = divmod(moment, self.nodes)
        return f"at node {self._algorithm.topology.ids[number]!r} in round {round}"

    def _before(self, number: int, round: int) -> None:
        started = time.perf_counter()
        links = self._inbox.link[slice(*self._inbox.first_slot[number : number + 2])]
        self._rows, self._parts = self._inbox.row[links], self._parts_of(number)
        self._start = self._outcome(number)
        self._expected = self._by_python(number, round)
        self._schedule(round * self.nodes + number, time.perf_counter() - started)

    def _after(self, number: int, round: int) -> None:
        found, expected = self._outcome(number), self._expected
        differences = {
            name: _difference(found.attributes[name], values)
            for name, values in expected.attributes.items()
            if found.attributes[name].tobytes() != values.tobytes()
        }
        differing = [
            name
            for name, difference in differences.items()
            if difference > _ROUNDING * _magnitude(expected.attributes[name])
        ]
        if not differing and found.generator == expected.generator:
            return
        if not np.abs(self._start.attributes.get("estimate", 0)).max() < _DIVERGED:
            return
        where = self._where(round * self.nodes + number)
        errors = self._rounding_errors(number, round)
        self._restore(found, number)
        largest = max(map(_magnitude, expected.attributes.values()), default=0.0)
        for name in differing:
            if not expected.attributes[name].any():  # terms that cancel exactly in one order
                errors[name] = max(errors[name], _NUDGE * largest)
            if differences[name] > _MARGIN * errors[name]:
                values = _farthest(found.attributes[name], expected.attributes[name])
                self._disagree(f"{where}: node.{name}{values}")
        if found.generator != expected.generator:
            self._disagree(f"{where}: compiled code drew other random numbers")

    def _disagree(self, difference: str) -> NoReturn:
        cause = compiler("users").why_it_differed(self._step.function, difference)
        raise NeedsPythonError(self._algorithm.label, self._step.name, cause)

    def _by_python(self, number: int, round: int) -> Outcome:
        ages = self._inbox.ages.copy()
        try:
            with redirect_stdout(io.StringIO()) if self._prints else nullcontext():
                self._in_python(number, number + 1, round)
            return self._outcome(number)
        finally:
            self._inbox.ages[:] = ages
            self._restore(self._start, number)

    def _rounding_errors(self, number: int, round: int) -> dict[str, float]:
        """How far Python's own answer moves when the last digits of its inputs do.

        A step that inverts a matrix or cancels large terms magnifies rounding, by a factor that
        only a measurement can tell.
        """
        errors, heard = dict.fromkeys(self._parts, 0.0), self._inbox.values[self._rows]
        for attempt in range(_NUDGES):
            self._restore(self._start, number)
            for name, part in self._parts.items():
                part[...] = _nudged(self._start.attributes[name], attempt)
            self._inbox.values[self._rows] = _nudged(heard, attempt)
            with suppress(InputError):
                for name, values in self._by_python(number, round).attributes.items():
                    moved = _difference(values, self._expected.attributes[name])
                    errors[name] = max(errors[name], moved if math.isfinite(moved) else 0.0)
        self._inbox.values[self._rows] = heard
        return errors

    def _schedule(self, moment: int, seconds: float) -> None:
        """Skip checks that a slow step leaves no time for, but never the last."""
        is_first = self._cost == math.inf  # which pays for imports too
        self._cost = min(self._cost, 1.5 * seconds)  # the comparison takes the rest
        self._seconds_left -= 1.5 * seconds
        first = int(np.searchsorted(self._planned, moment, "right"))
        if (left := len(self._planned) - first) == 0:
            self.moments[_NEXT] = _NEVER
            return
        affordable = left if is_first else max(self._seconds_left / self._cost, 1)
        skipped = max(math.ceil(left / affordable) - 1, 0)
        self.moments[_NEXT] = self._planned[first + skipped]

    def _parts_of(self, number: int) -> dict[str, Floats]:
        return {name: stored_part(each, number) for name, each in self._records.items()}

    def _outcome(self, number: int) -> Outcome:
        state = self._generators[number].bit_generator.state if self._generators else None
        return Outcome({name: part.copy() for name, part in self._parts.items()}, state)

    def _restore(self, outcome: Outcome, number: int) -> None:
        for name, part in self._parts.items():
            part[...] = outcome.attributes[name]
        if self._generators:
            self._generators[number].bit_generator.state = outcome.generator


def _spread(share: float, rounds: Ints, nodes: int) -> Ints:
    """One moment from each of equal stretches, at random, so that no period hides from them."""
    calls = len(rounds) * nodes
    if not (share and calls):
        return np.zeros(0, np.int64)
    count = min(max(round(share * _CHECKS), _LEAST_CHECKS), calls)
    bounds = np.arange(count + 1) * calls // count
    chosen = np.random.default_rng(0).integers(bounds[:-1], bounds[1:])
    chosen[0], chosen[-1] = 0, max(chosen[-1], calls - nodes)
    return rounds[chosen // nodes] * nodes + chosen % nodes


def _gaps(found: Floats, expected: Floats) -> Floats:
    """Infinite where only one is NaN."""
    is_same = (found == expected) | (np.isnan(found) & np.isnan(expected))
    gaps = np.abs(found - expected)
    return np.where(is_same, 0.0, np.where(np.isnan(gaps), np.inf, gaps))


def _difference(found: Floats, expected: Floats) -> float:
    largest = float(np.abs(found - expected).max(initial=0.0))
    return float(_gaps(found, expected).max()) if math.isnan(largest) else largest


def _magnitude(values: Floats) -> float:
    return float(np.abs(values).max(initial=0.0, where=np.isfinite(values)))


def _farthest(found: Floats, expected: Floats) -> str:
    place = np.unravel_index(_gaps(found, expected).argmax(), found.shape)
    index = str([int(number) for number in place]) if place else ""
    return f"{index} became {found[place]:.12g} when compiled, and {expected[place]:.12g} in Python"


def _nudged(values: Floats, attempt: int) -> Floats:
    """Whole numbers may be counts, and stay. Equal sizes stay equal, so that ties do."""
    bits = np.abs(values).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    signs = np.where((bits >> np.uint64(63 - attempt)) & np.uint64(1), 1.0, -1.0)
    return np.where(values == np.round(values), values, values * (1 + signs * _NUDGE))
