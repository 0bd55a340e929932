"""The two ends of a message's way: from a node's attributes to a payload, and into an inbox."""

import math

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.compiler.primitives import invoke
from sensornet.compiler.vectors import copy, fill
from sensornet.network.header import round_of
from sensornet.simulation.mailboxes import LENGTH, LINK, PHASE, SERIAL, Inbox, Outbox
from sensornet.simulation.run import Run
from sensornet.simulation.state import NetworkState

SILENT = -1  # in place of a length: the node sends no more in this phase


@kernel
def compose(run: Run, node: int, round: int, phase: int, serial: int) -> int:
    """Encode a payload in the workspace. Returns its length, or 0 if there is no such message."""
    state = run.state
    outbox = state.outboxes[state.exchange_of_phase[phase]]
    state.workspace.current[PHASE], state.workspace.current[SERIAL] = phase, serial
    forgery = np.nan
    if run.fault_column.size and run.fault_column[node] >= 0:
        forgery = run.forgery[round, run.fault_column[node]]
    if not math.isnan(forgery):
        _forge(state, outbox, node, forgery)
    length = _encode(state, outbox, node, round)
    if not math.isnan(forgery):
        _take_back(state, outbox, node)
    if length != SILENT and outbox.is_addressed and not _address(state, outbox, node):
        return 0
    return length


@kernel
def _encode(state: NetworkState, outbox: Outbox, node: int, round: int) -> int:
    for step in range(outbox.first_step, outbox.encoding_step):
        if not invoke(state.steps, step, node, node + 1, round):
            return SILENT
    return invoke(state.steps, outbox.encoding_step, node, node + 1, round)


@kernel
def _forge(state: NetworkState, outbox: Outbox, node: int, forgery: float) -> None:
    """A Byzantine node sets its attributes aside, and sends from forged ones."""
    used = 0
    for place in outbox.forged:
        each = state.stored[place]
        own = each.values[each.first[node] :][: each.length[node]]
        copy(state.workspace.honest[used:][: own.size], own)
        used += own.size
    for place in outbox.forged:  # only now, since two attributes can be views of one sample
        each = state.stored[place]
        fill(each.values[each.first[node] :][: each.length[node]], forgery)


@kernel
def _take_back(state: NetworkState, outbox: Outbox, node: int) -> None:
    used = 0
    for place in outbox.forged:
        each = state.stored[place]
        copy(each.values[each.first[node] :][: each.length[node]], state.workspace.honest[used:])
        used += each.length[node]


@kernel
def _address(state: NetworkState, outbox: Outbox, node: int) -> bool:
    """Turn the marks on neighbours into the node's list of links. False if that is empty."""
    first = last = int(outbox.first_link[node])
    for place in range(state.first_neighbour[node + 1] - state.first_neighbour[node]):
        link = state.link_to_neighbour[state.first_neighbour[node] + place]
        if state.workspace.to[place] and link >= 0:
            outbox.links[last] = link
            last += 1
        state.workspace.to[place] = False
    outbox.end_link[node] = last
    return last > first


@kernel
def receive(
    state: NetworkState, inbox: Inbox, node: int, link: int, latest_round: int, length: int
) -> None:
    """Take in the payload in the workspace, unless a newer one on that link overtook it."""
    round = round_of(state.workspace.payload, latest_round)
    if round >= inbox.round[link] and fill_row(state, inbox, node, link, round, length):
        inbox.round[link] = round


@kernel
def fill_row(
    state: NetworkState, inbox: Inbox, node: int, link: int, round: int, length: int
) -> bool:
    """Fill the link's row, unless a link that shares it did. False if the message is of no use."""
    if inbox.row_round[inbox.row[link]] != round:
        state.workspace.current[LINK], state.workspace.current[LENGTH] = link, length
        for step in range(inbox.first_step, inbox.end_step):
            if not invoke(state.steps, step, node, node + 1, round):
                return False
        inbox.row_round[inbox.row[link]] = round
    return True
