"""A TSCH stack's upkeep, against TSCH-Sim's figures and by hand."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from failures.studies import ATC, CSMA, TSCH, line, pair, run, scenario
from hypothesis import given, settings
from hypothesis import strategies as st

import sensornet
from sensornet import InputError, ScenarioWarning
from sensornet.report.wording import batteries, lead

COMPARISON = runpy.run_path(str(Path(__file__).parents[2] / "analysis" / "energy.py"))
ALONE = [ATC | {"strategy": "alone"}]
CC2650 = {"radio": "cc2650", "sleep_current": 0, "stack": "orchestra"}
USES = ["sending_a", "receiving_a", "listening_a", "upkeep_a", "sleep_a", "board_a"]
STATES = ["transmit_s", "receive_s", "idle_s", "sleep_s"]


def test_orchestra_with_no_data_is_near_tsch_sim():
    share, current = COMPARISON["without_data"]("orchestra")
    assert share == pytest.approx(0.02009, rel=0.1)
    assert current == pytest.approx(202.2e-6, rel=0.2)


def test_the_minimal_stack_by_hand():
    """Node 2, in 24,240 s: 24,000 cells, 1,515 beacons from each node, and 404 keep-alives each
    way. A beacon takes 1,376 µs, a keep-alive 896 and its acknowledgement 800."""
    keys = {"network": line(3), "links": {"period": 24_240}, "rounds": 1, "algorithm": ALONE}
    node = run(**keys, radio=TSCH, energy={"radio": "cc2420", "stack": "minimal"}).nodes.iloc[1]
    empty = 24_000 - 3 * 1515 - 2 * 404
    transmit = 1515 * 1376 + 404 * (896 + 800)
    receive = empty * 2200 + 3030 * (1100 + 1376) + 404 * (1100 + 896 + 200 + 800) + 24_000 * 192
    assert (1e6 * node[STATES[:3]]).tolist() == pytest.approx([transmit, receive, 24_000 * 680])
    charge = 17.4e-3 * transmit + 18.8e-3 * receive + 426e-6 * 24_000 * 680
    assert node["upkeep_a"] == pytest.approx(charge / 1e6 / 24_240)


@pytest.mark.parametrize("size", [2, 14, 28])
def test_the_cc2650s_slots_are_near_the_measured_ones(size):
    """The processor's constants were fitted to them."""
    ours, measured = zip(*COMPARISON["slots"](size).values(), strict=True)
    assert ours == pytest.approx(measured, rel=0.1)


def test_a_stack_changes_nothing_but_energy():
    keys = {"network": line(3), "radio": TSCH, "links": {"cast": "unicast", "loss": 0.3}}
    results = run(**keys, rounds=20, energy=CC2650, sweep={"energy.stack": ["none", "orchestra"]})
    bare, stacked = (row for _, row in results.summary.iterrows())
    differs = set(bare.compare(stacked).index) - {"point", "energy.stack", "settling_joules"}
    assert differs == {"joules", "mean_current_a", "duty_cycle"}
    own = results.nodes[USES[:3]].to_numpy()
    assert own[3:] == pytest.approx(own[:3])


def test_a_stack_keeps_the_clocks_within_the_guard_by_keep_alives():
    """At 220 ppm apart, they must be set every 5 s, and beacons come every 16."""
    keys = {"radio": TSCH, "links": {"period": 600}, "rounds": 2, "clocks": {"drift": 110e-6}}
    node = run(**keys, energy={"radio": "cc2420", "stack": "minimal"}).nodes.iloc[0]
    upkeep = 1376e-6 / 16 + (896 + 800) * 1e-6 * (1 / 5 - 1 / 16)
    assert node["transmit_s"] == pytest.approx(2 * 36 * 32e-6 + 1200 * upkeep)
    assert node["listening_a"] == pytest.approx((1484e-6 * 18.8e-3 + 1360e-6 * 426e-6) / 600)


