"""The link budget, against ns-3 and against its own formulas."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from failures.studies import ATC, CSMA, TSCH, by_link, run, scenario, totals

import sensornet
from sensornet import InputError, ScenarioWarning
from sensornet.study.plan import plan

NS3 = runpy.run_path(str(Path(__file__).parents[2] / "analysis" / "radio.py"))
BUDGET = {"budget": {}}


def on_a_line(*metres):
    return {"nodes": np.c_[np.array(metres, float), np.zeros(len(metres))]}


def grid(side, spacing):
    return {"nodes": spacing * np.c_[np.divmod(np.arange(side**2, dtype=float), side)]}


def planned(**keys):
    return plan(scenario(**keys))[0]


@pytest.mark.filterwarnings("ignore:.*top-k sends")
@pytest.mark.parametrize("metres", NS3["ONE_LINK"])
def test_one_link_on_ideal_air_is_within_002_of_ns3(metres):
    network, links = on_a_line(0, metres) | {"radius": 200}, {"framing": "802.15.4"}
    summary = totals(
        network=network, links=links, radio=BUDGET, rounds=5000, **NS3["HUNDRED_BYTES"]
    )
    assert summary["delivery_ratio"] == pytest.approx(NS3["ONE_LINK"][metres], abs=0.02)
    assert summary["lost"] == summary["lost_distance"]


@pytest.mark.parametrize(
    ("name", "rounds", "within"),
    [
        ("one link of 105 m", 2500, 0.02),
        ("grid 60 m apart, 10 ms", 200, 0.04),
        ("grid 100 m apart, 50 ms", 200, 0.04),
    ],
)
def test_csma_with_a_budget_matches_ns3(name, rounds, within):
    case, (expected,) = NS3["NS3"][name]
    assert NS3["simulate"](case, runs=1, rounds=rounds)[0] == pytest.approx(expected, abs=within)


@pytest.mark.parametrize("radio", [{}, TSCH])
def test_loss_grows_with_the_length(radio):
    """ns-3 delivers 0.741 of 117 bytes at 105 m. These messages have 36 and 246 on air."""
    keys = {"network": on_a_line(0, 105), "links": {"framing": "802.15.4"}, "rounds": 1000}
    for size, on_air in [(4, 36), (50, 246)]:
        ratio = totals(
            **keys, radio=radio | BUDGET, signal={"size": size}, algorithm=[ATC | {"step": 0.001}]
        )["delivery_ratio"]
        assert ratio == pytest.approx(0.741 ** (on_air / 117), abs=0.035)


def test_the_engines_and_the_theory_agree_on_a_budget():
    keys = {"network": on_a_line(0, 106, 212), "radio": BUDGET, "links": {"framing": "802.15.4"}}
    assert by_link(run(**keys, engine="events")).equals(by_link(run(**keys, engine="rounds")))
    far = on_a_line(0, 113, 226) | {"radius": 120}
    lossy = totals(**keys | {"network": far}, rounds=1500, runs=20)
    perfect = totals(**keys | {"network": far, "radio": {}}, rounds=10)["theory_msd_db"]
    assert lossy["msd_db"] == pytest.approx(lossy["theory_msd_db"], abs=0.2)
    assert lossy["theory_msd_db"] > perfect + 0.3


@pytest.mark.filterwarnings("ignore:the network is disconnected")
def test_a_node_with_no_link_interferes():
    """Nodes 3 and 4 are out of the others' range and carrier sense, and linked to each other."""
    edges = pd.DataFrame({"source": [1, 3], "target": [2, 4]})

    def collisions(**budget):
        network = on_a_line(0, 95, 240, 250) | {"edges": edges}
        links = by_link(run(network=network, radio=CSMA | budget, rounds=300))
        return links["lost_collision"]["1", "2"]

    assert collisions() == 0
    assert collisions(**BUDGET) > 10


def test_the_budget_gives_the_graph_and_a_sweep_changes_it():
    """Half of the frames arrive at 108 m, and 9.1 dB more double that."""
    sweep = {"radio.budget.power_dbm": [0, 9.1]}
    points = plan(scenario(network=on_a_line(0, 107, 216), sweep=sweep))
    assert [len(point.world.topology.edges) for point in points] == [1, 3]


def test_latitudes_give_metres():
    nodes = pd.DataFrame({"latitude": [50, 50.0009, 50.0019], "longitude": 5.0})  # 100 and 111 m
    assert planned(network={"nodes": nodes}, radio=BUDGET).world.topology.edges.tolist() == [[0, 1]]


