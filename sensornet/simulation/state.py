"""The memory of all of an algorithm's nodes, and the table of the steps that work on it."""

from collections import Counter
from functools import lru_cache
from threading import get_ident
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from sensornet.algorithm.attributes import Attribute
from sensornet.algorithm.codecs.dense import dense, dense_length
from sensornet.algorithm.parts import Exchange, Step
from sensornet.algorithm.planned import PlannedAlgorithm
from sensornet.algorithm.weights import Weighting
from sensornet.compiler.compiled import Binder, NotCompilableError, compiler
from sensornet.compiler.nodes import attribute_record
from sensornet.compiler.primitives import Table
from sensornet.network.header import ESTIMATE, HEADER
from sensornet.network.moving.graph import RoundGraph, new_graph
from sensornet.simulation import mailboxes
from sensornet.simulation.guard import Guard, NeedsPythonError
from sensornet.simulation.mailboxes import NOISE_KEY, Inbox, Outbox, Workspace
from sensornet.simulation.step_loop import StepLoop, for_compiled_caller
from sensornet.steps.declare import NEVER
from sensornet.steps.samples import sample_length
from sensornet.support import limits
from sensornet.support.arrays import Flags, Floats, Ints
from sensornet.world.streams import Purpose, generator, stream_key

_REUSED_VALUES = 100_000


class StoredAttribute(NamedTuple):
    """An attribute of all nodes, for an engine to reset or forge. See `Attribute`."""

    values: Floats
    first: Ints
    length: Ints
    initial: Floats
    first_initial: Ints  # empty if a restart leaves it as it is


