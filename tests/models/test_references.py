"""Levels and counts of independent NumPy scripts. `analysis/models.py` makes more runs."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from core.kit import ENGINES, algorithm, on_graph, run
from models.studies import kalman, push_sum, swarm


def test_push_sum_on_one_way_links():
    summary = run(push_sum()).summary.iloc[0]
    assert summary.msd_db == pytest.approx(-38.675955, abs=1e-6)
    assert summary.receptions == 13 * 1500


def test_a_swarm_is_billed_for_the_pairs_in_range():
    results = run(swarm(runs=40))
    summary = results.summary.iloc[0]
    assert summary.msd_db == pytest.approx(11.57, abs=0.2)
    assert summary.mean_neighbours == pytest.approx(5.13, abs=0.05)
    assert summary.receptions == pytest.approx(45_263, rel=0.01)
    assert summary.receptions == pytest.approx(50 * results.curves.mean_neighbours.sum())


def test_a_diffusion_kalman_filter():
    """At 20 runs the levels are known to about 0.2 dB."""
    summary = run(kalman(runs=20)).summary.iloc[0]
    assert summary.msd_db == pytest.approx(-0.82, abs=0.4)
    assert 10 * np.log10(summary.score_position_error) == pytest.approx(-2.93, abs=0.4)
    assert np.isnan([summary.emse_db, summary.mse_db]).all()
    assert summary.measurement_bytes == 15 * 300 * (3 + 2 * 4)
    assert summary.receptions == 2 * 60 * 300


@pytest.mark.parametrize(
    "study", [push_sum, lambda: swarm(1), lambda: kalman(1)], ids=["push-sum", "swarm", "kalman"]
)
def test_the_engines_agree_to_the_byte(study):
    events, rounds = (run(study(), {"runs": 1, "engine": engine}) for engine in ENGINES)
    for name in ("node_ledger", "link_ledger", "round_ledger"):
        pd.testing.assert_frame_equal(
            getattr(events, name), getattr(rounds, name), check_exact=True
        )
    np.testing.assert_allclose(events.curves.msd_db, rounds.curves.msd_db, rtol=0, atol=1e-6)


@pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")
@pytest.mark.parametrize(("keys", "expected"), [({}, -18.91), ({"initial": 0}, -39.45)])
def test_the_first_gamma_decides_whether_two_tasks_are_separated(keys, expected):
    graph = nx.random_geometric_graph(100, 0.16, seed=3)
    truth = [[0.1, 0.1] if graph.nodes[node]["pos"][0] < 0.5 else [0.9, 0.9] for node in graph]
    combine = {"rule": "adaptive", "forgetting": 0.99} | keys
    scenario = on_graph(
        graph,
        algorithm(step=0.01, start="random", combine=combine),
        engine="auto",
        runs=6,
        rounds=5000,
        steady_rounds=1000,
        noise={"variance": 0.175},
        signal={"values": truth, "delay_line": {}},
    )
    assert run(scenario).summary.msd_db[0] == pytest.approx(expected, abs=0.01)
