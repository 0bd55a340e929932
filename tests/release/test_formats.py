"""Work saved in format 1 opens in every later release. Never regenerate these fixtures."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import sensornet
from sensornet.report.pages.report import write_report

FORMAT_1 = Path(__file__).with_name("format1")
SAVED = FORMAT_1 / "saved"
TABLES = [path.stem for path in sorted(SAVED.glob("*.parquet")) if path.stem != "messages"]


@pytest.mark.parametrize("name", TABLES)
def test_a_saved_table_opens_whole(name):
    stored = pd.read_parquet(SAVED / f"{name}.parquet")
    assert len(stored)
    pd.testing.assert_frame_equal(getattr(sensornet.load(SAVED), name)[list(stored)], stored)


def test_saved_results_give_a_report(tmp_path):
    write_report(sensornet.load(SAVED), tmp_path / "report.html")
    assert "A scenario of format 1" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:.*read as joules")
def test_the_saved_scenario_gives_the_saved_results():
    results = sensornet.run(FORMAT_1 / "scenario.toml", {"record.messages": False}, jobs=1)
    for name in TABLES:
        stored = pd.read_parquet(SAVED / f"{name}.parquet")
        if name == "failures":  # recovery is now measured against the runs without the failure
            stored = stored.drop(columns="recovery_s")
        again = getattr(results, name)[list(stored)]
        pd.testing.assert_frame_equal(again, stored, check_dtype=False, atol=1e-3)


def test_newer_results_are_refused(tmp_path):
    folder = shutil.copytree(SAVED, tmp_path / "saved")
    (folder / "manifest.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(sensornet.InputError, match=r"format 99 is newer .* upgrade sensornet"):
        sensornet.load(folder)


def test_saved_results_lack_later_measures_and_say_so(tmp_path):
    results = sensornet.load(SAVED)
    assert results.node_curves.empty
    sensornet.save_mat(results, tmp_path / "saved.mat")
    for kind, reason in [("emse", "an earlier release"), ("node-curves", "record.node_curves")]:
        with pytest.raises(sensornet.InputError, match=reason):
            sensornet.plot(results, kind)
