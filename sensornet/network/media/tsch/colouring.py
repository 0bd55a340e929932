"""Decide which nodes share a slot, and on which channels."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sensornet.network.infrastructure import Infrastructure
from sensornet.support import limits
from sensornet.support.arrays import Ints, Sparse


class Colouring(NamedTuple):
    """By node."""

    colour: Ints  # nodes of one colour share their slots
    offset: Ints  # of the channel


@lru_cache(maxsize=1)  # all algorithms of a sweep point ask in turn
def colouring(infrastructure: Infrastructure, channels: int) -> Colouring:
    """A node must hear all its neighbours, so no two within two hops share a slot.

    Two that do share one take different channels if either, or a neighbour that acknowledges it,
    can be heard around the other. Where the channels run out, they take another slot.
    """
    topology, paths = infrastructure.topology, infrastructure.paths
    pairs = np.square(topology.in_degrees + 1.0).sum()
    limits.refuse_past(limits.TWO_HOP_PATHS, pairs, "paths of two hops", "use a sparser network")
    near = _both_ways_and_self(topology.as_matrix(np.ones(topology.links)))
    heard = np.ones(paths.receiver.size), paths.receiver, paths.first_out
    audible = _both_ways_and_self(csr_array(heard, near.shape))
    by_hops, shade = greedy(near @ near), np.zeros(topology.nodes, np.int64)
    for colour in range(by_hops.max() + 1):
        around = near[members := np.flatnonzero(by_hops == colour)]
        shade[members] = greedy(around @ audible @ around.T)
    colours = np.unique(by_hops * topology.nodes + shade // channels, return_inverse=True)[1]
    return Colouring(colours, shade % channels)


def greedy(conflicts: Sparse) -> Ints:
    """Each node takes the lowest free colour, those with the most conflicts first.

    Optimisation: NetworkX does the same, in a hundred times the memory.
    """
    rows = conflicts.tocsr()
    colours = np.full(rows.shape[0], -1)
    for node in np.argsort(-np.diff(rows.indptr), kind="stable"):
        taken = set(colours[rows.indices[rows.indptr[node] : rows.indptr[node + 1]]].tolist())
        colours[node] = next(colour for colour in range(len(taken) + 1) if colour not in taken)
    return colours


def _both_ways_and_self(graph: Sparse) -> Sparse:
    nodes = np.arange(graph.shape[0])
    return graph + graph.T + csr_array((np.ones(nodes.size), (nodes, nodes)))
