"""The compiled engine: all nodes take each stage of a round in turn, with no event queue."""

from sensornet.compiler.compiled import entry, kernel
from sensornet.engines.simulation import Simulation, begin_round, end_round, time_left
from sensornet.estimation.method import Method
from sensornet.estimation.nodes import SILENT, compose, compute, decode, receive
from sensornet.estimation.ports import Port
from sensornet.network import bulk
from sensornet.network.channel import (
    Frames,
    Message,
    arrival_time,
    arrive,
    count_receptions,
    listen,
    transmit,
)
from sensornet.network.energy.meters import read_meters
from sensornet.network.ledger import DELIVERED, count_outcome
from sensornet.support.arrays import Floats, Ints

# Optimisation: a group of nodes takes each step in turn. Their arithmetic then overlaps in the
# processor, and their state is still in its cache for the next step.
_GROUP = 32


def obstacle(method: Method) -> str | None:
    """What, if anything, this engine cannot reproduce."""
    infrastructure = method.known.infrastructure
    if infrastructure.contends:
        medium = infrastructure.scenario.radio.medium
        return f'the {medium.upper()} medium (radio.medium = "{medium}")'
    if not infrastructure.is_synchronous:
        return "clock offset and drift"
    if method.algorithm.family == "custom":
        return "a strategy written in Python as one function, and not as a list of steps"
    if method.can_be_late and method.algorithm.missing == "last":
        return 'late estimates that are still used (missing = "last", with delays past a deadline)'
    if method.can_be_late and infrastructure.has_batteries:
        return "batteries together with delays past a deadline"
    return None


@entry
def advance(simulation: Simulation, first_round: int, samples: Floats, truth: Floats) -> None:
    """Run a block of rounds."""
    for row in range(len(samples)):
        # Optimisation: the compiler then knows that no round counts from the end of an array.
        _run_round(simulation, max(first_round, 0) + row, samples[row], truth[row])


@kernel
def _run_round(simulation: Simulation, round: int, samples: Floats, truth: Floats) -> None:
    timetable, channel = simulation.nodes.timetable, simulation.channel
    start, phases = round * channel.realization.clocks.period, timetable.port.size
    for stage in range(phases + 1):
        now = start + timetable.time[stage]
        for first in range(0, len(samples), _GROUP):
            last = min(first + _GROUP, len(samples))
            for node in range(first, last if stage == 0 else first):
                begin_round(simulation, node, round, samples[node], truth)
            _compute(simulation, first, last, round, stage, now)
            for node in range(first, last if stage == phases else first):
                end_round(simulation, node, round, truth)
        if stage < phases:
            _exchange(simulation, round, stage, now, start + timetable.time[stage + 1])
    read_meters(
        channel.meter, channel.realization.condition, round, start, start + timetable.time[-1]
    )


@kernel
def _compute(
    simulation: Simulation, first: int, last: int, round: int, stage: int, now: int
) -> None:
    """Each stretch of working nodes goes through the stage together."""
    for node in range(first, last + 1):
        if node == last or time_left(simulation, node, now) < 0:
            if node > first:
                compute(simulation.nodes, first, node, round, stage)
            first = node + 1


@kernel
def _exchange(simulation: Simulation, round: int, phase: int, now: int, deadline: int) -> None:
    """No receiver looks at its inbox before the deadline, so timely messages go in at once."""
    nodes, channel, number = (
        simulation.nodes,
        simulation.channel,
        simulation.nodes.timetable.port[phase],
    )
    port, has_deferred = nodes.ports[number], False
    kind, first_serial, first_out = (
        port.wiring.kind,
        port.wiring.first_serial,
        port.wiring.first_out,
    )
    in_bulk = port.is_simple and not simulation.can_be_late and bulk.is_calm(channel)
    for node in range(len(nodes.estimate)):
        if first_out[node] == first_out[node + 1] or time_left(simulation, node, now) <= 0:
            continue
        for serial in range(int(port.wiring.messages[node])):
            length = compose(nodes, port, node, round, phase, serial)
            if length == SILENT:
                break
            if not length:
                continue
            links = port.out[first_out[node] : port.last_out[node]]
            counted = first_serial + serial
            message = Message(node, kind, round, counted, length, now, deadline, number)
            frames = transmit(channel, message, links, now)
            if in_bulk:
                decode(nodes, port, channel.link_model.receiver[links[0]], links[0], round, length)
                bulk.defer(channel, links, frames)
                has_deferred = True
            else:
                _deliver(simulation, port, message, links, frames)
    if has_deferred:
        bulk.settle(channel, kind, round, first_serial, port.round)


@kernel
def _deliver(
    simulation: Simulation, port: Port, message: Message, links: Ints, frames: Frames
) -> None:
    channel, round = simulation.channel, message.round
    count_receptions(channel, message, links)
    for link in links:
        cause = listen(channel, message.sender, link, frames)
        if cause:
            count_outcome(channel.ledger, link, message.kind, round, cause)
        elif arrive(channel, message, link, arrival_time(channel, link, frames)) == DELIVERED:
            receiver = channel.link_model.receiver[link]
            receive(simulation.nodes, port, receiver, link, round, message.length)
