"""Links that carry messages one way."""

import networkx as nx
import numpy as np
import pytest
from core.kit import ENGINES, data_of, exact, on_graph, run
from models.studies import ARCS

import sensornet

SENDS = nx.to_numpy_array(ARCS, range(10))


def one_way(edges=ARCS, **keys):
    network = {"edges": edges, "directed": True}
    return on_graph(None, exact(step=0.1), network=network, **keys)


@pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("edges", [ARCS, SENDS], ids=["graph", "matrix"])
def test_a_node_combines_what_is_sent_to_it(engine, edges):
    scenario, hears = one_way(edges, engine=engine), SENDS.T + np.eye(10)
    estimates, curve = np.zeros((10, 4)), []
    for sample, truth in zip(*data_of(scenario), strict=True):
        u, x = sample[:, :-1], sample[:, -1]
        adapted = estimates + 0.1 * u * (x - (u * estimates).sum(axis=1))[:, None]
        estimates = hears @ adapted / hears.sum(axis=1, keepdims=True)
        curve.append(((estimates - truth) ** 2).sum(axis=1).mean())
    results = run(scenario)
    np.testing.assert_allclose(results.curves.msd_db, 10 * np.log10(curve), atol=1e-8)
    ends = results.link_ledger[["sender", "receiver"]].astype(int)
    numbers = ends - ends.min(axis=None)  # a matrix's ids count from 1
    assert set(numbers.itertuples(index=False, name=None)) == set(ARCS.edges)


def test_a_directed_graph_is_not_made_two_way_in_silence():
    with pytest.warns(sensornet.ScenarioWarning, match="network.directed"):
        assert run(on_graph(ARCS, rounds=5)).summary.receptions[0] == 26 * 5


def test_a_node_that_nothing_reaches_is_warned_of():
    with pytest.warns(sensornet.ScenarioWarning, match="not strongly connected"):
        run(one_way(nx.path_graph(3, nx.DiGraph), rounds=5))


def test_an_undirected_graph_has_no_directions():
    with pytest.raises(sensornet.InputError, match="directed"):
        run(one_way(nx.path_graph(3)))


@pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")
@pytest.mark.parametrize(("edges", "is_warned"), [(SENDS, True), (np.triu(SENDS), False)])
def test_a_lopsided_matrix_is_warned_of_unless_it_is_a_triangle(edges, is_warned):
    warnings = " ".join(sensornet.check(on_graph(edges))["warnings"])
    assert ("network.directed" in warnings) == is_warned


@pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")
@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"algorithm.atc.strategy": "central"}, "routes need two-way links"),
        ({"links.cast": "unicast", "radio.medium": "csma"}, "no acknowledgement returns"),
    ],
)
def test_what_needs_both_directions_is_warned_of(settings, named):
    warnings = sensornet.check(one_way(), settings)["warnings"]
    assert any(named in text and "13 one-way links" in text for text in warnings)