class NetworkState:
    """Compiled code sees what is listed here. That has the same type for every algorithm."""

    estimate: Floats  # by node, as is the next
    sample: Floats
    stored: list[StoredAttribute]
    outboxes: list[Outbox]  # by exchange. Number 0 has no links, and stands for silence.
    inboxes: list[Inbox]
    workspace: Workspace
    first_neighbour: Ints  # by node, in the next
    link_to_neighbour: Ints  # or −1
    steps: Table
    stage_starts: Ints  # in the table. Steps before the first follow each sample.
    scoring_end: int  # those that score a node lie from the last stage's end up to here
    stage_times: Ints  # in ns from the round's start
    exchange_of_phase: Ints
    is_due: Flags  # by round: whether nodes go through the stages

    def __init__(
        self, algorithm: PlannedAlgorithm, engine: str, python_steps: frozenset[str]
    ) -> None:
        """`python_steps` names the users' steps that are not to be compiled."""
        self.algorithm, self._python_steps = algorithm, python_steps
        self.binder, topology = Binder(engine != "python"), algorithm.topology
        self.is_due, self.stage_times = algorithm.schedule.is_due, algorithm.stage_times
        self.stage_starts = np.cumsum([len(algorithm.on_sampling), *map(len, algorithm.stages)])
        self.scoring_end = int(self.stage_starts[-1]) + len(algorithm.scoring)
        self.first_neighbour = topology.first_incoming
        order = topology.by_receiver
        self.link_to_neighbour = topology.find_links(
            topology.receivers[order], topology.senders[order]
        )
        self.workspace = _workspace(algorithm)
        room = algorithm.infrastructure.room
        self.graph = new_graph(topology.nodes, room.slots) if room else None  # if the nodes move
        self._constants = dict(algorithm.attributes.constants)
        self._open_mailboxes(engine, stored_names=self._allocate())
        if self.graph:
            self._follow(self.graph)

        draws = any(step.asks_for("random") for step in algorithm.steps)
        self._generators = [np.random.default_rng(0) for _ in topology.ids] if draws else []
        self.guards: list[Guard] = []  # of users' compiled steps
        self._routines = [self._routine(step) for step in algorithm.steps]
        self.steps = self._routines
        if self.binder.is_compiled:
            self.steps = compiler().table_of(self._routines)
            self.binder.pin(self)
            for record in (*algorithm.infrastructure.constants, algorithm.medium.duty):
                self.binder.pin(record)

    def _allocate(self) -> list[str]:
        """Returns the names of `stored`."""
        algorithm, nodes = self.algorithm, self.algorithm.topology.nodes
        self.start = np.zeros((nodes, algorithm.size))
        self._attributes = dict(algorithm.attributes)
        for name, initial in (("estimate", self.start), ("step", algorithm.step_sizes)):
            self._attributes[name] = self._attributes[name].starting_as(initial)
        self.values = {name: np.zeros(each.size) for name, each in self._attributes.items()}
        self.estimate = self.values["estimate"].reshape(nodes, -1)
        self.sample = self.values["sample"].reshape(nodes, -1)
        forged = {name for exchange in algorithm.exchanges for name in exchange.forged}
        stored = {
            name: StoredAttribute(
                self.values[each.view_of or name],
                each.first,
                each.length,
                np.zeros(0) if each.initial is None else each.initial,
                np.zeros(0, np.int64) if each.first_initial is None else each.first_initial,
            )
            for name, each in self._attributes.items()
            if each.initial is not None or name in forged
        }
        self.stored = list(stored.values())
        return list(stored)

    def _open_mailboxes(self, engine: str, stored_names: list[str]) -> None:
        algorithm, no_links = self.algorithm, np.zeros(self.algorithm.topology.links, bool)
        silence = Exchange(ESTIMATE, no_links, "estimate", dense(ESTIMATE, 0, 0), ((0,),))
        self._exchanges = [silence, *algorithm.sending]
        self.exchange_of_phase = np.array(list(map(self._exchanges.index, algorithm.phases)), int)
        self.outboxes, self.inboxes, serials = [], [], Counter[int]()
        weighting = self.graph and Weighting(
            *(np.zeros(a.size) for a in (self.graph.degree, self.graph.sender))
        )
        for each in self._exchanges:
            steps = self._places_of(algorithm.sending.get(each, []))
            forged = list(map(stored_names.index, each.forged))
            outbox = mailboxes.open_outbox(
                each, algorithm, engine, steps, serials[each.kind], forged
            )
            steps = self._places_of(algorithm.receiving.get(each, []))
            inbox = mailboxes.open_inbox(each, algorithm, engine, steps)
            if self.graph and weighting and each is not silence:
                is_shared = mailboxes.shares_rows(each, algorithm, engine)
                outbox, inbox = mailboxes.on_graph(
                    outbox, inbox, self.graph, weighting, is_shared=is_shared
                )
            self.outboxes.append(outbox)
            self.inboxes.append(inbox)
            serials[each.kind] += int(outbox.messages.max()) if outbox.links.size else 0

    def _follow(self, graph: RoundGraph) -> None:
        """A moving node's `neighbours` and `position` are those of the round."""
        by_node = Attribute(graph.first_neighbour, (graph.degree,), graph.degree)
        self._constants["neighbours"] = by_node, graph.neighbour
        if "position" in self.values:
            positions = self.values["position"]
        else:
            each, start = self._constants["position"]
            positions = start.astype(float)
            self._constants["position"] = each, positions
        self.positions = positions.reshape(graph.degree.size, -1)

    def _places_of(self, steps: list[Step]) -> range:
        """In the table of steps. The last is the exchange's alone, though others can be shared."""
        end = self.algorithm.steps.index(steps[-1]) + 1 if steps else 0
        return range(end - len(steps), end)

    def begin(self, seed: int, run: int) -> None:
        """Clear what a run before has left. Each node does the rest as its first round starts."""
        if self.algorithm.config.start == "random":
            generator(seed, run, Purpose.START).standard_normal(out=self.start)
        if self.algorithm.scenario.links.noise:
            key = stream_key(seed, run, Purpose.RECEPTION)
            self.workspace.current[NOISE_KEY] = key >> 10  # any other shift would change the draws
        for node, own in enumerate(self._generators):
            own.bit_generator.state = generator(seed, run, Purpose.STEPS, node).bit_generator.state
        for name, values in self.values.items():
            if self._attributes[name].initial is None:
                values.fill(0)
        for inbox in self.inboxes:
            inbox.row_round.fill(NEVER)
            inbox.ages.fill(0)

    @property
    def ages(self) -> Ints:
        """Over all estimates heard: their number, and the sum of their ages in rounds."""
        pairs = zip(self._exchanges, self.inboxes, strict=True)
        ages = (inbox.ages for each, inbox in pairs if each.kind == ESTIMATE and each.missing)
        return sum(ages, np.zeros(2, np.int64))

    def _routine(self, step: Step) -> Any:
        loop, pin = StepLoop(step), self.binder.pin
        if not self.binder.is_compiled:
            return loop.in_python(self._call(loop, is_compiled=False))
        call = self._call(loop, is_compiled=True)
        if not step.key:
            return loop.in_machine_code(pin(call))
        in_python = loop.in_python(self._call(loop, is_compiled=False))
        if step.name in self._python_steps:
            return for_compiled_caller(in_python, pin)
        generators = self._generators if step.asks_for("random") else []
        inputs = self._records_of(loop, is_compiled=True)
        call.guard = Guard(self.algorithm, step, in_python, inputs, call.inbox, generators)
        self.guards.append(call.guard)
        try:
            return loop.in_machine_code(pin(SimpleNamespace(**vars(call))))
        except NotCompilableError as error:
            raise NeedsPythonError(self.algorithm.label, step.name, str(error)) from None

    def _call(self, loop: StepLoop, *, is_compiled: bool) -> SimpleNamespace:
        """All that a step's loop refers to."""
        step, algorithm = loop.step, self.algorithm
        attributes = self._records_of(loop, is_compiled=is_compiled)
        if step.is_score:  # it knows the truth, so it may leave nothing that a step could read
            for name in attributes.keys() - loop.own.keys():
                attributes[name].values = _read_only(attributes[name].values)
        exchange = self._exchanges.index(step.hears) if step.hears in algorithm.sending else 0
        call = SimpleNamespace(
            attributes=SimpleNamespace(**attributes),
            inbox=self.inboxes[exchange],
            workspace=self.workspace,
            first_steady_round=algorithm.scenario.first_steady_round,
        )
        for name, value in loop.variables.items():  # all nodes and runs share an array
            is_shared = is_compiled and isinstance(value, np.ndarray)
            setattr(call, name, _read_only(np.asarray(value, order="C")) if is_shared else value)
        if loop.copies and step.hears:
            call.extents = np.array([n for shape in step.hears.shapes for n in shape], np.int64)
        if step.is_score:
            call.truth = _read_only(self.workspace.truth)
        if step.asks_for("random"):
            generators = self._generators
            call.generators = compiler().addresses_of(generators) if is_compiled else generators
        return call

    def _records_of(self, loop: StepLoop, *, is_compiled: bool) -> dict[str, SimpleNamespace]:
        """The attributes of a step's node. Names with a space are the simulator's own."""
        known = {*self._attributes, *self._constants} - loop.step.hidden
        names = set(filter(str.isidentifier, known))
        if is_compiled or not loop.step.key:  # in Python, a debugger shows a user all of them
            names &= loop.names
        records = {name: self._record_of(name) for name in sorted(names)}
        return records | {
            alias: self._record_of(name, is_flat=True) for alias, name in loop.own.items()
        }

    def _record_of(self, name: str, *, is_flat: bool = False) -> SimpleNamespace:
        if name not in self._attributes:
            each, values = self._constants[name]
            return attribute_record(_read_only(values), each.first, each.shape)
        each = self._attributes[name]
        values = self.values[each.view_of or name]
        if is_flat:
            return attribute_record(values, each.first, (each.length,))
        return attribute_record(values, each.first, each.shape, each.dtype)


