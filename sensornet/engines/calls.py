"""The SimPy engine's calls into the compiled per-node functions."""

import numpy as np

from sensornet.compiler.compiled import Binder, entry
from sensornet.engines import simulation as shared
from sensornet.engines.simulation import Simulation
from sensornet.estimation.nodes import compose, compute, receive
from sensornet.network.channel import Message, arrive
from sensornet.network.clocks import round_at
from sensornet.network.ledger import DELIVERED, LATE
from sensornet.network.media.transmissions import ARRIVAL, BLANK, MOMENT, OUTCOME
from sensornet.support.arrays import Bytes, Floats, Ints


class Calls:
    """The functions below, bound to one simulation."""

    def __init__(self, simulation: Simulation, bind: Binder) -> None:
        matrix = np.zeros((1, 1))
        transmission = BLANK.message, BLANK.payload, BLANK.links, BLANK.table
        self.begin_round = bind(_begin_round, simulation, 0, 0, matrix, matrix)
        self.time_left = bind(_time_left, simulation, 0, 0)
        self.compute = bind(_compute, simulation, 0, 0, 0)
        self.compose = bind(_compose, simulation, 0, 0, 0, 0)
        self.deliver = bind(_deliver, simulation, *transmission, 0)
        self.end_round = bind(_end_round, simulation, 0, 0, matrix)


@entry
def _begin_round(
    simulation: Simulation, node: int, round: int, samples: Floats, truth: Floats
) -> int:
    return shared.begin_round(simulation, node, round, samples[node], truth)


@entry
def _time_left(simulation: Simulation, node: int, now: int) -> int:
    return shared.time_left(simulation, node, now)


@entry
def _compute(simulation: Simulation, node: int, round: int, stage: int) -> None:
    compute(simulation.nodes, node, node + 1, round, stage)


@entry
def _compose(simulation: Simulation, node: int, round: int, phase: int, serial: int) -> int:
    nodes = simulation.nodes
    return compose(nodes, nodes.ports[nodes.timetable.port[phase]], node, round, phase, serial)


@entry
def _deliver(
    simulation: Simulation,
    message: Message,
    payload: Bytes,
    links: Ints,
    table: Ints,
    moment: int,
) -> None:
    """Hand the message to every receiver whose moment this is."""
    nodes, channel = simulation.nodes, simulation.channel
    port, on_desk = nodes.ports[message.port], nodes.desk.payload
    for byte in range(payload.size):
        on_desk[byte] = payload[byte]
    for column in range(links.size):
        if table[MOMENT, column] != moment:
            continue
        link = links[column]
        outcome = table[OUTCOME, column] = arrive(channel, message, link, table[ARRIVAL, column])
        if outcome == DELIVERED or (outcome == LATE and port.wiring.keeps_late):
            node, round = channel.link_model.receiver[link], message.round
            if outcome == LATE:
                round = max(round, round_at(channel.realization.clocks, node, moment // 2))
            receive(nodes, port, node, link, round, payload.size)


@entry
def _end_round(simulation: Simulation, node: int, round: int, truth: Floats) -> None:
    shared.end_round(simulation, node, round, truth)
