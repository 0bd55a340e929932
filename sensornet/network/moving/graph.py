"""The links of one round, in arrays that are written again as the next begins.

Each pair of nodes that is near enough to meet soon has a slot, which it keeps until they are far
apart. Slot s holds the links 2s and 2s + 1, which go up and down the order of the nodes.
"""

import math
from typing import NamedTuple

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.support.arrays import Floats, Indices, Ints

APART = -1


class RoundGraph(NamedTuple):
    # By node. The first has one more entry, where all neighbours end.
    first: Indices
    first_neighbour: Ints  # the same, in the type that steps' attributes take
    degree: Ints
    # By node and then neighbour, in order of their numbers:
    neighbour: Ints
    outgoing: Indices  # the link to it
    incoming: Indices
    place: Indices  # among the node's neighbours
    # By link:
    sender: Indices
    receiver: Indices
    draw_number: Indices  # its place in this round's order, which is its number at rest
    met_in: Ints  # by slot: the round since which its pair has been linked, or `APART`

    @property
    def links(self) -> Indices:
        """This round's, in order of sender and receiver."""
        return self.outgoing[: self.first[-1]]


def new_graph(nodes: int, room: int) -> RoundGraph:
    """`room` is the number of slots."""
    sender, receiver, draw_number, outgoing, incoming, place = np.zeros((6, 2 * room), np.uint32)
    return RoundGraph(
        first=np.zeros(nodes + 1, np.uint32),
        first_neighbour=np.zeros(nodes, np.int64),
        degree=np.zeros(nodes, np.int64),
        neighbour=np.zeros(2 * room, np.int64),
        outgoing=outgoing,
        incoming=incoming,
        place=place,
        sender=sender,
        receiver=receiver,
        draw_number=draw_number,
        met_in=np.zeros(room, np.int32),
    )


@kernel
def _squared_gap(first: Floats, one: int, second: Floats, other: int) -> float:
    total = 0.0
    for axis in range(first.shape[1]):
        total += (first[one, axis] - second[other, axis]) ** 2
    return total


@kernel
def farthest_move(points: Floats, before: Floats) -> float:
    """Infinite if a position is not a number."""
    farthest = 0.0
    for node in range(len(points)):
        gap = _squared_gap(points, node, before, node)
        farthest = max(farthest, math.inf if math.isnan(gap) else gap)
    return math.sqrt(farthest)


@kernel
def find_links(
    graph: RoundGraph, points: Floats, near: Indices, reach: float, round: int, found: Indices
) -> int:
    """List in `found` the rows of `near` that are within reach. Returns how many there are.

    A row of `near` has two nodes, the lower first, and their slot. The rows are in order.
    """
    count = 0
    for row in range(len(near)):
        is_within = _squared_gap(points, near[row, 0], points, near[row, 1]) <= reach * reach
        if is_within == (graph.met_in[near[row, 2]] == APART):
            graph.met_in[near[row, 2]] = round if is_within else APART
        found[count] = row  # Optimisation: no branch, which the processor could not predict.
        count += is_within
    return count


@kernel
def list_neighbours(graph: RoundGraph, near: Indices, found: Indices) -> None:
    """Since the pairs are in order, each node's neighbours come out in order too."""
    degree = graph.degree
    for node in range(degree.size):
        degree[node] = 0
    for row in found:
        degree[near[row, 0]] += 1
        degree[near[row, 1]] += 1
    for node in range(degree.size):
        graph.first[node + 1] = graph.first[node] + degree[node]
        graph.first_neighbour[node], degree[node] = graph.first[node], 0
    for row in found:
        one, other, up = near[row, 0], near[row, 1], 2 * near[row, 2]
        _add(graph, one, other, up)
        _add(graph, other, one, up + 1)
    for node in range(degree.size):
        for entry in range(graph.first[node], graph.first[node + 1]):
            graph.incoming[entry] = graph.outgoing[entry] ^ 1
            graph.place[entry] = entry - graph.first[node]
            graph.draw_number[graph.outgoing[entry]] = entry


@kernel
def _add(graph: RoundGraph, node: int, other: int, link: int) -> None:
    entry = np.uint32(graph.first_neighbour[node] + graph.degree[node])
    graph.neighbour[entry], graph.outgoing[entry] = other, link
    graph.degree[node] += 1
