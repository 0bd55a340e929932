"""With loss and delay, nodes use exactly what the message trace says has reached them."""

import networkx as nx
import numpy as np
import pytest
from core import dense
from core.dense import assert_follows, recursion
from core.kit import (
    ENGINES,
    NODES,
    SECOND,
    TRUTH,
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

from sensornet.study.plan import plan
from sensornet.study.trial import run_on_events

ROUGH = {"loss": 0.2, "delay": {"model": "exponential", "mean": 0.3}}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("missing", ["self", "renormalize"])
@pytest.mark.parametrize(
    ("strategy", "gradient", "sharing"),
    [("atc", "gmrf", None), ("cta", "residual", None), ("atc", "gmrf", "uniform")],
)
def test_missing_messages_are_left_out(tmp_path, engine, missing, strategy, gradient, sharing):
    keys = exact(strategy, gradient=gradient, sharing=sharing, missing=missing)
    scenario = six_nodes(keys, links=ROUGH, engine=engine)
    trace = trace_of(scenario, tmp_path)
    arrived = timely(trace)

    def combine(round, estimates):
        weights = dense.UNIFORM * (arrived("estimate", round) + np.eye(NODES))
        if missing == "self":
            weights += np.diag(1 - weights.sum(axis=0))
        return (weights / weights.sum(axis=0)).T @ estimates

    assert {"delivered", "late", "lost_random"} <= set(trace.outcome)
    shares = dense.UNIFORM.T if sharing else None
    assert_follows(scenario, recursion(scenario, sharing=shares, combine=combine, arrived=arrived))


@pytest.mark.parametrize("max_age", [0, 2, 10])
@pytest.mark.parametrize(("strategy", "deadline"), [("atc", SECOND), ("cta", SECOND // 3)])
def test_last_uses_the_newest_estimate_and_no_late_measurement(
    tmp_path, strategy, deadline, max_age
):
    keys = exact(strategy, gradient="gmrf", sharing="uniform", missing="last", max_age=max_age)
    scenario = six_nodes(keys, links={"loss": 0.2, "delay": {"model": "exponential", "mean": 1}})
    trace, sent = trace_of(scenario, tmp_path), {}
    landed = trace.query("kind == 'estimate'").dropna().sort_values("arrived_ns")

    def combine(round, estimates):
        sent[round], combined = estimates, estimates.copy()
        held = landed[landed.arrived_ns <= round * SECOND + deadline]
        for (j, i), newest in held.groupby(["sender", "receiver"])["round"].max().items():
            if round - newest <= max_age:
                combined[i] += dense.UNIFORM[j, i] * (sent[newest][j] - estimates[i])
        return combined

    assert (landed.groupby(["sender", "receiver"])["round"].diff() < 0).any(), "none overtook"
    history = recursion(scenario, sharing=dense.UNIFORM.T, combine=combine, arrived=timely(trace))
    assert_follows(scenario, history)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_centre_uses_what_reached_it_and_nodes_keep_what_reached_them(tmp_path, engine):
    """In a star around node 0, whose leaves are not linked."""
    precision = np.eye(NODES) * 2
    precision[0, 1:] = precision[1:, 0] = 0.4
    scenario = six_nodes(
        exact("central", gradient="gmrf"),
        network={"edges": nx.star_graph(NODES - 1)},
        noise={"precision": precision},
        links=ROUGH,
        engine=engine,
    )
    arrived, history = timely(trace_of(scenario, tmp_path)), [np.zeros((NODES, len(TRUTH)))]
    for round, sample in enumerate(data_of(scenario)[0]):
        up, down = arrived("measurement", round)[:, 0], arrived("estimate", round)[0]
        up[0] = down[0] = True
        u, x, old = sample[up, :-1], sample[up, -1], history[-1][0]
        new = old + 0.02 * u.T @ precision[up][:, up] @ (x - u @ old)
        history.append(np.where(down[:, None], new, history[-1]))
    assert_follows(scenario, np.array(history[1:]))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("links", [{"loss": 1.0}, {"delay": "1001 ms"}])
@pytest.mark.parametrize("missing", ["self", "renormalize"])
def test_with_nothing_in_time_atc_is_stand_alone_lms(engine, links, missing):
    scenario = six_nodes(algorithm(missing=missing), links=links, engine=engine)
    assert_follows(scenario, recursion(six_nodes(exact("alone"))))


def test_a_node_without_a_reading_still_uses_its_neighbours_gradients(monkeypatch):
    scenario = six_nodes(exact(sharing="uniform", weights=np.eye(NODES)), rounds=1)
    point = plan(scenario)[0]
    (block,) = point.world.samples.blocks(scenario.seed, 0, 1)
    block.samples[0, 5, -1] = np.nan
    monkeypatch.setattr(type(point.world.samples), "blocks", lambda *_: iter([block]))
    ended = run_on_events(point, point.algorithms[0], point.infrastructure.realization(0), 0)
    neighbour = block.samples[0, 4]  # whose neighbourhood holds five nodes
    assert ended.state.estimate[5] == pytest.approx(0.02 / 5 * neighbour[:-1] * neighbour[-1])


def test_rounds_past_the_headers_range():
    """The error in a round must not depend on how the round's number wraps."""
    both = [
        exact(gradient="gmrf", missing="last", compression={"scheme": "quantized", "bits": 16}),
        exact(gradient="gmrf"),
    ]
    quantized, whole = (simulate(six_nodes(keys, rounds=65_600, engine="rounds")) for keys in both)
    assert whole.state.ages.tolist() == quantized.state.ages.tolist() == [16 * 65_600, 0]
    np.testing.assert_allclose(quantized.metrics.by_round, whole.metrics.by_round, rtol=1e-3)


def test_the_age_of_estimates_that_come_a_round_late():
    scenario = on_graph(nx.path_graph(2), algorithm(missing="last"), links={"delay": 1.5})
    with pytest.warns(UserWarning, match="be late"):
        summary = run(scenario).summary
    assert summary.loc[0, ["age_rounds", "latency_s"]].tolist() == [1, 1.5]
