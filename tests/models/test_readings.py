"""Readings of several values, against LMS written with matrices."""

import networkx as nx
import numpy as np
import pytest
from core.kit import ADJACENCY, EDGES, ENGINES, NODES, exact, run

import sensornet

pytestmark = pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")

ROUNDS, VALUES, SIZE = 20, 2, 3
_random = np.random.default_rng(0)
TRUTH, U = _random.normal(size=SIZE), _random.normal(size=(ROUNDS, NODES, VALUES, SIZE))
X = U @ TRUTH + 0.1 * _random.normal(size=U.shape[:3])
WEIGHTS = (ADJACENCY + np.eye(NODES)) / (ADJACENCY.sum(axis=1) + 1)[:, None]


def study(*algorithms, block=(U, X, TRUTH), **keys):
    return sensornet.Scenario(
        **{"runs": 1, "rounds": ROUNDS, "engine": "auto"} | keys,
        network={"edges": nx.Graph(EDGES)},
        signal={"data": lambda random, nodes: block},
        algorithm=algorithms or [exact(step=0.1)],
    )


def dense_curves(x, scored=slice(None)):
    """The MSD, EMSE and MSE of ATC. A value that is NaN is left out."""
    estimates, rows = np.zeros((NODES, SIZE)), []
    for u, reading in zip(U, x, strict=True):
        errors = np.nan_to_num(reading - np.einsum("npm,nm->np", u, estimates))
        excess = np.einsum("npm,nm->np", u, TRUTH - estimates)
        estimates = WEIGHTS @ (estimates + 0.1 * np.einsum("npm,np->nm", u, errors))
        rows.append([(v[scored] ** 2).sum(1).mean() for v in (estimates - TRUTH, excess, errors)])
    return 10 * np.log10(rows)


def own_lms(node):
    error = node.measurement - node.regressor @ node.estimate
    node.estimate += node.step * node.regressor.T @ error


@pytest.mark.parametrize("engine", [*ENGINES, "python"])
@pytest.mark.parametrize("keys", [{}, {"update": own_lms}], ids=["built in", "own"])
def test_lms_uses_all_values(engine, keys):
    curves = run(study(exact(step=0.1, **keys), engine=engine)).curves
    np.testing.assert_allclose(curves[["msd_db", "emse_db", "mse_db"]], dense_curves(X), atol=1e-8)


def test_a_missing_value_leaves_the_others_in_use():
    x = np.where(np.random.default_rng(1).random(X.shape) < 0.3, np.nan, X)
    curves = run(study(block=(U, x, TRUTH))).curves
    np.testing.assert_allclose(curves.msd_db, dense_curves(x)[:, 0], atol=1e-8)


def test_a_bias_shifts_every_value():
    curves = run(study(failure=[{"node": 0, "bias": 2.0}])).curves
    biased = X + 2.0 * (np.arange(NODES) == 0)[:, None]
    np.testing.assert_allclose(curves.msd_db, dense_curves(biased, slice(1, None))[:, 0], atol=1e-8)


def test_one_value_in_a_vector_is_a_plain_reading():
    plain, vector = (
        run(study(block=(U[:, :, part], X[:, :, part], TRUTH))).curves for part in (0, slice(1))
    )
    for column in ("msd_db", "emse_db", "mse_db"):
        np.testing.assert_allclose(plain[column], vector[column], atol=1e-9)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"update": "nlms"}, 'update = "nlms"'),
        ({"gradient": "gmrf"}, 'gradient = "gmrf"'),
        ({"strategy": "central"}, 'strategy = "central"'),
        ({"every": 2}, "every"),
    ],
)
def test_what_needs_one_reading_is_refused_by_name(keys, named):
    with pytest.raises(sensornet.InputError, match=f"{named} is for one reading.*2 values"):
        run(study(exact() | keys))


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ((U, X[:, :, 0], TRUTH), "the measurements are 20 × 6; give 20 × 6 × 2"),
        ((U[:, :, 0], X, TRUTH), "or regressors of 20 × 6 × 2 × 3"),
        ((U.swapaxes(2, 3), X, TRUTH), "the measurements are 20 × 6 × 2; give 20 × 6 × 3"),
        ((None, X.swapaxes(0, 1), TRUTH), "the measurements are 6 × 20 × 2; give K × 6"),
        ((U, X, TRUTH[:2]), "the truth is 2; give 3 entries"),
        ((None, X, TRUTH), "gives no regressors"),
    ],
)
def test_a_wrong_shape_is_named(block, message):
    with pytest.raises(sensornet.InputError, match=message):
        run(study(block=block))
