"""A radio that sleeps: charge worked by hand under each medium, and lifetimes."""

import numpy as np
import pandas as pd
import pytest
from failures.studies import ATC, CSMA, TSCH, line, pair, run, scenario, table, totals

import sensornet
from sensornet import InputError, ScenarioWarning
from sensornet.report.wording import batteries, lead

CC2420 = {"radio": "cc2420"}
FRAME, ACK, RAMP, WAKE = (19 + 17) * 32e-6, 352e-6, 192e-6, 680e-6  # seconds
STATES = ["transmit_s", "receive_s", "idle_s", "sleep_s"]
AMPERES = np.array([17.4e-3, 18.8e-3, 426e-6, 20e-6])
MINUTE = {"period": 60, "framing": "802.15.4"}
YEAR = 365.25 * 86400


def assert_one_round(nodes, node, transmit, receive, wakings):
    """Of a run of one minute."""
    busy = [transmit, receive + wakings * RAMP, wakings * WAKE]
    times = [*busy, 60 - sum(busy)]
    assert nodes[STATES].iloc[node].tolist() == pytest.approx(times, abs=1e-8)
    assert nodes["joules"][node] == pytest.approx(3 * AMPERES @ times)
    assert nodes["mean_current_a"][node] == pytest.approx(AMPERES @ times / 60)
    assert nodes["duty_cycle"][node] == pytest.approx(sum(times[:2]) / 60)


@pytest.mark.parametrize("engine", ["events", "rounds"])
def test_on_ideal_links_a_node_wakes_for_each_message(engine):
    """Two clocks of 20 ppm part by 2.4 ms in a minute."""
    nodes = run(engine=engine, network=line(3), rounds=1, links=MINUTE, energy=CC2420).nodes
    assert_one_round(nodes, 1, FRAME, 2 * (FRAME + 2.4e-3), wakings=3)


def test_under_csma_a_node_listens_for_as_long_as_a_frame_may_come():
    """The longest backoffs are 7, 15 and three times 31 slots, each with its assessment."""
    radio = CSMA | {"jitter": 0.1}
    nodes = run(network=line(3), rounds=1, links=MINUTE, radio=radio, energy=CC2420).nodes
    window = 0.1 + 115 * 320e-6 + 5 * 128e-6 + 192e-6 + FRAME + 640e-6
    assert_one_round(nodes, 1, FRAME, window - FRAME + 2 * 2.4e-3, wakings=1)


@pytest.mark.filterwarnings("ignore:.*can be silent")
def test_under_tsch_a_node_opens_early_in_its_neighbours_slots():
    nodes = run(network=line(3), rounds=1, links=MINUTE, radio=TSCH, energy=CC2420).nodes
    assert_one_round(nodes, 1, FRAME, 2 * (FRAME + 2.4e-3), wakings=3)


def test_under_tsch_each_unused_retry_costs_an_empty_slot():
    links, energy = MINUTE | {"cast": "unicast"}, CC2420 | {"drift": 0}
    nodes = run(rounds=1, links=links, radio=TSCH, energy=energy).nodes
    assert_one_round(nodes, 0, FRAME + ACK, 1.1e-3 + FRAME + 200e-6 + ACK + 3 * 2.2e-3, wakings=5)


def test_no_csma_frame_comes_outside_the_window_that_is_paid_for():
    keys = {"network": {"nodes": 8, "radius": 2}, "rounds": 20, "record": {"frames": True}}
    results = run(**keys, links={"cast": "unicast", "period": 5}, radio=CSMA, energy=CC2420)
    frames = results.frames
    latest = (frames["end_ns"] / 1e9 - 5 * frames["round"]).max()
    assert 0.1 < latest < 5 * results.nodes["duty_cycle"].min() < 2


@pytest.mark.parametrize("radio", [{}, CSMA, TSCH])
@pytest.mark.filterwarnings("ignore:.*can be silent")
def test_the_guard_follows_the_clocks_drift(radio):
    def receiving(**keys):
        return run(rounds=2, links=MINUTE, radio=radio, **keys).nodes["receive_s"][0]

    usual = receiving(energy=CC2420)
    more = (2 if radio is CSMA else 1) * 2 * 80e-6 * 120
    assert receiving(energy=CC2420 | {"drift": 1e-4}) - usual == pytest.approx(more, rel=1e-3)
    drifting = receiving(energy=CC2420, clocks={"drift": 1e-4})
    assert drifting - usual == pytest.approx(more, rel=0.02)


