"""Faulty nodes, noise on received values, and the record of whom nodes trust."""

import networkx as nx
import numpy as np
import pytest
from core import dense
from core.kit import (
    ADJACENCY,
    ENGINES,
    NODES,
    ROUGH,
    algorithm,
    counts,
    data_of,
    exact,
    on_graph,
    run,
    simulate,
    six_nodes,
)

import sensornet
from sensornet.study.plan import plan
from sensornet.study.trial import blocks_of

pytestmark = pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")

ALL_ENGINES, PAIR = (*ENGINES, "python"), nx.path_graph(2)
LIAR = {"node": 1, "sends": 5.0, "start": 4.5, "end": 12}


def readings(**fault):
    """Node 2's, with the fault and without. The run is long enough to come in several blocks."""
    scenario = six_nodes(rounds=30_000, failure=[{"node": 2} | fault])
    blocks = list(blocks_of(plan(scenario)[0], 0))
    faulty, healthy = np.concatenate([each.samples for each in blocks]), data_of(scenario)[0]
    assert len(blocks) > 2
    np.testing.assert_array_equal(np.delete(faulty, 2, axis=1), np.delete(healthy, 2, axis=1))
    np.testing.assert_array_equal(faulty[..., :-1], healthy[..., :-1])
    return faulty[:, 2, -1], healthy[:, 2, -1]


@pytest.mark.parametrize(
    ("fault", "wrong"),
    [
        ({"stuck": 0}, lambda healthy: 0),
        ({"stuck": True}, lambda healthy: healthy[2]),
        ({"bias": -1.5}, lambda healthy: healthy[3:29_000] - 1.5),
    ],
)
def test_a_sensor_misreads_in_the_rounds_that_start_during_its_fault(fault, wrong):
    faulty, expected = readings(start=2.5, end=29_000, **fault)
    expected[3:29_000] = wrong(expected)
    np.testing.assert_array_equal(faulty, expected)


def test_a_random_fault_holds_for_its_share_of_the_time():
    faulty, healthy = readings(bias=1, mtbf=30, mttr=10)
    assert (faulty - healthy).mean() == pytest.approx(0.25, abs=0.03)


def averaging(node):
    error = node.measurement - node.regressor @ node.estimate
    adapted = node.estimate + node.step * error * node.regressor
    heard = yield adapted
    node.estimate = np.mean([adapted, *heard.values()], axis=0)


@pytest.mark.parametrize(
    ("engine", "strategy"),
    [
        *((engine, "atc") for engine in ALL_ENGINES),
        ("rounds", ["adapt", {"send": "estimate"}, "combine"]),
        ("events", averaging),
    ],
)
def test_a_liar_keeps_its_own_estimate_and_is_left_out_of_the_figures(engine, strategy):
    def combine(round, estimates):
        told = estimates.copy()
        told[1] = 5.0 if 5 <= round < 12 else told[1]
        own = dense.UNIFORM.diagonal()[:, None]
        return dense.UNIFORM.T @ told + own * (estimates - told)

    history = dense.recursion(six_nodes(exact()), combine=combine)
    errors = ((history - data_of(six_nodes())[1].reshape(24, 1, -1)) ** 2).sum(axis=2)
    errors[5:12, 1] = np.nan
    results = run(six_nodes(exact(strategy), failure=[LIAR], engine=engine))
    np.testing.assert_allclose(results.curves.msd_db, 10 * np.log10(np.nanmean(errors, axis=1)))
    assert results.nodes.faulty.tolist() == [node == 1 for node in range(NODES)]
    assert results.node_timeline.query("faulty").time_s.tolist() == list(range(6, 13))
    assert results.failures.failure.tolist() == ["lying node 1"]


@pytest.mark.parametrize(
    ("keys", "length", "heard"),
    [
        ({"strategy": "asc", "threshold": {"rule": "l1", "gamma": 9}}, 3 + 16, [5, 5, 5, 5]),
        ({"compression": {"scheme": "top-k", "entries": 1}}, 3 + 5, [5, 0, 0, 0]),
        ({"compression": {"scheme": "partial", "entries": 1}}, 3 + 4, [np.nan, np.nan, 5, np.nan]),
        ({"compression": {"scheme": "quantized", "bits": 4}}, 3 + 6 + 2, [5, 5, 5, 5]),
        ({"strategy": "central", "centre": 1}, 3 + 16, [5, 5, 5, 5]),
    ],
    ids=str,
)
def test_a_lie_goes_through_the_codec(keys, length, heard):
    scenario = on_graph(PAIR, algorithm(**keys), rounds=2, failure=[{"node": 1, "sends": 5}])
    ledger = run(scenario).node_ledger.query("node == '1' and kind == 'estimate'")
    first = 3 + 16 if "quantized" in str(keys) else length
    assert ledger.payload_bytes.tolist() == [first + length]
    inbox = simulate(scenario).state.inboxes[-1]
    np.testing.assert_array_equal(inbox.values[inbox.row[1]], heard)


