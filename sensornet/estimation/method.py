"""An [[algorithm]] table, fitted to one network."""

from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from sensornet.errors import InputError
from sensornet.estimation import attributes
from sensornet.estimation.assembly import on_sampling, sequence_of
from sensornet.estimation.demand import traffic_of
from sensornet.estimation.fields import Layout
from sensornet.estimation.knowledge import Knowledge, knowledge_of
from sensornet.estimation.liars import with_liars
from sensornet.estimation.messages.noisy import with_noise
from sensornet.estimation.ports import count_rows
from sensornet.estimation.program import Program
from sensornet.estimation.recording import WEIGHTS, recorder, table_names
from sensornet.estimation.sequence import Exchange, steps_in
from sensornet.network.infrastructure import Infrastructure
from sensornet.network.media.catalogue import MEDIA
from sensornet.network.media.medium import Medium
from sensornet.scenario.algorithm import Algorithm
from sensornet.support.arrays import Floats, Ints, indices
from sensornet.world.build import World


class Neighbourhood(NamedTuple):
    sender: Ints  # by link
    first_neighbour: Ints  # by node, in the next two
    incoming: Ints  # the link from each neighbour
    back: Ints  # the link to each neighbour, or −1
    places: int  # more than any node has neighbours


@dataclass(frozen=True, eq=False)
class Method:
    known: Knowledge
    steps: Floats  # μ
    program: Program
    layouts: dict[str, Layout]  # of all that nodes can write
    recorded: tuple[str, ...]

    @property
    def algorithm(self) -> Algorithm:
        return self.known.algorithm

    @property
    def key(self) -> str:
        return self.known.key

    @property
    def size(self) -> int:
        return self.known.size

    @property
    def common_step(self) -> float | None:
        is_common = self.algorithm.step is not None and (self.steps == self.steps[0]).all()
        return float(self.steps[0]) if is_common else None

    @property
    def recorded_tables(self) -> list[str]:
        weighs = any(driver.weighs for driver in self.program.drivers)
        return [table for name in self.recorded for table in table_names(name)] + [WEIGHTS] * weighs

    def exchange_of(self, kind: int) -> Exchange | None:
        """The first of this kind that takes a phase."""
        return next((phase for phase in self.program.phases if phase.kind == kind), None)

    @cached_property
    def can_be_late(self) -> bool:
        """Whether any message can miss its deadline on ideal links."""
        phases = zip(self.program.phases, np.diff(self.program.timetable.time), strict=True)
        delay = self.known.infrastructure.longest_delay
        return any(delay(exchange.longest) > length for exchange, length in phases)

    @cached_property
    def medium(self) -> Medium:
        infrastructure = self.known.infrastructure
        plan = MEDIA[infrastructure.scenario.radio.medium]
        return plan(infrastructure, traffic_of(self.known, self.program))

    def stored_values(self, in_lockstep: bool) -> int:
        """How many numbers a run holds in its large arrays."""
        pairs = zip(self.program.exchanges, self.program.wirings, strict=True)
        rows = sum(count_rows(e, wiring, in_lockstep) * wiring.bounds[-1] for e, wiring in pairs)
        copies = self.neighbourhood.places * self.widest_copy
        return int(rows) + copies + sum(self.sizes.values()) + self.sizes["estimate"]

    @cached_property
    def sizes(self) -> dict[str, int]:
        """Of the arrays behind the attributes. Those with none are views of the sample."""
        return attributes.sizes_of(self.layouts)

    @cached_property
    def widest_copy(self) -> int:
        program = self.program
        ports = [port for d, port in zip(program.drivers, program.ports, strict=True) if d.copies]
        return max((int(program.wirings[port].bounds[-1]) for port in ports), default=0)

    @cached_property
    def neighbourhood(self) -> Neighbourhood:
        topology = self.known.topology
        order = topology.by_receiver
        return Neighbourhood(
            indices(topology.senders),
            np.append(0, np.cumsum(topology.in_degrees)),
            order,
            topology.find_links(topology.receivers[order], topology.senders[order]),
            int(topology.in_degrees.max()) + 1,
        )

    @cached_property
    def fixed_fields(self) -> dict[str, SimpleNamespace]:
        steps = (driver.step for driver in self.program.drivers)
        return attributes.fixed_fields(steps, self.known.topology)


def build_method(algorithm: Algorithm, world: World, infrastructure: Infrastructure) -> Method:
    """A matched step is left at zero, since only the theory can find it."""
    known, topology = knowledge_of(algorithm, world, infrastructure), world.topology
    first, sequence, scenario = on_sampling(known), sequence_of(known), infrastructure.scenario
    layouts = attributes.layouts_of([*first, *steps_in(sequence)], topology, known.size)
    recorded = tuple(name for name in scenario.record.state if name in layouts)
    for name in recorded:
        if layouts[name].shape:
            raise InputError(f"record.state: {name} is an array in {known.key}; name a number")
        sequence.append(recorder(name, scenario, topology.nodes))
    sequence = with_noise(with_liars(sequence, layouts, known), known)
    layouts = {k: v for step in steps_in(sequence) for k, v in step.tables.items()} | layouts
    pace = infrastructure.period, algorithm.every, known.holds.is_last
    program = Program(first, sequence, topology, *pace)
    steps = _stated_steps(algorithm, world, f"{known.key}.step")
    return Method(known, steps, program, layouts, recorded)


def _stated_steps(algorithm: Algorithm, world: World, key: str) -> Floats:
    step, topology = algorithm.step, world.topology
    if isinstance(step, tuple):
        if len(step) != topology.nodes:
            raise InputError(
                f"{key} lists {len(step)} steps; give one for each of {topology.nodes} nodes"
            )
        return np.array(step)
    if step == "per-node":
        steps = topology.column("step", np.nan)
        for node in np.flatnonzero(np.isnan(steps))[:1]:
            raise InputError(f"{key}: the nodes file has no step for node {topology.ids[node]!r}")
        return steps
    return np.full(topology.nodes, step if isinstance(step, float) else 0.0)
