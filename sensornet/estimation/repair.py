"""Routes that mend themselves.

A node's parent is whoever last brought it the estimate, which says how many hops it has come. A
node that has missed it for some rounds asks all its neighbours. Those send it the estimate too,
for as long as it goes on asking or sends them measurements.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sensornet.compiler.vectors import copy
from sensornet.estimation import central
from sensornet.estimation.fields import Layout, ragged, regular, starting_as
from sensornet.estimation.knowledge import Knowledge
from sensornet.estimation.routes import Tree
from sensornet.estimation.sequence import Exchange, Item, Step
from sensornet.network import codec
from sensornet.network.piecewise import FOREVER
from sensornet.network.values import read_integer, write_integer
from sensornet.steps.declare import NEVER, Node, keeps
from sensornet.support.arrays import Bytes, Flags, Floats, Ints

_PATIENCE = 3  # rounds without the estimate, before a node asks
_MEMORY = 10  # rounds without a word from an adopted child, before it is dropped


def repaired(known: Knowledge, tree: Tree) -> Iterator[Item]:
    topology = known.topology
    # No single cut link makes a route longer than twice the longest.
    height = min(2 * tree.height + 1, int(np.count_nonzero(tree.depth > 0)))
    rows, links = np.full(topology.nodes, len(tree.order)), topology.two_way
    turn, noting = Step(central.is_turn, {"height": height}), Step(note_child)

    up = central.upward(known, tree, height, rows)
    up = replace(
        up,
        links=links,
        pack=(turn, Step(address_parent), *up.pack),
        unpack=(up.unpack[0], noting, *up.unpack[1:]),
        is_addressed=True,
    )
    widths = {"width": known.width, "depth_width": codec.index_width(height + 1)}
    down = Exchange(
        codec.ESTIMATE,
        links,
        pack=(turn, Step(central.has_fresh_estimate), Step(pass_down, widths)),
        unpack=(Step(unpack_with_depth, widths),),
        shapes=((known.size + 1,),),
        longest=known.dense_length(known.size) + widths["depth_width"],
        carries=("estimate",),
        is_addressed=True,
        has_tag=True,
    )
    asking = Exchange(
        codec.REPAIR, links, (Step(ask),), (noting,), ((0,),), codec.HEADER, has_own_rows=True
    )
    holding = central.holding(known, tree, rows, first_row=np.zeros_like(rows))
    yield replace(holding, tables={**holding.tables, **_planned_routes(known, tree)})
    yield from [up] * height
    yield central.fusing(known, tree)
    for _ in range(height):
        yield from (down, Step(adopt_nearest))
    yield from (Step(count_silence), asking)


def _planned_routes(known: Knowledge, tree: Tree) -> dict[str, Layout]:
    """A planned child is never dropped, so routes go back to the plan when a link comes back."""
    topology, single = known.topology, regular(known.topology.nodes)
    is_child = (tree.parents[topology.senders] == topology.receivers)[topology.by_receiver]
    return {
        "depth": starting_as(single, tree.depth.astype(float)),
        "parent": starting_as(single, tree.parents.astype(float)),
        "child_until": starting_as(
            ragged(topology.in_degrees), np.where(is_child, float(FOREVER), NEVER)
        ),
    }


def address_parent(node: Node, to: Flags) -> None:
    for place in range(node.neighbours.size):
        to[place] = node.neighbours[place] == node.parent


def note_child(node: Node, sender: int) -> None:
    for place in range(node.neighbours.size):
        if node.neighbours[place] == sender:
            node.child_until[place] = max(node.child_until[place], node.round + _MEMORY)


def pass_down(
    node: Node, payload: Bytes, to: Flags, spare: Floats, width: int, depth_width: int
) -> int:
    for place in range(node.neighbours.size):
        to[place] = node.child_until[place] >= node.round and node.neighbours[place] != node.parent
    length = codec.encode_estimate(payload, node.round, node.estimate, width, spare[0])
    write_integer(payload[length:], int(node.depth), depth_width)
    return length + depth_width


def unpack_with_depth(
    node: Node, received: Bytes, row: Floats, spare: Floats, width: int, depth_width: int
) -> None:
    length = received.size - depth_width
    codec.decode_estimate(received[:length], width, row[:-1], spare[0])
    row[-1] = read_integer(received[length:], depth_width)


def adopt_nearest(node: Node, heard: Floats, senders: Ints) -> None:
    if senders.size and node.fresh_in != node.round:
        best = 0
        for place in range(1, senders.size):
            best = place if heard[place][-1] < heard[best][-1] else best
        copy(node.estimate, heard[best])
        node.parent, node.depth = node.neighbours[senders[best]], heard[best][-1] + 1
        node.fresh_in = node.round


@keeps(missed=0)
def count_silence(node: Node) -> None:
    node.missed = 0 if node.fresh_in == node.round else node.missed + 1


def ask(node: Node, payload: Bytes) -> int:
    """The request is a header alone."""
    codec.write_header(payload, codec.REPAIR, codec.DENSE, node.round)
    return codec.HEADER * (node.missed >= _PATIENCE)
