"""One exchange in a run: all nodes' outboxes, and their inboxes."""

import math
from typing import NamedTuple

import numpy as np

from sensornet.algorithm.parts import Exchange
from sensornet.algorithm.planned import PlannedAlgorithm
from sensornet.algorithm.weights import Weighting
from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import copy, scale
from sensornet.network.moving.graph import RoundGraph
from sensornet.steps.declare import NEVER
from sensornet.support.arrays import Bytes, Flags, Floats, Ints, indices

PHASE, SERIAL, LINK, LENGTH, NOISE_KEY = range(5)  # the entries of `Workspace.current`


class Workspace(NamedTuple):
    """What steps borrow while they run. It keeps nothing from one node to the next."""

    current: Ints
    payload: Bytes  # that is being encoded or decoded
    to: Flags  # by neighbour, for an addressed message
    rows: Ints  # of the inbox that the node can use; the next two go with them
    weights: Floats
    senders: Ints
    heard: Floats  # copies of those rows
    spare: Floats
    honest: Floats  # what a Byzantine node's attributes really are
    truth: Floats  # of the node that is being scored


class Outbox(NamedTuple):
    kind: int
    first_serial: int  # among a node's messages of this kind in a round
    first_step: int  # in the table of steps
    encoding_step: int  # the last
    is_addressed: bool
    is_one_broadcast: bool  # whether each node sends at most one message, decoded once for all
    forged: Ints  # places in `NetworkState.stored`
    messages: Ints  # the most from each node
    first_link: Ints  # by node, in `links`
    end_link: Ints  # likewise, just past those of its latest message
    links: Ints


class Inbox(NamedTuple):
    """The newest row of values that each link has brought."""

    first_step: int  # in the table of steps
    end_step: int
    keeps_late: bool
    renormalizes: bool
    has_gaps: bool
    first_slot: Ints  # by node, in the next three
    link: Ints
    place: Ints  # of its sender, among the receiver's neighbours
    weight: Floats
    own_weight: Floats  # by node
    sender: Ints  # by link, as are the next two
    round: Ints
    row: Ints
    row_round: Ints  # by row
    values: Floats
    bounds: Ints  # of the arrays in a row
    oldest: Ints  # by round: the earliest round whose row can be used in it
    ages: Ints  # over all rows used: their number, and the sum of their ages in rounds


def shares_rows(exchange: Exchange, algorithm: PlannedAlgorithm, engine: str) -> bool:
    """Optimisation: receivers share one decoded copy, if all use it before the next is sent."""
    differs = exchange.codec.is_per_receiver or exchange.is_addressed
    lasts = exchange.max_age or exchange.max_silence
    return engine == "rounds" and not (differs or lasts or algorithm.scenario.links.noise)


def count_rows(exchange: Exchange, algorithm: PlannedAlgorithm, engine: str) -> int:
    links = int(np.count_nonzero(exchange.links))
    if (room := algorithm.infrastructure.room) and exchange in algorithm.phases:
        links = 2 * room.slots
    return algorithm.topology.nodes if links and shares_rows(exchange, algorithm, engine) else links


def open_outbox(
    exchange: Exchange,
    algorithm: PlannedAlgorithm,
    engine: str,
    steps: range,
    first_serial: int,
    forged: list[int],
) -> Outbox:
    topology, links = algorithm.topology, np.flatnonzero(exchange.links)
    first_link = indices(np.searchsorted(topology.senders[links], np.arange(topology.nodes + 1)))
    return Outbox(
        kind=exchange.kind,
        first_serial=first_serial,
        first_step=steps.start,
        encoding_step=steps.stop - 1,
        is_addressed=exchange.is_addressed,
        is_one_broadcast=exchange.messages is None and shares_rows(exchange, algorithm, engine),
        forged=indices(forged),
        messages=indices(exchange.most_messages(topology.nodes)),
        first_link=first_link,
        end_link=first_link[1:].copy(),
        links=indices(links),
    )


