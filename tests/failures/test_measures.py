"""The measures of settling and of cost."""

import math

import numpy as np
import pytest
from failures.studies import ATC, line, run, totals

from sensornet.report.wording.warnings import warnings_about
from sensornet.results.measures import settling_round


def powers(levels):
    return 10 ** (np.array(levels, float) / 10)


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        (np.linspace(-40, 5, 100), None),
        (np.linspace(-40, -19, 100).repeat(2)[100:] + 1, None),
        ([-30] * 100, 0),
        ([-30] * 10 + [0] * 30 + [-30] * 60, 40),
        ([0] * 10 + [-21] + [-19] * 89, None),
        ([0] * 10 + [-25] * 30 + [-15] + [-25] * 59, 10),  # one noisy round
        ([0] * 98 + [-21] * 2, 98),
        ([0] * 10 + [-25] * 30 + [math.nan] * 60, 10),  # every battery is empty
    ],
)
def test_a_curve_settles_when_it_reaches_the_target_for_good(levels, expected):
    assert settling_round(powers(levels), -20, 90, np.zeros(100, bool)) == expected


def test_a_parameter_that_walks_away_from_the_start_is_never_settled_on():
    signal = {"size": 10, "values": 0.0, "motion": {"variance": 5e-4}}
    results = run(signal=signal, rounds=600, runs=5)
    assert results.curves["msd_db"][0] < -20 < results.summary["msd_db"][0]
    assert results.summary.filter(like="settling").isna().all(axis=None)


@pytest.mark.parametrize(("mtbf", "is_rare"), [(400, True), (40_000, True), (5, False)])
def test_rare_outages_are_pointed_out_even_if_no_run_met_one(mtbf, is_rare):
    failure = {"each": "node", "mtbf": mtbf, "mttr": 5}
    results = run(network=line(3), runs=10, rounds=200, steady_rounds=20, failure=[failure])
    # In each of 10 runs, 3 nodes can be down already, or go down in the last 20 s.
    expected = 10 * 3 * (5 + 20) / (mtbf + 5)
    assert results.manifest["points"][0]["steady_outages"] == pytest.approx(expected)
    assert any("A few runs decide" in text for text in warnings_about(results)) == is_rare


def test_one_run_that_outweighs_the_others_is_pointed_out():
    results = run(runs=10, rounds=300)
    assert warnings_about(results) == []
    results.runs.loc[3, "msd_db"] += 20
    assert "A few runs decide the MSD of atc" in warnings_about(results)[0]


def test_the_msd_is_that_of_the_live_nodes():
    results = run(network=line(3), failure=[{"node": 1, "start": 2}])
    powers = 10 ** (results.nodes["msd_db"] / 10)
    assert math.isnan(powers[0])
    assert results.summary["msd_db"][0] == pytest.approx(10 * np.log10(powers[1:].mean()))


def test_latency_and_channel_use():
    """A message of 19 bytes takes 0.1 s. Nodes hear 2, 3 and 2 senders, with themselves."""
    summary = totals(network=line(3), links={"delay": 0.25, "bit_rate": 1520, "loss": 0.3})
    assert summary["latency_s"] == pytest.approx(0.35)
    assert summary["channel_use"] == pytest.approx(0.1 * 7 / 3)


def test_the_age_of_estimates_under_loss_is_geometric():
    keeper = ATC | {"missing": "last", "max_age": 1000}
    summary = totals(algorithm=[keeper], links={"loss": 0.6}, rounds=20_000)
    assert summary["age_rounds"] == pytest.approx(0.6 / 0.4, abs=0.08)


def test_the_cost_of_a_target_is_that_of_the_rounds_until_it_is_met():
    results = run(target_db=-10, runs=3)
    summary, rounds = results.summary.iloc[0], np.argmax(results.curves["msd_db"] <= -10) + 1
    assert summary["settling_rounds"] == rounds > 10
    assert summary["settling_bytes"] == 2 * 19 * rounds
    assert summary["settling_joules"] == pytest.approx(summary["joules"] * rounds / 100)
