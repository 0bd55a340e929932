"""Bring an algorithm's nodes into being for one run."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from threading import get_ident
from types import SimpleNamespace
from typing import Any

import numpy as np

from sensornet.compiler.compiled import Binder, NotCompilableError, compiler
from sensornet.compiler.nodes import field
from sensornet.errors import InputError
from sensornet.estimation.attributes import placed
from sensornet.estimation.drivers import Driver
from sensornet.estimation.fields import starting_as
from sensornet.estimation.guard import Checks, Guard, NeedsPythonError
from sensornet.estimation.linking import for_compiled_caller, in_machine_code, in_python
from sensornet.estimation.method import Method
from sensornet.estimation.nodes import Kept, Nodes
from sensornet.estimation.ports import Desk, open_port
from sensornet.estimation.program import working_rounds
from sensornet.network.codec import HEADER
from sensornet.steps.declare import NEVER
from sensornet.support import limits
from sensornet.support.arrays import Floats
from sensornet.world.streams import Purpose, generator

_REUSED_VALUES = 100_000


def runtime_for(method: Method, engine: str, python_steps: frozenset[str]) -> "Runtime":
    """Optimisation: a small network's runtime serves one run after another, since setting it up
    would take a third as long as the run."""
    if method.stored_values(engine == "rounds") <= _REUSED_VALUES:
        return _reused(method, engine, python_steps, get_ident())
    return Runtime(method, engine, python_steps)


@lru_cache(maxsize=limits.ALGORITHMS)
def _reused(method: Method, engine: str, python_steps: frozenset[str], thread: int) -> "Runtime":
    return Runtime(method, engine, python_steps)


class Runtime:
    """Owns the nodes' memory, and the routines that work on it."""

    def __init__(self, method: Method, engine: str, python_steps: frozenset[str]) -> None:
        """`python_steps` names the users' steps that are not to be compiled."""
        self.method, self._binder, program = method, Binder(engine != "python"), method.program
        count, in_lockstep = len(method.steps), engine == "rounds"
        self.start = np.zeros((count, method.size))
        draws = any(driver.draws for driver in program.drivers)
        self._generators = [np.random.default_rng(0) for _ in range(count * draws)]

        self._layouts = method.layouts | {
            "estimate": starting_as(method.layouts["estimate"], self.start),
            "step": starting_as(method.layouts["step"], method.steps),
        }
        self.values = {name: np.zeros(size) for name, size in method.sizes.items()}
        self._drawn = {k: v for each in program.drivers for k, v in each.step.drawn.items()}
        self._fields = method.fixed_fields | {
            name: placed(self.values.get(name, self.values["sample"]), layout)
            for name, layout in self._layouts.items()
        }
        estimate = self.values["estimate"].reshape(count, -1)
        self._desk = _desk(method, estimate)
        self._ports = [
            open_port(exchange, wiring, method.neighbourhood.sender, in_lockstep)
            for exchange, wiring in zip(program.exchanges, program.wirings, strict=True)
        ]

        self._guards: dict[int, Guard] = {}  # of users' compiled steps, by number
        self._routines = [self._routine(n, python_steps) for n in range(len(program.drivers))]
        self.nodes = Nodes(
            program.timetable,
            compiler().table_of(self._routines) if self._binder.is_compiled else self._routines,
            self._ports,
            self._desk,
            kept=[
                Kept(self.values[name], each.first, each.length, each.patterns, in_patterns)
                for name, each in self._layouts.items()
                if each.patterns is not None and (in_patterns := each.first_in_patterns) is not None
            ],
            estimate=estimate,
            sample=self.values["sample"].reshape(count, -1),
        )
        if self._binder.is_compiled:
            self._binder.pin(self.nodes)
            self._binder.pin(method.known.infrastructure.link_model)

    def binder(self) -> Binder:
        """A new one for each run, since a reused runtime must not keep a run's arrays alive."""
        return Binder(self._binder.is_compiled, self._binder)

    def begin(self, seed: int, run: int, checks: Checks) -> None:
        """Clear what a run before has left. Each node does the rest as its first round starts."""
        if self.method.algorithm.start == "random":
            generator(seed, run, Purpose.START).standard_normal(out=self.start)
        for node, own in enumerate(self._generators):
            own.bit_generator.state = generator(seed, run, Purpose.STEPS, node).bit_generator.state
        for name, values in self.values.items():
            if self._layouts[name].patterns is None:
                values.fill(0)
        for name, draw in self._drawn.items():
            self.values[name][:] = draw(seed, run)
        for port in self._ports:
            port.row_round.fill(NEVER)
            port.ages.fill(0)
        for guard in self._guards.values():
            rounds = self.method.known.infrastructure.scenario.rounds
            working = np.flatnonzero(working_rounds(self.nodes.timetable, rounds))
            guard.plan(checks._replace(share=checks.share / len(self._guards)), working)

    @property
    def ages(self) -> Any:
        """Over all estimates used: their number, and the sum of their ages in rounds."""
        pairs = zip(self.method.program.exchanges, self._ports, strict=True)
        return sum((port.ages * exchange.counts_age for exchange, port in pairs), np.int64(0))

    @contextmanager
    def running(self) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except (InputError, NeedsPythonError):
            raise
        except Exception as error:
            for guard in self._guards.values():
                guard.blame(error)
            raise

    def _routine(self, number: int, python_steps: frozenset[str]) -> Any:
        driver, pin = self.method.program.drivers[number], self._binder.pin
        if not self._binder.is_compiled:
            return in_python(driver, self._call(number, is_compiled=False))
        if driver.step.key is None:
            return in_machine_code(driver, pin(self._call(number, is_compiled=True)))
        plain = in_python(driver, self._call(number, is_compiled=False))
        if driver.step.name in python_steps:
            return for_compiled_caller(plain, pin)
        call = self._call(number, is_compiled=True)
        guard = self._guards[number] = Guard(
            (self.method.algorithm.label, driver.step.name),
            driver.step.function,
            plain,
            call.fields,
            call.port,
            self._generators if driver.draws else [],
            self.method.known.topology.ids,
        )
        call.watch = guard.watch
        try:
            return in_machine_code(driver, pin(call))
        except NotCompilableError as error:
            raise NeedsPythonError(*guard.name, str(error)) from None

    def _call(self, number: int, *, is_compiled: bool) -> SimpleNamespace:
        """All that a step's loop refers to."""
        program = self.method.program
        driver, port = program.drivers[number], program.ports[number]
        call = SimpleNamespace(
            port=self._ports[port],
            desk=self._desk,
            fields=self._attributes(number, is_whole=bool(driver.step.key) and not is_compiled),
        )
        if driver.variables:
            call.settings = SimpleNamespace(
                **_settings(driver) if is_compiled else driver.variables
            )
        if driver.step.key:
            call.watch = None
        if driver.copies:
            shapes = program.exchanges[port].shapes
            call.extents = np.array([extent for shape in shapes for extent in shape], np.int64)
        if driver.draws:
            call.generators = (
                compiler().addresses_of(self._generators) if is_compiled else self._generators
            )
        return call

    def _attributes(self, number: int, *, is_whole: bool) -> SimpleNamespace:
        """Only those that the step names, so that its machine code serves any algorithm."""
        driver = self.method.program.drivers[number]
        fields = self._fields | {
            alias: field(self._fields[name].values, layout.first, (layout.length,))
            for alias, name in driver.step.aliases.items()
            for layout in [self._layouts[name]]
        }
        names = sorted(fields) if is_whole else driver.names
        return SimpleNamespace(**{name: fields[name] for name in names if name in fields})


def _settings(driver: Driver) -> dict[str, Any]:
    """Arrays are for reading only, since all nodes and runs share them."""
    settings = dict(driver.variables)
    for name, value in settings.items():
        if isinstance(value, np.ndarray):
            settings[name] = np.asarray(value, order="C").view()
            settings[name].flags.writeable = False
    return settings


def _desk(method: Method, estimate: Floats) -> Desk:
    program, (count, size) = method.program, estimate.shape
    sender, first_neighbour, _, back, places = method.neighbourhood
    pairs = zip(program.exchanges, program.wirings, strict=True)
    longest = max(max(e.longest, method.known.dense_length(w.bounds[-1])) for e, w in pairs)
    return Desk(
        estimate,
        sender,
        first_neighbour,
        back,
        now=np.zeros(4, np.int64),
        # It starts so that the values after a header are aligned.
        payload=np.zeros(8 + longest, np.uint8)[8 - HEADER :],
        to=np.zeros(places, bool),
        rows=np.zeros(places, np.uint32),
        weights=np.zeros(places),
        senders=np.zeros(places, np.int64),
        heard=np.zeros(places * method.widest_copy),
        spare=np.zeros((4, max(2 * (size + 1), count))),
    )
