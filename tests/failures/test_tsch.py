"""Time slots and channel hopping."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from failures.studies import ATC, TSCH, by_link, line, pair, run, scenario, table, totals
from hypothesis import given, settings
from hypothesis import strategies as st

import sensornet
from sensornet import InputError, ScenarioWarning

RECORD = {"record": {"frames": True}}
LONG = {"signal": {"size": 60}, "algorithm": [ATC | {"step": 0.001}]}  # three frames


def slots(**keys):
    return sensornet.check(scenario(radio=TSCH, **keys))["algorithms"][0]["slots_per_round"]


def assert_nothing_collides(frames, hears):
    """Nothing else is heard on its channel where a frame is received, and no radio does two things.

    `hears` is a graph of those who can hear each other.
    """
    for _, slot in frames.groupby(frames["start_ns"] // 10_000_000):
        for one, other in itertools.permutations(slot.itertuples(), 2):
            if one.start_ns < other.end_ns and other.start_ns < one.end_ns:
                assert one.sender != other.sender
                for receiver in one.receivers:
                    assert receiver != other.sender
                    assert receiver not in other.receivers
                    assert one.channel != other.channel or not hears.has_edge(
                        receiver, other.sender
                    )


def with_receivers(results):
    frames, graph = results.frames, nx.from_pandas_edgelist(results.edges)
    ends = zip(frames["sender"], frames["receiver"], strict=True)
    return frames.assign(receivers=[set(graph[s]) if pd.isna(r) else {r} for s, r in ends]), graph


@pytest.mark.filterwarnings("ignore:the network is disconnected|.*no route|.*can be silent")
@settings(derandomize=True, deadline=None, database=None, max_examples=15)
@given(
    network=st.integers(3, 25).map(lambda n: {"nodes": n, "neighbours": 2})
    | st.builds(dict, nodes=st.integers(3, 20), layout=st.sampled_from(["ring", "grid"]))
    | st.integers(0, 99).map(lambda seed: {"edges": nx.gnm_random_graph(12, 18, seed)}),
    cast=st.sampled_from(["broadcast", "unicast"]),
    strategy=st.sampled_from(["atc", "central"]),
    seed=st.integers(0, 99),
)
def test_no_frames_collide_on_any_graph(network, cast, strategy, seed):
    links = {"period": 3600, "cast": cast, "loss": 0.2}
    keys = {"signal": {"size": 30}, "algorithm": [ATC | {"strategy": strategy, "step": 1e-4}]}
    results = run(network=network, links=links, radio=TSCH, rounds=1, seed=seed, **keys, **RECORD)
    assert results.summary["lost"][0] == results.summary["lost_random"][0]
    assert results.summary["late"][0] == 0
    assert_nothing_collides(*with_receivers(results))


def test_with_a_budget_those_who_can_disturb_each_other_take_other_channels_or_slots():
    """All 36 nodes are within 476 m or so of each other, and there are only two channels."""
    nodes = 60 * np.c_[np.divmod(np.arange(36.0), 6)]
    pairs = [(a + 1, b + 1) for a, b in itertools.permutations(range(36), 2)]
    trace = pd.concat(
        [table(*((*ends, 1.0) for ends in pairs)).assign(channel=n) for n in (11, 12)]
    )
    keys = {"network": {"nodes": nodes, "radius": 60}, "links": {"trace": trace}}
    frames, graph = with_receivers(run(**keys, radio=TSCH | {"budget": {}}, rounds=1, **RECORD))
    assert_nothing_collides(frames, nx.complete_graph(graph))


def test_a_round_needs_a_slot_for_each_colour_and_frame():
    assert slots(network=line(9)) == 3
    assert slots(network=line(9), **LONG) == 9
    assert slots(network={"edges": nx.star_graph(5)}) == 6
    assert slots(network=line(9), links={"cast": "unicast"}) == 6
    # Up 1 and then 2 measurements from both ends, down to both at once and then to the ends.
    assert slots(network=line(5), algorithm=[ATC | {"strategy": "central"}]) <= 2 + 4 + 1 + 2
    assert totals(network=line(9), radio=TSCH)["slots_per_round"] == 3


def test_without_loss_it_changes_no_estimate():
    keys = {"network": line(5), "links": {"framing": "802.15.4"}, "rounds": 20, **LONG}
    columns = ["msd_db", "air_bytes", "delivered"]
    assert totals(**keys, radio=TSCH)[columns].equals(totals(**keys)[columns])


def test_a_frame_starts_2120_microseconds_into_its_slot_and_is_answered_1000_after_its_end():
    frames = run(radio=TSCH, links={"cast": "unicast", "period": 0.095}, rounds=2, **RECORD).frames
    assert (frames["start_ns"] // 1000).tolist() == [
        slot * 10_000 + start for slot in (0, 1, 10, 11) for start in (2120, 2120 + 36 * 32 + 1000)
    ]


def test_slots_that_do_not_fit_are_refused_with_a_period_that_does():
    with pytest.raises(InputError, match=r"needs 9 slots .* has 8; set links.period to 0.09 s"):
        slots(network=line(9), links={"period": 0.08}, **LONG)
    keys = {"network": line(9), "radio": TSCH, "links": {"period": 0.09}, "rounds": 5, **LONG}
    assert totals(**keys)["delivery_ratio"] == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"links": {"period": 0.05, "cast": "unicast"}}, "only 1 of the 3 retries"),
        ({"links": {"period": 0.02, "delay": 0.008}}, "late"),
        ({"clocks": {"offset": 0.1}}, "offsets have no effect under TSCH"),
    ],
)
def test_what_a_schedule_cannot_give_is_warned_of(keys, words):
    with pytest.warns(ScenarioWarning, match=words):
        slots(**keys)


def test_retries_follow_the_loss_of_frames_and_of_acknowledgements():
    summary = totals(
        radio=TSCH | {"retries": 2}, links={"cast": "unicast", "loss": 0.5}, rounds=800
    )
    assert summary["delivery_ratio"] == pytest.approx(1 - 0.5**3, abs=0.025)
    assert summary["retries"] / 1600 == pytest.approx(0.75 + 0.75**2, abs=0.07)


@pytest.mark.parametrize(("period", "every"), [(0.16, 1), (1, 4), (60, 16)])
@pytest.mark.filterwarnings("ignore:.*can be silent")
def test_a_slot_meets_all_16_channels_whatever_the_period(period, every):
    keys = {"links": {"period": period}, "algorithm": [ATC | {"every": every, "step": 0.001}]}
    frames = run(radio=TSCH, rounds=16 * every, **keys, **RECORD).frames
    assert sorted(frames["channel"][frames["sender"] == "1"]) == [*range(11, 27)]


@pytest.mark.filterwarnings("ignore:.*never measured")
def test_a_trace_acts_channel_by_channel():
    """1 → 2 is dead on 4 of 16 channels. 2 → 1 has one sample, which stands for all."""
    rows = [(1, 2, float(channel > 14), channel) for channel in range(11, 27)] + [(2, 1, 1.0, 20)]
    trace = pd.DataFrame(rows, columns=["src", "dst", "pdr", "channel"])
    results = run(network={}, radio=TSCH, links={"trace": trace}, rounds=32, **RECORD)
    assert by_link(results)["lost_trace"].tolist() == [8, 0]
    assert set(results.frames["channel"][results.frames["heard"] == 0]) == {11, 12, 13, 14}
    chosen = {"trace": trace, "trace_channels": [14, 20]}
    assert by_link(run(network={}, radio=TSCH, links=chosen))["lost_trace"].tolist() == [50, 0]


def chatty(node):
    yield np.ones(2 * node.estimate.size + 2)


@pytest.mark.parametrize("cast", ["broadcast", "unicast"])
@pytest.mark.filterwarnings("ignore:.*can be silent")
def test_there_are_slots_for_all_that_other_strategies_send(cast):
    algorithms = [
        {"label": "generator", "strategy": chatty, "step": 0.01},
        ATC | {"label": "repaired", "strategy": "central", "routes": "repair", "step": 0.001},
    ]
    keys = {"network": {"nodes": 5, "layout": "ring"}, "signal": {"size": 20}, "rounds": 12}
    keys |= {"links": {"period": 60, "cast": cast}, "failure": [{"link": [1, 2], "start": 120}]}
    summary = run(**keys, radio=TSCH, algorithm=algorithms).summary
    assert (summary["receptions"] == summary["delivered"] + summary["lost_link_down"]).all()


def every_16th(node):
    yield None if node.round % 16 else node.estimate


@pytest.mark.parametrize(
    "keys",
    [
        {"network": pair(period=[16, 16])},
        {"network": pair(period=[16, 1024])},
        {"network": pair(period=[15.99, 15.99])},
        {"clocks": {"sleep": {"awake": 1, "asleep": 15}}},
        {"algorithm": [ATC | {"min_change": 1e9, "refresh": 16}]},
        {"algorithm": [ATC | {"strategy": every_16th}]},
    ],
)
@pytest.mark.filterwarnings("ignore:.*can be silent")
def test_a_node_that_sends_in_every_16th_round_hops_too(keys):
    """Of 16 channels, 40 random draws meet 14.8 on average, and rarely under 12."""
    frames = run(**keys, radio=TSCH, rounds=16 * 40, **RECORD).frames
    assert frames["channel"][frames["sender"] == "1"].nunique() >= 12
