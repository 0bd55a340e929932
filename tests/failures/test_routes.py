"""Routing by link quality, and the warnings about poor routes and lone nodes."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from failures.studies import ATC, TSCH, by_link, run, scenario, table

import sensornet
from sensornet import ScenarioWarning
from sensornet.study.plan import plan

CENTRAL = {"label": "central", "strategy": "central", "step": 0.02, "centre": 1}
ETX = CENTRAL | {"route_metric": "etx"}
GOOD = [(1, 2, 1), (2, 1, 1), (2, 3, 1), (3, 2, 1)]


def traced(rows, **keys):
    return {"network": {}, "links": {"trace": table(*rows)}, "runs": 2} | keys


@pytest.mark.parametrize("keys", [{}, {"engine": "events"}, {"radio": TSCH}])
@pytest.mark.parametrize("poor", [(0.01, 0.01), (1, 0.3), (0.3, 1)])
def test_a_poor_link_changes_nothing_for_routes_by_etx(poor, keys):
    triangle = [*GOOD, (1, 3, poor[0]), (3, 1, poor[1])]
    with_it, without = (run(**traced(r, algorithm=[ETX], **keys)) for r in (triangle, GOOD))
    assert with_it.summary["msd_db"][0] == without.summary["msd_db"][0]
    assert with_it.summary["delivery_ratio"][0] == 1


def test_a_default_route_over_a_poor_link_is_pointed_out():
    triangle = [*GOOD, (1, 3, 0.01), (3, 1, 0.01)]
    with pytest.warns(ScenarioWarning, match='3–1 delivers 1% .* route_metric = "etx"'):
        run(**traced(triangle, algorithm=[CENTRAL]))
    stated = run(**traced(triangle, algorithm=[CENTRAL | {"route_metric": "hops"}]))
    assert ("3", "1") in by_link(stated).index
    with pytest.warns(ScenarioWarning, match="No route avoids it"):
        run(**traced([*GOOD[:2], (2, 3, 0.1), (3, 2, 1)], algorithm=[CENTRAL]))


@pytest.mark.parametrize("loss", [0.0, 0.7, {"model": "burst", "rate": 0.6, "mean_burst": 9}])
def test_on_equal_links_both_metrics_agree_and_nothing_is_poor(loss):
    algorithms = [each | {"centre": None} for each in (CENTRAL, ETX | {"label": "etx"})]
    keys = {"network": {"nodes": 30, "layout": "grid"}, "links": {"loss": loss}, "rounds": 20}
    hops, etx = run(**keys, algorithm=algorithms).summary[["msd_db", "air_bytes"]].to_numpy()
    assert hops.tolist() == etx.tolist()


@pytest.mark.parametrize("seed", range(5))
def test_routes_cost_what_networkx_finds(seed):
    random, graph = (
        np.random.default_rng(seed),
        nx.connected_watts_strogatz_graph(15, 4, 0.4, seed=seed),
    )
    rows = []
    for one, other in graph.edges:
        there, back = random.uniform(0.05, 1, 2)
        rows += [(one, other, there), (other, one, back)]
        graph.edges[one, other]["weight"] = 1 / (there * back)
    (point,) = plan(scenario(**traced(rows, algorithm=[ETX | {"centre": None}])))
    tree, ids = point.algorithms[0].tree, [int(name) for name in point.world.topology.ids]
    assert [ids[tree.centre]] == nx.barycenter(graph, weight="weight")
    for node, path in nx.single_source_dijkstra_path(graph, ids[tree.centre]).items():
        assert tree.depth[ids.index(node)] == len(path) - 1
        assert path[-2:-1] in ([], [ids[tree.parents[ids.index(node)]]])


@pytest.mark.parametrize(("fails_at", "hops"), [(20, 2), (90, 1)])
def test_a_link_counts_by_its_mean_over_the_run(fails_at, hops):
    """Its ETX is 25 if it works for 20% of the run, and 1.2 for 90%. The detour's is 2."""
    steady = table(*GOOD, (1, 3, 1), (3, 1, 1)).assign(time=0)
    trace = pd.concat([steady, table((1, 3, 0), (3, 1, 0)).assign(time=fails_at)])
    (point,) = plan(
        scenario(network={}, links={"trace": trace, "trace_end": "hold"}, algorithm=[ETX])
    )
    assert point.algorithms[0].tree.height == hops


def test_on_a_real_trace_centralized_lms_keeps_up_only_by_etx(public_data):
    central = CENTRAL | {"centre": None, "step": {"match": "atc"}, "route_metric": "hops"}
    algorithms = [ATC, central, central | {"label": "etx", "route_metric": "etx"}]
    links = {"trace": public_data / "traces/6tisch_grenoble.k7.gz", "period": 60}
    atc, hops, etx = run(network={}, links=links, rounds=300, algorithm=algorithms).summary[
        "msd_db"
    ]
    assert etx < atc + 1 < atc + 10 < hops


@pytest.mark.parametrize(("variance", "sets_step"), [(0.5, True), (0.05, False)])
def test_a_lone_node_is_named_and_so_is_a_step_that_it_sets(variance, sets_step):
    """Weighted steps are 1 / variance as large, so only a noisy node can be the slowest."""
    nodes = pd.DataFrame({"id": list("abcz"), "x": [0, 1, 2, 9], "y": 0})
    nodes["noise_variance"] = [0.1, 0.1, 0.1, variance]
    weighted = ATC | {"gradient": "weighted", "step": {"rate": 0.97}}
    study = scenario(network={"nodes": nodes, "radius": 1}, algorithm=[weighted])
    with pytest.warns(ScenarioWarning, match="node 'z' has no link"):
        (text,) = sensornet.check(study)["warnings"]
    assert text.endswith('network.without = ["z"]')
    # A rate of 0.97 is 1 − μ / variance.
    assert ("which is 0.015 and would otherwise be 0.003." in text) == sets_step
    assert ("alone sets" in text) == sets_step
