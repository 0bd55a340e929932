"""Conditioning on what was heard, listening after a restart, and routes that mend."""

import networkx as nx
import numpy as np
import pytest
from core.kit import (
    EDGES,
    ENGINES,
    NODES,
    PRECISION,
    algorithm,
    data_of,
    exact,
    on_graph,
    run,
    simulate,
    six_nodes,
    timely,
    trace_of,
)

import sensornet

pytestmark = pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")

FOREST = PRECISION.copy()
FOREST[0, 1] = FOREST[1, 0] = FOREST[2, 4] = FOREST[4, 2] = 0
CONDITIONED = {"gradient": "residual", "missing_measurement": "condition"}


@pytest.mark.parametrize("every", [1, 3])
@pytest.mark.parametrize("engine", ENGINES)
def test_conditioning_uses_the_exact_field_of_a_forest(engine, every, tmp_path):
    keys = {"noise": {"precision": FOREST}, "links": {"loss": 0.4}, "engine": engine}
    scenario = six_nodes(exact("alone", every=every, **CONDITIONED), **keys)
    arrived, samples = timely(trace_of(scenario, tmp_path)), data_of(scenario)[0]
    covariance, estimates = np.linalg.inv(FOREST), np.zeros((NODES, 7))
    for round in range(every - 1, scenario.rounds, every):
        u, x = samples[round + 1 - every : round + 1, :, :-1], samples[..., -1]
        errors = x[round + 1 - every : round + 1] - (u * estimates).sum(axis=2)
        for node, heard in enumerate(arrived("measurement", round).T):
            known = [node, *np.flatnonzero(heard)]
            row = np.linalg.inv(covariance[np.ix_(known, known)])[0]
            estimates[node] += 0.02 * (errors[:, known] @ row) @ u[:, node]
    np.testing.assert_allclose(simulate(scenario).state.estimate, estimates, atol=1e-9)


@pytest.mark.parametrize(("loss", "like"), [(0.0, "residual"), (1.0, "weighted")])
def test_conditioning_is_exact_with_cycles_if_all_or_none_are_heard(loss, like):
    both = exact(**CONDITIONED), exact(label="like", gradient=like)
    first, second = run(six_nodes(*both, links={"loss": loss})).summary["msd_db"]
    assert first == pytest.approx(second, abs=1e-9)


def test_conditioned_reference_values():
    """From an independent NumPy implementation, at equal settling."""
    step = {"match": "drop", "links": "lossy"}
    both = [
        algorithm(label="drop", gradient="residual", step=3e-4),
        algorithm(label="condition", step=step, **CONDITIONED),
    ]
    settings = {"algorithm": both, "runs": 60, "sweep": {"links.loss": [0.1, 0.3, 0.5]}}
    dropped, conditioned = (
        run("performance", settings).summary[first::2].reset_index() for first in (0, 1)
    )
    np.testing.assert_allclose(dropped["msd_db"], [-37.9, -34.8, -32.1], atol=0.3)
    np.testing.assert_allclose(conditioned["msd_db"], [-39.0, -37.5, -35.3], atol=0.3)
    np.testing.assert_allclose(conditioned["step"], [3.29e-4, 4.06e-4, 5.3e-4], rtol=0.01)
    np.testing.assert_allclose(conditioned["settling_rounds"], dropped["settling_rounds"], atol=2)
    assert conditioned["theory_msd_db"].isna().all()
    assert conditioned["air_bytes"].equals(dropped["air_bytes"])


def test_a_lossy_match_makes_up_for_the_samples_that_miss_the_centre():
    """On a path of three with the centre at one end, 1 + 0.5 + 0.25 samples arrive a round."""
    central = algorithm("central", centre=0, step={"rate": 0.965, "links": "lossy"})
    keys = {"links": {"loss": 0.5}, "signal": {"size": 4, "regressor_variance": 1.0}}
    step = run(on_graph(nx.path_graph(3), central, **keys)).summary.loc[0, "step"]
    assert step == pytest.approx(0.035 / 1.75)


@pytest.mark.parametrize(
    ("keys", "links", "cause"),
    [
        ({"missing": "last"}, {"loss": 0.1}, 'cannot match missing = "last"'),
        ({}, {"loss": {"model": "burst", "rate": 0.1, "mean_burst": 5}}, "loss that changes"),
    ],
)
def test_a_lossy_match_refuses_what_has_no_simple_rate(keys, links, cause):
    scenario = six_nodes(algorithm(step={"rate": 0.9, "links": "lossy"}, **keys), links=links)
    with pytest.raises(sensornet.InputError, match=cause):
        run(scenario)


def reset(start=500, end=520, **subject):
    return [{"start": start, "end": end, "restart": "reset"} | subject]


@pytest.mark.parametrize(("strategy", "gradient"), [("atc", "gmrf"), ("cta", "residual")])
def test_a_listening_node_spares_the_network_its_restart(strategy, gradient):
    both = [
        algorithm(strategy, label=rejoin, gradient=gradient, step=3e-4, rejoin=rejoin)
        for rejoin in ("send", "listen")
    ]
    settings = {"algorithm": both, "runs": 30, "rounds": 700, "failure": reset(node=7)}
    failures = run("performance", settings).failures
    sending, listening = failures["peak_db"] - failures["baseline_db"]
    assert sending > 20
    assert listening < 3
    assert failures["baseline_db"].nunique() == 1


