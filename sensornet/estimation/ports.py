"""An exchange in a run: who sends to whom, and the newest row that each link has brought."""

import math
from typing import NamedTuple

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import copy, scale
from sensornet.estimation.sequence import Exchange
from sensornet.steps.declare import NEVER
from sensornet.support.arrays import Bytes, Flags, Floats, Ints, indices
from sensornet.world.layout.topology import Topology

PHASE, SERIAL, LINK, LENGTH = range(4)  # the entries of `Desk.now`


class Wiring(NamedTuple):
    """What is the same in every run."""

    kind: int
    first_serial: int  # among a node's messages of this kind in a round
    first_pack: int  # in the table of routines; those that unpack follow
    first_unpack: int
    last_unpack: int
    max_age: int
    keeps_late: bool
    renormalizes: bool
    has_gaps: bool
    is_addressed: bool
    messages: Ints  # the most from each node
    first_out: Ints  # by node, in `out`
    out: Ints  # the links, in order of sender
    first_in: Ints  # by node, in the next three
    incoming: Ints  # the links, in order of receiver
    place: Ints  # of their senders, among the receiver's neighbours
    weight: Floats
    own_weight: Floats
    bounds: Ints  # of the arrays in a row


class Port(NamedTuple):
    wiring: Wiring
    is_simple: bool  # whether each node sends at most one message, decoded once for all
    out: Ints  # as wired, unless the messages are addressed
    last_out: Ints  # by node, for its latest message
    round: Ints  # by link
    row: Ints  # by link
    row_round: Ints
    values: Floats  # by row
    ages: Ints  # over all rows used: [their number, the sum of their ages in rounds]


class Desk(NamedTuple):
    """What steps borrow while they run. It keeps nothing from one node to the next."""

    estimate: Floats
    sender: Ints  # by link
    first_neighbour: Ints  # by node, in `back`
    back: Ints  # the link to each neighbour, or −1
    now: Ints
    payload: Bytes
    to: Flags
    rows: Ints
    weights: Floats
    senders: Ints
    heard: Floats
    spare: Floats


def wire(exchange: Exchange, topology: Topology, first_serial: int, first_pack: int) -> Wiring:
    nodes, out = np.arange(topology.nodes + 1), np.flatnonzero(exchange.links)
    by_receiver = topology.by_receiver
    chosen = np.flatnonzero(exchange.links[by_receiver])
    incoming, receivers = by_receiver[chosen], topology.receivers[by_receiver[chosen]]
    own_weight, weight = exchange.weights or (np.ones(topology.nodes), np.zeros(topology.links))
    first_unpack = first_pack + len(exchange.pack)
    return Wiring(
        kind=exchange.kind,
        first_serial=first_serial,
        first_pack=first_pack,
        first_unpack=first_unpack,
        last_unpack=first_unpack + len(exchange.unpack),
        max_age=exchange.max_age,
        keeps_late=exchange.keeps_late,
        renormalizes=exchange.renormalizes,
        has_gaps=exchange.has_gaps,
        is_addressed=exchange.is_addressed,
        messages=indices(
            np.ones(topology.nodes) if exchange.messages is None else exchange.messages
        ),
        first_out=indices(np.searchsorted(topology.senders[out], nodes)),
        out=indices(out),
        first_in=indices(np.searchsorted(receivers, nodes)),
        incoming=indices(incoming),
        place=indices(chosen - (np.cumsum(topology.in_degrees) - topology.in_degrees)[receivers]),
        weight=weight[incoming],
        own_weight=np.array(own_weight),
        bounds=np.cumsum([0, *map(math.prod, exchange.shapes)]),
    )


def shares_rows(exchange: Exchange, in_lockstep: bool) -> bool:
    """Optimisation: receivers who keep nothing from round to round share one decoded copy."""
    return in_lockstep and not (exchange.max_age or exchange.has_own_rows or exchange.is_addressed)


def count_rows(exchange: Exchange, wiring: Wiring, in_lockstep: bool) -> int:
    if wiring.out.size and shares_rows(exchange, in_lockstep):
        return wiring.messages.size
    return wiring.out.size


def open_port(exchange: Exchange, wiring: Wiring, sender: Ints, in_lockstep: bool) -> Port:
    """`in_lockstep` promises that all nodes use a message before its sender sends the next."""
    is_shared, rows = shares_rows(exchange, in_lockstep), count_rows(exchange, wiring, in_lockstep)
    return Port(
        wiring,
        is_simple=is_shared and exchange.messages is None,
        out=wiring.out.copy() if exchange.is_addressed else wiring.out,
        last_out=wiring.first_out[1:].copy(),
        round=np.full(sender.size, NEVER),
        row=sender if is_shared else indices(np.cumsum(exchange.links) - exchange.links),
        row_round=np.full(rows, NEVER),
        values=np.zeros((rows, wiring.bounds[-1])),
        ages=np.zeros(2, np.int64),
    )


@kernel
def gather(port: Port, desk: Desk, node: int, round: int) -> int:
    """List on the desk the rows that the node can use. Returns how many there are."""
    wiring, count, present, ages = port.wiring, 0, 0.0, 0
    for slot in range(wiring.first_in[node], wiring.first_in[node + 1]):
        # Optimisation: no branch on whether it arrived, which the processor cannot predict.
        link = wiring.incoming[slot]
        age = round - port.round[link]
        is_usable = int(age <= wiring.max_age)
        desk.rows[count], desk.senders[count] = port.row[link], wiring.place[slot]
        desk.weights[count] = wiring.weight[slot]
        present += is_usable * wiring.weight[slot]
        ages += is_usable * age
        count += is_usable
    port.ages[0] += count
    port.ages[1] += ages
    if wiring.renormalizes and present:
        scale(desk.weights[:count], 1 / (wiring.own_weight[node] + present))
    return count


@kernel
def copy_heard(port: Port, desk: Desk, node: int, count: int) -> None:
    """Copy the listed rows onto the desk: the first array of each, then the next, and so on."""
    bounds = port.wiring.bounds
    for part in range(bounds.size - 1):
        start, length = bounds[part], bounds[part + 1] - bounds[part]
        for place in range(count):
            first = count * start + place * length
            heard = desk.heard[first : first + length]
            copy(heard, port.values[desk.rows[place], start:])
            for m in range(length * port.wiring.has_gaps):
                heard[m] = desk.estimate[node, m] if math.isnan(heard[m]) else heard[m]
