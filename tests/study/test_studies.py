"""Whole studies: the same result however they are run, stopped and resumed."""

import gc
import os
import pickle
import random
import shutil
import subprocess
import sys
import time
import weakref
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sensornet
from sensornet import InputError, StudyError
from sensornet.report.pages import report as page
from sensornet.results import spilling as spilling
from sensornet.results.store import TABLES, as_records
from sensornet.study import runner, trial
from sensornet.study.prepared import Study
from sensornet.support import limits

QUICK = {"engine": "rounds", "runs": 6, "rounds": 60, "steady_rounds": 20}
SWEPT = QUICK | {"sweep.links.loss": [0.0, 0.2]}


def run(settings=SWEPT, **options):
    return sensornet.run("bandwidth", settings, **{"jobs": 1} | options)


def assert_same(results, expected):
    for name in TABLES:
        pd.testing.assert_frame_equal(
            getattr(results, name), getattr(expected, name), check_exact=True, check_dtype=False
        )


@pytest.fixture(scope="module")
def expected():
    return run()


@pytest.fixture
def trials_run(monkeypatch):
    tasks, run_trial = [], runner.run_trial

    def watched(points, task, **options):
        tasks.append(task)
        return run_trial(points, task, **options)

    monkeypatch.setattr(runner, "run_trial", watched)
    return tasks


def test_workers_change_nothing(expected):
    assert_same(run(jobs=2), expected)


def test_a_swept_engine_still_says_which_one_ran(tmp_path):
    results = run(QUICK | {"runs": 1, "sweep.engine": ["auto", "rounds"]}, out=tmp_path)
    assert set(results.summary["engine"]) == {"rounds"}
    assert {record["engine"] for record in as_records(results)} == {"rounds"}


def test_a_folder_reads_back_whole(expected, tmp_path):
    run(out=tmp_path)
    assert_same(sensornet.load(tmp_path), expected)


def test_more_runs_extend_a_study(expected, tmp_path, trials_run):
    run(SWEPT | {"runs": 4}, out=tmp_path)
    trials_run.clear()
    assert_same(run(out=tmp_path), expected)
    assert trials_run == [(0, 4), (0, 5), (1, 4), (1, 5)]


def test_a_changed_scenario_or_file_is_never_mixed_in(tmp_path):
    nodes = tmp_path / "nodes.csv"
    nodes.write_text("id,x,y\n1,0,0\n2,0.1,0\n")
    settings = QUICK | {"network.nodes": nodes, "noise": {}, "runs": 1}
    run(settings, out=tmp_path / "out")
    with pytest.raises(InputError, match="another scenario"):
        run(settings | {"seed": 2}, out=tmp_path / "out")
    nodes.write_text("id,x,y\n1,0,0\n2,0.2,0\n")
    with pytest.raises(InputError, match="other input files"):
        run(settings, out=tmp_path / "out")


def test_a_changed_function_is_never_mixed_in(tmp_path):
    def with_level(level):
        return QUICK | {"runs": 1, "links.loss": lambda link, times, random: level}

    run(with_level(0.1), out=tmp_path)
    run(with_level(0.1), out=tmp_path)
    with pytest.raises(InputError, match="another scenario"):
        run(with_level(0.2), out=tmp_path)


def test_a_study_killed_at_random_moments_ends_with_the_same_result(tmp_path):
    settings, moments = QUICK | {"runs": 400}, random.Random(1)
    command = [sys.executable, "-m", "sensornet", "run", "bandwidth", "--out", tmp_path]
    command += [f"--set={key}={value}" for key, value in settings.items()]

    def stored():
        return len(list(tmp_path.glob("trials/point*")))

    for _ in range(2):
        goal = stored() + moments.randint(5, 60)
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            while stored() < goal and process.poll() is None:
                time.sleep(0.002)
            process.kill()
        assert not (tmp_path / "manifest.json").exists()
    assert stored() >= goal
    assert_same(run(settings, out=tmp_path), run(settings))


def test_intervals_are_students_over_runs():
    results = run(QUICK | {"runs": 60, "rounds": 450, "steady_rounds": 100})
    powers = 10 ** (results.runs.pivot(index="run", columns="label", values="msd_db") / 10)
    low, high = 10 * np.log10(stats.ttest_1samp(powers["atc"], 0).confidence_interval())
    atc = results.summary.iloc[0]
    assert atc["msd_db"] == pytest.approx(10 * np.log10(powers["atc"].mean()))
    assert (atc["msd_low_db"], atc["msd_high_db"]) == pytest.approx((low, high), abs=0.005)

    def difference(first, second, axis):
        return 10 * np.log10(first.mean(axis) / second.mean(axis))

    resampled = stats.bootstrap((powers["asc"], powers["acs"]), difference, paired=True, rng=1)
    paired = results.compare("asc", "acs").iloc[0]
    interval = paired["difference_low_db"], paired["difference_high_db"]
    assert interval == pytest.approx(tuple(resampled.confidence_interval), abs=0.03)


def test_empty_tables_have_the_columns_and_types_of_full_ones():
    failure = {"node": 2, "start": 30, "end": 40}
    empty, full = run(QUICK), run(QUICK | {"failure": [failure], "record.entries": [1]})
    for name in ("failures", "tracking"):
        pd.testing.assert_frame_equal(getattr(empty, name), getattr(full, name).head(0))


@pytest.mark.parametrize("option", [{"jobs": "2"}, {"jobs": 1.5}, {"out": 3}])
def test_an_option_of_the_wrong_type_is_refused_by_name(option):
    with pytest.raises(InputError, match=f"{next(iter(option))} should be"):
        run(**option)


