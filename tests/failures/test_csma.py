"""The 802.15.4 medium, against the standard's times and against ns-3."""

import random
import runpy
from pathlib import Path

import numpy as np
import pytest
from failures.studies import ATC, CSMA, by_link, line, pair, run, table, totals

from sensornet import InputError, ScenarioWarning
from sensornet.network.ledger import COLLISION, HALF_DUPLEX
from sensornet.network.media.csma import air, twister
from sensornet.network.media.paths import Paths
from sensornet.world.layout.propagation import bit_error_rate

NS3 = runpy.run_path(str(Path(__file__).parents[2] / "analysis" / "radio.py"))
FRAME = (19 + 17) * 32  # µs
SLOTS = {320 * slot for slot in range(8)}
LONG = {"signal": {"size": 60}, "algorithm": [ATC | {"step": 0.001}]}  # in 133, 126 and 49 bytes


def one_way(**links):
    """Node 1 sends to node 2, which cannot answer."""
    return {"network": {}, "radio": CSMA, "links": {"trace": table(("1", "2", 1.0)), **links}}


def microseconds(rows):
    return (rows["arrived_ns"] - rows["sent_ns"]) / 1000


@pytest.mark.parametrize(
    "name",
    [
        "5 in range, 10 ms",
        "20 in range, 10 ms",
        "20 in range, 200 ms",
        "10 of equal power, 10 ms",
        "4 neighbours, 10 ms",
    ],
)
def test_delivery_and_busy_drops_match_ns3(name):
    case, expected = NS3["NS3"][name]
    figures = NS3["simulate"](case, runs=1, rounds=5000 // case.nodes)
    assert figures[: len(expected)] == pytest.approx(expected, abs=0.04)


def test_the_bit_error_rate_is_a_half_without_signal_and_falls_steeply():
    assert bit_error_rate(0) == pytest.approx(0.5)
    assert bit_error_rate(3) == pytest.approx(4 * np.exp(-30), rel=1e-3)  # the term k = 2


def two_senders():
    """Node 2 hears node 0, and node 1 twice as loud."""
    first_out, power = np.array([0, 1, 2, 2]), np.array([1.0, 2.0])
    return air.new_air(Paths(first_out, np.array([2, 2]), power, np.arange(2), 0.0, 0.0, 0.0))


def test_the_first_frame_is_captured_and_suffers_only_where_they_overlap():
    heard = two_senders()
    air.begin_frame(heard, 0, 0)
    air.begin_frame(heard, 1, 600_000)
    air.end_frame(heard, 0, 1_000_000)
    assert heard.survival[0] == pytest.approx((1 - bit_error_rate(0.5)) ** 100)
    assert heard.cause.tolist() == [0, COLLISION]


def test_a_radio_that_sends_hears_nothing():
    heard = two_senders()
    air.begin_frame(heard, 0, 0)
    air.deafen(heard, 2, 100, 500)
    air.begin_frame(heard, 1, 499)
    assert heard.cause.tolist() == [HALF_DUPLEX] * 2


@pytest.mark.parametrize("seed", [0, 7, 2**32 - 1, 2**32, 2**63 - 12345])
def test_a_message_draws_as_python_does(seed):
    state, reference = np.zeros(twister.STATE_SIZE, np.uint32), random.Random(seed)
    twister.seed(state, seed)
    for count in [3, 5, 32] * 150:  # twice round the state
        assert twister.bits(state, count) == reference.getrandbits(count)
        assert twister.fraction(state) == reference.random()


def test_a_lone_frame_takes_a_backoff_an_assessment_and_a_turnaround(receptions):
    assert set(microseconds(receptions(**one_way())) - 128 - 192 - FRAME) == SLOTS


def test_fragments_are_a_long_gap_apart(receptions):
    waits = microseconds(receptions(**one_way(), **LONG, rounds=3000))
    backoffs = waits - 3 * (128 + 192) - 2 * 640 - (243 + 4 + 2 * 5 + 3 * 17) * 32
    assert set(backoffs) == {320 * slots for slots in range(22)}


def test_jitter_is_uniform(receptions):
    rows = receptions(**one_way() | {"radio": CSMA | {"jitter": 0.5}}, rounds=1000)
    quartiles = (microseconds(rows) / 1e6).quantile([0, 0.25, 0.5, 0.75, 1])
    assert quartiles.tolist() == pytest.approx([0, 0.125, 0.25, 0.375, 0.5], abs=0.035)


def test_a_frame_that_ends_at_the_deadline_is_used():
    """The longest backoff just fits, so the medium must change nothing."""
    keys = one_way(period=(7 * 320 + 128 + 192 + FRAME) / 1e6)
    keys["algorithm"] = [ATC | {"every": 2}]  # leaves room for the gap after a frame
    assert totals(**keys)["msd_db"] == totals(**keys | {"radio": {}})["msd_db"]


def test_two_nodes_miss_each_other_when_they_draw_the_same_slot():
    """A frame starts one slot after its backoff, just as the next slot's assessment does."""
    summary = totals(radio=CSMA, rounds=3000)
    assert summary["lost_half_duplex"] / summary["receptions"] == pytest.approx(1 / 8, abs=0.024)


def test_hidden_nodes_do_not_defer():
    """The frames of 1 and 3 last 3.6 slots, so they overlap in 44 of 64 pairs of draws."""
    links = {"trace": table(("1", "2", 1.0), ("3", "2", 1.0))}
    lost = run(network={}, links=links, radio=CSMA, rounds=3000).round_ledger["lost_collision"]
    assert (lost > 0).mean() == pytest.approx(44 / 64, abs=0.035)
    assert (lost == 2).mean() < 0.1  # the first is mostly captured


def test_a_unicast_frame_is_tried_four_times_and_delivered_once(receptions):
    keys = one_way(cast="unicast")
    summary = totals(**keys)
    assert summary[["frames", "retries", "acknowledgements"]].tolist() == [800, 300, 400]
    assert summary["air_bytes"] == 400 * (36 + 11)
    assert summary["delivered"] == summary["receptions"] == 100
    assert set(microseconds(receptions(**keys)) - 128 - 192 - FRAME) == SLOTS


def test_fragments_go_on_without_acknowledgements():
    assert totals(**one_way(cast="unicast"), **LONG)["delivered"] == 100


def test_retries_follow_the_loss_of_frames_and_of_acknowledgements():
    """A try ends the frame with probability 1/4, and any of four delivers it with 1/2."""
    links = {"cast": "unicast", "loss": 0.5}
    summary = totals(network=pair(clock_offset=[0, 0.5]), links=links, radio=CSMA, rounds=2000)
    assert summary["delivery_ratio"] == pytest.approx(1 - 0.5**4, abs=0.016)
    assert summary["retries"] / 4000 == pytest.approx(0.75 + 0.75**2 + 0.75**3, abs=0.08)


def test_each_unicast_copy_arrives_in_its_own_time(receptions):
    links = {"cast": "unicast", "trace": table(("1", "2", 1.0), ("1", "3", 1.0)), "period": 0.008}
    keys = {"network": {}, "links": links, "radio": CSMA, "rounds": 1}
    assert receptions(**keys)["outcome"].tolist() == ["delivered", "in_flight"]


@pytest.mark.parametrize("queue", [1, 3])
def test_a_full_queue_drops_new_messages(queue):
    """Ten rounds pass before the first assessment ends."""
    keys = one_way(period="10 us") | {"radio": CSMA | {"queue": queue}}
    with pytest.warns(ScenarioWarning, match="longer than a phase"):
        summary = totals(**keys, rounds=10)
    assert (summary["lost_queue_full"], summary["in_flight"]) == (10 - queue, queue)


def test_a_sender_that_dies_mid_frame_cuts_it_short():
    """The first frame starts within 2.56 ms, and lasts 4.26 ms."""
    results = run(**one_way(), **LONG, failure=[{"node": 1, "start": "3 ms"}], rounds=1, runs=20)
    assert set(results.runs["air_bytes"]) <= {np.ceil((3000 - 320 - wait) / 32) for wait in SLOTS}
    assert (results.runs[["frames", "lost_node_down"]] == 1).all(axis=None)


@pytest.mark.filterwarnings("ignore:.*longer than a phase")
@pytest.mark.parametrize("period", ["3 ms", "0.5 ms"])  # mid-frame, and at times mid-turnaround
def test_a_battery_that_empties_cuts_the_frame_short(period):
    keys = one_way(period=period) | {"network": {"nodes": pair(battery_J=[1e-9, 1])["nodes"]}}
    results = run(**keys, **LONG, rounds=40, runs=40)
    assert (results.runs["lost_node_down"] == 1).all()
    assert results.runs["air_bytes"].max() == np.ceil(
        (results.runs["lifetime_s"][0] - 320e-6) / 32e-6
    )


def test_contention_is_the_same_every_time():
    keys = {"network": line(5), "radio": CSMA, "links": {"cast": "unicast"}, "rounds": 30}
    links = by_link(run(**keys))
    assert links["lost"].sum() > 0
    assert links.equals(by_link(run(**keys)))


def test_jitter_past_a_phase_is_warned_of():
    with pytest.warns(ScenarioWarning, match="longer than a phase"):
        assert totals(radio=CSMA | {"jitter": 2})["late"] > 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radio": CSMA, "links": {"bit_rate": 9600}}, "the CSMA medium runs at 250000"),
        ({"radio": {"jitter": 0.1}}, "radio.jitter is for the CSMA medium"),
        ({"radio": CSMA, "engine": "rounds"}, "cannot reproduce the CSMA medium"),
    ],
)
def test_settings_that_do_not_fit_the_medium_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        run(**keys)
