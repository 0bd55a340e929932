"""What the nodes sense has the distribution that the scenario states."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from core.kit import NODES, PRECISION, TRUTH, algorithm, data_of, on_graph, run, simulate, six_nodes
from scipy import stats

from sensornet.study.plan import plan
from sensornet.world.signal import samples as sampling

RARE = 1e-4  # the chance that a statistical check fails a correct simulator
PAIR = nx.path_graph(2)


def assert_standard(scores):
    """None of these standard normal scores is past its Bonferroni bound."""
    assert abs(np.asarray(scores)).max() < stats.norm.isf(RARE / 2 / np.size(scores))


def assert_covariance(rows, covariance):
    """By Isserlis, x_i·x_j has the variance c_ii·c_jj + c_ij²."""
    variances = np.outer(covariance.diagonal(), covariance.diagonal()) + covariance**2
    assert_standard((rows.T @ rows / len(rows) - covariance) / np.sqrt(variances / len(rows)))


def noise_of(scenario):
    samples, truth = data_of(scenario)
    return samples[..., -1] - np.einsum("knm,km->kn", samples[..., :-1], truth)


@pytest.fixture(scope="module")
def normals():
    return data_of(on_graph(nx.path_graph(10), rounds=4000, signal={"size": 100}))[0][..., :-1]


def test_moments_of_the_normal_sampler(normals):
    draws, moments = normals.ravel(), np.array([1, 0, 1, 0, 3, 0, 15, 0, 105, 0, 945, 0, 10395])
    powers, scores = np.ones_like(draws), []
    for order in range(1, 7):
        powers *= draws
        deviation = np.sqrt((moments[2 * order] - moments[order] ** 2) / draws.size)
        scores.append((powers.mean() - moments[order]) / deviation)
    assert_standard(scores)


def test_distribution_of_the_normal_sampler(normals):
    assert stats.kstest(normals[:1000].ravel(), "norm").pvalue > RARE


@pytest.mark.parametrize("bound", [-4, -3, 3, 4, 4.5])
def test_tails_of_the_normal_sampler(normals, bound):
    beyond = np.count_nonzero(normals / bound > 1)
    assert stats.binomtest(beyond, normals.size, stats.norm.sf(abs(bound))).pvalue > RARE


@pytest.mark.parametrize("transform", [lambda z: z, lambda z: (z * z - 1) / np.sqrt(2)])
def test_draws_are_independent_across_entries_nodes_rounds_and_runs(transform):
    """Squares too, since a pair of Box-Muller draws shares its radius."""
    scenario = on_graph(
        nx.path_graph(8), rounds=20_001, signal={"size": 3, "values": 0}, noise={"variance": 1}
    )
    first, second = (data_of(scenario, run)[0].reshape(scenario.rounds, -1) for run in (0, 1))
    rows = transform(np.hstack([first[1:], first[:-1], second[1:]]))
    assert_standard((rows.T @ rows)[np.triu_indices(rows.shape[1], 1)] / np.sqrt(len(rows)))


def test_no_draw_depends_on_the_blocks_or_on_the_length_of_the_run(monkeypatch):
    keys = {
        "signal": {"values": TRUTH, "nonzeros": 3, "motion": {"variance": 1}},
        "noise": {"change": [{"start": 7, "variance": 4}]},
    }
    whole = data_of(six_nodes(**keys))
    monkeypatch.setattr(sampling, "block_length", lambda *_: 5)
    for long, short in zip(whole, data_of(six_nodes(**keys, rounds=13)), strict=True):
        np.testing.assert_array_equal(long[:13], short)


def test_noise_with_cycles_has_the_covariance_of_its_precision():
    assert_covariance(noise_of(six_nodes(rounds=50_000)), np.linalg.inv(PRECISION))


def test_noise_on_a_forest_multiplies_correlations_along_paths():
    places, variances = np.array([0, 0.1, 0.5, 0.7, 3, 3.2]), np.linspace(0.5, 3, NODES)
    nodes = pd.DataFrame({"id": range(NODES), "x": places, "y": 0, "noise_variance": variances})
    scenario = six_nodes(
        network={"nodes": nodes, "radius": 1}, noise={"nugget": 0.9, "decay": 0.5}, rounds=50_000
    )
    # The shortest spanning forest is the two paths 0–1–2–3 and 4–5.
    hops, distances = (abs(np.subtract.outer(v, v)) for v in (np.arange(NODES), places))
    correlations = 0.9**hops * np.exp(-0.5 * distances) * (distances < 1)
    covariance = correlations * np.sqrt(np.outer(variances, variances))
    precision = plan(scenario)[0].world.field.precision.toarray()
    np.testing.assert_allclose(precision @ covariance, np.eye(NODES), atol=1e-12)
    assert_covariance(noise_of(scenario), covariance)


def test_the_field_changes_at_the_first_round_from_its_start():
    noise = {"variance": 1e-12, "change": [{"start": 9}, {"start": 4.5, "variance": 1e6}]}
    is_loud = abs(noise_of(six_nodes(noise=noise, rounds=12))).max(axis=1) > 1e-3
    assert np.flatnonzero(is_loud).tolist() == [5, 6, 7, 8]


@pytest.mark.parametrize("shared", [False, True])
def test_regressors_have_their_covariances(shared):
    roots = np.random.default_rng(1).normal(size=(1 if shared else NODES, 3, 5))
    covariances = roots @ roots.mT
    signal = {"size": 3, "regressor_covariance": covariances.squeeze()}
    samples, _ = data_of(six_nodes(signal=signal, rounds=20_000))
    for node in range(NODES):
        assert_covariance(samples[:, node, :-1], covariances[0 if shared else node])


def test_regressors_have_the_variances_of_the_nodes_file():
    samples, _ = data_of(six_nodes(rounds=20_000))
    assert_covariance(samples[:, :, 0], np.diag(np.linspace(0.6, 1.4, NODES)))


def test_a_random_start_is_standard_normal():
    scenario = on_graph(PAIR, algorithm(start="random"), rounds=1, signal={"size": 2000})
    assert stats.kstest(simulate(scenario).state.start.ravel(), "norm").pvalue > RARE


def test_nonzeros_are_placed_evenly_and_anew_each_run():
    parameter = plan(on_graph(PAIR, signal={"size": 5, "nonzeros": 2}))[0].world.parameter
    truths = np.array([next(parameter.blocks(1, run, 1))[0, 0] for run in range(500)])
    patterns, seen = np.unique(truths, axis=0, return_counts=True)
    assert patterns.sum(axis=1).tolist() == [2] * 10
    assert stats.chisquare(seen).pvalue > RARE


def test_a_moving_parameter_is_autoregressive():
    motion = {"variance": 0.04, "mean": 0.1, "factor": 0.9}
    _, truth = data_of(on_graph(PAIR, rounds=2000, signal={"size": 4, "motion": motion}))
    assert truth[0].tolist() == [1] * 4
    shocks = (truth[1:] - 0.9 * truth[:-1]).ravel()
    assert stats.kstest(shocks, stats.norm(0.1, 0.2).cdf).pvalue > RARE


def test_entries_drop_to_zero_and_return_at_their_rates():
    signal = {"size": 10, "motion": {"variance": 1, "mean_active": "40 s", "mean_zero": "10 s"}}
    _, truth = data_of(on_graph(PAIR, rounds=2000, signal=signal, links={"period": "2 s"}))
    before, after = truth[:-1] != 0, truth[1:] != 0
    for was, chance in ((before, 2 / 40), (~before, 2 / 10)):
        assert stats.binomtest((before != after)[was].sum(), was.sum(), chance).pvalue > RARE


def test_a_given_trajectory_is_what_nodes_track():
    path = np.repeat([[1.0, 0.0], [-1.0, 3.0]], 200, axis=0)
    keys = {"signal": {"trajectory": path}, "noise": {"variance": 1e-20}, "rounds": 400}
    tracking = run(on_graph(PAIR, algorithm(step=0.2), record={"entries": [2]}, **keys)).tracking
    np.testing.assert_array_equal(tracking.truth, path[:, 1])
    assert tracking.estimate[[199, 399]].tolist() == pytest.approx([0, 3], abs=1e-6)