def test_the_stack_runs_while_a_node_sleeps_and_not_while_it_is_down():
    keys = {"radio": TSCH, "energy": CC2650, "algorithm": ALONE, "rounds": 20}
    usual = run(**keys).nodes["joules"][0]
    dozing = run(**keys, clocks={"sleep": {"awake": 1, "asleep": 3}}).nodes["joules"][0]
    broken = run(**keys, failure=[{"node": 1, "start": 5}]).nodes["joules"][0]
    assert [dozing, broken] == pytest.approx([usual, usual / 4], rel=1e-5)


@pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")
@settings(derandomize=True, deadline=None, database=None, max_examples=20)
@given(
    radio=st.sampled_from([{}, CSMA, TSCH, TSCH]),
    cast=st.sampled_from(["broadcast", "unicast"]),
    energy=st.fixed_dictionaries(
        {"stack": st.sampled_from(["none", "minimal", "orchestra"])},
        optional={
            "radio": st.sampled_from(["cc2420", "cc2650"]),
            "listen": st.just("always"),
            "board_current": st.just(1e-5),
            "drift": st.sampled_from([0, 0.5]),
        },
    ),
    clocks=st.sampled_from([{}, {"sleep": {"awake": 2, "asleep": 1}}]),
)
def test_the_uses_add_up_to_all_that_a_node_spends(radio, cast, energy, clocks):
    keys = {"network": line(3), "rounds": 6, "steady_rounds": 6, "clocks": clocks}
    nodes = run(**keys, radio=radio, links={"cast": cast, "loss": 0.2}, energy=energy).nodes
    assert (nodes[USES + STATES] >= 0).all(axis=None)
    assert nodes[STATES].sum(axis=1).tolist() == pytest.approx([6] * 3)
    assert (3 * 6 * nodes[USES].sum(axis=1)).tolist() == pytest.approx(nodes["joules"].tolist())
    assert nodes["upkeep_a"].any() == (radio is TSCH and energy["stack"] != "none")


@pytest.mark.parametrize(
    ("keys", "seconds"),
    [
        ({"links": {"period": 28}}, "28"),
        ({"algorithm": [ATC | {"every": 30, "step": 1e-3}]}, "30"),
        ({"algorithm": [ATC | {"min_change": 0.1, "refresh": 40}]}, "40"),
        ({"network": pair(period=[1, 50])}, "50"),
        ({"clocks": {"sleep": {"awake": 1, "asleep": 59}}}, "60"),
    ],
)
def test_a_long_silence_without_a_stack_is_warned_of(keys, seconds):
    """Two clocks of 20 ppm part by the guard of 1.1 ms in 27.5 s."""
    with pytest.warns(ScenarioWarning, match=f"silent for {seconds} s, .* 27.5 s.*energy.stack"):
        sensornet.check(scenario(**keys, radio=TSCH))
    for energy in ({"stack": "minimal"}, {"drift": 5e-6}):
        assert sensornet.check(scenario(**keys, radio=TSCH, energy=energy))["warnings"] == []


def test_keys_that_do_nothing_are_warned_of():
    with pytest.warns(ScenarioWarning, match='energy.stack has no effect without .*"tsch"'):
        sensornet.check(scenario(radio=CSMA, energy={"stack": "minimal"}))
    with pytest.warns(ScenarioWarning, match="self_discharge has no effect without a battery"):
        sensornet.check(scenario(energy={"self_discharge": 0.02}))
    with pytest.raises(InputError, match=r"energy\.self_discharge: .* write 0.02 for 2%"):
        scenario(energy={"self_discharge": 2})


def test_a_life_without_a_stack_is_called_an_upper_bound():
    sweep = {"energy.stack": ["none", "orchestra"], "energy.radio": ["cc2420", "cc2650"]}
    results = run(radio=TSCH, energy={"battery": "2500 mAh"}, sweep=sweep, rounds=3)
    assert results.summary["life_leaves_out"].tolist() == ["stack", "stack", "processor", ""]
    cells = batteries.columns(results.summary)["Battery life"]
    assert [cell.startswith("at most") for cell in cells] == [True, True, True, False]
    leads = lead.of_points(results, [1, 3])
    assert ["at most" in leads[point][0] for point in (1, 3)] == [True, False]
    stack, processor, comparison = batteries.remarks(results)
    assert "set energy.stack" in stack
    assert "not its processor" in processor
    assert "cannot be compared" in comparison


