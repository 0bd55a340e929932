"""Measured links deliver what was measured."""

import numpy as np
import pandas as pd
import pytest
from failures.studies import TSCH, by_link, by_round, line, run, scenario, table

from sensornet import InputError, ScenarioWarning, check
from sensornet.study.plan import plan

ON_OFF_ON = table(*[("1", "2", ratio) for ratio in (1, 0, 1, 1)]).assign(time=[0, 2, 3, 5])


def test_a_table_gives_the_graph_with_its_one_way_links():
    links = table(("a", "b", 0.9), ("b", "a", 0.4), ("b", "c", 0.7))
    delivered = by_link(run(network={}, links={"trace": links}, rounds=10_000))["delivered"]
    expected = {("a", "b"): 0.9, ("b", "a"): 0.4, ("b", "c"): 0.7}
    assert (delivered / 10_000).to_dict() == pytest.approx(expected, abs=0.02)


def test_a_link_that_the_trace_lacks_delivers_nothing():
    with pytest.warns(ScenarioWarning, match="1 of the 2 directed links deliver nothing"):
        links = by_link(run(network=line(2), links={"trace": table(("1", "2", 1.0))}))
    assert links["lost_trace"].to_dict() == {("1", "2"): 0, ("2", "1"): 100}


def traced(*pairs):
    """A line of three nodes, under a trace with both directions of these pairs."""
    rows = [(*ends, 0.9) for pair in pairs for ends in (pair, pair[::-1])]
    return scenario(network=line(3), links={"trace": table(*rows)})


@pytest.mark.parametrize("pair", ["AB", "13"])
def test_a_trace_of_other_links_is_refused(pair):
    with pytest.raises(InputError, match=r"links\.trace delivers on no link"):
        check(traced(pair))


def test_a_trace_that_counts_from_zero_is_doubted():
    with pytest.warns(ScenarioWarning, match="lacks node '3' .* unknown node '0', so 2 of the 4"):
        check(traced("01", "12"))


def test_a_trace_may_cover_more_than_the_network():
    assert check(traced("01", "12", "23"))["warnings"] == []


def test_a_one_way_link_can_fail_under_either_name():
    links, failure = {"trace": table(("1", "2", 1.0))}, {"link": [2, 1], "end": 5}
    assert run(network={}, links=links, failure=[failure]).summary["lost_link_down"][0] == 5


@pytest.mark.parametrize(("ending", "lost"), [("hold", [2]), ("repeat", [2, 7, 12])])
def test_samples_hold_until_the_next_and_the_end_holds_or_repeats(ending, lost):
    results = run(network={}, links={"trace": ON_OFF_ON, "trace_end": ending}, rounds=14)
    assert np.flatnonzero(by_round(results, "lost_trace")).tolist() == lost


def measured_delivery(path, times):
    """Each link's delivery at `times`, averaged over them and over all channels, by pandas."""
    rows = pd.read_csv(path, skiprows=1, dtype={"src": str, "dst": str}).dropna(
        subset=["src", "dst"]
    )
    dates = pd.to_datetime(rows["datetime"].str.replace("_", " "), format="mixed")
    rows = rows.assign(time=(dates - dates.min()).dt.total_seconds(), pdr=rows["pdr"].clip(0, 1))
    series = ["src", "dst", "channel"]
    samples = rows.fillna({"channel": -1}).groupby([*series, "time"], as_index=False)["pdr"].mean()
    held_from = samples["time"].where(samples.duplicated(series), 0)
    held_until = samples.groupby(series)["time"].shift(-1, fill_value=np.inf)
    samples["pdr"] *= (times.searchsorted(held_until) - times.searchsorted(held_from)) / len(times)
    delivery = samples.groupby(["src", "dst"])["pdr"].sum() / samples["channel"].nunique()
    return delivery[delivery > 0]


@pytest.mark.parametrize(
    ("name", "nodes", "period"), [("6tisch_grenoble", 50, 30), ("evalab_1", 34, 1)]
)
def test_published_traces_run_as_they_are(public_data, name, nodes, period):
    path, rounds = public_data / "traces" / f"{name}.k7.gz", 5760
    results = run(network={}, links={"trace": path, "period": period}, rounds=rounds)
    expected = measured_delivery(path, np.arange(rounds, dtype=float) * period)
    simulated = by_link(results)["delivered"] / rounds
    assert len(results.nodes) == nodes
    # A link's standard error is at most 0.0066.
    assert simulated.to_dict() == pytest.approx(expected.to_dict(), abs=0.03)
    assert results.summary["msd_db"][0] < -25


@pytest.mark.parametrize("radio", [{}, TSCH])
def test_a_link_that_was_heard_on_one_channel_of_16_delivers_a_16th(radio):
    rows = [("1", "2", 1.0, channel) for channel in range(11, 27)] + [("1", "3", 1.0, 11)]
    trace = pd.DataFrame(rows, columns=["src", "dst", "pdr", "channel"])
    links = by_link(run(network={}, links={"trace": trace}, radio=radio, rounds=640))
    assert (links["delivered"] / 640).tolist() == pytest.approx([1, 1 / 16], abs=0.025)


@pytest.mark.parametrize("radio", [{}, TSCH])
def test_grenobles_links_follow_the_6tisch_simulator(public_data, radio):
    """There, a channel delivers nothing until its first row, unless that is in the first sweep."""
    path = public_data / "traces" / "6tisch_grenoble.k7.gz"
    rows = pd.read_csv(path, skiprows=1, dtype={"src": str, "dst": str}, parse_dates=["datetime"])
    rows["time"] = (rows["datetime"] - rows["datetime"].min()).dt.total_seconds()
    series, end = ["src", "dst", "channel"], rows["time"].max()
    start = rows["time"].where(rows.duplicated(series).cummax(), 0)
    held = rows.groupby(series)["time"].shift(-1, fill_value=end) - start
    expected = (rows["pdr"] * held / end / 16).groupby([rows["src"], rows["dst"]]).sum()
    links = {"trace": path, "period": end / 100}
    (point,) = plan(scenario(network={}, links=links, radio=radio))
    topology = point.world.topology
    ends = [np.array(topology.ids)[nodes] for nodes in (topology.senders, topology.receivers)]
    found = pd.Series(point.infrastructure.mean_delivery, pd.MultiIndex.from_arrays(ends))
    assert np.abs(found - expected.rename_axis([None, None])).to_numpy().mean() < 0.01
    assert [found["29", "39"], found["0", "37"]] == pytest.approx([0.334, 0.054], abs=0.001)
