"""Levels from an independent NumPy implementation, long runs, and the study `baselines`.

`analysis/experiments.py` measures every level, on more runs and on both engines.
"""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from core.kit import ENGINES, algorithm, on_graph, run, six_nodes

import sensornet
from sensornet.report.wording import lead
from sensornet.report.wording.warnings import warnings_about

NODES = pd.read_csv(sensornet.read_scenario("performance").network.nodes.file)
IMPULSES = {"probability": 0.05, "variance": 100}
NLMS = {"update": "nlms", "step": 0.2}
RLS = {"update": {"rule": "rls", "forgetting": 0.98}, "step": None}
SIGN = {"update": "sign", "step": 0.02}
ADAPTIVE = {"combine": "adaptive"}
NOISY = {"noise.variance": np.where(NODES["id"].isin([3, 8, 12]), 1, 0.0157)}
GROUPS = {"signal.values": np.outer(np.where(NODES["x"] < 0.5, 1, -1), np.ones(10))}


@pytest.mark.parametrize(
    ("keys", "settings", "expected"),
    [
        (NLMS, {}, [-30.5, -38.7, -18.01]),
        (RLS, {}, [-31.5, -39.7, -18.02]),
        ({}, {"signal.delay_line.correlation": 0.5}, [-33.0, -40.6, -18.01]),
        (SIGN, {"noise.impulses": IMPULSES}, [-29.5]),
        (ADAPTIVE, NOISY, [-32.4]),
        ({"strategy": "alone"}, GROUPS, [-20.6]),
    ],
    ids=["nlms", "rls", "delay line", "impulses", "noisy nodes", "two groups"],
)
def test_a_reference_level(keys, settings, expected):
    """The references average 80 runs over 500 rounds, and this as many rounds of one run."""
    job = {"runs": 1, "rounds": 41_500, "steady_rounds": 40_000, "signal": {"size": 10}}
    job |= {"noise": {"variance": 0.0157}, "algorithm": [algorithm(**{"step": 0.1} | keys)]}
    levels = run("performance", job | settings).summary.loc[0, ["msd_db", "emse_db", "mse_db"]]
    assert levels.tolist()[: len(expected)] == pytest.approx(expected, abs=0.3)


def test_the_engines_agree_where_all_the_new_data_meet():
    rivals = NLMS, RLS | ADAPTIVE, SIGN | {"combine": "median"}
    scenario = six_nodes(
        *(algorithm(**keys, label=str(number)) for number, keys in enumerate(rivals)),
        signal={"values": np.eye(6), "delay_line": {"correlation": 0.5}, "nonzeros": 4},
        noise={"variance": [1, 2, 3, 4, 5, 6], "impulses": IMPULSES},
        links={"loss": 0.2},
        failure=[{"node": 2, "start": 5, "end": 9, "restart": "reset"}],
        record={"node_curves": True, "support": True, "entries": [2], "node": 1},
    )
    first, second = (run(scenario, {"engine": engine}) for engine in ENGINES)
    for name in ("curves", "node_curves", "link_ledger", "tracking"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)


@pytest.mark.parametrize("forgetting", [0.98, 1])
def test_rls_stays_finite_on_a_nearly_singular_input(forgetting):
    keys = RLS | {"update": {"rule": "rls", "forgetting": forgetting}}
    signal = {"size": 10, "delay_line": {"correlation": 0.999}}
    scenario = on_graph(
        nx.path_graph(2), algorithm(**keys), signal=signal, rounds=100_000, engine="rounds"
    )
    results = run(scenario)
    assert np.isfinite(results.curves["msd_db"]).all()
    misadjustment = 10 * (1 - forgetting) / (1 + forgetting)  # of one node alone, about
    assert -20.1 < results.summary["mse_db"].item() < -19.9 + 10 * np.log10(1 + misadjustment)


def test_state_past_the_limit_is_refused_in_planning():
    scenario = on_graph(nx.path_graph(2000), algorithm(**RLS), signal={"size": 400})
    with pytest.raises(sensornet.InputError, match="all nodes' inverse is past the limit"):
        sensornet.check(scenario)


def test_baselines_settle_together_and_the_first_sentence_compares_them():
    results = run("baselines", {"runs": 6})
    rows = results.summary.set_index("label")
    assert rows["settling_rounds"].between(0.95 * 240, 1.05 * 240).all()
    assert warnings_about(results) == results.manifest["warnings"] == []
    lowest, second = rows["msd_db"].nsmallest(2)
    assert f"“acs” is the most accurate, {second - lowest:.1f} dB" in lead.of_study(results)[0]
