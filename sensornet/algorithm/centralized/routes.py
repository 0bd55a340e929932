"""The routing tree of centralized LMS: fixed shortest paths over two-way links."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components, depth_first_order, dijkstra

from sensornet.support.arrays import Floats, Ints, Sparse, for_csgraph
from sensornet.world.layout.topology import Topology

_CANDIDATES = 256
_ROUNDING = 1e-14
_LEAST_DELIVERY = 1e-9  # both ways. A cost past its inverse would swamp the others in a sum.


class Tree(NamedTuple):
    centre: int
    height: int
    parents: Ints  # −1 where there is none
    depth: Ints  # −1 where no route exists
    order: Ints  # each node, followed by all below it
    place: Ints  # of each node in that order; 0 without a route
    subtree: Ints  # the nodes in each subtree


def expected_transmissions(topology: Topology, delivery: Floats) -> Floats:
    """Each link's ETX, from the share of frames that each delivers."""
    back = np.append(delivery, 0)[topology.find_links(topology.receivers, topology.senders)]
    both_ways = delivery * back
    return np.where(both_ways > _LEAST_DELIVERY, 1 / np.maximum(both_ways, _LEAST_DELIVERY), np.inf)


def build_tree(topology: Topology, centre: int | None, costs: Floats | None = None) -> Tree:
    """Each node's parent is the first of its neighbours on a cheapest path to the centre.

    `costs` are by link, and the same both ways; infinite for one not to use. By default each is 1.
    """
    costs = np.where(topology.two_way, 1.0 if costs is None else costs, np.inf)
    graph = for_csgraph(topology.as_matrix(np.where(np.isfinite(costs), costs, 0)))
    centre = _most_central(graph) if centre is None else centre
    distance = dijkstra(graph, indices=centre)

    senders, receivers = topology.senders, topology.receivers
    is_cheapest = distance[senders] + costs <= distance[receivers] * (1 + _ROUNDING)
    downward = np.flatnonzero(
        is_cheapest & np.isfinite(costs) & (distance[senders] < distance[receivers])
    )
    children, first = np.unique(receivers[downward], return_index=True)
    parents = np.full(topology.nodes, -1)
    parents[children] = senders[downward[first]]

    branches = for_csgraph(topology.as_matrix((parents[receivers] == senders).astype(float)))
    order = depth_first_order(branches, centre, return_predecessors=False).astype(np.int64)
    place, subtree = np.zeros(topology.nodes, np.int64), np.ones(topology.nodes, np.int64)
    place[order] = np.arange(len(order))
    for node in order[:0:-1]:
        subtree[parents[node]] += subtree[node]
    hops = dijkstra(branches, indices=centre)
    depth = np.where(np.isfinite(hops), hops, -1).astype(np.int64)
    return Tree(centre, int(depth.max()), parents, depth, order, place, subtree)


def _most_central(graph: Sparse) -> int:
    """The node with the least cost in all to the rest of the largest component.

    In a large network, the best of an even sample of its nodes.
    """
    _, component = connected_components(graph, directed=False)
    members = np.flatnonzero(component == np.bincount(component).argmax())
    candidates = members[:: -(-len(members) // _CANDIDATES)]
    totals = dijkstra(graph, indices=candidates)[:, members].sum(axis=1)
    return int(candidates[np.argmax(totals <= totals.min() * (1 + 1e-12))])