@pytest.mark.parametrize("key", ["signal.regressor_variance", "sweep.signal.regressor_variance"])
def test_a_key_that_the_nodes_file_overrides_is_warned_of(key):
    with pytest.warns(sensornet.ScenarioWarning, match="signal.regressor_variance has no effect"):
        sensornet.check("bandwidth", {key: [0.1, 0.2] if "sweep" in key else 0.1})


def test_a_loss_function_gets_one_time_for_each_round():
    first_half = np.arange(60) < 30
    results = run(QUICK | {"links.loss": lambda link, times, random: first_half * (times < 60)})
    assert (results.runs["lost_custom"] * 2 == results.runs["receptions"]).all()


def test_a_wrong_number_of_jobs_overwrites_nothing(tmp_path):
    results = run(QUICK, out=tmp_path)
    with pytest.raises(InputError, match="--jobs is 0"):
        run(QUICK | {"seed": 2}, out=tmp_path, overwrite=True, jobs=0)
    assert_same(sensornet.load(tmp_path), results)


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(page, "write_report", lambda results, path: path.write_text("report"))


def files_in(folder):
    files = filter(Path.is_file, folder.iterdir())
    return {file.name: file.read_bytes() for file in files if "sensornet" not in file.name}


@pytest.mark.parametrize("held", ["summary.csv", "curves.parquet", "manifest.json", "report.html"])
@pytest.mark.parametrize("change", [{"runs": 2}, {"seed": 2}])
def test_a_failed_rewrite_leaves_the_old_results(tmp_path, monkeypatch, no_report, held, change):
    old, rename = run(QUICK | {"runs": 1}, out=tmp_path), os.replace
    before = files_in(tmp_path)

    def as_on_windows(source, target):
        if tmp_path / held in (source, target):
            raise PermissionError(13, "The file is in use")
        rename(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(StudyError, match=f"{held}: cannot be written .* has it open"):
        run(QUICK | {"runs": 1} | change, out=tmp_path, overwrite="seed" in change)
    assert files_in(tmp_path) == before
    assert_same(sensornet.load(tmp_path), old)


def test_overwrite_tells_its_own_files_from_the_users(tmp_path, no_report):
    saved = Path(__file__).parents[1] / "release" / "format1" / "saved"
    copy = shutil.copytree(saved, tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    run(QUICK | {"runs": 1}, out=copy, overwrite=True)
    assert not (copy / "messages.parquet").exists()

    (copy / "messages.parquet").write_text("mine")
    run(QUICK | {"runs": 1}, out=copy, overwrite=True)
    with pytest.raises(InputError, match=r"did not write messages\.parquet"):
        run(QUICK | {"record.messages": True}, out=copy, overwrite=True)
    assert (copy / "messages.parquet").read_text() == "mine"


def test_spooled_tables_equal_those_held_in_memory(tmp_path, monkeypatch):
    """Only the middle point has the columns of record.support, and only the last an entry."""
    settings = QUICK | {"runs": 2, "sweep.record": [{}, {"support": True}, {"entries": [1]}]}
    held = run(settings, out=tmp_path / "held")
    monkeypatch.setattr(spilling, "HELD_CELLS", 10)
    spooled = run(settings, out=tmp_path / "spooled")
    loaded = sensornet.load(tmp_path / "spooled")
    pages = [(tmp_path / name / "report.html").read_bytes() for name in ("held", "spooled")]
    assert pages[0] == pages[1]
    assert as_records(spooled) == as_records(held)
    assert not vars(spooled).keys() & {"curves", "nodes", "runs", "edges"}  # none was read whole
    shutil.rmtree(tmp_path / "spooled")
    for results in (pickle.loads(pickle.dumps(spooled)), spooled, loaded):
        assert_same(results, held)


@pytest.mark.parametrize("engine", ["rounds", "events"])
def test_no_ledger_outlives_its_trial(monkeypatch, engine):
    """Otherwise a sweep's memory grows with its points."""
    ledgers, new_run = [], trial.Run

    def watched(*arguments):
        begun = new_run(*arguments)
        ledgers.append(weakref.ref(begun.channel.ledger.outcome_by_round))
        return begun

    monkeypatch.setattr(trial, "Run", watched)
    run(SWEPT | {"engine": engine, "runs": 2})
    gc.collect()
    assert len(ledgers) >= 2 * 2 * 3  # points, runs and algorithms
    assert all(ledger() is None for ledger in ledgers)


def test_a_study_of_a_billion_trials_starts_at_once(monkeypatch):
    def stop(points, task, **options):
        raise InputError(f"reached {task}")

    (point,) = Study("bandwidth", QUICK | {"runs": 100_000}).points
    monkeypatch.setattr(runner, "run_trial", stop)
    with pytest.raises(InputError, match=r"reached \(0, 0\)"):
        runner.run_study([point] * 10_000, {}, folder=None, jobs=1, scheduler=None, on_trial=int)


def test_a_run_too_long_for_the_memory_at_hand_is_refused_in_planning(monkeypatch):
    monkeypatch.setattr(limits, "usable_bytes", lambda: 4e9)
    sensornet.check("bandwidth", QUICK | {"rounds": 100_000})
    with pytest.raises(InputError, match=r"GB of memory, and 4.0 GB .* fewer rounds"):
        sensornet.check("bandwidth", QUICK | {"rounds": 1_000_000})