def state_for(
    algorithm: PlannedAlgorithm, engine: str, python_steps: frozenset[str]
) -> NetworkState:
    """Optimisation: a small network's state serves one run after another, since setting it up
    would take a third as long as the run."""
    stored = stored_values(algorithm, engine)  # which grows if moving nodes crowd together
    limits.refuse_past(limits.STORED_VALUES, stored, "numbers held in a run", "use fewer links")
    if stored <= _REUSED_VALUES:
        room = algorithm.infrastructure.room
        return _reused(algorithm, engine, python_steps, get_ident(), room.slots if room else 0)
    return NetworkState(algorithm, engine, python_steps)


@lru_cache(maxsize=limits.ALGORITHMS)
def _reused(
    algorithm: PlannedAlgorithm, engine: str, python_steps: frozenset[str], thread: int, room: int
) -> NetworkState:
    return NetworkState(algorithm, engine, python_steps)


def stored_values(algorithm: PlannedAlgorithm, engine: str) -> int:
    """How many numbers a run holds in its large arrays."""
    rows = [mailboxes.count_rows(x, algorithm, engine) * x.row_length for x in algorithm.sending]
    start = algorithm.topology.nodes * algorithm.size
    return sum(rows) + algorithm.attributes.size + start + _heard(algorithm)


def _heard(algorithm: PlannedAlgorithm) -> int:
    """The most values that one node can hear in an exchange."""
    longest_row = max((exchange.row_length for exchange in algorithm.exchanges), default=0)
    return _neighbourhood(algorithm) * longest_row


def _neighbourhood(algorithm: PlannedAlgorithm) -> int:
    """The most nodes in one, its own included."""
    topology = algorithm.topology
    return topology.nodes if algorithm.scenario.has_motion else int(topology.in_degrees.max()) + 1


def _workspace(algorithm: PlannedAlgorithm) -> Workspace:
    topology, longest, forged = algorithm.topology, 0, 0
    for each in algorithm.exchanges:
        longest = max(longest, each.codec.longest, dense_length(each.row_length, algorithm.width))
        forged = max(forged, sum(algorithm.attributes[name].length.max() for name in each.forged))
    places = _neighbourhood(algorithm)
    sample = max(algorithm.form.length, sample_length(algorithm.size))
    return Workspace(
        current=np.zeros(NOISE_KEY + 1, np.int64),
        # It starts so that the values after a header are aligned.
        payload=np.zeros(8 + longest, np.uint8)[8 - HEADER :],
        to=np.zeros(places, bool),
        rows=np.zeros(places, np.uint32),
        weights=np.zeros(places),
        senders=np.zeros(places, np.int64),
        heard=np.zeros(_heard(algorithm)),
        spare=np.zeros((4, max(2 * sample, topology.nodes))),
        honest=np.zeros(forged),
        truth=np.zeros(algorithm.truth_size),
    )


def _read_only(values: Any) -> Any:
    view = values.view()
    view.flags.writeable = False
    return view
