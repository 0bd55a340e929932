"""A failure's harm, measured against the same runs without it."""

import math

import numpy as np
import pandas as pd
import pytest
from failures.studies import ATC, CSMA, TSCH, line, run, scenario
from scipy import stats

import sensornet
from sensornet.report.wording import lead, outages
from sensornet.results.statistics import PairedCurves

RING = {"network": {"nodes": 8, "layout": "ring"}, "signal": {"size": 5}}
CENTRAL = {"label": "central", "strategy": "central", "step": 0.00625, "centre": 1}
UNUSED = {"link": [5, 6], "start": 20, "end": 40}  # by the routes to node 1
RESTART = {"node": 7, "start": 150, "end": 170, "restart": "reset"}
HARM = ["harm_db", "harm_low_db", "harm_high_db"]


@pytest.mark.parametrize(
    "keys",
    [
        *({"seed": seed} for seed in range(1, 7)),
        {
            "engine": "events",
            "links": {"loss": 0.2, "delay": {"model": "exponential", "mean": 0.05}},
        },
        {"links": {"loss": {"model": "burst", "rate": 0.2, "mean_burst": 4}}},
        {"radio": CSMA},
        {"radio": TSCH},
        {"clocks": {"drift": 0.01, "offset": 0.01, "sleep": {"awake": 8, "asleep": 2}}},
        {"energy": {"battery": 0.07}},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")
def test_a_failure_that_changes_nothing_costs_exactly_nothing(keys):
    others = [{"each": "node", "mtbf": 60, "mttr": 3}, {"each": "node", "share": 0.2, "bias": 1.0}]
    study = RING | {"runs": 2, "rounds": 60, "algorithm": [CENTRAL], "failure": [UNUSED, *others]}
    row = run(**study | keys).failures.iloc[0]
    assert row[[*HARM, "recovery_s"]].tolist() == [0, 0, 0, 0]


def test_the_harm_of_a_link_is_the_largest_gap_between_two_studies():
    keys = RING | {
        "runs": 4,
        "rounds": 200,
        "links": {"loss": 0.2},
        "record": {"node_curves": True},
    }
    flapping, cut = {"each": "link", "mtbf": 50, "mttr": 5}, {"partition": [1, 2], "start": 100}
    broken, intact = (run(**keys, failure=each) for each in ([flapping, cut], [flapping]))
    gap = broken.curves["msd_db"] - intact.curves["msd_db"]
    assert broken.failures["harm_db"][1] == pytest.approx(gap.max())
    rises = broken.rises[broken.rises["failure"] == "partition of 2 nodes"]
    np.testing.assert_allclose(rises["rise_db"], gap, atol=1e-9)
    assert broken.summary["harm_db"][0] == pytest.approx(
        (broken.curves["msd_db"] - run(**keys).curves["msd_db"]).max()
    )


@pytest.mark.parametrize("engine", ["events", "rounds"])
@pytest.mark.parametrize("fault", [{}, {"stuck": 0.0}])
def test_a_node_that_is_not_scored_is_left_out_of_both_sides(engine, fault):
    keys = RING | {"engine": engine, "runs": 2, "rounds": 80, "record": {"node_curves": True}}
    broken = run(**keys, failure=[{"node": 3, "start": 30, "end": 50, **fault}])
    intact = run(**keys).node_curves
    intact = intact[~((intact["node"] == "3") & intact["round"].between(30, 49))]
    level = 10 * np.log10((10 ** (intact["msd_db"] / 10)).groupby(intact["round"]).mean())
    np.testing.assert_allclose(broken.rises["rise_db"], broken.curves["msd_db"] - level, atol=1e-9)


def test_losing_the_worst_node_is_no_gain_and_losing_the_best_no_harm():
    keys = {"network": line(3), "noise": {"variance": [1e-4, 0.01, 1.0]}, "runs": 2}
    failure = [{"node": 1, "start": 50}, {"node": 3, "start": 70}]
    results = run(**keys, algorithm=[ATC | {"strategy": "alone"}], failure=failure)
    assert not results.rises["rise_db"].any()


def test_a_paired_interval_is_that_of_a_ratio_of_means():
    """For differences of a few percent, it is Student's interval of the paired differences."""
    random, pair = np.random.default_rng(3), PairedCurves(1)
    before = random.uniform(1, 3, 12)
    after = before + random.normal(0, 0.01, 12)
    for one, other in zip(after, before, strict=True):
        pair.add(np.array([one]), np.array([other]))
    low, high = stats.ttest_rel(after, before).confidence_interval()
    margin = 10 / math.log(10) * (high - low) / 2 / before.mean()
    assert pair.difference()[1][0] == pytest.approx(margin, rel=0.05)


def test_a_fault_inside_a_hold_is_found_after_its_repair():
    keys = RING | {"runs": 20, "rounds": 900, "algorithm": [ATC | {"step": 0.03, "every": 8}]}
    results = run(**keys, failure=[{"node": 3, "start": 400, "end": 405, "stuck": 0.0}])
    row = results.failures.iloc[0]
    assert (row["harm_db"], row["peak_db"]) == pytest.approx((18.3, -18.3), abs=0.2)
    assert row["recovery_s"] == 83
    assert f"by up to {row['harm_db']:.1f} dB" in lead.of_study(results)[0]


@pytest.mark.parametrize("times", [{}, {"end": 171}, {"start": 160, "end": 165}])
def test_a_cut_link_is_not_charged_with_a_restart(times):
    """It only slows the spike's healing a little."""
    cut = {"link": [1, 2], "start": 120} | times
    results = run(**RING, runs=6, rounds=300, failure=[cut, RESTART])
    link, node = results.failures.to_dict("records")
    assert link["harm_db"] < 3 < 20 < node["harm_db"]
    assert link["peak_db"] < node["peak_db"] - 10
    assert (link["overlaps"], node["overlaps"]) == ("node 7", "link 1–2")
    assert lead.of_study(results)[0].startswith("The worst failure (node 7) raises")
    assert results.summary["settling_rounds"][0] < 100  # the restart passes


def test_a_failure_that_lasts_is_told_by_its_steady_rise():
    keys = RING | {"runs": 10, "rounds": 600}
    broken, intact = run(**keys, failure=[{"link": [1, 2], "start": 100}]), run(**keys)
    rise = broken.summary["msd_db"][0] - intact.summary["msd_db"][0]
    assert broken.failures["steady_rise_db"][0] == pytest.approx(rise)
    assert broken.failures["harm_db"][0] > rise + 0.5
    assert f"the steady MSD of “atc” by {rise:.1f} dB" in lead.of_study(broken)[0]


def test_two_failures_of_one_name_are_kept_apart():
    brief = {"node": 7, "start": 150, "end": 151}
    algorithms = [ATC, ATC | {"label": "cta", "strategy": "cta"}]
    results = run(**RING, runs=4, rounds=200, failure=[brief, RESTART], algorithm=algorithms)
    assert "no clear harm" not in lead.of_study(results)[0]
    drawn = sensornet.plot(results, "rise", key="node 7").lines[0].get_ydata()
    assert drawn.max() == results.failures["harm_db"][1]


def test_failures_that_hide_each_other_are_told_together():
    results = run(**RING, runs=4, rounds=200, failure=[RESTART, RESTART])
    assert results.failures["harm_db"].tolist() == [0, 0]
    assert lead.of_study(results)[0].startswith("Together, the failures raise")


@pytest.mark.parametrize(
    ("count", "harm", "repeats"),
    [(1, True, 2), (2, True, 4), (6, True, 8), (7, True, 2), (7, 7, 9), (3, 2, 2), (3, False, 1)],
)
def test_the_extra_runs_are_bounded(count, harm, repeats):
    starts = []

    def data(random, nodes, rounds):
        starts.append(rounds)
        yield np.ones((rounds, 8, 1)), np.ones((rounds, 8)), np.ones(1)

    def counted(failure):
        starts.clear()
        keys = RING | {"signal": {"data": data}, "record": {"harm": harm}, "rounds": 10}
        return run(**keys, failure=failure), len(starts)

    _, usual = counted([])
    results, calls = counted([{"node": node + 1, "start": 5} for node in range(count)])
    assert calls - usual == repeats - 1
    is_lumped = repeats == 2 and count > 1
    assert results.failures["harm_db"].isna().all() == (is_lumped or not harm)
    assert any(f"record.harm = {count}" in text for text in outages.remarks(results)) == is_lumped


def test_measuring_changes_no_other_figure(tmp_path):
    study = scenario(**RING, runs=3, rounds=200, links={"loss": 0.1}, failure=[UNUSED, RESTART])
    measured = sensornet.run(study, out=tmp_path, jobs=2, progress=False)
    plain = sensornet.run(study, {"record.harm": False}, jobs=1, progress=False)
    pd.testing.assert_frame_equal(*(each.summary.drop(columns=HARM) for each in (measured, plain)))
    pd.testing.assert_frame_equal(measured.curves, plain.curves)
    resumed = sensornet.run(study, out=tmp_path, jobs=1, progress=False)
    pd.testing.assert_frame_equal(resumed.rises, measured.rises)
    assert plain.rises.empty


def test_a_failure_that_makes_runs_diverge_has_no_harm_in_decibels():
    """Node 1's step is stable only while its neighbour's estimate is mixed in."""
    keys = {"network": line(3), "rounds": 3000, "signal": {"size": 6}, "runs": 2}
    results = run(**keys, algorithm=[ATC | {"step": [0.6, 0.05, 0.05]}], failure=[{"link": [1, 2]}])
    assert results.summary["diverged_runs"][0] == 2
    assert results.failures[HARM].isna().all(axis=None)


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        ([{"each": "node", "bias": 0.1}], "every node was faulty"),
        ([{"each": "node"}], "every node was down in"),
        ([{"node": 1}, {"node": 2, "bias": 0.1}], "every node was down or faulty"),
    ],
)
def test_a_study_with_no_scored_node_says_why(failure, cause):
    assert cause in lead.of_study(run(failure=failure))[0]
