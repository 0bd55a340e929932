"""A node's part in a round, as both engines run it. They differ only in who keeps the time."""

from typing import NamedTuple

from sensornet.compiler.compiled import kernel
from sensornet.engines.score import Score, is_honest, score_estimate, score_prediction
from sensornet.estimation.nodes import Nodes, forget, take_sample
from sensornet.network.channel import Channel, works_until, worst_condition
from sensornet.network.clocks import is_due, true_time
from sensornet.network.failures.outages import DOWN, WIPED
from sensornet.support.arrays import Floats, Ints

RESTING, WORKING, RESTARTED = 0, 1, 2  # flags: what a node does in a round


class Simulation(NamedTuple):
    """One algorithm in one run."""

    nodes: Nodes
    channel: Channel
    score: Score
    can_be_late: bool  # any message, on ideal links
    stops_at: Ints  # when each node drops out of its current round


@kernel
def begin_round(
    simulation: Simulation, node: int, round: int, sample: Floats, truth: Floats
) -> int:
    """Take the round's sample. A node that is not up at a round's start sits all of it out."""
    nodes, channel, every = simulation.nodes, simulation.channel, simulation.nodes.timetable.every
    clocks, state = channel.realization.clocks, RESTING
    start = true_time(clocks, node, round * clocks.period)
    previous_start = true_time(clocks, node, max(round - 1, 0) * clocks.period)
    if round == 0 or worst_condition(channel, node, previous_start, start) == WIPED:
        forget(nodes, node)
        state |= RESTARTED
    simulation.stops_at[node] = -1
    stops_at = works_until(channel, node, start)
    if stops_at > start and is_due(clocks, node, round):
        score_prediction(simulation.score, node, round, nodes.estimate[node], sample, truth)
        take_sample(nodes, node, round, sample)
        ends_hold = nodes.timetable.ends_hold
        if every == 1 or (ends_hold[round] if ends_hold.size else (round + 1) % every == 0):
            simulation.stops_at[node] = stops_at
            state |= WORKING
    return state


@kernel
def time_left(simulation: Simulation, node: int, now: int) -> int:
    """Until the node drops out of its round. At zero it still acts, but no longer sends."""
    return int(min(simulation.stops_at[node], simulation.channel.meter.empty_at[node]) - now)


@kernel
def end_round(simulation: Simulation, node: int, round: int, truth: Floats) -> None:
    """Score the node, unless it was faulty, or down at any time in the round."""
    channel = simulation.channel
    clocks = channel.realization.clocks
    start = true_time(clocks, node, round * clocks.period)
    end = true_time(clocks, node, (round + 1) * clocks.period)
    if worst_condition(channel, node, start, end - 1) < DOWN and is_honest(
        simulation.score, node, round
    ):
        score_estimate(simulation.score, node, round, simulation.nodes.estimate[node], truth)