def test_reference_values_with_a_liar():
    """From an independent NumPy implementation, over the other 19 nodes."""
    three = [algorithm(label=c, combine=c, step=0.1) for c in ("average", "median", "adaptive")]
    settings = {"algorithm": three, "noise": {"variance": 0.0157}, "runs": 30}
    summary = run("bad-sensors", settings).summary
    np.testing.assert_allclose(summary.msd_db, [20.1, -18.3, -32.5], atol=0.3)


def test_a_large_lie_is_no_divergence():
    scenario = six_nodes(failure=[{"node": 1, "sends": 1e4}], engine="auto")
    assert counts(scenario, "diverged_runs") == [0]


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        ({"link": [0, 1], "sends": 1}, "are for nodes"),
        ({"node": 1, "stuck": 1, "bias": 1}, "exclude each other"),
        ({"node": 1, "stuck": False}, "takes a value, or true"),
        ({"node": 1, "bias": 1, "restart": "reset"}, "stays up"),
        ({"bias": 1}, "say what fails"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused(failure, cause):
    with pytest.raises(sensornet.InputError, match=cause):
        six_nodes(failure=[failure])


def test_noise_on_received_estimates_gives_the_level_of_its_recursion():
    """Two nodes that only combine: each round their mean takes a step of variance σ²/8."""
    keys = {"signal": {"size": 50, "values": 1.0}, "links": {"noise": 0.04}, "engine": "auto"}
    combining = exact(["send", "combine"], step=None, start="random")
    quiet, noisy = (
        run(on_graph(PAIR, combining, runs=200, rounds=40, **keys), {"links.noise": variance})
        for variance in (0, 4.0)
    )
    added = (10 ** (noisy.curves.msd_db / 10) - 10 ** (quiet.curves.msd_db / 10)) / 50
    np.testing.assert_allclose(added[9::10], 4 / 8 * (np.arange(10, 41, 10) + 1), rtol=0.04)
    assert noisy.summary.theory_msd_db.isna().all()


@pytest.mark.parametrize(
    "keys",
    [
        {"gradient": "gmrf", "sharing": "uniform"},
        {"gradient": "residual", "every": 3, "compression": {"scheme": "partial", "entries": 2}},
        {"strategy": "central", "routes": "repair"},
    ],
    ids=str,
)
def test_the_engines_agree_with_noise_liars_and_outages(keys):
    tables = ROUGH | {"links": ROUGH["links"] | {"noise": 0.1}}
    tables["failure"] = [*ROUGH["failure"], LIAR, {"each": "node", "bias": 1, "mtbf": 9, "mttr": 1}]
    scenario = six_nodes(algorithm(**keys), **tables)
    first, *others = (run(scenario, {"engine": engine}).curves for engine in ALL_ENGINES)
    for other in others:
        # Plain Python rounds the normal draws differently in their last float32 digit.
        np.testing.assert_allclose(other.msd_db, first.msd_db, atol=1e-5)
    assert not np.allclose(run(scenario, {"links.noise": 0}).curves.msd_db, first.msd_db)


def test_entries_that_are_not_sent_get_no_noise():
    keys = algorithm(compression={"scheme": "top-k", "entries": 1})
    inbox = simulate(on_graph(PAIR, keys, links={"noise": 1.0})).state.inboxes[-1]
    assert np.count_nonzero(inbox.values, axis=1).tolist() == [1, 1]


@pytest.mark.parametrize("engine", ALL_ENGINES)
def test_recorded_weights_are_those_of_the_estimates_that_came(engine):
    both = algorithm(), algorithm("alone")
    keys = {"record": {"weights": True}, "failure": [{"link": [0, 1], "start": 18}], "runs": 2}
    weights = run(six_nodes(*both, engine=engine, **keys)).weights
    expected = dense.UNIFORM * ADJACENCY
    expected[[0, 1], [1, 0]] *= 2 / 8  # of the steady rounds, 16 to 23
    assert weights.label.unique().tolist() == ["atc"]
    matrix = weights.pivot_table("weight", "sender", "receiver", fill_value=0).to_numpy()
    np.testing.assert_allclose(matrix * ADJACENCY, expected)
    np.testing.assert_allclose(matrix.sum(axis=0), 1)


def test_adaptive_weights_shut_a_liar_out_and_the_figure_marks_it():
    keys = {"record": {"weights": True}, "failure": [{"node": 1, "sends": 5}], "rounds": 300}
    results = run(six_nodes(algorithm(combine="adaptive", step=0.05), engine="auto", **keys))
    assert results.weights.query("sender == '1' != receiver").weight.max() < 0.01
    for kind in ("weights", "network"):
        legend = sensornet.plot(results, kind).get_legend()
        assert "faulty node" in [text.get_text() for text in legend.get_texts()]