def test_shadowing_is_normal_the_same_both_ways_and_kept_by_other_keys():
    def levels(**budget):
        point = planned(network=grid(12, 10) | {"radius": 10}, radio={"budget": budget})
        topology, paths = point.world.topology, point.infrastructure.paths
        back = topology.find_links(topology.receivers, topology.senders)
        return 10 * np.log10(paths.power[paths.of_link]), back

    (shaded, back), (louder, _) = levels(shadowing_db=4), levels(shadowing_db=4, power_dbm=3)
    assert shaded.mean() == pytest.approx(-76.6777, abs=0.75)
    assert shaded.std() == pytest.approx(4, abs=0.5)
    assert (shaded == shaded[back]).all()
    assert louder == pytest.approx(shaded + 3)


def test_paths_grow_with_the_nodes_and_not_with_their_square():
    """Signals are dropped from 476 m on, and a disc of that size holds 68 other nodes."""
    paths = planned(network=grid(30, 100), radio=CSMA | BUDGET).infrastructure.paths
    assert np.diff(paths.first_out).max() == 68


def test_a_budget_needs_positions_in_metres():
    with pytest.raises(InputError, match=r"radio\.budget needs distances"):
        run(network={"edges": pd.DataFrame({"source": [1], "target": [2]})}, radio=BUDGET)
    with pytest.warns(ScenarioWarning, match="one square metre"):
        sensornet.check(scenario(network={"nodes": 3}, radio=BUDGET))


@pytest.mark.parametrize(("radio", "dbm"), [("cc2420", -95), ("cc2538", -97), ("nrf52840", -100)])
def test_a_named_radio_loses_1_percent_of_20_byte_frames_at_its_sensitivity(radio, dbm):
    """That is how IEEE 802.15.4 defines it. They have 26 bytes on air."""
    losses = []
    for level in (dbm + 0.2, dbm - 0.2):
        network = on_a_line(0, 10 ** ((-level - 46.6777) / 30))
        point = planned(network=network, radio=BUDGET, energy={"radio": radio})
        losses.append(point.infrastructure.message_loss(26)[0])
    assert losses[0] < 0.01 < losses[1]
    assert point.scenario.radio.budget.busy_dbm == pytest.approx(dbm + 10)


def test_a_sweep_of_radios_changes_the_graph():
    """At 50 m, a frame arrives with −97.6 dBm."""
    keys = {"network": on_a_line(0, 50), "radio": BUDGET, "energy": {"radio": "cc2420"}}
    points = plan(scenario(**keys, sweep={"energy.radio": ["cc2420", "cc2650", None]}))
    assert [point.world.topology.links for point in points] == [0, 2, 2]
    assert points[2].scenario.radio.budget.noise_dbm == -106.99


@pytest.mark.parametrize(
    ("radio", "dbm", "amperes"),
    [("nrf52840", 8, 16.4e-3), ("cc2420", -10, 11.2e-3), ("cc2650", 2.5, 7.6e-3)],
)
def test_the_transmit_current_follows_the_power(radio, dbm, amperes):
    keys = {"network": on_a_line(0, 5), "radio": {"budget": {"power_dbm": dbm}}, "rounds": 3}
    study = scenario(**keys, energy={"radio": radio})
    quieter = sensornet.read_scenario(study, {"radio.budget.power_dbm": 0})
    assert quieter.energy == scenario(energy={"radio": radio}).energy
    nodes = sensornet.run(study, jobs=1, progress=False).nodes
    assert nodes["sending_a"][0] == pytest.approx(amperes * 19 * 32e-6)


@pytest.mark.filterwarnings("ignore:the network is disconnected")
@pytest.mark.parametrize(
    ("network", "budget", "words"),
    [
        (on_a_line(0, 5), {"power_dbm": 20}, "cc2420 at 20 dBm is not known, so that at 0 dBm"),
        (on_a_line(0, 5), {"noise_dbm": -106.99}, "hear 12 dB below its sensitivity"),
        (on_a_line(0, 90), {}, "sensitivity of -95 dBm, .* too far apart"),
        (on_a_line(0, 90) | {"radius": 90}, {}, "sensitivity of -95 dBm, .* too far apart"),
    ],
)
def test_a_budget_that_does_not_suit_the_radio_is_warned_of(network, budget, words):
    with pytest.warns(ScenarioWarning, match=words):
        sensornet.check(
            scenario(network=network, radio={"budget": budget}, energy={"radio": "cc2420"})
        )


def test_stated_figures_override_the_radios():
    radio = {"budget": {"power_dbm": 20, "noise_dbm": -90}}
    study = scenario(
        network=on_a_line(0, 5), radio=radio, energy={"radio": "cc2420", "transmit_current": 0.1}
    )
    assert sensornet.check(study)["warnings"] == []
    assert (study.energy.transmit_current, study.radio.budget.noise_dbm) == (0.1, -90)
