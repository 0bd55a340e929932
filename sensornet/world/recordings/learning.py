"""Learn a noise field from the training rows, and judge it on the later ones."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array, diags_array, eye_array, triu

from sensornet.errors import InputError
from sensornet.scenario.recording import FieldModel
from sensornet.scenario.world import NoiseModel
from sensornet.steps.samples import measurements_of, regressors_of
from sensornet.support import limits
from sensornet.support.arrays import Floats, Ints, Sparse
from sensornet.world.layout.topology import Topology
from sensornet.world.noise import build_field, forest_precision, spanning_forest
from sensornet.world.recordings.history import (
    LEAST_SAMPLES,
    History,
    require_samples,
    require_variation,
)
from sensornet.world.recordings.lasso import lasso_precision
from sensornet.world.recordings.likelihood import least_squares, log_likelihood
from sensornet.world.recordings.rows import leave_out

MOST_NODES = {"tree": 3_000, "distance": 3_000, "lasso": 300}  # each holds N × N moments
_STRONGEST = 1 - 1e-9  # past this correlation, B is singular to within rounding


@dataclass(frozen=True, eq=False)
class LearnedField:
    """Likelihoods are natural logarithms, for each held-out row."""

    precision: Sparse
    parameters: dict[str, float]
    log_likelihood: float
    gain: float  # over independent noise with each node's own variance

    @property
    def edges(self) -> Ints:
        return _edges_of(self.precision)


class _Pairs(NamedTuple):
    """Entry [i, j] sums over the rows in which both nodes have a reading."""

    counts: Floats
    squares: Floats  # of node i's noise
    products: Floats

    @classmethod
    def of(cls, noise: Floats) -> "_Pairs":
        present, filled = (~np.isnan(noise)).astype(float), np.nan_to_num(noise)
        return cls(present.T @ present, (filled**2).T @ present, filled.T @ filled)

    def correlations(self) -> Floats:
        """Zero for a pair that is seldom heard together."""
        scale = np.sqrt(self.squares * self.squares.T)
        is_known = (self.counts >= LEAST_SAMPLES) & (scale > 0)
        return np.divide(self.products, scale, out=np.zeros_like(scale), where=is_known)


def learn_field(
    model: FieldModel, history: History, topology: Topology, stated: NoiseModel
) -> LearnedField:
    """Of the `stated` field only the dependency forest is used, by the distance model."""
    if model in MOST_NODES:
        remedy = f"the {model} model cannot be fitted; choose another, or fewer nodes"
        limits.refuse_past(MOST_NODES[model], topology.nodes, "recorded nodes", remedy)
    noise, held_out = _noise_of(history, topology)
    variances = np.nanmean(noise**2, axis=0)
    precision = independent = csr_array(diags_array(1 / variances))
    parameters: dict[str, float] = {}
    if model == "tree":
        precision = _best_tree(variances, _correlations(noise, topology), topology)
    elif model == "lasso":
        correlations = _correlations(noise, topology)
        links = topology.as_matrix(topology.two_way.astype(float)).toarray() > 0
        standard, parameters["penalty"] = lasso_precision(correlations, links, len(noise))
        precision = csr_array(standard / np.sqrt(np.outer(variances, variances)))
    elif model == "distance":
        precision, parameters = _by_distance(noise, topology, stated)
    likelihood = log_likelihood(precision, held_out)
    gain = likelihood - log_likelihood(independent, held_out)
    return LearnedField(precision, parameters, likelihood, gain)


def _noise_of(history: History, topology: Topology) -> tuple[Floats, Floats]:
    """The earlier and later noise. In a replay, it is what the training rows' best θ leaves."""
    require_samples(history.training, topology)
    earlier, later = measurements_of(history.training), measurements_of(history.later)
    require_variation(earlier, topology)
    if np.isnan(later).all():
        raise InputError(
            "recording: no reading follows the training rows; lower recording.training"
        )
    if history.training.shape[2] == 1:
        return earlier, later
    estimate = least_squares(eye_array(topology.nodes, format="csr"), history.training)
    residuals = earlier - regressors_of(history.training) @ estimate
    require_variation(residuals, topology, np.nanmax(abs(earlier), axis=0))
    return residuals, later - regressors_of(history.later) @ estimate


def _correlations(noise: Floats, topology: Topology) -> Floats:
    correlations = _Pairs.of(noise).correlations()
    for pair in topology.edges[abs(correlations[tuple(topology.edges.T)]) > _STRONGEST][:1]:
        first, second = (topology.ids[node] for node in pair)
        raise InputError(
            f"recording: nodes {first!r} and {second!r} are perfectly correlated, as copies of "
            f"one sensor would be; {leave_out([second])}"
        )
    return correlations


def _best_tree(variances: Floats, correlations: Floats, topology: Topology) -> Sparse:
    """Chow and Liu (1968). An edge's mutual information, −½·ln(1 − ρ²), grows with |ρ|."""
    edges = spanning_forest(topology, -abs(correlations[topology.senders, topology.receivers]))
    return forest_precision(variances, edges, correlations[tuple(edges.T)])


def _by_distance(
    noise: Floats, topology: Topology, stated: NoiseModel
) -> tuple[Sparse, dict[str, float]]:
    """The paper's σ², ν and κ, by maximum likelihood.

    A forest's density is that of independent nodes times a factor for each edge. An edge counts
    in the rows where both of its ends have a reading.
    """
    geometry = topology.placed("the distance model")
    # Any field with correlation shows the forest in the pattern of its B.
    pattern = NoiseModel(dependency=stated.dependency, nugget=0.5)
    edges = _edges_of(build_field(pattern, topology, "noise").precision)
    if not len(edges):
        raise InputError("the distance model has no dependency edge to learn from; add links")
    lengths, power = geometry.distances(*edges.T), float(np.nanmean(noise**2))
    unit = float(lengths.mean()) or 1.0
    pairs, ends = _Pairs.of(noise / np.sqrt(power)), tuple(edges.T)
    counts, products, readings = pairs.counts[ends], pairs.products[ends], pairs.counts.trace()
    squares = pairs.squares[ends] + pairs.squares[ends[::-1]]

    def correlations(nugget: float, decay: float) -> Floats:
        return nugget * np.exp(-decay * lengths / unit)

    def variance(rho: Floats) -> float:
        """The best σ² for these correlations, over the mean power."""
        return 1 + float((rho * (rho * squares - 2 * products) / (1 - rho**2)).sum() / readings)

    def cost(shape: Floats) -> float:
        rho = correlations(*shape)
        return float(np.log(variance(rho)) + counts @ np.log1p(-(rho**2)) / readings)

    # Edges of one length cannot tell κ from ν, so they get no decay.
    steepest = 50.0 if np.ptp(lengths) > 1e-9 * unit else 0.0
    bounds = [(-0.999_999, 0.999_999), (0.0, steepest)]
    nugget, decay = minimize(cost, [0.0, 0.0], bounds=bounds, tol=1e-12).x
    best = correlations(nugget, decay)
    found = {"variance": power * variance(best), "nugget": nugget, "decay": decay / unit}
    precision = forest_precision(np.full(topology.nodes, found["variance"]), edges, best)
    return precision, {name: float(value) for name, value in found.items()}


def _edges_of(precision: Sparse) -> Ints:
    return np.column_stack(triu(precision, 1, format="csr").nonzero())