def open_inbox(exchange: Exchange, algorithm: PlannedAlgorithm, engine: str, steps: range) -> Inbox:
    topology, rows = algorithm.topology, count_rows(exchange, algorithm, engine)
    chosen = np.flatnonzero(exchange.links[topology.by_receiver])
    links = topology.by_receiver[chosen]
    receivers = topology.receivers[links]
    used_links_before: Ints = np.cumsum(exchange.links) - exchange.links
    own_weight, weight = exchange.weights or (np.ones(topology.nodes), np.zeros(topology.links))
    is_shared = shares_rows(exchange, algorithm, engine)
    oldest = np.arange(algorithm.scenario.rounds) - exchange.max_age
    if exchange.max_silence:
        oldest = np.minimum(oldest, algorithm.schedule.round_of_earlier(exchange.max_silence))
    return Inbox(
        first_step=steps.start,
        end_step=steps.stop,
        keeps_late=exchange.missing == "last",
        renormalizes=exchange.missing == "renormalize",
        has_gaps=exchange.codec.has_gaps,
        first_slot=indices(np.searchsorted(receivers, np.arange(topology.nodes + 1))),
        link=indices(links),
        place=indices(chosen - topology.first_incoming[receivers]),
        weight=weight[links],
        own_weight=np.array(own_weight),
        sender=indices(topology.senders),
        round=np.full(topology.links, NEVER),
        row=indices(topology.senders if is_shared else used_links_before),
        row_round=np.full(rows, NEVER),
        values=np.zeros((rows, exchange.row_length)),
        bounds=np.cumsum([0, *map(math.prod, exchange.shapes)]),
        oldest=oldest,
        ages=np.zeros(2, np.int64),
    )


def on_graph(
    outbox: Outbox, inbox: Inbox, graph: RoundGraph, weighting: Weighting, *, is_shared: bool
) -> tuple[Outbox, Inbox]:
    """The same mailboxes for nodes that move. Their links are whichever the graph holds."""
    outbox = outbox._replace(first_link=graph.first, end_link=graph.first[1:], links=graph.outgoing)
    return outbox, inbox._replace(
        first_slot=graph.first,
        link=graph.incoming,
        place=graph.place,
        weight=weighting.link,
        own_weight=weighting.own,
        sender=graph.sender,
        round=np.full(graph.sender.size, NEVER),
        row=graph.sender if is_shared else indices(np.arange(graph.sender.size)),
    )


@kernel
def gather(inbox: Inbox, workspace: Workspace, node: int, round: int) -> int:
    """List in the workspace the rows that the node can use. Returns how many there are."""
    oldest, count, present, ages = inbox.oldest[round], 0, 0.0, 0
    for slot in range(inbox.first_slot[node], inbox.first_slot[node + 1]):
        # Optimisation: no branch on whether it arrived, which the processor cannot predict.
        link = inbox.link[slot]
        sent_in = inbox.round[link]
        is_usable = int(sent_in >= oldest)
        workspace.rows[count], workspace.senders[count] = inbox.row[link], inbox.place[slot]
        workspace.weights[count] = inbox.weight[slot]
        present += is_usable * inbox.weight[slot]
        ages += is_usable * (round - sent_in)
        count += is_usable
    inbox.ages[0] += count
    inbox.ages[1] += ages
    if inbox.renormalizes and present:
        scale(workspace.weights[:count], 1 / (inbox.own_weight[node] + present))
    return count


@kernel
def copy_heard(inbox: Inbox, workspace: Workspace, count: int, estimate: Floats) -> None:
    """Copy the listed rows: the first array of each, then the next. `estimate` fills any gap."""
    for part in range(inbox.bounds.size - 1):
        start, length = inbox.bounds[part], inbox.bounds[part + 1] - inbox.bounds[part]
        for place in range(count):
            heard = workspace.heard[count * start + place * length :][:length]
            copy(heard, inbox.values[workspace.rows[place], start:])
            if inbox.has_gaps:
                for m in range(length):
                    heard[m] = estimate[m] if math.isnan(heard[m]) else heard[m]
