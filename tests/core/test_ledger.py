"""Ledgers worked by hand. Most are for the path 0–1–2, with M = 4 and 10 rounds.

In float32 an estimate then takes 3 + 16 bytes, and a measurement 3 + 20.
"""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from core.kit import ENGINES, SECOND, algorithm, counts, on_graph, run, six_nodes, trace_of
from scipy import stats

import sensornet

pytestmark = pytest.mark.filterwarnings("ignore:.*be late:sensornet.ScenarioWarning")
on_both_engines = pytest.mark.parametrize("engine", ENGINES)

PATH = nx.path_graph(3)
CORRELATED = {"nugget": 0.5, "variance": 1.0}
SENT = ("messages", "frames", "estimate_bytes", "measurement_bytes", "air_bytes", "receptions")
FATES = ("delivered", "lost", "late", "in_flight")
RARE = 1e-4  # the chance that a statistical check fails a correct simulator


@on_both_engines
@pytest.mark.parametrize(
    ("keys", "links", "each_round"),
    [
        (algorithm("alone"), {}, [0, 0, 0, 0, 0, 0]),
        (algorithm(), {}, [3, 3, 57, 0, 57, 4]),
        (algorithm(precision="float16"), {}, [3, 3, 33, 0, 33, 4]),
        (algorithm(precision="float64"), {}, [3, 3, 105, 0, 105, 4]),
        (algorithm(), {"cast": "unicast"}, [4, 4, 76, 0, 76, 4]),
        (algorithm(), {"framing": "802.15.4"}, [3, 3, 57, 0, 57 + 3 * 17, 4]),
        # Measurements go only from 1 to 0 and from 2 to 1.
        (algorithm(gradient="gmrf"), {}, [5, 5, 57, 46, 103, 6]),
        (algorithm(gradient="gmrf"), {"cast": "unicast"}, [6, 6, 76, 46, 122, 6]),
        (algorithm(gradient="residual"), {}, [6, 6, 57, 3 * 7, 78, 8]),
        # Nodes 0 and 1 relay two samples, in 43 bytes. Node 2 has no cross terms to add.
        (algorithm(gradient="gmrf", sharing="uniform"), {}, [8, 8, 57, 46 + 109, 212, 10]),
        (algorithm(sharing="uniform"), {}, [6, 6, 57, 69, 126, 8]),
        # Nobody gives weight to node 2, so it stays silent.
        (
            algorithm(weights=np.array([[1, 1, 0], [1, 1, 1], [0, 0, 1]]) / 2),
            {},
            [2, 2, 38, 0, 38, 3],
        ),
        (algorithm("central"), {}, [3, 3, 19, 46, 65, 4]),
        # Node 1 passes on node 2's measurement, with a byte for its origin.
        (algorithm("central", centre=0), {}, [5, 5, 38, 23 + 23 + 24, 108, 5]),
    ],
)
def test_what_a_round_sends(engine, keys, links, each_round):
    scenario = on_graph(PATH, keys, links=links, noise=CORRELATED, engine=engine)
    assert counts(scenario, *SENT, "delivered") == [10 * n for n in (*each_round, each_round[-1])]


@on_both_engines
def test_fragments_by_node_link_and_round(engine):
    links = {"framing": "802.15.4", "cast": "unicast"}
    results = run(on_graph(PATH, signal={"size": 50}, links=links, engine=engine))
    assert results.node_ledger.frames.tolist() == [20, 40, 20]
    assert results.node_ledger.air_bytes.tolist() == [2460, 4920, 2460]
    assert results.link_ledger.delivered.tolist() == [10] * 4
    assert results.round_ledger.air_bytes.tolist() == [4 * 246] * 10


@on_both_engines
def test_a_measurement_lost_on_its_first_hop_is_not_passed_on(engine):
    edges = pd.DataFrame({"source": [0, 1], "target": [1, 2], "loss": [0, 1]})
    scenario = on_graph(edges, algorithm("central", centre=0, route_metric="hops"), engine=engine)
    assert counts(scenario, "measurement_bytes", "estimate_bytes", "lost") == [460, 380, 20]


