"""Routes that mend themselves.

A node's parent is whoever last brought it the estimate, which says how many hops it has come. A
node that has missed it for some rounds asks all its neighbours. Those send it the estimate too,
for as long as it goes on asking or sends them measurements.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sensornet.algorithm.attributes import ragged, regular
from sensornet.algorithm.centralized import fixed
from sensornet.algorithm.centralized.routes import Tree
from sensornet.algorithm.codecs.bits import index_width, read_integer, write_integer
from sensornet.algorithm.codecs.dense import dense_length
from sensornet.algorithm.codecs.sparse import read_sparse, write_sparse
from sensornet.algorithm.parts import Codec, Exchange, Step
from sensornet.compiler.vectors import copy
from sensornet.network.header import DENSE, ESTIMATE, HEADER, REPAIR, write_header
from sensornet.network.piecewise import FOREVER
from sensornet.steps.declare import NEVER, StepNode, keeps
from sensornet.support.arrays import Bytes, Flags, Floats, Ints

if TYPE_CHECKING:
    from sensornet.algorithm.planned import PlannedAlgorithm

_PATIENCE = 3  # rounds without the estimate, before a node asks
_MEMORY = 10  # rounds without a word from an adopted child, before it is dropped


def on_repaired_routes(algorithm: "PlannedAlgorithm", tree: Tree) -> list[Step | Exchange]:
    topology, links = algorithm.topology, algorithm.topology.two_way
    _start_as_planned(algorithm, tree)
    # No single cut link makes a route longer than twice the longest.
    height = min(2 * tree.height + 1, int(np.count_nonzero(tree.depth > 0)))
    rows, noting = np.full(topology.nodes, len(tree.order)), Step(note_child)

    up = fixed.upward(algorithm, tree, height, rows, first_row=np.zeros_like(rows))
    before, after = (*up.before, Step(address_parent)), (noting, *up.after)
    up = replace(up, links=links, before=before, after=after, is_addressed=True)

    widths = {"width": algorithm.width, "depth_width": index_width(height + 1)}
    longest = dense_length(algorithm.size, algorithm.width) + widths["depth_width"]
    turn = Step(fixed.is_turn, {"height": height})
    down = Exchange(
        ESTIMATE,
        links,
        "estimate",
        Codec(
            Step(encode_with_depth, widths), Step(decode_with_depth, widths), longest, has_tag=True
        ),
        shapes=((algorithm.size + 1,),),
        before=(turn, Step(fixed.has_fresh_estimate), Step(address_children)),
        forged=("estimate",),
        is_addressed=True,
    )
    request = Codec(Step(ask), noting, HEADER, is_per_receiver=True)
    asking = Exchange(REPAIR, links, "missed", request, shapes=((0,),))
    hop_down: list[Step | Exchange] = [down, Step(adopt_nearest)]
    parts: list[Step | Exchange] = [Step(fixed.hold_own), *[up] * height]
    return [*parts, fixed.fusing(algorithm, tree), *hop_down * height, Step(count_silence), asking]


def _start_as_planned(algorithm: "PlannedAlgorithm", tree: Tree) -> None:
    """A planned child is never dropped, so routes go back to the plan when a link comes back."""
    topology, single = algorithm.topology, regular(algorithm.topology.nodes)
    is_child = (tree.parents[topology.senders] == topology.receivers)[topology.by_receiver]
    child_until = np.where(is_child, float(FOREVER), NEVER)
    algorithm.attributes.update(
        depth=single.starting_as(tree.depth.astype(float)),
        parent=single.starting_as(tree.parents.astype(float)),
        child_until=ragged(topology.in_degrees).starting_as(child_until),
    )


def address_parent(node: StepNode, to: Flags) -> None:
    for place in range(node.neighbours.size):
        to[place] = node.neighbours[place] == node.parent


def note_child(node: StepNode, sender: int) -> None:
    for place in range(node.neighbours.size):
        if node.neighbours[place] == sender:
            node.child_until[place] = max(node.child_until[place], node.round + _MEMORY)


def address_children(node: StepNode, to: Flags) -> None:
    for place in range(node.neighbours.size):
        to[place] = node.child_until[place] >= node.round and node.neighbours[place] != node.parent


def encode_with_depth(
    node: StepNode, values: Floats, payload: Bytes, spare: Floats, width: int, depth_width: int
) -> int:
    length = write_sparse(payload, node.round, values, width, spare[0])
    write_integer(payload[length:], int(node.depth), depth_width)
    return length + depth_width


def decode_with_depth(
    node: StepNode, received: Bytes, row: Floats, spare: Floats, width: int, depth_width: int
) -> None:
    length = received.size - depth_width
    read_sparse(received[:length], width, row[:-1], spare[0])
    row[-1] = read_integer(received[length:], depth_width)


def adopt_nearest(node: StepNode, heard: Floats, senders: Ints) -> None:
    if senders.size and node.fresh_in != node.round:
        best = 0
        for place in range(1, senders.size):
            best = place if heard[place][-1] < heard[best][-1] else best
        copy(node.estimate, heard[best])
        node.parent, node.depth = node.neighbours[senders[best]], heard[best][-1] + 1
        node.fresh_in = node.round


@keeps(missed=0)
def count_silence(node: StepNode) -> None:
    node.missed = 0 if node.fresh_in == node.round else node.missed + 1


def ask(node: StepNode, values: Floats, payload: Bytes) -> int:
    """The request is a header alone. `values` has the rounds that the node has missed."""
    write_header(payload, REPAIR, DENSE, node.round)
    return HEADER if values[0] >= _PATIENCE else 0
