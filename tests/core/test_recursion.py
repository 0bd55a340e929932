"""On perfect float64 links, both engines follow the dense recursions to 1e-9."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from core import dense
from core.dense import assert_follows, recursion
from core.kit import EDGES, ENGINES, NODES, PRECISION, TRUTH, data_of, exact, simulate, six_nodes
from scipy.optimize import brentq

pytestmark = pytest.mark.parametrize("engine", ENGINES)

GRADIENTS = ("plain", "weighted", "gmrf", "residual")
THRESHOLDS = [
    {"rule": "l1", "gamma": 0.02},
    {"rule": "reweighted-l1", "gamma": 0.004, "epsilon": 0.05},
    {"rule": "garrote", "gamma": 0.05},
    {"rule": "l0", "gamma": 0.004, "beta": 5},
]
ATTRACTORS = [
    {"rule": "l1", "rho": 0.3},
    {"rule": "reweighted-l1", "rho": 0.05, "epsilon": 0.1},
    {"rule": "l0", "rho": 0.1, "alpha": 5},
]


def diffusion(strategy, **keys):
    return exact(strategy, **({"threshold": THRESHOLDS[3]} if "s" in strategy else {}) | keys)


def uneven_weights():
    """Columns sum to 1, and node 2 ignores its neighbour 4."""
    weights = dense.NEIGHBOURHOODS * np.random.default_rng(1).uniform(0.1, 1, (NODES, NODES))
    weights[4, 2] = 0
    return weights / weights.sum(axis=0)


@pytest.mark.parametrize("every", [1, 3])
@pytest.mark.parametrize("gradient", GRADIENTS)
@pytest.mark.parametrize("strategy", ["alone", "atc", "cta", "acs", "asc"])
def test_strategies_and_gradients(engine, strategy, gradient, every):
    scenario = six_nodes(diffusion(strategy, gradient=gradient, every=every), engine=engine)
    assert_follows(scenario, recursion(scenario))


@pytest.mark.parametrize("threshold", THRESHOLDS, ids=lambda keys: keys["rule"])
@pytest.mark.parametrize("strategy", ["acs", "asc"])
def test_thresholds(engine, strategy, threshold):
    scenario = six_nodes(exact(strategy, gradient="gmrf", threshold=threshold), engine=engine)
    history = recursion(scenario)
    assert (history == 0).any()
    assert_follows(scenario, history)


@pytest.mark.parametrize("every", [1, 2])
@pytest.mark.parametrize("attractor", ATTRACTORS, ids=lambda keys: keys["rule"])
def test_zero_attraction(engine, attractor, every):
    scenario = six_nodes(exact(attractor=attractor, every=every), engine=engine)
    assert_follows(scenario, recursion(scenario))


@pytest.mark.parametrize("rule", ["uniform", "metropolis", "relative-degree", "given"])
def test_weights(engine, rule):
    weights = uneven_weights() if rule == "given" else dense.weights_by(rule)
    scenario = six_nodes(exact(weights=weights if rule == "given" else rule), engine=engine)
    assert_follows(scenario, recursion(scenario, weights=weights))


@pytest.mark.parametrize("rule", ["uniform", "metropolis", "relative-degree", "given"])
@pytest.mark.parametrize(
    ("strategy", "gradient"),
    [("atc", "gmrf"), ("cta", "gmrf"), ("asc", "weighted"), ("acs", "plain")],
)
def test_shared_gradients(engine, strategy, gradient, rule):
    sharing = (uneven_weights() if rule == "given" else dense.weights_by(rule)).T
    keys = {"gradient": gradient, "sharing": sharing if rule == "given" else rule}
    scenario = six_nodes(diffusion(strategy, **keys), engine=engine)
    assert_follows(scenario, recursion(scenario, sharing=sharing))


def test_steps_by_node_from_a_list_or_a_column(engine):
    steps = np.linspace(0.005, 0.04, NODES)
    network = {"nodes": pd.DataFrame({"id": range(NODES), "step": steps}), "edges": nx.Graph(EDGES)}
    listed, from_column = (
        six_nodes(exact(gradient="gmrf", step=step), network=network, engine=engine)
        for step in (tuple(steps), "per-node")
    )
    assert_follows(listed, recursion(listed))
    assert_follows(from_column, recursion(listed))


def test_random_start(engine):
    scenario = six_nodes(exact("cta", start="random"), engine=engine)
    start = simulate(scenario).state.start
    assert len(np.unique(start)) == start.size
    assert_follows(scenario, recursion(scenario, start=start))


@pytest.mark.parametrize(
    "signal",
    [
        {"values": (1.0, -1.0), "regressor_covariance": ((1.0, 0.8), (0.8, 2.0))},
        {"values": TRUTH, "motion": {"variance": 0.01, "mean_active": 5, "mean_zero": 3}},
        *({"size": size} for size in (1, 8, 15, 300)),  # each remainder of the vector loops
    ],
)
def test_signals(engine, signal):
    scenario = six_nodes(exact(gradient="gmrf", step=0.002), signal=signal, engine=engine)
    assert_follows(scenario, recursion(scenario))


@pytest.mark.parametrize("centre", [None, 5])
@pytest.mark.parametrize("gradient", GRADIENTS[:3])
def test_centralized(engine, gradient, centre):
    scenario = six_nodes(exact("central", gradient=gradient, centre=centre), engine=engine)
    estimate, history = np.zeros(len(TRUTH)), []
    for sample in data_of(scenario)[0]:
        u, x = sample[:, :-1], sample[:, -1]
        estimate = estimate + 0.02 * u.T @ dense.believed(gradient) @ (x - u @ estimate)
        history.append(np.tile(estimate, (NODES, 1)))
    assert_follows(scenario, np.array(history))


@pytest.mark.parametrize(
    "keys",
    [
        exact("alone", gradient="gmrf"),
        exact("alone", gradient="residual"),
        exact("atc", gradient="gmrf", sharing="uniform", weights=np.eye(NODES)),
    ],
)
def test_local_gradients_sum_to_the_centralized_one(engine, keys):
    scenario = six_nodes(keys, rounds=1, engine=engine)
    sample = data_of(scenario)[0][0]
    total = simulate(scenario).state.estimate.sum(axis=0) / 0.02
    np.testing.assert_allclose(total, sample[:, :-1].T @ PRECISION @ sample[:, -1], atol=1e-9)


def projected(combined, window, alpha, slab, radius, epsilon):
    size = abs(combined)
    share = size / size.sum() if size.any() else 1 / len(size)
    metric, weights = (1 - alpha) / len(size) + alpha * share + 0 * size, 1 / (size + epsilon)
    u, errors = window[:, :-1], window[:, -1] - window[:, :-1] @ combined
    lengths = np.sign(errors) * np.maximum(abs(errors) - slab, 0) / (metric * u * u).sum(axis=1)
    moves = lengths[:, None] * metric * u
    mean = moves.mean(axis=0)
    gain = (moves**2 / metric).sum(axis=1).mean() / (mean**2 / metric).sum() if mean.any() else 1
    point = combined + 0.5 * gain * mean

    def shrunk(multiplier):
        return np.maximum(abs(point) - multiplier * weights * metric, 0)

    if weights @ abs(point) <= radius:
        return point
    return np.sign(point) * shrunk(
        brentq(lambda m: weights @ shrunk(m) - radius, 0, 1e4, xtol=1e-15)
    )


@pytest.mark.parametrize("radius", [3, 100])
def test_projections(engine, radius):
    ball = {"slab": 0.5, "radius": radius, "epsilon": 0.1}
    settings = ball | {"samples": 4, "alpha": 0.8, "late_alpha": 0.5, "late_round": 10}
    scenario = six_nodes(exact("projection", step=0.5, projection=settings), engine=engine)
    samples, history = data_of(scenario)[0], [np.zeros((NODES, len(TRUTH)))]
    for round in range(scenario.rounds):
        window, alpha = samples[max(round - 3, 0) : round + 1], 0.8 if round < 10 else 0.5
        combined = dense.UNIFORM.T @ history[-1]
        history.append([projected(combined[i], window[:, i], alpha, **ball) for i in range(NODES)])
    assert_follows(scenario, np.array(history[1:]))
