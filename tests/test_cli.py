import io
import json
import signal
import subprocess
import sys
from contextlib import redirect_stdout
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import pytest

import sensornet
from sensornet.cli import main

QUICK = ["--set", "engine=auto", "--set", "runs=2", "--set", "rounds=40"]
NOISY_SCRIPT = """
import os
import sensornet

print("from Python")
os.write(1, b"from below Python")
scenario = sensornet.Scenario(
    network={"nodes": 3, "layout": "ring"},
    signal={"size": 2},
    algorithm=[{"label": "Жλ", "strategy": "atc", "step": 9.0}],
)
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Runs a command in this process, in a folder that holds the starter as mine.toml."""

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["sensornet", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code, *capfd.readouterr())

    monkeypatch.chdir(tmp_path)
    command("init", "mine")
    return command


def test_help_loads_no_numerical_library():
    arguments = [sys.executable, "-X", "importtime", "-m", "sensornet", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "theory" in done.stdout
    assert "numpy" not in done.stderr


def test_version_and_list(cli):
    assert cli("--version").out == f"sensornet {version('sensornet')}\n"
    topics = cli("list").out.split("\n\n")
    about_bytes = next(topic for topic in topics if topic.startswith("Bytes and energy\n"))
    assert "bandwidth       What does sparsifying" in about_bytes


def test_every_public_name_can_be_imported():
    assert all(callable(getattr(sensornet, name)) for name in sensornet.__all__)


def test_run_report_and_export(cli):
    folder = Path("results", "mine")
    status, out, _ = cli("run", "mine.toml", *QUICK, "--jobs", "1")
    assert status == 0
    assert f"{sensornet.load(folder).summary['msd_db'][0]:.2f} ±" in out
    assert "Ran on the rounds engine." in out
    assert str(folder / "report.html") in out

    page = (folder / "report.html").read_bytes()
    (folder / "report.html").unlink()
    assert cli("report", str(folder)).status == 0
    assert (folder / "report.html").read_bytes() == page
    assert cli("export", str(folder), "mine.mat").out == "Wrote mine.mat\n"

    other = ["run", "mine.toml", *QUICK, "--set", "seed=2", "--jobs", "1"]
    assert "--overwrite" in cli(*other, "--out", str(folder)).err
    assert str(Path("results", "mine-2")) in cli(*other).out


def test_json_is_strict_and_alone_whatever_a_script_prints(cli):
    Path("noisy.py").write_text(NOISY_SCRIPT, encoding="utf-8")
    status, out, err = cli("run", "noisy.py", *QUICK, "--jobs", "1", "--json")
    (record,) = json.loads(out, parse_constant=pytest.fail)
    assert (status, record["label"], record["msd_db"], record["diverged_runs"]) == (
        0,
        "Жλ",
        None,
        2,
    )
    assert "from Python" in err
    assert "from below Python" in err
    assert "warning: algorithm.Жλ: the step 9" in err


def test_theory_as_a_table_and_as_json(cli):
    sweep = ["--set", "sweep.links.loss=[0, 0.2]"]
    rows = json.loads(cli("theory", "mine.toml", *sweep, "--json").out)
    assert [row["links.loss"] for row in rows] == [0, 0, 0.2, 0.2]
    assert f"{rows[2]['msd_db']:.2f}" in cli("theory", "mine.toml", *sweep).out


def test_check_says_what_it_read_and_ignored(cli):
    Path("nodes.csv").write_text("id,x,y,colour\na,0,0,red\nb,0.1,0,blue\n")
    arguments = ["check", "mine.toml", "--set", "network.nodes=nodes.csv"]
    assert json.loads(cli(*arguments, "--json").out)["edges"] == 1
    out = cli(*arguments).out
    assert out.startswith("2 nodes, 1 link,")
    assert "colour" in out


def test_init_copies_a_shipped_scenario_with_its_data(cli):
    assert cli("init", "bandwidth", "--out", "copy").status == 0
    assert sensornet.check("copy/bandwidth.toml")["nodes"] == 20


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run bandwith", "did you mean 'bandwidth'"),
        ("run mine.toml --set links.los=0.1", "did you mean 'loss'"),
        ("run mine.toml --json --set loss", "write KEY=VALUE"),
        ("run mine.toml --out mine.toml", "is a file"),
        ("init bandwith", "write bandwith.toml"),
        ("init mine", "exists"),
        ("init ../x", "give a plain name"),
        ("init other --out mine.toml", "cannot be written"),
        ("report nowhere", "holds no finished study"),
    ],
)
def test_bad_input_exits_2_with_one_line(cli, arguments, message):
    status, out, err = cli(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_study_that_stops_exits_1(cli, monkeypatch):
    def stop(*_, **__):
        raise sensornet.StudyError("the disk is full")

    monkeypatch.setattr("sensornet.execution.carry_out", stop)
    assert cli("run", "mine.toml") == (1, "", "error: the disk is full\n")


def test_ctrl_c_exits_130_and_says_how_to_go_on(cli, monkeypatch):
    monkeypatch.setattr(
        "sensornet.execution.carry_out", lambda *_, **__: signal.default_int_handler(2, None)
    )
    status, out, err = cli("run", "mine.toml")
    assert (status, out) == (130, "")
    assert "the same command goes on" in err


def test_a_terminal_that_knows_only_ascii(cli):
    screen = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    with redirect_stdout(screen):
        outcome = cli("run", "mine.toml", *QUICK, "--set", "algorithm.0.label=Жλ", "--jobs", "1")
    assert outcome.status == 0
    assert rb"\u0416\u03bb" in screen.buffer.getvalue()
    assert b" +/- " in screen.buffer.getvalue()


def test_python_warns_of_an_unsettled_error_as_the_command_does(cli, capfd):
    slow = {"engine": "auto", "runs": 2, "algorithm.*.step": 0.002}
    sensornet.run("mine.toml", slow, jobs=1)
    assert "warning: The MSD of diffusion, alone is still falling" in capfd.readouterr().err
    sensornet.run("mine.toml", slow, jobs=1, progress=False)
    assert capfd.readouterr().err == ""
    printed = cli("run", "mine.toml", *(f"--set={key}={value}" for key, value in slow.items()))
    assert (printed.out + printed.err).count("still falling") == 1


def test_a_label_of_many_words_wraps_over_its_column(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    words = [f"w{number:02}" for number in range(30)]
    label, sweep = f"algorithm.0.label={' '.join(words)}", "sweep.links.loss=[0, 0.1, 0.2]"
    printed = cli("run", "mine.toml", *QUICK, "--set", label, "--set", sweep).out
    heading = printed.partition("─")[0].rpartition("\n\n")[2]
    assert [word for word in heading.split() if word in words] == words
    assert max(map(len, heading.splitlines())) <= 80
