"""A random share of links or nodes that fails, and how often that splits the network."""

import math

import numpy as np
import pytest
from failures.studies import ATC, by_link, line, pair, run, scenario

import sensornet
from sensornet.report.wording import lead

RING = {"nodes": 10, "layout": "ring"}


def dead_links(share, seed, **keys):
    failure = {"each": "link", "share": share} | keys
    links = by_link(run(network=RING, seed=seed, rounds=50, failure=[failure]))
    return {frozenset(ends) for ends in links.index[links["lost_link_down"] > 0]}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("keys", [{}, {"mtbf": 2, "mttr": 2}])
def test_a_larger_share_holds_a_smaller_one(seed, keys):
    found = [dead_links(share, seed, **keys) for share in (0, 0.04, 0.05, 0.25, 0.35, 1)]
    assert list(map(len, found)) == [0, 0, 1, 3, 4, 10]
    assert found[2] < found[3] < found[4]


def test_each_run_draws_anew_and_every_link_is_as_likely():
    failure = {"each": "link", "share": 0.3}
    links = by_link(run(network=RING, runs=400, rounds=1, failure=[failure]))
    assert links["lost_link_down"].sum() == pytest.approx(6)
    np.testing.assert_allclose(links["lost_link_down"], 0.3, atol=4 * math.sqrt(0.21 / 400))


@pytest.mark.parametrize("fault", [{}, {"sends": 1.0}])
def test_a_share_of_nodes_is_left_out_of_the_msd(fault):
    results = run(network=RING, runs=3, rounds=4, failure=[{"each": "node", "share": 0.3, **fault}])
    assert results.curves["live_nodes"].tolist() == [7] * 4


@pytest.mark.parametrize(
    ("failure", "expected"),
    [
        ({"each": "link", "share": 0.1}, 0),
        ({"each": "link", "share": 0.2}, 1),  # any two links cut a ring
        ({"each": "link", "share": 0.2, "end": 2}, 0),
        ({"each": "link", "share": 0.2, "start": 2.5}, 1),
        ({"each": "node", "share": 0.2}, 35 / 45),  # unless the two are neighbours
        ({"each": "node", "share": 0.9}, 0),
        ({"each": "node", "share": 1}, 0),
        ({"each": "node", "share": 0.2, "bias": 1.0}, 0),
    ],
    ids=str,
)
def test_how_often_a_ring_splits(failure, expected):
    runs = 300 if 0 < expected < 1 else 4
    found = run(network=RING, runs=runs, rounds=3, failure=[failure]).summary["split_share"][0]
    assert found == pytest.approx(expected, abs=4 * math.sqrt(expected * (1 - expected) / runs))


def test_an_empty_battery_splits_a_line_but_loss_and_sleep_do_not():
    network = line(3) | {"nodes": pair()["nodes"].reindex(range(3))}
    network["nodes"] = network["nodes"].assign(x=[0, 1, 2], y=0, battery_J=[100, 1e-3, 100])
    assert run(network=network).summary["split_share"][0] == 1
    calm = {"links": {"loss": 1.0}, "clocks": {"sleep": {"awake": 1, "asleep": 5}}}
    assert run(network=line(3), **calm).summary["split_share"][0] == 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"node": 1, "share": 0.5}, "set each"), ({"each": "link", "share": 30}, "share")],
)
def test_a_share_of_nothing_or_past_one_is_refused(keys, words):
    with pytest.raises(sensornet.InputError, match=words):
        scenario(failure=[keys], algorithm=[ATC])


def test_the_shipped_study_meets_the_exact_values():
    """They are means over 2,000 draws, from an independent implementation of the theory."""
    atc = sensornet.read_scenario("robustness").algorithm[0]
    settings = {
        "algorithm": [atc],
        "runs": 300,
        "sweep": {"failure.0.share": [0, 0.2, 0.5, 0.8, 1]},
    }
    results = sensornet.run("robustness", settings, jobs=1, progress=False)
    levels, splits = [-32.85, -32.09, -28.77, -23.58, -20.63], [0, 0.08, 0.78, 1, 1]
    assert results.summary["msd_db"].tolist() == pytest.approx(levels, abs=0.2)
    assert results.summary["split_share"].tolist() == pytest.approx(splits, abs=0.06)
    assert lead.of_study(results)[0].endswith("once failure.0.share reaches 0.5.")
    ax, behind = sensornet.plot(results, "sweep").figure.axes
    assert "splits" in behind.get_ylabel()
    ax.figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().x0 > behind.yaxis.label.get_window_extent().x1
