"""Small scenarios, and ways to run them that leave everything open to inspection."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from hypothesis import HealthCheck, settings

import sensornet
from sensornet.simulation.run import Run
from sensornet.study.plan import plan
from sensornet.study.trace import write_trace
from sensornet.study.trial import blocks_of, run_on_events, run_on_rounds

ENGINES = ("events", "rounds")
SECOND = 10**9

# Six nodes of unequal degree. The noise field has the cycle 0–1–2, and leaves two links out.
NODES = 6
EDGES = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 4), (3, 4), (4, 5), (1, 4)]
ADJACENCY = nx.to_numpy_array(nx.Graph(EDGES), range(NODES))
_COUPLINGS = np.zeros((NODES, NODES))
_COUPLINGS[[0, 0, 1, 1, 2, 4], [1, 2, 2, 3, 4, 5]] = [-0.5, 0.3, -0.4, -0.6, 0.5, -0.7]
PRECISION = np.diag([1.5, 2.0, 1.8, 1.2, 1.9, 1.1]) + _COUPLINGS + _COUPLINGS.T
TRUTH = (1.0, 0.0, -0.5, 0.0, 0.0, 2.0, 0.0)
ROUGH = {
    "links": {"loss": 0.2, "delay": {"model": "exponential", "mean": 0.2}, "framing": "802.15.4"},
    "failure": [{"each": "node", "mtbf": 10, "mttr": 2, "restart": "reset"}],
    "runs": 2,
}


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


def algorithm(strategy="atc", **keys):
    label = strategy if isinstance(strategy, str) else "own"
    return {"label": label, "strategy": strategy, "step": 0.02} | keys


def exact(strategy="atc", **keys):
    """An algorithm whose messages round nothing."""
    return algorithm(strategy, precision="float64", **keys)


def on_graph(graph, *algorithms, **keys):
    """One run of 10 rounds, with M = 4 and independent noise, unless `keys` say otherwise."""
    defaults = {"runs": 1, "rounds": 10, "network": {"edges": graph}, "signal": {"size": 4}}
    return sensornet.Scenario(**defaults | keys, algorithm=algorithms or [algorithm()])


def six_nodes(*algorithms, **keys):
    nodes = pd.DataFrame({"id": range(NODES), "regressor_variance": np.linspace(0.6, 1.4, NODES)})
    defaults = {
        "rounds": 24,
        "network": {"nodes": nodes, "edges": nx.Graph(EDGES)},
        "noise": {"precision": PRECISION},
        "signal": {"values": TRUTH},
    }
    return on_graph(None, *algorithms, **defaults | keys)


def run(scenario, settings=None, **options):
    return sensornet.run(scenario, settings, **{"jobs": 1, "progress": False} | options)


def counts(scenario, *columns):
    """These columns of the first algorithm's summary."""
    return run(scenario).summary.loc[0, list(columns)].tolist()


def data_of(scenario, run=0):
    """The samples (rounds, N, M + 1) that all algorithms get, and θ₀ (rounds, M) or by node."""
    blocks = list(plan(scenario)[0].world.samples.blocks(scenario.seed, run, scenario.rounds))
    samples, truth = (np.concatenate([block[part] for block in blocks]) for part in (1, 2))
    return samples, truth[:, 0] if truth.shape[1] == 1 else truth


def simulate(scenario):
    """The state in which the first algorithm ends the first run."""
    point = plan(scenario)[0]
    planned, realization = point.algorithms[0], point.infrastructure.realization(0)
    if planned.engine != "rounds":
        return run_on_events(point, planned, realization, 0)
    begun = Run(point, planned, realization, 0, "rounds")
    run_on_rounds([begun], blocks_of(point, 0))
    return begun


def trace_of(scenario, folder: Path):
    """Every reception of the first run, for nodes whose ids are their numbers."""
    write_trace(plan(scenario), folder / "messages.parquet")
    return pd.read_parquet(folder / "messages.parquet").astype({"sender": int, "receiver": int})


def timely(trace):
    def arrived(kind, round):
        rows = trace[(trace.kind == kind) & (trace["round"] == round)]
        mask = np.zeros((NODES, NODES), bool)
        mask[rows.sender, rows.receiver] = rows.outcome == "delivered"
        return mask

    return arrived


def assert_alike(results, *tables):
    """The two algorithms have the same rows in these tables."""
    for name in tables:
        table = getattr(results, name).filter(regex="^(?!theory_)")
        first, second = (rows.drop(columns="label") for _, rows in table.groupby("label"))
        pd.testing.assert_frame_equal(first, second.set_axis(first.index), rtol=1e-9, atol=1e-9)
