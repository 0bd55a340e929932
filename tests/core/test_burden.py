"""The steady rate, the busiest node, each node's memory, and the algorithm that paces itself."""

import networkx as nx
import numpy as np
import pytest
from core.kit import algorithm, on_graph

import sensornet
from sensornet.report.wording import findings

STAR = nx.star_graph(3)  # node 0 has three neighbours


def run(scenario, settings=None):
    return sensornet.run(scenario, settings, jobs=1, progress=False)


@sensornet.keeps(P=lambda size: np.eye(size), spread=lambda neighbours: np.ones(neighbours))
def idle(node):
    pass


def speak(node):
    yield node.estimate


@pytest.mark.parametrize(
    ("keys", "hub", "leaf"),
    [
        ({}, 9, 9),  # an estimate of 4, and a sample of 5
        ({"missing": "last"}, 9 + 3 * 4, 9 + 4),
        ({"every": 3}, 4 + 15 + 4 + 1, 24),  # the direction, and the latest sample's round
        ({"compression": {"scheme": "quantized", "bits": 3}}, 9 + 6 + 3 * 4, 9 + 6 + 4),
        ({"strategy": ["adapt", idle, "send", "combine"]}, 9 + 16 + 3, 9 + 16 + 1),
        ({"strategy": speak}, np.nan, np.nan),
    ],
)
def test_memory_is_what_a_node_keeps_between_rounds(keys, hub, leaf):
    results = run(on_graph(STAR, algorithm() | keys, record={"weights": True}))
    np.testing.assert_array_equal(results.nodes["memory_bytes"], np.multiply(4, [hub, *[leaf] * 3]))
    np.testing.assert_array_equal(results.summary["memory_bytes"], [4 * hub])


def test_the_busiest_node_and_the_steady_rate():
    """Unicast: the hub sends three messages of 19 bytes, and each leaf one."""
    lengthening = algorithm(every=2, lengthen={"after": 8, "longest": 4})
    keys = {"links": {"cast": "unicast"}, "rounds": 24, "steady_rounds": 8, "runs": 2}
    results = run(on_graph(STAR, lengthening, algorithm("alone"), **keys))
    held, alone = results.summary.to_dict("records")
    assert (held["busiest_node"], held["busiest_node_bytes"]) == ("0", 8 * 3 * 19)
    assert held["steady_bytes_per_round"] == 6 * 19 / 4
    assert (alone["busiest_node"], alone["steady_bytes_per_round"]) == ("", 0)
    sent = sensornet.plot(results, "curves-bytes").lines[0].get_xdata()
    assert (sent[0], sent[-1]) == (6 * 19, held["air_bytes"])
    dots = sensornet.plot(results, "bytes-map").collections[1].get_array()
    assert dots.tolist() == [8 * 3 * 19, *[8 * 19] * 3]


def paced_against_asc(**settings):
    chosen = [a for a in sensornet.read_scenario("paced").algorithm if a.label in ("asc", "paced")]
    usual = {"algorithm": chosen, "seed": 77, "runs": 2, "record.harm": False}
    summary = run("paced", usual | settings).summary
    return summary[summary["label"] == "paced"]


def test_pacing_matches_asc_in_four_worlds_and_is_quiet_only_in_the_still_ones():
    rows = paced_against_asc(runs=6)
    assert (rows["difference_low_db"] < 0).all()
    assert rows["saving"].mean() > 0.99
    *still, walking = rows["steady_bytes_per_round"]
    assert walking > 3 * max(still)


def test_pacing_survives_what_it_was_not_tuned_for():
    """Round 610 ends a tick, when a restarted node has a single sample."""
    path = np.zeros((1200, 50))
    path[:600, :6] = path[600:, 3:9] = 1
    signals = [{"size": 50, "nonzeros": 24}, {"trajectory": path}]
    signals.append({"size": 50, "nonzeros": 6, "values": 100.0})
    restarts = [[{"node": 6, "start": 600, "end": end, "restart": "reset"}] for end in (605, 610)]
    for sweep in ({"signal": signals}, {"failure": restarts}):
        assert (paced_against_asc(sweep=sweep)["difference_db"] < 3).all()


def test_the_report_names_no_busiest_node_in_a_tie():
    """A hub sends most by unicast. By broadcast, all four nodes send alike."""
    sweep = {"links.cast": ["unicast", "broadcast"]}
    results = run(on_graph(STAR, algorithm(), rounds=6, runs=2, sweep=sweep))
    assert findings.burden(results, results.summary)["Busiest node"] == ["0", "4 tie"]