def test_sleeping_99_percent_of_the_time_saves_most_of_the_energy():
    keys = {"rounds": 200, "energy": {"radio": "cc2650"}}
    dozing = totals(**keys, clocks={"sleep": {"awake": 1, "asleep": 99}})
    assert dozing["joules"] < 0.15 * totals(**keys)["joules"]


def test_single_keys_override_a_radio_and_follow_a_sweep():
    sweep = {"energy.radio": ["cc2538", "nrf52840"], "energy.voltage": [3.0, 1.5]}
    keys = {"energy": {"board_current": "10 uA", "battery": "2500 mAh"}, "sweep": sweep}
    summary = run(**keys, algorithm=[ATC | {"strategy": "alone"}], rounds=3).summary
    amperes = np.repeat([11.3e-6, 13.16e-6], 2)
    assert summary["mean_current_a"].tolist() == pytest.approx(amperes)
    assert summary["projected_lifetime_s"].tolist() == pytest.approx(9000 / amperes)
    energy = scenario(energy={"radio": "cc2650", "receive_current": 0.0188}).energy
    assert (energy.transmit_current, energy.receive_current) == (6.1e-3, 0.0188)


@pytest.mark.parametrize("battery", ["2500 mAh", "2.5Ah", "7.5 Wh", "7500 mwh", "27 kJ", "27000"])
def test_two_aa_cells_hold_27_kilojoules(battery):
    assert scenario(energy={"battery": battery}).energy.battery_joules == pytest.approx(27_000)


@pytest.mark.parametrize(
    ("energy", "words"),
    [
        ({"battery": "2 AA"}, 'energy.battery: .* like "2500 mAh"; the units are .*Wh'),
        ({"battery": "2,500 mAh"}, "energy.battery: .* like"),
        ({"battery": "0 mAh"}, "energy.battery: should be greater than 0"),
        ({"battery": -1}, "energy.battery: should be greater than 0"),
        ({"sleep_current": "3 V"}, 'energy.sleep_current: .* like "10 uA"'),
        ({"radio": "cc2402"}, "energy.radio: should be 'cc2420'"),
    ],
)
def test_bad_amounts_are_refused(energy, words):
    with pytest.raises(InputError, match=words):
        scenario(energy=energy)


def test_a_wake_time_without_a_sleep_state_is_warned_of():
    with pytest.warns(ScenarioWarning, match="energy.wake_time has no effect"):
        sensornet.check(scenario(energy={"wake_time": "2 ms"}))


@pytest.mark.parametrize(
    "keys",
    [
        {"links": {"loss": 0.2}},
        {"algorithm": [ATC | {"every": 7, "step": 0.01}]},
        {"clocks": {"sleep": {"awake": 2, "asleep": 5}}},
        {"clocks": {"offset": 0.5, "drift": 1e-4}},
        {"radio": CSMA, "algorithm": [ATC | {"every": 7, "step": 0.01}]},
        {"radio": TSCH, "algorithm": [ATC | {"strategy": "central", "every": 1}]},
        {"radio": TSCH, "energy": {"radio": "cc2650", "stack": "orchestra"}},
    ],
)
def test_the_projection_is_within_2_percent_of_a_battery_run_to_its_end(keys):
    """The steady rounds hold no whole number of cycles of 7."""
    keys |= {"network": line(3), "energy": keys.get("energy", CC2420) | {"battery": 0.15}}
    short = totals(**keys, rounds=40, steady_rounds=17)
    whole = run(**keys, rounds=int(1.1 * short["projected_lifetime_s"]))
    assert np.isnan(short["lifetime_s"])
    assert short["projected_lifetime_s"] == pytest.approx(whole.summary["lifetime_s"][0], rel=0.02)
    assert whole.summary["projected_lifetime_s"][0] == pytest.approx(whole.summary["lifetime_s"][0])
    assert whole.nodes.set_index("node")["alive_s"].idxmin() == short["first_empty_node"]


def test_only_nodes_with_a_battery_have_a_lifetime():
    results = run(network=pair(battery_J=[np.nan, 1000]), energy=CC2420)
    assert results.nodes["projected_lifetime_s"].notna().tolist() == [False, True]
    assert results.summary["first_empty_node"][0] == "2"
    assert results.summary["theory_msd_db"].notna().all()  # it outlasts the run
    assert np.isnan(totals(energy=CC2420)["projected_lifetime_s"])


