"""A user's data function."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from core.kit import (
    ENGINES,
    NODES,
    algorithm,
    assert_alike,
    data_of,
    exact,
    on_graph,
    run,
    six_nodes,
)

import sensornet
from sensornet.study.parallel.packing import pack
from sensornet.study.plan import plan
from sensornet.study.trial import run_trial

TRUTH = np.array([1.0, -2.0])


def uniform(random, nodes, noise=0.1, length=7):
    while True:
        u = random.uniform(-1, 1, (length, len(nodes), 2))
        yield u, u @ TRUTH + random.laplace(0, noise, u.shape[:2]), TRUTH


def supplied(function, *algorithms, **keys):
    return six_nodes(*algorithms, signal={"data": function}, **{"engine": "rounds"} | keys)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_function_that_gives_the_built_in_data_gives_the_built_in_results(engine):
    values = np.random.default_rng(0).normal(size=(NODES, 2))
    signal = {"values": values, "motion": {"variance": 0.1}}
    built_in = six_nodes(signal=signal, links={"loss": 0.2}, runs=2, engine=engine)
    runs = [data_of(built_in, number) for number in range(2)]

    def again(random, nodes, run):
        samples, truth = runs[run]
        for part in (slice(0, 1), slice(1, 11), slice(11, None)):
            yield samples[part, :, :-1], samples[part, :, -1], truth[part]

    ours, theirs = run(built_in), run(built_in, {"signal": {"data": again}})
    for name in ("curves", "nodes", "runs"):
        pd.testing.assert_frame_equal(getattr(ours, name), getattr(theirs, name), check_exact=True)


@pytest.mark.parametrize("engine", ENGINES)
def test_all_algorithms_get_the_same_data_and_each_run_its_own(engine):
    results = run(supplied(uniform, exact(), exact(label="twin"), engine=engine, runs=2))
    assert_alike(results, "curves", "runs")
    assert results.runs["msd_db"].nunique() == 2
    assert "your own function" in sensornet.predict(supplied(uniform))["note"].item()


def test_a_sweep_resumes_to_the_same_results(tmp_path, monkeypatch):
    monkeypatch.setattr("sensornet.report.pages.report.write_report", lambda *_: None)
    scenario = supplied(uniform, sweep={"signal.data.noise": [0.1, 10]}, runs=3, rounds=300)
    whole = run(scenario)
    run(scenario, {"runs": 1}, out=tmp_path)
    pd.testing.assert_frame_equal(run(scenario, out=tmp_path).runs, whole.runs, check_exact=True)
    assert whole.summary["mse_db"][1] == pytest.approx(10 * np.log10(2 * 10**2), abs=0.8)


def test_a_worker_gets_the_same_data():
    points = plan(supplied(lambda random, nodes: uniform(random, nodes[nodes.id != 99])))
    function, unpacked = pickle.loads(pack(run_trial, points))
    np.testing.assert_equal(function(unpacked, (0, 1)), run_trial(points, (0, 1)))


def test_the_function_is_told_of_the_nodes():
    seen = []

    def spy(random, nodes, rounds):
        seen.append(nodes.copy())
        nodes["x"] = 9
        return next(uniform(random, nodes, length=rounds))

    table = pd.DataFrame({"id": [5, 3], "x": [0, 1], "y": [2, 2]})
    network, noise = {"nodes": table, "radius": 2}, {"variance": [1, 4]}
    run(on_graph(None, network=network, noise=noise, signal={"data": spy}, engine="rounds"))
    assert seen[-1].to_numpy().tolist() == [["5", 0, 2, 1, 1], ["3", 1, 2, 1, 4]]
    assert list(seen[-1].id == 3) == [False, True]


@pytest.mark.parametrize("shape", [(2,), (1, 2), (NODES, 2), (24, 2), (24, 1, 2), (1, NODES, 2)])
def test_the_truth_may_differ_by_round_or_by_node(shape):
    truth, u = np.random.default_rng(0).normal(size=shape), np.ones((24, NODES, 2))
    expected = truth[:, None] if shape == (24, 2) else truth
    _, found = data_of(supplied(lambda *_: (u, u[..., 0], truth)))
    assert (found.reshape(24, -1, 2) == expected).all()


def test_single_rounds_in_one_reused_array_with_gaps():
    def by_round(random, nodes):
        u, x = np.empty((NODES, 2)), np.empty(NODES)
        for number in range(24):
            u[:], x[:] = number / 24, number
            u[1], x[1] = np.nan, np.nan
            yield u, x, TRUTH

    samples, _ = data_of(supplied(by_round))
    assert samples[:, 0, -1].tolist() == list(range(24))
    assert np.isnan(samples[:, 1, -1]).all()
    assert np.isfinite(run(supplied(by_round)).curves[["msd_db", "mse_db"]]).all(axis=None)


def test_a_step_is_matched_to_the_regressors_that_the_function_gives():
    scenario = supplied(uniform, algorithm(step={"rate": 0.99}), rounds=5000)
    assert sensornet.predict(scenario)["step"].item() == pytest.approx(0.01 * 3, rel=0.03)


U, X = np.ones((30, NODES, 2)), np.ones((30, NODES))
OUTSIDE = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda *_: None, r"it gave NoneType; yield \(regressors, measurements, truth\)"),
        (lambda *_: (U, X), "it gave 2 items"),
        (lambda *_: (U.swapaxes(0, 1), X, TRUTH), "regressors are 6 × 30 × 2; .* K × 6 × M"),
        (lambda *_: (U[:0], X[:0], TRUTH), "regressors are 0 × 6 × 2"),
        (lambda *_: (U, X[..., None], TRUTH), "measurements are 30 × 6 × 1; give 30 × 6"),
        (lambda *_: (U, X, np.ones(3)), "the truth is 3; give 2 entries"),
        (lambda *_: (U, X, U[None]), "the truth is 1 × 30 × 6 × 2"),
        (lambda *_: (U[:6], X[:6], U[0]), "may be rounds or nodes"),
        (lambda *_: (U * 1j, X, TRUTH), "regressors must be an array of real numbers"),
        (lambda *_: (U, X, "none"), "truth must be an array of real numbers"),
        (lambda *_: (U * np.nan, X, TRUTH), "a regressor or measurement is not finite"),
        (lambda *_: (U, X * np.inf, TRUTH), "a regressor or measurement is not finite"),
        (lambda *_: (U, X, TRUTH * np.nan), "the truth is not finite"),
        (lambda *_: (U * 0, X, TRUTH), "no reading with a regressor other than zero"),
        (lambda *_: (U[:9], X[:9], TRUTH), "ended after 9 of the 24 rounds of run 0"),
        (
            lambda *_: iter([(U[:9], X[:9], TRUTH), (U[..., :1], X, TRUTH)]),
            "from round 9 of run 0, the regressors are 30 × 6 × 1; .* K × 6 × 2",
        ),
        (lambda *_: 1 / 0, r"test_supplied.py, line \d+: ZeroDivisionError"),
        (lambda: None, "TypeError: .* takes 0 positional arguments"),
        (lambda *_: (U, OUTSIDE.random(X.shape), TRUTH), "gave different data"),
    ],
)
def test_a_faulty_function_is_refused_before_anything_runs(function, message):
    with pytest.raises(sensornet.InputError, match=f"signal.data: .*{message}"):
        sensornet.check(supplied(function))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("fault", "message"), [(0, "ZeroDivision"), (1, "ended after 7 .* run 2")])
def test_a_fault_in_a_later_run_loses_no_finished_trial(tmp_path, engine, fault, message):
    def fails_later(random, nodes, run):
        for block in uniform(random, nodes):
            yield block
            if run == 2 and 1 / fault:
                return

    with pytest.raises(sensornet.InputError, match=f"signal.data: .*{message}"):
        run(supplied(fails_later, engine=engine, runs=4), out=tmp_path)
    assert sorted(path.stem for path in tmp_path.glob("trials/*")) == ["point0-run0", "point0-run1"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"signal": {"data": uniform, "nonzeros": 1}}, "in full; remove nonzeros"),
        ({"signal": {"data": uniform, "size": 3}}, "K × 2 × 3"),
        ({"signal": {"data": uniform}, "noise": {"change": [{"start": 1}]}}, "or noise.change"),
    ],
)
def test_keys_that_contradict_the_function_are_refused(keys, message):
    with pytest.raises(sensornet.InputError, match=message):
        sensornet.check(on_graph(nx.path_graph(2), **keys))