@pytest.mark.parametrize("engine", ENGINES)
def test_a_listening_node_sends_nothing_and_takes_its_neighbours_mean(engine, tmp_path):
    keys = {"failure": reset(5, 8, node=3), "engine": engine}
    listener = exact("cta", gradient="residual", rejoin="listen")
    trace = trace_of(six_nodes(listener, **keys), tmp_path).query("sender == 3 and round >= 5")
    assert trace.groupby("kind")["round"].min().to_dict() == {"estimate": 9, "measurement": 8}

    listener = exact(["send", "combine"], step=None, start="random", rejoin="listen")
    before, after = (
        simulate(six_nodes(listener, rounds=rounds, **keys)).state.estimate.copy()
        for rounds in (8, 9)
    )
    np.testing.assert_allclose(after[3], before[[1, 4]].mean(axis=0))


@pytest.mark.parametrize(
    "keys",
    [
        {"compression": {"scheme": "partial", "entries": 1}},
        {"compression": {"scheme": "quantized", "bits": 4}, "refresh": 30},
        {"min_change": 0.5, "refresh": 30},
        {"every": 4},
    ],
    ids=str,
)
def test_a_listening_node_waits_for_a_whole_estimate(keys):
    failure = reset(601, 602, node=5)
    usual = {"runs": 5, "rounds": 700, "steady_rounds": 90, "engine": "auto"}
    usual["noise"] = {"variance": 1e-3}
    calm, restarted = (
        run(six_nodes(algorithm(rejoin="listen", **keys), failure=failures, **usual)).nodes
        for failures in ([], failure)
    )
    assert (restarted["msd_db"] - calm["msd_db"])[:5].max() < 3


@pytest.mark.parametrize(
    "failure",
    [
        [each for node in range(NODES) for each in reset(50, 55, node=node)],
        [*reset(50, 55, node=5), {"link": [4, 5]}],
    ],
    ids=["all together", "isolated"],
)
def test_nodes_that_hear_nobody_still_learn(failure):
    both = [algorithm(label=rejoin, step=0.05, rejoin=rejoin) for rejoin in ("send", "listen")]
    results = run(six_nodes(*both, failure=failure, rounds=600, runs=3, engine="auto"))
    sending, listening = results.nodes["msd_db"].to_numpy().reshape(2, NODES)
    np.testing.assert_allclose(listening, sending, atol=1e-3)


def repairing(graph, **keys):
    return on_graph(graph, exact("central", centre=0, routes="repair"), **keys)


@pytest.mark.parametrize("offset", [0, 0.01])
def test_a_ring_goes_round_the_other_way_and_back(offset, tmp_path):
    """0–1–2–3–4–0 loses 0–1 for rounds 5 to 29. Nodes 1 and 2 miss three estimates, then ask."""
    failure = [{"link": [0, 1], "start": 5, "end": 30}]
    scenario = repairing(nx.cycle_graph(5), rounds=45, failure=failure, clocks={"offset": offset})
    trace = trace_of(scenario, tmp_path)
    asked = trace.query("kind == 'repair'").drop_duplicates(["round", "sender"])
    assert asked[["round", "sender", "payload_bytes"]].to_numpy().tolist() in (
        [[7, 1, 3], [7, 2, 3]],
        [[7, 2, 3], [7, 1, 3]],
    )
    at_centre = trace.query("kind == 'measurement' and receiver == 0 and outcome == 'delivered'")
    samples = at_centre.groupby(["round", "sender"]).size().unstack(fill_value=0)
    assert samples.loc[[4, 5, 8, 9, 30, 31]].to_numpy().tolist() == [
        *([2, 2], [0, 2], [0, 2]),
        *([0, 4], [0, 4], [2, 2]),
    ]
    assert len(trace.query("round == 44")) == len(trace.query("round == 4"))
    summary = run(scenario).summary
    assert summary.loc[0, "repair_bytes"] == 6
    assert (
        summary.filter(regex="^(estimate|measurement|repair)_bytes").sum(axis=1)[0]
        == (summary.loc[0, "air_bytes"])
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("link", EDGES)
def test_after_any_cut_the_centre_uses_every_sample_again(engine, link):
    """Node 5 hangs on the link to 4 alone."""
    keys = {"failure": [{"link": link}], "engine": engine}
    scenario = repairing(nx.Graph(EDGES), rounds=9, **keys)
    before = simulate(repairing(nx.Graph(EDGES), rounds=8, **keys)).state.estimate[0]
    reached = 5 if link == (4, 5) else 6
    u, x = np.split(data_of(scenario)[0][8, :reached], [4], axis=1)
    expected = before + 0.02 * u.T @ (x[:, 0] - u @ before)
    after = simulate(scenario).state.estimate
    np.testing.assert_allclose(after[:reached], np.tile(expected, (reached, 1)), atol=1e-12)


def test_repair_makes_a_cut_link_cost_under_a_decibel():
    central = {"gradient": "gmrf", "centre": 6, "step": {"rate": 0.98}}
    both = [algorithm("central", label=r, routes=r, **central) for r in ("fixed", "repair")]
    walking = {"algorithm": both, "runs": 4, "signal.motion": {"variance": 1e-5}, "engine": "auto"}
    whole, cut = (
        run("bandwidth", walking | {"failure": failure}).summary["msd_db"]
        for failure in ([], [{"link": [6, 9], "start": 300}])
    )
    assert whole[0] == whole[1]
    assert cut[0] - whole[0] > 3
    assert cut[1] - whole[1] < 1


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"missing_measurement": "condition"}, 'needs gradient = "residual" or "gmrf"'),
        ({"routes": "repair"}, "routes has no effect"),
        ({"strategy": "central", "rejoin": "listen"}, "rejoin has no effect"),
    ],
)
def test_a_remedy_is_refused_where_it_has_no_meaning(keys, cause):
    with pytest.raises(sensornet.InputError, match=cause):
        six_nodes(algorithm(**keys))
