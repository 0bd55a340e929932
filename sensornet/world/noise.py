"""The Gaussian Markov random field of the measurement noise."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, tril
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.sparse.linalg import splu

from sensornet.compiler.compiled import kernel
from sensornet.errors import InputError
from sensornet.files import read_graph, read_matrix
from sensornet.scenario.world import NoiseModel
from sensornet.support.arrays import Floats, Ints, Sparse, for_csgraph
from sensornet.world.layout.topology import Topology


class Factor(NamedTuple):
    """B = L·D·Lᵀ with the nodes reordered. L is stored by columns, without its unit diagonal."""

    node: Ints  # of each column
    first_entry: Ints
    other_node: Ints
    entry: Floats
    deviation: Floats  # 1/√D


class NoiseField:
    """Zero-mean Gaussian noise with the sparse precision matrix B."""

    def __init__(
        self,
        precision: Sparse,
        key: str,
        variances: Floats | None = None,
        warnings: tuple[str, ...] = (),
    ) -> None:
        self.warnings = warnings  # from reading its file
        self.precision = csr_array(precision)
        self.factor = _factorise(self.precision, key)
        self._known_variances = variances

    @property
    def loudest(self) -> float:
        """About the largest variance, without inverting B."""
        return float(self.factor.deviation.max() ** 2)

    @cached_property
    def variances(self) -> Floats:
        """c_ii, the diagonal of B⁻¹."""
        if self._known_variances is not None:
            return self._known_variances
        nodes = np.arange(self.precision.shape[0])
        return self.covariances(nodes, nodes)

    def covariances(self, rows: Ints, columns: Ints) -> Floats:
        """These entries of B⁻¹, which is never held whole."""
        solver, count, found = _decompose(self.precision), self.precision.shape[0], rows * 0.0
        for first in range(0, count, 64):
            block = solver.solve(np.eye(count, min(64, count - first), -first))
            is_in = (columns >= first) & (columns < first + 64)
            found[is_in] = block[rows[is_in], columns[is_in] - first]
        return found


@kernel
def correlate(factor: Factor, normals: Floats, noise: Floats) -> None:
    """Turn independent standard normals z into noise with covariance B⁻¹: solve Lᵀv = z/√D."""
    for column in range(factor.node.size - 1, -1, -1):
        value = normals[column] * factor.deviation[column]
        for place in range(factor.first_entry[column], factor.first_entry[column + 1]):
            value -= factor.entry[place] * noise[factor.other_node[place]]
        noise[factor.node[column]] = value


def build_field(model: NoiseModel, topology: Topology, key: str) -> NoiseField:
    if model.precision is not None:
        key = f"{key}.precision"
        given = read_matrix(model.precision, key, topology.ids, symmetric=True)
        topology.on_links(given, f"{key}: the dependency edge")
        return NoiseField(given, key)
    variances = topology.setting("noise_variance", model.variance, f"{key}.variance")
    edges, warnings = _dependency_forest(model, topology, f"{key}.dependency")
    correlations = np.full(len(edges), model.nugget)
    if model.decay and model.nugget and len(edges):
        correlations *= np.exp(-model.decay * topology.placed(f"{key}.decay").distances(*edges.T))
    return NoiseField(forest_precision(variances, edges, correlations), key, variances, warnings)


def forest_precision(variances: Floats, edges: Ints, correlations: Floats) -> Sparse:
    """B for a dependency forest, given each node's variance and each edge's correlation.

    This is the paper's closed form, with the diagonal summed over all of a node's edges.
    """
    count, (first, second) = len(variances), edges.T
    gain = correlations / (1 - correlations**2)
    diagonal = 1 + np.bincount(edges.ravel(), np.repeat(gain * correlations, 2), count)
    upper = csr_array((-gain, (first, second)), (count, count))
    scale = diags_array(variances**-0.5)
    return csr_array(scale @ (diags_array(diagonal, dtype=float) + upper + upper.T) @ scale)


def spanning_forest(topology: Topology, costs: Floats) -> Ints:
    """The edges of the cheapest spanning forest of the two-way links, given a cost for each."""
    # Ranks, because SciPy takes a cost of zero for no edge.
    ranks = np.argsort(np.argsort(costs, kind="stable")) + 1.0
    usable = topology.two_way & (topology.senders < topology.receivers)
    forest = minimum_spanning_tree(for_csgraph(topology.as_matrix(ranks * usable))).tocoo()
    return np.column_stack([forest.row, forest.col]).astype(np.int64)


def _dependency_forest(
    model: NoiseModel, topology: Topology, key: str
) -> tuple[Ints, tuple[str, ...]]:
    """Its edges, and any warnings from reading them."""
    if isinstance(model.dependency, str):
        if model.dependency == "none":
            return np.zeros((0, 2), np.int64), ()
        lengths = topology.link_lengths(key) if topology.is_placed else np.ones(topology.links)
        return spanning_forest(topology, lengths), ()
    read = read_graph(model.dependency, key, topology.ids)
    edges = read.edges
    graph = csr_array((np.ones(len(edges)), tuple(edges.T)), (topology.nodes, topology.nodes))
    topology.on_links(graph + graph.T, f"{key}: the dependency edge")
    if len(edges) > topology.nodes - connected_components(for_csgraph(graph), directed=False)[0]:
        raise InputError(
            f"{key} has a cycle, and the closed form holds only for forests; remove an edge, "
            "or give the matrix B as precision"
        )
    return edges, read.warnings


def _decompose(precision: Sparse) -> Any:
    """SuperLU without pivoting, which for a symmetric matrix is L·D·Lᵀ."""
    return splu(
        precision.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )


def _factorise(precision: Sparse, key: str) -> Factor:
    if abs(precision - precision.T).max() > 1e-9 * abs(precision).max():
        raise InputError(f"{key}: the precision matrix is not symmetric; make b_ij equal b_ji")
    refusal = InputError(
        f"{key}: the precision matrix is not positive definite; enlarge its diagonal"
    )
    try:
        solver = _decompose(precision)
    except RuntimeError:
        raise refusal from None
    pivots, node = solver.U.diagonal(), np.argsort(solver.perm_c)
    # A pivot lost in rounding marks a singular matrix, such as a bare graph Laplacian.
    positive = pivots > 1e-12 * abs(precision.diagonal()[node])
    if (solver.perm_r != solver.perm_c).any() or not positive.all():
        raise refusal
    lower = tril(solver.L, -1, format="csc")
    return Factor(
        node, lower.indptr.astype(np.int64), node[lower.indices], lower.data, pivots**-0.5
    )
