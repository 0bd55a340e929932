"""The compiled engine: all nodes take each stage of a round in turn, with no event queue."""

from sensornet.algorithm.planned import PlannedAlgorithm
from sensornet.compiler.compiled import entry, kernel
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
from sensornet.simulation.mailboxes import Inbox
from sensornet.simulation.messaging import SILENT, compose, fill_row, receive
from sensornet.simulation.run import Run, begin_round, compute, end_round, time_left
from sensornet.support.arrays import Floats, Ints

# Optimisation: a group of nodes takes each step in turn. Their arithmetic then overlaps in the
# processor, and their state is still in its cache for the next step.
_GROUP = 32


def obstacle(algorithm: PlannedAlgorithm) -> str | None:
    """What, if anything, this engine cannot reproduce."""
    infrastructure = algorithm.infrastructure
    if infrastructure.contends:
        medium = infrastructure.scenario.radio.medium
        return f'the {medium.upper()} medium (radio.medium = "{medium}")'
    if not infrastructure.is_synchronous:
        return "clock offset and drift"
    if algorithm.config.family == "custom":
        return "a strategy written in Python as one function, and not as a list of steps"
    if algorithm.can_be_late and algorithm.config.missing == "last":
        return 'late estimates that are still used (missing = "last", with delays past a deadline)'
    if algorithm.can_be_late and infrastructure.has_batteries:
        return "batteries together with delays past a deadline"
    return None


@entry
def advance(run: Run, first_round: int, samples: Floats, truth: Floats) -> None:
    """Run a block of rounds."""
    for row in range(len(samples)):
        # Optimisation: the compiler then knows that no round counts from the end of an array.
        _run_round(run, max(first_round, 0) + row, samples[row], truth[row])


@kernel
def _run_round(run: Run, round: int, samples: Floats, truth: Floats) -> None:
    channel, times = run.channel, run.state.stage_times
    start, phases = round * channel.realization.clocks.period, run.state.exchange_of_phase.size
    for stage in range(phases + 1):
        for first in range(0, len(samples), _GROUP):
            last = min(first + _GROUP, len(samples))
            if stage == 0:
                for node in range(first, last):
                    begin_round(run, node, round, samples, truth)
            _compute(run, first, last, round, stage, start + times[stage])
            if stage == phases:
                for node in range(first, last):
                    end_round(run, node, round, truth)
        if stage < phases:
            _exchange(run, round, stage, start + times[stage], start + times[stage + 1])
    read_meters(channel.meter, channel.realization.condition, round, start, start + times[-1])


@kernel
def _compute(run: Run, first: int, last: int, round: int, stage: int, now: int) -> None:
    """Each stretch of working nodes goes through the stage together."""
    for node in range(first, last + 1):
        if node == last or time_left(run, node, now) < 0:
            if node > first:
                compute(run, first, node, round, stage)
            first = node + 1


@kernel
def _exchange(run: Run, round: int, phase: int, now: int, deadline: int) -> None:
    """No receiver looks at its inbox before the deadline, so timely messages go in at once."""
    state, channel, exchange = run.state, run.channel, run.state.exchange_of_phase[phase]
    outbox, inbox, is_pending = state.outboxes[exchange], state.inboxes[exchange], False
    in_bulk = outbox.is_one_broadcast and not run.can_be_late and bulk.is_calm(channel)
    for node in range(len(state.estimate)):
        has_links = outbox.first_link[node] < outbox.first_link[node + 1]
        if not has_links or time_left(run, node, now) <= 0:
            continue
        for serial in range(int(outbox.messages[node])):
            length = compose(run, node, round, phase, serial)
            if length == SILENT:
                break
            if not length:
                continue
            links = outbox.links[outbox.first_link[node] : outbox.end_link[node]]
            number = outbox.first_serial + serial
            message = Message(node, outbox.kind, round, number, length, now, deadline, phase)
            frames = transmit(channel, message, links, now)
            if in_bulk:
                fill_row(
                    state, inbox, channel.link_model.receiver[links[0]], links[0], round, length
                )
                bulk.defer(channel, links, frames)
                is_pending = True
            else:
                _deliver(run, inbox, message, links, frames)
    if is_pending:
        bulk.settle(channel, outbox.kind, round, outbox.first_serial, inbox.round)


@kernel
def _deliver(run: Run, inbox: Inbox, message: Message, links: Ints, frames: Frames) -> None:
    channel, round = run.channel, message.round
    count_receptions(channel, message, links)
    for link in links:
        cause = listen(channel, message.sender, link, frames)
        if cause:
            count_outcome(channel.ledger, link, message.kind, round, cause)
        elif arrive(channel, message, link, arrival_time(channel, link, frames)) == DELIVERED:
            receiver = channel.link_model.receiver[link]
            receive(run.state, inbox, receiver, link, round, message.length)
