"""Centralized LMS: measurements climb a tree hop by hop, and the estimate comes back down.

With H hops from the farthest node, a round has H phases up and H down.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from sensornet.algorithm.attributes import ragged
from sensornet.algorithm.centralized.routes import Tree
from sensornet.algorithm.codecs.bits import index_width, read_integer, write_integer
from sensornet.algorithm.codecs.dense import dense_length, read_dense, write_dense
from sensornet.algorithm.codecs.sparse import sparse
from sensornet.algorithm.parts import Codec, Exchange, Step
from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import add_scaled, copy
from sensornet.network.header import ESTIMATE, HEADER, MEASUREMENT
from sensornet.steps.declare import NEVER, StepNode, keeps
from sensornet.steps.samples import residual, sample_length
from sensornet.support.arrays import Bytes, Floats, Ints

if TYPE_CHECKING:
    from sensornet.algorithm.planned import PlannedAlgorithm

_HOLDER, _ROUND = -2, -1  # the columns that follow a held sample


def on_fixed_routes(algorithm: "PlannedAlgorithm", tree: Tree) -> list[Step | Exchange]:
    """A node has room for the samples of its subtree."""
    topology, size, height = algorithm.topology, algorithm.size, tree.height
    algorithm.attributes.give(depth=tree.depth)
    up = upward(algorithm, tree, height, tree.subtree, first_row=tree.place)
    down = Exchange(
        ESTIMATE,
        tree.parents[topology.receivers] == topology.senders,
        "estimate",
        sparse(size, size, algorithm.width),
        shapes=((size,),),
        before=(Step(is_turn, {"height": height}), Step(has_fresh_estimate)),
        forged=("estimate",),
        messages=np.ones(topology.nodes, np.int64),
    )
    hop_down: list[Step | Exchange] = [down, Step(adopt)]
    return [Step(hold_own), *[up] * height, fusing(algorithm, tree), *hop_down * height]


def upward(
    algorithm: "PlannedAlgorithm", tree: Tree, height: int, rows: Ints, first_row: Ints
) -> Exchange:
    """A node holds `rows` rows of the tree's order: a sample, who has it, and from which round.

    Optimisation: where clocks agree, a sample is at one node at a time, so all share its row.
    """
    topology, length, width = algorithm.topology, sample_length(algorithm.size), algorithm.width
    held = ragged(rows * (length + 2))._replace(shape=(rows, np.full_like(rows, length + 2)))
    if algorithm.infrastructure.is_synchronous:
        held = held._replace(first=first_row * (length + 2))
    algorithm.attributes["held"] = held
    algorithm.attributes.give(place=tree.place, first_row=first_row)
    origin_width = index_width(topology.nodes)
    codec = Codec(
        Step(encode_sample, {"width": width, "origin_width": origin_width, "order": tree.order}),
        Step(decode_sample, {"width": width}),
        longest=dense_length(length, width) + (origin_width if height > 1 else 0),
        has_tag=True,
    )
    return Exchange(
        MEASUREMENT,
        tree.parents[topology.senders] == topology.receivers,
        "held",
        codec,
        shapes=((length + 1,),),
        before=(Step(is_turn, {"height": height}),),
        after=(Step(collect, {"places": tree.place}),),
        messages=rows,
    )


def fusing(algorithm: "PlannedAlgorithm", tree: Tree) -> Step:
    matrix = algorithm.topology.as_matrix(algorithm.precision.link).T.tocsr()
    settings = {
        "places": tree.place,
        "diagonal": algorithm.precision.own,
        "first_entry": matrix.indptr.astype(np.int64),
        "column": matrix.indices.astype(np.int64),
        "entry": matrix.data,
    }
    return Step(fuse, settings)


def is_turn(node: StepNode, phase: int, height: int) -> bool:
    return node.depth == abs(height - phase)


def hold_own(node: StepNode) -> None:
    if node.depth >= 0 and not math.isnan(node.measurement):
        _hold(node, node.place - node.first_row, node.sample)


def encode_sample(
    node: StepNode,
    values: Floats,
    payload: Bytes,
    serial: int,
    width: int,
    origin_width: int,
    order: Ints,
) -> int:
    """One of the samples that the node holds. One that is not its own names its origin."""
    row = (node.place - node.first_row + serial) % len(node.held)
    if not _holds(node, row):
        return 0
    sample = values[row * node.held.shape[1] :][: node.sample.size]
    length = write_dense(payload, MEASUREMENT, node.round, sample, width)
    if serial == 0:
        return length
    write_integer(payload[length:], order[node.first_row + row], origin_width)
    return length + origin_width


def decode_sample(node: StepNode, received: Bytes, row: Floats, sender: int, width: int) -> None:
    """The row ends with the sample's origin."""
    length = HEADER + node.sample.size * width
    read_dense(received[:length], width, row)
    is_own = received.size == length
    row[-1] = int(sender) if is_own else read_integer(received[length:], received.size - length)


def collect(node: StepNode, row: Floats, places: Ints) -> bool:
    """Keep a measurement under its origin, so that the link's row is free for the next."""
    _hold(node, places[int(row[-1])] - node.first_row, row)
    return False


@keeps(fresh_in=NEVER)
def fuse(
    node: StepNode,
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


def has_fresh_estimate(node: StepNode) -> bool:
    return node.fresh_in == node.round


def adopt(node: StepNode, heard: Floats, senders: Ints) -> None:
    """Take the parent's estimate once it has come. A node that misses it keeps its old one."""
    if senders.size and node.fresh_in != node.round:
        copy(node.estimate, heard[0])
        node.fresh_in = node.round


@kernel
def _hold(node: StepNode, row: int, sample: Floats) -> None:
    copy(node.held[row, :_HOLDER], sample)
    node.held[row, _HOLDER], node.held[row, _ROUND] = node.number, node.round + 1


@kernel
def _holds(node: StepNode, row: int) -> bool:
    return node.held[row, _HOLDER] == node.number and node.held[row, _ROUND] == node.round + 1
