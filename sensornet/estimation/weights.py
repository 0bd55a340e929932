"""Combination weights W and sharing weights Q. Entry [j, i] is the weight that i gives to j."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from sensornet.errors import InputError
from sensornet.files import read_matrix
from sensornet.scenario.world import Weights
from sensornet.support.arrays import Floats, Sparse
from sensornet.world.layout.topology import Topology

_TOLERANCE = 1e-3  # lets rounded figures through; they are then scaled to sum to exactly 1


class Weighting(NamedTuple):
    """A sparse matrix as nodes hold it: entry [i, i], and [j, i] for each link from j to i."""

    own: Floats
    link: Floats


def identity(topology: Topology) -> Weighting:
    return Weighting(np.ones(topology.nodes), np.zeros(topology.links))


def as_matrix(weighting: Weighting, topology: Topology) -> Sparse:
    return csr_array(topology.as_matrix(weighting.link) + diags_array(weighting.own))


def build_weights(weights: Weights, topology: Topology, key: str, *, by_sender: bool) -> Weighting:
    """Weights that sum to 1 over what each node takes (W) or, `by_sender`, gives out (Q)."""
    owner, other = topology.receivers, topology.senders
    if by_sender:
        owner, other = other, owner

    def totals(on_links: Floats) -> Floats:
        return np.bincount(owner, on_links, topology.nodes).astype(float)

    sizes = 1 + totals(np.ones(topology.links))  # of neighbourhoods, which include the node
    if not isinstance(weights, str):
        matrix = read_matrix(weights, key, topology.ids, symmetric=False)
        own, link = matrix.diagonal(), topology.on_links(matrix, f"{key}: the weight")
        if matrix.min() < 0:
            raise InputError(f"{key}: a weight is negative; all must be zero or more")
        for node in np.flatnonzero(abs(own + totals(link) - 1) > _TOLERANCE)[:1]:
            raise InputError(
                f"{key}: the {'row' if by_sender else 'column'} of node {topology.ids[node]!r} "
                f"sums to {(own + totals(link))[node]:g}, not 1; [j, i] is the weight i gives to j"
            )
    elif weights == "uniform":
        own, link = np.ones(topology.nodes), np.ones(topology.links)
    elif weights == "relative-degree":
        own, link = sizes, sizes[other]
    else:
        link = 1 / np.maximum(sizes[owner], sizes[other])
        own = 1 - totals(link)
    total = own + totals(link)
    return Weighting(own / total, link / total[owner])
