"""What an engine can ask of an algorithm's nodes: forget, compute, compose and receive."""

from typing import NamedTuple

from sensornet.compiler.compiled import kernel
from sensornet.compiler.primitives import Table, invoke
from sensornet.compiler.vectors import copy
from sensornet.estimation.ports import LENGTH, LINK, PHASE, SERIAL, Desk, Port
from sensornet.estimation.program import Timetable
from sensornet.network.codec import round_of
from sensornet.steps.declare import NEVER
from sensornet.support.arrays import Floats, Ints

SILENT = -1  # in place of a length: the node sends no more in this phase


class Kept(NamedTuple):
    """An attribute of all nodes, with what it starts as."""

    values: Floats
    first: Ints
    length: Ints
    patterns: Floats
    first_in_patterns: Ints


class Nodes(NamedTuple):
    """It has the same type for every algorithm, so that an engine is compiled once."""

    timetable: Timetable
    routines: Table
    ports: list[Port]
    desk: Desk
    kept: list[Kept]
    estimate: Floats
    sample: Floats


@kernel
def forget(nodes: Nodes, node: int) -> None:
    """Leave the node as it is before its first round."""
    for number in range(len(nodes.kept)):
        kept = nodes.kept[number]
        own = kept.values[kept.first[node] : kept.first[node] + kept.length[node]]
        copy(own, kept.patterns[kept.first_in_patterns[node] :])
    for number in range(len(nodes.ports)):
        port = nodes.ports[number]
        for slot in range(port.wiring.first_in[node], port.wiring.first_in[node + 1]):
            port.round[port.wiring.incoming[slot]] = NEVER


@kernel
def take_sample(nodes: Nodes, node: int, round: int, sample: Floats) -> None:
    copy(nodes.sample[node], sample)
    for step in range(nodes.timetable.first_step[0]):
        invoke(nodes.routines, step, node, node + 1, round)


@kernel
def compute(nodes: Nodes, first: int, last: int, round: int, stage: int) -> None:
    """Take the nodes from `first` up to `last` through a stage's steps."""
    first_step = nodes.timetable.first_step
    for step in range(first_step[stage], first_step[stage + 1]):
        invoke(nodes.routines, step, first, last, round)


@kernel
def compose(nodes: Nodes, port: Port, node: int, round: int, phase: int, serial: int) -> int:
    """Encode a message on the desk. Returns its length, which is 0 if there is no such message."""
    desk, wiring = nodes.desk, port.wiring
    desk.now[PHASE], desk.now[SERIAL] = phase, serial
    for step in range(wiring.first_pack, wiring.first_unpack - 1):
        if not invoke(nodes.routines, step, node, node + 1, round):
            return SILENT
    length = invoke(nodes.routines, wiring.first_unpack - 1, node, node + 1, round)
    return length if not wiring.is_addressed or _address(port, desk, node) else 0


@kernel
def _address(port: Port, desk: Desk, node: int) -> bool:
    """Turn the marks on neighbours into the node's list of links. False if that is empty."""
    first = last = int(port.wiring.first_out[node])
    for place in range(desk.first_neighbour[node + 1] - desk.first_neighbour[node]):
        link = desk.back[desk.first_neighbour[node] + place]
        if desk.to[place] and link >= 0:
            port.out[last] = link
            last += 1
        desk.to[place] = False
    port.last_out[node] = last
    return last > first


@kernel
def receive(nodes: Nodes, port: Port, node: int, link: int, latest_round: int, length: int) -> None:
    """Take in the message on the desk, unless a newer one on that link overtook it."""
    round = round_of(nodes.desk.payload, latest_round)
    if round >= port.round[link] and decode(nodes, port, node, link, round, length):
        port.round[link] = round


@kernel
def decode(nodes: Nodes, port: Port, node: int, link: int, round: int, length: int) -> bool:
    """Fill the link's row, unless a link that shares it did. False if the message is of no use."""
    if port.row_round[port.row[link]] != round:
        nodes.desk.now[LINK], nodes.desk.now[LENGTH] = link, length
        for step in range(port.wiring.first_unpack, port.wiring.last_unpack):
            if not invoke(nodes.routines, step, node, node + 1, round):
                return False
        port.row_round[port.row[link]] = round
    return True
