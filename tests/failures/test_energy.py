"""Joules worked by hand, for a CC2420 at 3 V."""

import math

import pytest
from failures.studies import CSMA, line, pair, run, totals

TRANSMIT, RECEIVE, IDLE = 3 * 17.4e-3, 3 * 18.8e-3, 3 * 426e-6  # watts
FRAME = (19 + 17) * 32e-6  # seconds
FRAMED = {"framing": "802.15.4"}
STATES = ["transmit_s", "receive_s", "idle_s"]
ENGINES = pytest.mark.parametrize("engine", ["events", "rounds"])


@ENGINES
def test_the_scheduled_rule_listens_only_for_frames(engine):
    results = run(engine=engine, network=line(3), links=FRAMED | {"loss": 0.5})
    end, middle = (
        100 * (FRAME * TRANSMIT + heard * FRAME * RECEIVE + (1 - FRAME - heard * FRAME) * IDLE)
        for heard in (1, 2)
    )
    assert results.nodes["joules"].tolist() == pytest.approx([end, middle, end])
    assert results.summary["joules"][0] == pytest.approx(2 * end + middle)
    assert results.curves["joules"].tolist() == pytest.approx([(2 * end + middle) / 100] * 100)


@ENGINES
def test_a_radio_that_always_listens_idles_only_in_its_sleep(engine):
    results = run(
        engine=engine,
        links=FRAMED,
        energy={"listen": "always"},
        clocks={"sleep": {"awake": 1, "asleep": 3}},
    )
    joules = 25 * (FRAME * TRANSMIT + (1 - FRAME) * RECEIVE) + 75 * IDLE
    assert results.nodes["joules"].tolist() == pytest.approx([joules, joules])


def test_csma_also_listens_for_each_assessment_and_acknowledgement():
    """The offset keeps the two nodes' frames apart."""
    network = pair(clock_offset=[0, 0.5])
    nodes = run(network=network, radio=CSMA, links={"cast": "unicast"}).nodes
    assert nodes["transmit_s"].tolist() == pytest.approx([100 * (FRAME + 352e-6)] * 2)
    assert nodes["receive_s"].tolist() == pytest.approx([100 * (FRAME + 352e-6 + 128e-6)] * 2)


@pytest.mark.parametrize("keys", [{"engine": "rounds"}, {"engine": "events"}, {"radio": CSMA}])
@pytest.mark.filterwarnings("ignore:.*sleep cuts into")
def test_state_times_sum_to_the_lifetime(keys):
    failures = [{"node": 1, "start": 10.3, "end": 20.1}, {"node": 2, "start": 77.7}]
    sleep = {"sleep": {"awake": 2.5, "asleep": 1}}
    nodes = run(network=line(3), failure=failures, clocks=sleep, **keys).nodes
    assert nodes["alive_s"].tolist() == pytest.approx([90.2, 77.7, 100])
    assert nodes[STATES].sum(axis=1).tolist() == pytest.approx([90.2, 77.7, 100])


@ENGINES
def test_a_node_stops_after_the_round_that_empties_its_battery(engine):
    results = run(engine=engine, network=pair(battery_J=[0.05, 1]), links=FRAMED)
    rounds = math.ceil(0.05 / (FRAME * (TRANSMIT + RECEIVE) + (1 - 2 * FRAME) * IDLE))
    assert results.summary["lifetime_s"][0] == rounds == 36
    assert results.nodes["alive_s"].tolist() == [36, 100]
    assert results.node_ledger["messages"].tolist() == [36, 100]
    assert results.summary["lost_node_down"][0] == 64


def test_there_is_no_lifetime_while_all_batteries_last():
    assert math.isnan(totals(energy={"battery": 10})["lifetime_s"])