@on_both_engines
@pytest.mark.filterwarnings("ignore:.*air time that exists")
@pytest.mark.parametrize(
    ("gradient", "links", "fates"),
    [
        ("plain", {"delay": "1 s"}, [40, 0, 0, 0]),
        ("plain", {"delay": "1000000001 ns"}, [0, 0, 36, 4]),
        ("plain", {"delay": "3 s"}, [0, 0, 32, 8]),
        ("plain", {"delay": "1 h"}, [0, 0, 0, 40]),
        ("gmrf", {"delay": "500 ms"}, [60, 0, 0, 0]),
        ("gmrf", {"delay": "500000001 ns"}, [0, 0, 56, 4]),
        # At this rate an estimate takes exactly a phase, and the longer measurement is late.
        ("gmrf", {"bit_rate": 19 * 8 * 2}, [40, 0, 20, 0]),
        ("plain", {"bit_rate": 36 * 8, "framing": "802.15.4"}, [40, 0, 0, 0]),
        ("plain", {"bit_rate": 36 * 8, "framing": "802.15.4", "delay": "1 ns"}, [0, 0, 36, 4]),
        ("plain", {"loss": 1.0, "delay": "1 h"}, [0, 40, 0, 0]),
    ],
)
def test_deadlines(engine, gradient, links, fates):
    keys = algorithm(gradient=gradient)
    scenario = on_graph(PATH, keys, links=links, noise=CORRELATED, engine=engine)
    assert counts(scenario, *FATES) == fates


@on_both_engines
def test_columns_of_the_edge_file_add_to_the_common_loss_and_delay(engine):
    columns = {"source": [0, 1, 2], "target": [1, 2, 3], "loss": [1, 0, 0], "delay": [0, 0.6, 0.5]}
    results = run(on_graph(pd.DataFrame(columns), links={"delay": 0.5}, engine=engine))
    links = results.link_ledger.set_index(["sender", "receiver"])[list(FATES)]
    for ends, fates in {"01": [0, 10, 0, 0], "12": [0, 0, 9, 1], "23": [10, 0, 0, 0]}.items():
        assert links.loc[tuple(ends)].tolist() == links.loc[tuple(ends[::-1])].tolist() == fates


@pytest.mark.parametrize(("size", "frames"), [(4, 1), (50, 2), (60, 3)])
def test_a_message_needs_all_its_frames(size, frames):
    scenario = on_graph(
        PATH,
        algorithm(step=0.001),
        rounds=5000,
        signal={"size": size},
        links={"loss": 0.2, "framing": "802.15.4"},
        engine="rounds",
    )
    (delivered,) = counts(scenario, "delivered")
    assert stats.binomtest(int(delivered), 20_000, 0.8**frames).pvalue > RARE


@pytest.mark.parametrize(
    ("delay", "law"),
    [
        ({"model": "uniform", "low": 0.2, "high": 0.7}, stats.uniform(0.2, 0.5)),
        ({"model": "exponential", "mean": "50 ms"}, stats.expon(scale=0.05)),
    ],
)
def test_random_delays_follow_their_law_whatever_is_lost(tmp_path, delay, law):
    trace = trace_of(on_graph(PATH, rounds=1000, links={"delay": delay, "loss": 0.3}), tmp_path)
    delays = (trace.arrived_ns - trace.sent_ns).dropna() / SECOND
    assert stats.kstest(delays, law.cdf).pvalue > RARE


def test_the_receivers_of_a_broadcast_lose_it_independently(tmp_path):
    trace = trace_of(on_graph(PATH, rounds=1000, links={"loss": 0.5}), tmp_path)
    fates = trace.query("sender == 1").pivot(index="round", columns="receiver", values="outcome")
    assert stats.chisquare(fates.value_counts()).pvalue > RARE
    assert len(fates.value_counts()) == 4


def test_the_message_trace_agrees_with_the_ledger(tmp_path):
    scenario = six_nodes(
        algorithm(gradient="gmrf", sharing="uniform"),
        algorithm("central"),
        links={"loss": 0.2, "cast": "unicast", "delay": {"model": "exponential", "mean": 0.3}},
        failure=[{"node": 3, "start": 4.5, "end": 9}],
        record={"messages": True},
        engine="rounds",
    )
    run(scenario, out=tmp_path)
    results, trace = sensornet.load(tmp_path), pd.read_parquet(tmp_path / "messages.parquet")
    keys = ["label", "sender", "receiver", "kind"]
    traced = trace.groupby(keys).outcome.value_counts().unstack(fill_value=0)
    assert set(traced) == {"delivered", "late", "in_flight", "lost_random", "lost_node_down"}
    booked = results.link_ledger.set_index(keys)
    assert traced.to_dict("index") == booked[traced.columns].to_dict("index")
    assert len(trace) == booked.receptions.sum()
    sent = results.node_ledger.set_index(["label", "node", "kind"]).payload_bytes
    assert (
        trace.groupby(["label", "sender", "kind"]).payload_bytes.sum().to_dict() == sent.to_dict()
    )