@pytest.mark.parametrize("keys", [{"engine": "rounds"}, {"radio": CSMA}, {"radio": TSCH}])
@pytest.mark.filterwarnings("ignore:.*can be silent")
def test_a_run_may_span_20_years(keys):
    failure = [{"node": 1, "start": 19 * YEAR}]
    results = run(**keys, rounds=20, links={"period": YEAR}, failure=failure, energy=CC2420)
    assert results.nodes["alive_s"].tolist() == pytest.approx([19 * YEAR, 20 * YEAR])
    assert results.summary["receptions"][0] == 39
    with pytest.raises(InputError, match=r"rounds × links.period is .* \(20 years\)"):
        scenario(rounds=7306, links={"period": "1 d"})


def test_a_sweep_of_radios_leads_with_their_lifetimes():
    """2,500 mAh last 14.3 years at 20 µA, and 285 years at 1 µA."""
    keys = {"energy": {"battery": "2500 mAh"}, "sweep": {"energy.radio": ["cc2420", "cc2650"]}}
    results = run(**keys, algorithm=[ATC | {"strategy": "alone"}], rounds=3)
    assert lead.of_study(results)[0] == (
        "In one run, with no interval, the first battery would last longest for “atc” with "
        "energy.radio = cc2650: at most 285 years."
    )
    ax = sensornet.plot(results, "sweep-battery")
    assert ax.get_ylabel() == "Battery life (years)"
    assert ax.lines[0].get_ydata() == pytest.approx([14.26, 285.2], rel=1e-3)
    assert [batteries.lifespan(s) for s in (229 * 86400, 18)] == ["229 days", "18.0 s"]


@pytest.mark.parametrize("keys", [{"engine": "rounds"}, {"engine": "events"}, {"radio": TSCH}])
@pytest.mark.parametrize("subject", [{"each": "node"}, {"node": 2}, {"link": [1, 2]}])
def test_an_outage_that_ends_is_not_projected(keys, subject):
    keys = keys | {"rounds": 60, "energy": CC2420 | {"battery": "225 mAh"}}
    lives = run(**keys, failure=[subject | {"start": 45, "end": 55}]).nodes["projected_lifetime_s"]
    assert lives.tolist() == pytest.approx([totals(**keys)["projected_lifetime_s"]] * 2, rel=1e-4)


@pytest.mark.parametrize("subject", [{"node": 2}, {"link": [1, 2]}])
def test_an_outage_over_all_steady_rounds_is_not_projected_either(subject):
    """Node 1 tries each frame four times while it lasts."""
    keys = {"radio": TSCH, "links": {"cast": "unicast"}, "rounds": 15}
    keys |= {"energy": CC2420 | {"battery": "225 mAh"}}
    with pytest.warns(ScenarioWarning, match="projected from earlier rounds"):
        life = totals(**keys, failure=[subject | {"start": 8, "end": 15}])["projected_lifetime_s"]
    assert life == pytest.approx(totals(**keys)["projected_lifetime_s"], rel=1e-4)
    with pytest.warns(ScenarioWarning, match="as if that outage went on"):
        sensornet.check(scenario(**keys, failure=[subject | {"end": 15}]))


@pytest.mark.parametrize(
    ("failure", "factor"),
    [
        ({"node": 1, "start": 15, "end": 40}, 1),  # all of the steady rounds
        ({"each": "node", "share": 0.5}, 1),  # the first battery is that of a node that is spared
        ({"node": 1, "mtbf": 3, "mttr": 1}, 4 / 3),
        ({"node": 1, "start": 25}, np.nan),
    ],
)
def test_only_outages_that_go_on_lengthen_a_life(failure, factor):
    """2,500 mAh last 4.5e8 s at 20 µA."""
    keys = {"algorithm": [ATC | {"strategy": "alone"}], "rounds": 30, "runs": 6}
    nodes = run(**keys, energy=CC2420 | {"battery": "2500 mAh"}, failure=[failure]).nodes
    assert nodes["projected_lifetime_s"][0] == pytest.approx(4.5e8 * factor, nan_ok=True)


@pytest.mark.parametrize("keys", [{"engine": "rounds"}, {"engine": "events"}])
def test_self_discharge_adds_to_the_draw_even_while_a_node_is_down(keys):
    """2% of 2,500 mAh a year are 5.704 µA. With 20 µA more, they last 11.09 years."""
    keys = keys | {"algorithm": [ATC | {"strategy": "alone"}], "links": {"period": YEAR / 10}}
    keys |= {"energy": CC2420 | {"battery": "2500 mAh", "self_discharge": 0.02}}
    nodes = run(**keys, rounds=15, failure=[{"node": 2, "start": 0, "end": YEAR}]).nodes
    years = [11.095, 11.095 + 20 / 25.704]  # a year down saves only the 20 µA
    assert (nodes["projected_lifetime_s"] / YEAR).tolist() == pytest.approx(years, rel=1e-4)
    assert nodes["mean_current_a"][0] == pytest.approx(20e-6)
    assert totals(**keys, rounds=120)["lifetime_s"] == pytest.approx(11.1 * YEAR)


