"""Links and nodes that go down, on a schedule or at random."""

import re

import numpy as np
import pytest
from failures.studies import ATC, by_link, by_round, line, run, totals

import sensornet

ENGINES = pytest.mark.parametrize("engine", ["events", "rounds"])


@ENGINES
def test_100_seconds_without_link_1_4_lose_300_receptions(engine):
    """Each round, an estimate each way and one measurement along the dependency edge."""
    outage = {"link": [1, 4], "start": "100 s", "end": "200 s"}
    settings = {"engine": engine, "runs": 1, "failure": [outage]}
    results = sensornet.run("bandwidth", settings, jobs=1, progress=False)
    summary = results.summary.set_index("label").loc["atc"]
    assert summary["lost"] == summary["lost_link_down"] == 300


@ENGINES
@pytest.mark.parametrize(("start", "end", "rounds"), [(3, 5, [3, 4]), (2.5, 5.001, [3, 4, 5])])
def test_a_link_is_down_from_its_start_until_just_before_its_end(engine, start, end, rounds):
    results = run(engine=engine, failure=[{"link": [2, 1], "start": start, "end": end}])
    assert np.flatnonzero(by_round(results, "lost_link_down")).tolist() == rounds


@ENGINES
def test_a_dead_node_neither_sends_nor_hears_nor_counts(engine):
    results = run(engine=engine, network=line(3), failure=[{"node": 3, "start": 10, "end": 30}])
    assert results.node_ledger["messages"].tolist() == [100, 100, 80]
    assert by_link(results)["lost_node_down"]["2", "3"] == results.summary["lost"][0] == 20
    assert results.curves["live_nodes"].tolist() == [3] * 10 + [2] * 20 + [3] * 70


@ENGINES
def test_a_restart_keeps_or_loses_the_estimate(engine):
    def curve(restart):
        failure = {"node": 1, "start": 50, "end": 60, "restart": restart}
        return run(
            engine=engine,
            network={"nodes": 1},
            algorithm=[ATC | {"step": 0.01}],
            failure=[failure],
            runs=50,
        ).curves["msd_db"]

    kept, lost = curve("keep"), curve("reset")
    assert kept[50:60].isna().all()
    assert kept[49] < kept[0] - 3
    assert kept[60] == pytest.approx(kept[49], abs=0.2)
    assert lost[60] == pytest.approx(lost[0], abs=0.2)


def test_a_partition_cuts_exactly_the_links_that_cross_it():
    ring = {"nodes": 6, "layout": "ring"}
    lost = by_link(run(network=ring, failure=[{"partition": [1, 2, 3], "end": 7}]))["lost"]
    crossing = [("3", "4"), ("4", "3"), ("6", "1"), ("1", "6")]
    assert lost[lost > 0].to_dict() == dict.fromkeys(crossing, 7)


def test_a_region_takes_the_nodes_inside_it_and_on_its_edge():
    region = {"centre": [3, 0], "radius": 1}
    results = run(network=line(6), failure=[{"region": region, "start": 60}])
    assert results.nodes["alive_s"].tolist() == [100, 100, 60, 60, 60, 100]


def test_overlapping_failures_hold_until_the_last_ends():
    failures = [
        {"link": [1, 2], "start": 10, "end": 30},
        {"link": [1, 2], "start": 20, "end": 50},
        {"node": 2, "start": 40, "end": 60},
    ]
    summary = totals(failure=failures)
    assert (summary["lost_link_down"], summary["lost_node_down"]) == (2 * 30, 20)


def test_random_outages_have_their_mean_times():
    results = run(failure=[{"link": [1, 2], "mtbf": 150, "mttr": 50}], rounds=200_000)
    lost = by_round(results, "lost_link_down")
    assert set(lost) == {0, 2}  # both directions together
    intervals = np.diff(np.flatnonzero(np.diff(lost, prepend=0)))
    # About 1,000 outages, so a standard error of 3%.
    assert intervals[::2].mean() == pytest.approx(50, rel=0.12)
    assert intervals[1::2].mean() == pytest.approx(150, rel=0.12)


def test_each_node_fails_on_its_own_and_only_between_start_and_end():
    failure = {"each": "node", "mtbf": 300, "mttr": 100, "start": 1000, "end": 9000}
    results = run(network=line(50), failure=[failure], rounds=10_000)
    live = results.curves["live_nodes"]
    assert (live[:1000] == 50).all()
    assert (live[9000:] == 50).all()
    assert live[1500:9000].mean() == pytest.approx(50 * 0.75, abs=2)
    assert live[1500:9000].std() == pytest.approx(np.sqrt(50 * 0.75 * 0.25), abs=1)


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        ({"node": 9}, "failure.0.node: there is no node '9'"),
        ({"link": [1, 9]}, "failure.0.link: there is no node '9'"),
        ({"link": [1, 3]}, "there is no link 1–3"),
        ({"link": [2, 2]}, "there is no link 2–2"),
        ({"partition": [1, "x"]}, "failure.0.partition: there is no node 'x'"),
        ({"partition": [1, 2, 3]}, "failure.0.partition cuts no link"),
        ({"region": {"centre": [9, 0], "radius": 1}}, "holds no node; the nearest is 7 away"),
        ({"node": 2, "start": 5, "end": 3}, "failure of node 2 ends at 3 s"),
        ({"link": [1, 2], "start": 5, "end": 5}, "failure of link 1–2 ends at 5 s"),
        ({"node": 2, "mtbf": 5}, "mtbf and mttr go together"),
        ({"link": [1, 2], "restart": "reset"}, "restart is for nodes"),
        ({"node": 1, "link": [1, 2]}, "link and node exclude each other"),
        ({"start": 5}, "say what fails"),
        ({"each": "link", "mtbf": "1 us", "mttr": "1 us"}, "lengthen the times in failure.0"),
    ],
)
def test_a_bad_failure_is_refused_by_name(failure, words):
    with pytest.raises(sensornet.InputError, match=re.escape(words)):
        run(network=line(3), failure=[failure])
