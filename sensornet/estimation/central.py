"""Centralized LMS: measurements climb a tree hop by hop, and the estimate comes back down.

With H hops from the farthest node, a round has H phases up and H down.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import add_scaled, copy
from sensornet.estimation.fields import ragged
from sensornet.estimation.knowledge import Knowledge
from sensornet.estimation.messages.estimates import whole
from sensornet.estimation.routes import Tree
from sensornet.estimation.sequence import Exchange, Item, Step
from sensornet.network import codec
from sensornet.network.values import read_integer, write_integer
from sensornet.steps.declare import NEVER, Node, keeps
from sensornet.steps.samples import residual
from sensornet.support.arrays import Bytes, Floats, Ints


def centralized(known: Knowledge, tree: Tree) -> Iterator[Item]:
    """On fixed routes, where a node has room for the samples of its subtree."""
    topology, height = known.topology, tree.height
    turn = Step(is_turn, {"height": height})
    up, down = upward(known, tree, height, tree.subtree), whole(known)
    up = replace(up, pack=(turn, *up.pack))
    down = replace(
        down,
        links=tree.parents[topology.receivers] == topology.senders,
        pack=(turn, Step(has_fresh_estimate), *down.pack),
        messages=np.ones(topology.nodes, np.int64),
    )
    first = holding(known, tree, tree.subtree, first_row=tree.place)
    yield replace(first, given={**first.given, "depth": tree.depth})
    yield from [up] * height
    yield fusing(known, tree)
    for _ in range(height):
        yield from (down, Step(adopt))


def holding(known: Knowledge, tree: Tree, rows: Ints, first_row: Ints) -> Step:
    """A node has some of the rows in the tree's order: a sample, who has it, and from which round.

    Optimisation: where clocks agree, a sample is at one node at a time, so all share its row.
    """
    width = known.size + 3
    held = ragged(rows * width)._replace(shape=(rows, np.full_like(rows, width)))
    if known.infrastructure.is_synchronous:
        held = held._replace(first=first_row * width)
    given = {"place": tree.place, "first_row": first_row}
    return Step(hold_own, given=given, tables={"held": held})


def upward(known: Knowledge, tree: Tree, height: int, rows: Ints) -> Exchange:
    topology, origin_width = known.topology, codec.index_width(known.topology.nodes)
    settings = {"width": known.width, "origin_width": origin_width, "order": tree.order}
    return Exchange(
        codec.MEASUREMENT,
        tree.parents[topology.senders] == topology.receivers,
        pack=(Step(pass_up, settings),),
        unpack=(Step(unpack_sample, {"width": known.width}), Step(collect, {"places": tree.place})),
        shapes=((known.size + 2,),),
        longest=known.dense_length(known.size + 1) + origin_width * (height > 1),
        has_tag=True,
        messages=rows,
    )


def fusing(known: Knowledge, tree: Tree) -> Step:
    matrix = known.topology.as_matrix(known.precision.link).T.tocsr()
    field = {
        "places": tree.place,
        "diagonal": known.precision.own,
        "first_entry": matrix.indptr.astype(np.int64),
        "column": matrix.indices.astype(np.int64),
        "entry": matrix.data,
    }
    return Step(fuse, field)


def is_turn(node: Node, phase: int, height: int) -> bool:
    return node.depth == abs(height - phase)


def hold_own(node: Node) -> None:
    if node.depth >= 0 and not math.isnan(node.measurement):
        _hold(node, node.place - node.first_row, node.sample)


def pass_up(
    node: Node, payload: Bytes, serial: int, width: int, origin_width: int, order: Ints
) -> int:
    """Encode one measurement that the node holds. One that is not its own names its origin."""
    row = (node.place - node.first_row + serial) % len(node.held)
    if not _holds(node, row):
        return 0
    length = codec.encode_dense(payload, codec.MEASUREMENT, node.round, node.held[row, :-2], width)
    write_integer(payload[length:], order[node.first_row + row], origin_width * (serial > 0))
    return length + origin_width * (serial > 0)


def unpack_sample(node: Node, received: Bytes, row: Floats, sender: int, width: int) -> None:
    """The row ends with the sample's origin."""
    length = codec.HEADER + node.sample.size * width
    codec.decode_dense(received[:length], width, row)
    is_own = received.size == length
    row[-1] = int(sender) if is_own else read_integer(received[length:], received.size - length)


def collect(node: Node, row: Floats, places: Ints) -> bool:
    """Keep a measurement under its origin, so that the link's row is free for the next."""
    _hold(node, places[int(row[-1])] - node.first_row, row)
    return False


@keeps(fresh_in=NEVER)
def fuse(
    node: Node,
    spare: Floats,
    places: Ints,
    diagonal: Floats,
    first_entry: Ints,
    column: Ints,
    entry: Floats,
) -> None:
    """θ += μ·UᵀB(x − Uθ) at the centre, over the measurements that reached it."""
    if node.depth:
        return
    errors, has_come = spare[0], spare[1]
    for origin, place in enumerate(places):
        has_come[origin] = (place > 0 or origin == node.number) and _holds(node, place)
        errors[origin] = residual(node.held[place], node.estimate) if has_come[origin] else 0.0
    for origin, place in enumerate(places):
        if has_come[origin]:
            weighted = diagonal[origin] * errors[origin]
            for k in range(first_entry[origin], first_entry[origin + 1]):
                weighted += entry[k] * errors[column[k]]
            add_scaled(node.estimate, node.step * weighted, node.held[place])
    node.fresh_in = node.round


def has_fresh_estimate(node: Node) -> bool:
    return node.fresh_in == node.round


def adopt(node: Node, heard: Floats, senders: Ints) -> None:
    """Take the parent's estimate once it has come. A node that misses it keeps its old one."""
    if senders.size and node.fresh_in != node.round:
        copy(node.estimate, heard[0])
        node.fresh_in = node.round


@kernel
def _hold(node: Node, row: int, sample: Floats) -> None:
    copy(node.held[row, :-2], sample)
    node.held[row, -2], node.held[row, -1] = node.number, node.round + 1


@kernel
def _holds(node: Node, row: int) -> bool:
    return node.held[row, -2] == node.number and node.held[row, -1] == node.round + 1
