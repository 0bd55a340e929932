"""Each kind of data has the distribution that the scenario states, alone and with the others."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from core.kit import NODES, TRUTH, algorithm, data_of, on_graph, run, six_nodes
from core.test_samples import PAIR, RARE, assert_covariance, assert_standard
from recordings import made_up
from scipy import stats
from scipy.linalg import toeplitz

import sensornet
from sensornet.world.build import build_world
from sensornet.world.signal import delay_line, samples

OWN = np.random.default_rng(0).normal(size=(NODES, 3))
IMPULSES = {"probability": 0.1, "variance": 25}


def noise_of(scenario):
    drawn, truth = data_of(scenario)
    truth = truth.reshape(len(truth), -1, truth.shape[-1])
    return drawn[..., -1] - (drawn[..., :-1] * truth).sum(axis=2)


def first_blocks(scenario, runs):
    source = build_world(scenario).samples
    return [next(source.blocks(1, run, scenario.rounds)) for run in range(runs)]


def test_variances_may_be_listed_in_node_order():
    variances = np.linspace(0.5, 3, NODES)
    signal = {"size": 1, "regressor_variance": variances[::-1]}
    scenario = on_graph(
        nx.path_graph(NODES), signal=signal, noise={"variance": variances}, rounds=20_000
    )
    assert_covariance(noise_of(scenario), np.diag(variances))
    assert_covariance(data_of(scenario)[0][..., 0], np.diag(variances[::-1]))


def test_impulses_add_to_the_readings_and_change_nothing_else():
    calm, loud = (
        data_of(six_nodes(noise=noise, rounds=20_000))[0] for noise in ({}, {"impulses": IMPULSES})
    )
    np.testing.assert_array_equal(loud[..., :-1], calm[..., :-1])
    added = (loud - calm)[..., -1]
    assert stats.kstest(added[added != 0], stats.norm(0, 5).cdf).pvalue > RARE
    hit_together = np.bincount(np.count_nonzero(added, axis=1).clip(max=3))
    expected = [*stats.binom.pmf([0, 1, 2], NODES, 0.1), stats.binom.sf(2, NODES, 0.1)]
    assert stats.chisquare(hit_together, np.multiply(expected, len(added))).pvalue > RARE


def test_impulses_are_not_taken_for_divergence():
    noise = {"variance": 1e-4, "impulses": {"probability": 0.1, "variance": 1e8}}
    summary = run(on_graph(PAIR, noise=noise, rounds=300, engine="rounds")).summary
    assert summary["diverged_runs"].item() == 0
    assert summary["msd_db"].item() > 40


def test_a_delay_line_shifts_one_autoregressive_input():
    signal = {"values": TRUTH, "delay_line": {"correlation": 0.8}}
    scenario = six_nodes(signal=signal, noise={"variance": 2}, rounds=10_000)
    u = data_of(scenario)[0][..., :-1]
    np.testing.assert_array_equal(u[1:, :, 1:], u[:-1, :, :-1])
    innovations = (u[..., 0] - 0.8 * u[..., 1]) / 0.6
    rows = np.hstack([innovations[1:], innovations[:-1], noise_of(scenario)[1:]])
    variances = np.linspace(0.6, 1.4, NODES)
    assert_covariance(rows, np.diag([*variances, *variances, *[2] * NODES]))


def test_a_delay_line_is_stationary_from_the_first_round():
    signal = {"size": 4, "regressor_variance": 3, "delay_line": {"correlation": -0.7}}
    scenario = on_graph(nx.path_graph(5000), signal=signal, rounds=1)
    covariance = 3 * toeplitz((-0.7) ** np.arange(4))
    assert_covariance(data_of(scenario)[0][0, :, :-1], covariance)


def test_a_step_is_matched_to_the_slowest_mode_of_a_delay_line():
    signal = {"size": 2, "delay_line": {"correlation": 0.5}}  # eigenvalues 0.5 and 1.5
    scenario = on_graph(PAIR, algorithm(step={"rate": 0.99}), signal=signal)
    assert sensornet.predict(scenario)["step"].item() == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("values", "mean", "deviation"), [("random", 0, 1), ({"mean": 2, "variance": 0.25}, 2, 0.5)]
)
def test_a_parameter_is_drawn_anew_each_run(values, mean, deviation):
    scenario = on_graph(PAIR, signal={"size": 3, "values": values}, rounds=2)
    truths = np.array([block.truth[:, 0] for block in first_blocks(scenario, 500)])
    np.testing.assert_array_equal(truths[:, 0], truths[:, 1])
    standard = (truths[:, 0] - mean) / deviation
    assert_standard(standard.mean(axis=0) * np.sqrt(500))
    assert_covariance(standard, np.eye(3))


@pytest.mark.parametrize("more", [{}, {"delay_line": {}}])
def test_each_node_senses_its_own_parameter(more):
    scenario = six_nodes(signal={"values": OWN.tolist(), **more}, noise={"variance": 1e-20})
    drawn, _ = data_of(scenario)
    np.testing.assert_allclose(drawn[..., -1], (drawn[..., :-1] * OWN).sum(axis=2), atol=1e-8)


def test_parameters_of_the_nodes_share_their_zeros_and_their_motion():
    signal = {"values": OWN, "nonzeros": 2, "motion": {"variance": 1}}
    _, truth = data_of(six_nodes(signal=signal))
    kept = truth[0, 0] != 0
    assert kept.sum() == 2
    moved = truth - OWN * kept
    assert moved[1:, 0, kept].all()
    np.testing.assert_allclose(moved, moved[:, :1].repeat(NODES, axis=1), atol=1e-12)


def test_no_new_draw_depends_on_the_blocks_or_on_the_length_of_the_run(monkeypatch):
    keys = {
        "signal": {"size": 3, "values": "random", "delay_line": {"correlation": 0.5}},
        "noise": {"change": [{"start": 7, "variance": 4}], "impulses": IMPULSES},
    }
    whole = data_of(six_nodes(**keys))
    for module in (samples, delay_line):
        monkeypatch.setattr(module, "block_length", lambda *_: 5)
    for long, short in zip(whole, data_of(six_nodes(**keys, rounds=13)), strict=True):
        np.testing.assert_array_equal(long[:13], short)


def test_recorded_noise_serves_a_delay_line_with_impulses_and_a_parameter_for_each_node():
    readings = made_up.draw(made_up.TREE, 400)
    plain = made_up.scenario(made_up.wide(readings), 200)
    settings = {"signal.values": OWN, "signal.delay_line": {}, "noise.impulses": IMPULSES}
    varied = sensornet.read_scenario(plain, settings)
    is_hit = abs(noise_of(varied) - readings[200:]) > 1e-9
    assert stats.binomtest(is_hit.sum(), is_hit.size, 0.1).pvalue > RARE
    np.testing.assert_array_equal(made_up.told_precision(varied), made_up.told_precision(plain))


def test_a_replay_is_scored_against_a_known_parameter():
    random = np.random.default_rng(1)
    u, truth = random.normal(size=(40, NODES, 2)), [2.0, -1.0]
    x = u @ truth + random.normal(size=(40, NODES))
    keys = {"regressors": ["u1", "u2"], "values": "x", "training": 0, "fit": "none"}
    readings = made_up.long(u1=u[..., 0], u2=u[..., 1], x=x)
    curves = run(made_up.scenario(readings, 40, truth=truth, **keys)).curves
    msd, mse = made_up.diffusion(u, x, truth, made_up.LINKED, 0.05, np.eye(NODES))
    np.testing.assert_allclose(curves[["msd_db", "mse_db"]].T, [msd, mse], atol=1e-9)


ROWS = [[1, 2], [3, 4], [5, 6.5]]


def values_in(source, **signal):
    scenario = on_graph(nx.path_graph([1, 2, 3]), signal={"values": source, **signal})
    return build_world(scenario).parameter.values.tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5,2\n3,4\n5,6.5\n", [[1.5, 2], *ROWS[1:]]),
        ("a,b\n1.5,2\n3,4\n5,6.5\n", [[1.5, 2], *ROWS[1:]]),
        ("a,node,b\n5,3,6.5\n9,7,9\n1,1,2\n3,2,4\n", ROWS),
        (",a,b\n0,1,2\n1,3,4\n2,5,6.5\n", ROWS),
        (",a,b\n3,5,6.5\n1,1,2\n2,3,4\n", ROWS),
        ("3 5 6.5\n1 1 2\n2 3 4\n", ROWS),
        ("3.0e+00 5 6.5\n1.0e+00 1 2\n2.0e+00 3 4\n", ROWS),
        ("1,2,3,4\n", [[1, 2, 3, 4]]),
        ("theta\n1\n2\n", [[1, 2]]),
    ],
)
def test_values_are_read_from_a_file(tmp_path, text, expected):
    (tmp_path / "values.csv").write_text(text)
    assert values_in(tmp_path / "values.csv") == expected


def test_values_are_read_from_arrays_and_frames():
    named = pd.DataFrame(ROWS[::-1], columns=["a", "b"], index=pd.Index([3, 2, 1], name="id"))
    assert values_in(named) == values_in(np.array(ROWS)) == ROWS
    assert values_in(pd.DataFrame(ROWS[::-1])) == ROWS[::-1]
    assert values_in(np.array([1.0, 2])) == [[1, 2]]
    column = np.array([[1.0], [2], [3]])
    assert values_in(column, size=1) == column.tolist()
    assert values_in(column, size=3) == [[1, 2, 3]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"noise": {"variance": [1, 2]}}, "noise.variance lists 2 values for 6 nodes"),
        ({"noise": {"variance": [1, 0]}}, "noise.variance.1: should be greater than 0"),
        ({"noise": {"impulses": {"probability": 0.1}}}, "noise.impulses: variance is missing"),
        ({"signal": {"values": [[1, 2], [3, 4]]}}, "signal.values has 2 rows for 6 nodes"),
        ({"signal": {"values": [[1, 2], [3]]}}, "the rows of values differ in length"),
        ({"signal": {"values": OWN.T}}, "it is 3 × 6. Give θ₀ as one row"),
        ({"signal": {"values": OWN, "size": 4}}, "it is 6 × 3. Give θ₀ as one row of 4"),
        ({"signal": {"values": OWN[:, :1]}}, "Set signal.size to 6 or to 1"),
        ({"signal": {"values": OWN * np.nan}}, "an entry is not finite"),
        ({"signal": {"values": pd.DataFrame({"id": [0], "a": 1})}}, "lacks node '1'"),
        ({"signal": {"values": "random"}}, "set size"),
        ({"signal": {"values": {"varience": 1}}}, "did you mean 'variance'"),
        ({"signal": {"values": {"file": "a.csv", "shet": "1"}}}, "did you mean 'sheet'"),
        ({"signal": {"delay_line": {}, "regressor_covariance": [[1]]}}, "exclude each other"),
        ({"signal": {"size": 9000, "delay_line": {"correlation": 0.5}}}, "past the limit"),
        ({"recording": {"readings": "a.csv", "truth": [1]}}, "truth is for a replay"),
        ({"recording": {"readings": "a.csv", "truth": [1], "lags": 2}}, "but u has 2"),
    ],
)
def test_wrong_data_are_refused_by_name(keys, message):
    with pytest.raises(sensornet.InputError, match=message):
        build_world(six_nodes(**keys))
