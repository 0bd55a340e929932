"""The error over given rounds, against a formula and against the curve taken round by round."""

import numpy as np
import pytest

import sensornet
from sensornet import theory
from sensornet.study.plan import plan
from sensornet.study.predicting.predictions import exact_model


def model_of(**keys):
    (point,) = plan(sensornet.Scenario(**keys))
    return exact_model(point, point.algorithms[0])


@pytest.mark.parametrize("rounds", [range(1), range(3, 9), range(40, 60), range(10**5, 10**6)])
def test_one_node_follows_the_closed_form(rounds):
    """With white regressors, m ← (1 − 2μ + μ²(M + 2))·m + μ²σ²M, from m = M."""
    step, size, noise = 0.05, 4, 0.01
    algorithm = [{"label": "a", "strategy": "alone", "step": step}]
    keys = {"network": {"nodes": 1}, "signal": {"size": size}, "noise": {"variance": noise}}
    gain = 1 - 2 * step + step**2 * (size + 2)
    steady = step**2 * noise * size / (1 - gain)
    expected = steady + (size - steady) * np.mean(gain ** (np.array(rounds) + 1.0))
    found = theory.node_msd_over(model_of(**keys, algorithm=algorithm), rounds)
    assert found == pytest.approx([expected], rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_it_is_the_mean_of_the_learning_curve(seed):
    random = np.random.default_rng(seed)
    strategy, step = ["atc", "cta", "central"][seed % 3], 10 ** random.uniform(-3, -1.8)
    model = model_of(
        network={"nodes": 12, "layout": "grid"},
        signal={"size": 3, "motion": {"variance": 1e-5 * (seed % 2) + 1e-9}},
        links={"loss": random.uniform(0, 0.5)},
        algorithm=[{"label": "a", "strategy": strategy, "step": step}],
    )
    expected = theory.predict(model, 300).curve[200:].mean()
    assert theory.node_msd_over(model, range(200, 300)).mean() == pytest.approx(expected, rel=1e-5)


def test_an_error_that_overflows_has_no_figure():
    algorithm = [{"label": "a", "strategy": "atc", "step": 5.0}]
    model = model_of(
        network={"nodes": 5, "layout": "ring"}, signal={"size": 4}, algorithm=algorithm
    )
    assert theory.node_msd_over(model, range(400, 600)) is None
