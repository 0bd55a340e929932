"""The routing tree of centralized LMS: fixed shortest paths over two-way links."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components, depth_first_order, shortest_path

from sensornet.support.arrays import Ints, Sparse, for_csgraph
from sensornet.world.layout.topology import Topology

_CANDIDATES = 256


class Tree(NamedTuple):
    centre: int
    height: int
    parents: Ints  # −1 where there is none
    depth: Ints  # −1 where no route exists
    order: Ints  # each node, followed by all below it
    place: Ints  # of each node in that order; 0 without a route
    subtree: Ints  # the nodes in each subtree


def build_tree(topology: Topology, centre: int | None) -> Tree:
    """Each node's parent is the first of its neighbours nearer the centre."""
    graph = for_csgraph(topology.as_matrix(topology.two_way.astype(float)))
    centre = _most_central(graph) if centre is None else centre
    hops = shortest_path(graph, unweighted=True, indices=centre)
    depth = np.where(np.isfinite(hops), hops, -1).astype(np.int64)

    senders, receivers = topology.senders, topology.receivers
    downward = np.flatnonzero(topology.two_way & (depth[senders] + 1 == depth[receivers]))
    children, first = np.unique(receivers[downward], return_index=True)
    parents = np.full(topology.nodes, -1)
    parents[children] = senders[downward[first]]

    branches = for_csgraph(topology.as_matrix((parents[receivers] == senders).astype(float)))
    order = depth_first_order(branches, centre, return_predecessors=False).astype(np.int64)
    place, subtree = np.zeros(topology.nodes, np.int64), np.ones(topology.nodes, np.int64)
    place[order] = np.arange(len(order))
    for node in order[:0:-1]:
        subtree[parents[node]] += subtree[node]
    return Tree(centre, int(depth.max()), parents, depth, order, place, subtree)


def _most_central(graph: Sparse) -> int:
    """The node with the fewest hops in all to the rest of the largest component.

    In a large network, the best of an even sample of its nodes.
    """
    _, component = connected_components(graph, directed=False)
    members = np.flatnonzero(component == np.bincount(component).argmax())
    candidates = members[:: -(-len(members) // _CANDIDATES)]
    hops = shortest_path(graph, unweighted=True, indices=candidates)[:, members]
    return int(candidates[hops.sum(axis=1).argmin()])
