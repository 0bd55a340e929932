"""The scenario and the page that a tuning writes, through the command."""

import json
import sys
from pathlib import Path

import pytest
from tuning.small import RUNS, tune

import sensornet
from sensornet.cli import main

QUICK = ["--candidates", "10", "--jobs", "1"]
SCENARIO = """
rounds = 60
engine = "auto"
network = { nodes = "data/nodes.csv", radius = 1 }
signal = { size = 3 }
sweep = { "network.nodes" = ["data/nodes.csv", "data/more.csv"] }
algorithm = [
    { label = "first", strategy = "alone", step = 0.1 },
    { label = "<b>$Ж$", strategy = "atc", step = 0.1 },
]
"""
SCRIPT = """
import sensornet

def consensus(node, heard, weights, gain):
    pull = weights @ heard - weights.sum() * node.estimate
    error = node.measurement - node.regressor @ node.estimate
    node.estimate += gain * pull + node.step * error * node.regressor

scenario = sensornet.Scenario(
    rounds=60,
    engine="auto",
    network={"nodes": 5, "layout": "ring"},
    signal={"size": 3},
    algorithm=[
        {"label": "own", "strategy": ["send", {"function": consensus, "gain": 0.01}], "step": 0.1}
    ],
)
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["sensornet", "tune", *arguments, *QUICK])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capfd.readouterr()

    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    Path("data/nodes.csv").write_text("id,x,y\na,0,0\nb,0,1\n")
    Path("data/more.csv").write_text("id,x,y\na,0,0\nb,0,1\nc,1,1\n")
    Path("mine.toml").write_text(SCENARIO, encoding="utf-8")
    Path("own.py").write_text(SCRIPT)
    return call


def test_the_file_runs_as_it_is_from_another_folder(command, tmp_path):
    arguments = ["--like", "<b>$Ж$", "--set", "noise.variance=0.02", "--out", "out/best.toml"]
    narrow = ["--methods", "same", "--vary", "precision=float16", "--vary", "step=0.1..0.11"]
    status, out, _ = command("mine.toml", *arguments, *narrow, "--msd", "-20", "--json")
    found = json.loads(out)
    assert (status, found["is_met"]) == (0, True)
    assert "<b>" not in Path("out/best.html").read_text("utf-8")

    moved = tmp_path / "moved"
    moved.mkdir()
    for name in ("out", "data"):
        Path(name).rename(moved / name)
    summary = sensornet.run(moved / "out/best.toml", {"runs": RUNS}, jobs=1).summary
    assert summary["label"].tolist() == ["<b>$Ж$", "tuned"] * 2
    assert summary["msd_db"].tolist() == pytest.approx([row["msd_db"] for row in found["summary"]])


def test_a_key_of_ones_own_step_is_tuned_into_a_script(command):
    status, out, _ = command("own.py", "--vary", "strategy.1.gain=0.01..1", "--budget", "1MB")
    assert status == 0
    assert "Within 1.00 MB" in out
    own, tuned = sensornet.read_scenario("own-tuned.py").algorithm
    assert tuned.strategy[1].function is own.strategy[1].function
    assert tuned.strategy[1].gain > 0.1


def test_a_missed_target_is_said_in_the_status_the_text_and_the_file(command):
    status, out, _ = command("mine.toml", "--msd", "-99", "--methods", "same", "--vary", "step=0.1")
    assert status == 1
    assert out.startswith("Nothing that was tried meets the target. The nearest")
    assert "misses the target" in Path("mine-tuned.toml").read_text("utf-8")
    assert command("mine.toml", "--methods", "same", "--vary", "step=0.1")[0] == 0  # replaces it


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["mine.toml", "--out", "mine.toml", "--overwrite"], "is the scenario to tune"),
        (["mine.toml", "--out", "own.py"], "not written by tune"),
        (["mine.toml", "--out", "mine.toml/x.toml"], "cannot be written"),
        (["mine.toml", "--out", "results"], "ends in .toml or .py"),
        (["own.py", "--out", "own.toml"], "end --out in .py"),
        (["mine.toml", "--vary", "every=4.."], "a number at each end"),
    ],
)
def test_nothing_is_searched_that_could_not_be_written(command, arguments, cause):
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    status, _, err = command(*arguments)
    assert status == 2
    assert cause in err
    assert "Trying" not in err
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


def test_a_scenario_made_in_python_has_no_script_to_build_on(tmp_path):
    with pytest.raises(sensornet.InputError, match="pass a path"):
        tune(out=tmp_path / "best.py")