def test_a_network_that_is_down_for_good_has_no_battery_life():
    energy = CC2420 | {"battery": "225 mAh", "self_discharge": 0.02}
    summary = totals(rounds=6, energy=energy, failure=[{"each": "node", "start": 5}])
    assert np.isnan(summary["projected_lifetime_s"])


def test_a_battery_column_takes_charges_and_mains():
    """A charge lasts as long at any voltage. An empty cell takes energy.battery."""
    network = line(4) | {
        "nodes": pd.DataFrame(
            {"x": range(4), "y": 0, "battery (mAh)": ["Mains", "225", "", "1 kJ"]}
        )
    }
    keys = {"algorithm": [ATC | {"strategy": "alone"}], "sweep": {"energy.voltage": [2, 4]}}
    nodes = run(**keys, network=network, energy=CC2420 | {"battery": "1 Ah"}, rounds=3).nodes
    coulombs = [np.nan, 810, 3600, 500, np.nan, 810, 3600, 250]
    assert (nodes["projected_lifetime_s"] * 20e-6).tolist() == pytest.approx(coulombs, nan_ok=True)


def test_a_csma_sender_sleeps_through_its_own_jitter():
    """No frame can come to node 1. It wakes for its assessment, and sends."""
    links = MINUTE | {"trace": table(("1", "2", 1.0))}
    nodes = run(
        network={}, rounds=1, links=links, radio=CSMA | {"jitter": 0.5}, energy=CC2420
    ).nodes
    assert_one_round(nodes, 0, FRAME, 128e-6, wakings=1)
    assert nodes["receive_s"][1] > 0.5


def test_it_then_still_waits_for_each_acknowledgement():
    """With no link back, all four tries go unanswered."""
    links = MINUTE | {"trace": table(("1", "2", 1.0)), "cast": "unicast"}
    nodes = run(network={}, rounds=1, links=links, radio=CSMA, energy=CC2420).nodes
    assert_one_round(nodes, 0, 4 * FRAME, 4 * (128e-6 + 864e-6), wakings=4)


def test_a_csma_window_for_unicast_is_warned_of_and_gives_no_bound():
    """Three more tries of 37.6 ms and a frame, and four waits of 864 µs for an answer."""
    keys = {"links": MINUTE | {"cast": "unicast"}, "energy": CC2420 | {"battery": "1 Ah"}}
    with pytest.warns(ScenarioWarning, match="listens 0.12 s longer .* radio.retries"):
        summary = totals(**keys, radio=CSMA, rounds=1)
    assert not summary["life_is_bound"]


def own_atc(node):
    error = node.measurement - node.regressor @ node.estimate
    adapted = node.estimate + node.step * error * node.regressor
    heard = yield adapted
    node.estimate = (adapted + sum(heard.values())) / (1 + len(heard))


@pytest.mark.parametrize("radio", [CSMA, TSCH])
@pytest.mark.parametrize("cast", ["broadcast", "unicast"])
def test_a_generator_pays_what_the_same_built_in_strategy_does(radio, cast):
    algorithms = [ATC | {"step": 0.01}, {"label": "own", "strategy": own_atc, "step": 0.01}]
    keys = {"signal": {"size": 28}, "rounds": 9, "links": {"cast": cast}, "algorithm": algorithms}
    built_in, own = run(**keys, radio=radio, energy=CC2420).summary["joules"]
    assert own == pytest.approx(built_in)


def long_in_round_3(node):
    yield np.ones(58 if node.round == 3 else 2)


def test_a_generators_receivers_go_on_expecting_its_longest_message():
    """That has three frames, so two slots are empty from then on."""
    algorithm = [{"label": "own", "strategy": long_in_round_3, "step": 0.01}]
    results = run(signal={"size": 28}, rounds=6, algorithm=algorithm, radio=TSCH, energy=CC2420)
    joules = results.curves["joules"]
    empty_slot = 3 * (AMPERES[1:] - AMPERES[3])[:2] @ [2.2e-3 + RAMP, WAKE]
    assert results.summary["delivery_ratio"][0] == 1
    assert joules[5] - joules[2] == pytest.approx(2 * 2 * empty_slot)
