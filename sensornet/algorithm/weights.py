"""The matrices that nodes hold: combination weights W, sharing weights Q and the precision B.

Entry [j, i] is the weight that node i gives to node j.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from sensornet.compiler.compiled import kernel
from sensornet.errors import InputError
from sensornet.files import read_matrix
from sensornet.scenario.algorithm import Algorithm
from sensornet.scenario.schema import Scenario
from sensornet.scenario.world import Weights
from sensornet.support.arrays import Floats, Sparse
from sensornet.world.build import World
from sensornet.world.layout.topology import Topology
from sensornet.world.noise import build_field

RULES = ("uniform", "metropolis", "relative-degree")
_METROPOLIS, _RELATIVE_DEGREE = 1, 2
_TOLERANCE = 1e-3  # lets rounded figures through; they are then scaled to sum to exactly 1


class Weighting(NamedTuple):
    """A sparse matrix as nodes hold it: entry [i, i], and [j, i] for each link from j to i."""

    own: Floats
    link: Floats


def identity(topology: Topology) -> Weighting:
    return Weighting(np.ones(topology.nodes), np.zeros(topology.links))


def as_matrix(weighting: Weighting, topology: Topology) -> Sparse:
    return csr_array(topology.as_matrix(weighting.link) + diags_array(weighting.own))


@kernel
def term_of(rule: int, size: Any, its_size: Any) -> Any:
    """A neighbour's weight before all are scaled to sum to 1, from the two neighbourhoods' sizes.

    This and the next take numbers or arrays.
    """
    if rule == _METROPOLIS:
        return 1 / np.maximum(size, its_size)
    return its_size if rule == _RELATIVE_DEGREE else 0 * size + 1


@kernel
def own_term(rule: int, size: Any, others: Any) -> Any:
    """`others` is the sum of its neighbours' terms."""
    return 1 - others if rule == _METROPOLIS else term_of(rule, size, size)


def _built(weights: Weights, topology: Topology, key: str, *, by_sender: bool) -> Weighting:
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
    else:
        link = term_of(RULES.index(weights), sizes[owner], sizes[other])
        own = own_term(RULES.index(weights), sizes, totals(link))
    total = own + totals(link)
    return Weighting(own / total, link / total[owner])


def combination_and_sharing(
    config: Algorithm, scenario: Scenario, topology: Topology
) -> tuple[Weighting, Weighting]:
    key, weights, sharing = f"algorithm.{config.label}", identity(topology), identity(topology)
    if config.family not in ("alone", "central"):
        if config.weights is None:
            weights = _built(scenario.network.weights, topology, "network.weights", by_sender=False)
        else:
            weights = _built(config.weights, topology, f"{key}.weights", by_sender=False)
    if config.sharing is not None:
        sharing = _built(config.sharing, topology, f"{key}.sharing", by_sender=True)
    return weights, sharing


def assumed_precision(
    config: Algorithm, scenario: Scenario, world: World
) -> tuple[Weighting, Floats]:
    """The entries of B that the gradient uses.

    Also, by link, the part of b_ii that goes when that link's measurement is missing.
    """
    topology, field = world.topology, world.field
    precision, edge_terms = identity(topology), np.zeros(topology.links)
    if config.assume is not None:
        key = f"algorithm.{config.label}.assume"
        field = build_field(scenario.noise.amended(config.assume), topology, key)
    if config.gradient == "weighted":
        precision = precision._replace(own=1 / field.variances)
    elif config.gradient in ("gmrf", "residual"):
        on_links = topology.on_links(field.precision, "the dependency edge")
        if config.gradient == "gmrf" and config.family != "central":
            on_links = on_links * (topology.senders > topology.receivers)
        precision = Weighting(field.precision.diagonal(), on_links)
    if config.missing_measurement == "condition":
        covariances = field.covariances(topology.senders, topology.receivers)
        edge_terms = -precision.link * covariances / field.variances[topology.receivers]
    return precision, edge_terms