def test_a_sweep_leads_with_its_most_complete_life_and_marks_the_bounds():
    """The nRF52840 seems to last longer, but nothing is known of its processor."""
    keys = {"radio": TSCH, "energy": {"battery": "2500 mAh", "stack": "orchestra"}, "rounds": 3}
    results = run(**keys, algorithm=ALONE, sweep={"energy.radio": ["cc2650", "nrf52840"]})
    assert results.summary["projected_lifetime_s"].is_monotonic_increasing
    assert batteries.over_sweep(results) == (
        "Where a stack and its processor are counted, the first battery would be empty after "
        "511 days with energy.radio = cc2650."  # at 203.8 µA
    )
    ax = sensornet.plot(results, "sweep-battery")
    assert ax.lines[1].get_xdata().tolist() == [1]
    assert ax.get_legend().get_texts()[-1].get_text() == "at most"
    assert [text.get_text() for text in ax.texts] == ["", "leaves out\nthe processor"]


@pytest.mark.parametrize(("drift", "is_bound"), [(1e-4, True), (5e-4, False)])
@pytest.mark.filterwarnings("ignore:.*can be silent|.*stay synchronized")
def test_a_life_is_no_bound_where_guards_cost_more_than_a_stack(drift, is_bound):
    """Four links' guards take 0.08% or 0.4% of the time, and one cell in 101 slots 0.22%."""
    keys = {"network": {"nodes": 5, "radius": 2}, "links": {"period": 600}, "rounds": 2}
    keys |= {"energy": {"radio": "cc2420", "battery": "1 Ah", "drift": drift}}
    results = run(**keys, radio=TSCH, sweep={"energy.stack": ["none", "minimal"]})
    bare, stacked = results.summary["projected_lifetime_s"]
    cell = batteries.columns(results.summary)["Battery life"][0]
    assert (bare > stacked) == cell.startswith("at most") == is_bound


def test_more_drift_than_keep_alives_can_mend_is_warned_of():
    """A quarter of the cells and the beacons set a clock 0.31 times a second, by 1.1 ms."""
    energy = {"stack": "minimal", "drift": 170e-6}
    assert sensornet.check(scenario(radio=TSCH, energy=energy))["warnings"] == []
    with pytest.warns(ScenarioWarning, match="400 ppm, .* only 341 ppm.* not stay synchronized"):
        sensornet.check(scenario(radio=TSCH, energy=energy | {"drift": 200e-6}))


def test_the_figure_of_charge_has_each_nodes_uses_the_highest_first():
    energy = CC2650 | {"battery": "2500 mAh", "self_discharge": 0.02, "board_current": "10 uA"}
    network = pair(id=["$a_1$", "b"], period=[4, 1])
    results = run(network=network, radio=TSCH, energy=energy, rounds=12)
    ax = sensornet.plot(results, "charge")
    names = ["sending", "receiving", "listening", "upkeep", "board", "self-discharge"]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == names
    assert [label.get_text() for label in ax.get_xticklabels()] == ["b", r"\$a_1\$"]
    heights = np.array([bars.datavalues for bars in ax.containers])
    assert heights[-2:].ravel() == pytest.approx([1e-5, 1e-5, 5.704e-6, 5.704e-6], rel=1e-4)
    assert heights[:-1].sum(axis=0) == pytest.approx(results.nodes["mean_current_a"].tolist()[::-1])
    assert heights[:, 0].sum() > heights[:, 1].sum()
    with pytest.raises(InputError, match="has the label 'act'"):
        sensornet.plot(results, "charge", key="act")


def test_the_figure_of_charge_marks_mains_and_names_self_discharge():
    energy = {"radio": "cc2420", "self_discharge": 0.02}
    results = run(network=pair(battery_mAh=["mains", "225"]), energy=energy, rounds=2)
    ax = sensornet.plot(results, "charge")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["2", "1 (mains)"]
    assert ax.get_ylabel() == "Mean current and self-discharge"
