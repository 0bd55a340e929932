"""Where a search looks first. The graph only proposes sets; measurement ranks them."""

from collections.abc import Iterator
from itertools import chain, product, zip_longest

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from sensornet.algorithm.planned import PlannedAlgorithm
from sensornet.network.failures.outages import affected
from sensornet.scenario.failures import Failure
from sensornet.study.ranking.changes import lasting_outages
from sensornet.support.arrays import Flags, Floats, Ints, for_csgraph

Members = frozenset[int]  # places in the list of single failures

_HUBS, _TARGETS = 3, 400  # the nodes with the most links, and those with the fewest
_ARCS_VISITED = 20_000_000  # for one hub, which leaves a large network fewer targets
_POOR = 0.5  # of the best link's delivery


def likeliest_first(algorithm: PlannedAlgorithm, singles: list[Failure]) -> list[int]:
    """In turn: what few paths bypass, what carries many routes, and what cancels much noise."""
    topology = algorithm.topology
    senders, receivers = topology.senders, topology.receivers
    graph = topology.as_matrix(np.ones(topology.links))
    bypasses = topology.on_links((graph @ graph).multiply(graph), "the link")
    by_link: list[Floats] = [1 / (1 + bypasses), np.abs(algorithm.precision.link)]
    if tree := algorithm.tree:
        by_link.append(tree.subtree[senders] * (tree.parents[senders] == receivers) * 1.0)
    orders = []
    for values in filter(np.any, by_link):
        at_nodes = np.bincount(senders, values, topology.nodes) + topology.sum_incoming(values)
        scores = [
            (at_nodes if single.node else values)[affected(single, topology, "of")].sum()
            for single in singles
        ]
        orders.append(np.argsort(-np.array(scores), kind="stable").tolist())
    return list(dict.fromkeys(chain(*zip_longest(*orders), range(len(singles)))))


def small_cuts(algorithm: PlannedAlgorithm, singles: list[Failure], most: int) -> list[Members]:
    """Sets of up to `most` failures that cut nodes off, or that leave them only poor links."""
    topology = algorithm.topology
    is_live, is_up = lasting_outages(algorithm.scenario, topology)
    is_up &= is_live[topology.senders] & is_live[topology.receivers]
    delivery = algorithm.infrastructure.mean_delivery * is_up
    graphs = [delivery > 0, delivery > _POOR * delivery.max(initial=0)]
    if (graphs[0] == graphs[1]).all():
        graphs.pop()
    cuts = (_cuts(algorithm, singles, most, is_used) for is_used in graphs)
    return list(dict.fromkeys(chain(*cuts)))


def _cuts(
    algorithm: PlannedAlgorithm, singles: list[Failure], most: int, is_used: Flags
) -> Iterator[Members]:
    """The least cuts between well-linked nodes and the others, by maximum flow.

    Node i is an arc from i to N + i, so that it can be cut as a link can.
    """
    topology, nodes = algorithm.topology, algorithm.topology.nodes
    owner = np.full(nodes + topology.links, -1)  # of each arc: the failure that cuts it
    for place, single in enumerate(singles):
        owner[affected(single, topology, "of") + (0 if single.node else nodes)] = place
    is_arc = np.append(np.ones(nodes, bool), is_used)
    tails = np.append(np.arange(nodes), nodes + topology.senders)[is_arc]
    heads = np.append(nodes + np.arange(nodes), topology.receivers)[is_arc]
    owner = owner[is_arc]
    capacities = np.where(owner >= 0, 1, most + 1).astype(np.int32)
    arcs = for_csgraph(csr_array((capacities, (tails, heads)), shape=(2 * nodes, 2 * nodes)))
    by_degree = np.argsort(topology.sum_incoming(is_used * 1.0), kind="stable")
    # A hub is in none of its own cuts, so it takes several where nodes can fail.
    hubs = by_degree[-(_HUBS if any(single.node for single in singles) else 1) :]
    targets = by_degree[: min(_TARGETS, _ARCS_VISITED // len(tails))]
    for hub, target in product(hubs[::-1].tolist(), targets.tolist()):
        if hub == target:
            continue
        source = nodes + hub
        flow = maximum_flow(arcs, source, target)
        if 0 < flow.flow_value <= most:
            room = csr_array((arcs - flow.flow) > 0)
            # The cut nearest the target strands the fewest nodes, and the other the most.
            for is_before in (~_reached(room.T, target), _reached(room, source)):
                yield frozenset(owner[is_before[tails] & ~is_before[heads]].tolist())


def _reached(graph: csr_array, start: int) -> Flags:
    order: Ints = breadth_first_order(
        for_csgraph(csr_array(graph)), start, return_predecessors=False
    )
    return np.isin(np.arange(graph.shape[0]), order)
