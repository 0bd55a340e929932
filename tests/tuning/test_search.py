"""What a search finds, checked by running the scenario that it returns."""

import math

import numpy as np
import pytest
from core.kit import run
from recordings import made_up
from tuning.small import RING, RUNS, tune

import sensornet
from sensornet.study.progress import Progress
from sensornet.study.tuning import cases
from sensornet.study.tuning import evaluation as problem


def test_the_figures_are_those_of_a_plain_run_that_the_search_never_saw(monkeypatch):
    batches, evaluate = [], problem.evaluate
    monkeypatch.setattr(
        problem, "evaluate", lambda *args: batches.append(args[1]) or evaluate(*args)
    )
    found = tune({"sweep": {"links.loss": [0.0, 0.3]}}, candidates=80)
    searched = {run for batch in batches if batch.case == cases.SEARCH for run in batch.runs}
    assert searched
    assert searched.isdisjoint(range(100_000))

    plain = run(found.scenario, {"runs": RUNS}).summary
    for column in ("msd_db", "difference_high_db", "settling_rounds", "air_bytes", "joules"):
        np.testing.assert_allclose(found.summary[column], plain[column].astype(float), atol=1e-9)
    like, tuned = plain[::2].reset_index(), plain[1::2].reset_index()
    assert found.is_met
    assert (tuned["msd_db"] <= like["msd_db"]).all()
    assert (tuned["settling_rounds"] <= 1.1 * like["settling_rounds"]).all()
    assert (tuned["air_bytes"] < like["air_bytes"]).all()
    assert len(found.hardships) == 6 * 2 * 2


@pytest.mark.filterwarnings("ignore:.*expect it to diverge")
def test_it_finds_the_optimum_of_a_space_that_can_be_listed():
    holds = [1, 2, 4, 20]
    table = run(RING, {"runs": RUNS, "sweep": {"algorithm.atc.every": holds}}).summary
    is_fit = (table["msd_db"] <= -25) & (table["settling_rounds"].fillna(999) <= 45)
    assert 1 < is_fit.sum() < len(holds)
    found = tune(msd_db=-25, settling=45, methods="same", vary={"every": holds})
    assert found.algorithm.every == table["algorithm.atc.every"][is_fit].max()


@pytest.mark.parametrize(("budget", "precision"), [("30 kB", "float32"), (19e3, "float16")])
def test_a_budget_buys_the_most_accuracy_that_it_can(budget, precision):
    """450 frames of 44 or 32 bytes; half precision cannot resolve so little noise."""
    vary = {"precision": ["float16", "float32"]}
    quiet = {"noise.variance": 1e-12, "signal.values": 0.7, "algorithm.atc.step": 0.2}
    found = tune(quiet, budget=budget, methods="same", vary=vary)
    assert (found.algorithm.precision, found.is_met) == (precision, True)


def test_joules_can_be_minimized_among_the_papers_methods():
    found = tune(minimize="joules", methods="paper")
    like, tuned = found.summary["joules"]
    assert tuned < like
    assert found.summary["times_fewer"][1] == pytest.approx(like / tuned)
    assert (found.algorithm.gradient, found.algorithm.every) == ("gmrf", 1)


def test_an_impossible_target_gives_the_nearest():
    found = tune(msd_db=-200, methods="same", vary={"precision": "float16", "step": [0.1, 0.2]})
    assert not found.is_met
    assert found.algorithm.step == 0.1  # the MSD of LMS grows with its step


@pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")
def test_candidates_that_all_diverge_are_a_result():
    found = tune(methods="same", vary={"step": (5, 50)})
    assert not found.is_met
    assert found.summary["diverged_runs"].tolist() == [0, RUNS]
    assert math.isnan(found.summary["msd_db"][1])


def test_a_seed_fixes_the_result_whatever_the_workers():
    alone, shared = (
        tune(jobs=jobs, methods="same", vary={"step": (0.05, 0.2), "every": (2, 4)})
        for jobs in (1, 2)
    )
    assert alone.keys == shared.keys
    assert alone.summary.equals(shared.summary)


def test_ctrl_c_keeps_the_best_so_far(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "describe", lambda _, text: "so far" in text and interrupt())
    options = {"methods": "same", "vary": {"step": (0.02, 0.06)}, "msd_db": -20}
    found = tune(candidates=100_000, out=tmp_path / "first.toml", **options)
    assert found.is_interrupted
    assert found.candidates <= 40
    assert sensornet.read_scenario(tmp_path / "first.toml").algorithm[1] == found.algorithm

    monkeypatch.setattr(Progress, "describe", interrupt)  # and again, during the final
    with pytest.raises(KeyboardInterrupt):
        tune(candidates=100_000, out=tmp_path / "second.toml", **options)
    assert "unchecked" in (tmp_path / "second.toml").read_text()
    assert sensornet.read_scenario(tmp_path / "second.toml").algorithm[1].label == "tuned"


@pytest.mark.parametrize("keys", [{}, {"lags": 1}])
@pytest.mark.parametrize("noise", [{}, {"impulses": {"probability": 1e-9, "variance": 1}}])
def test_a_recording_is_searched_on_rows_before_those_reported(keys, noise):
    readings = np.arange(1.0, 42)[:, None].repeat(6, axis=1)  # each row holds its number
    given = made_up.scenario(made_up.wide(readings), fit="none", **keys)
    settings = {"signal.values": 0.0, "noise": noise}
    worlds = cases.cases_of(sensornet.read_scenario(given, settings))

    def rows(case):
        samples = worlds[case][0].world.samples
        blocks = (block for run in range(20) for block in samples.blocks(1, run, 10))
        return {round(x) for block in blocks for x in block.samples[:, 0, -1]}

    assert len(rows(cases.SEARCH)) > 15
    assert max(rows(cases.SEARCH)) < min(rows(cases.GIVEN))
    with pytest.raises(sensornet.InputError, match="training rows"):
        sensornet.tune(given, {"recording.training": 0.1})
