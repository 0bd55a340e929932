from copy import deepcopy
from dataclasses import replace
from math import nan

import pytest
from rich.cells import cell_len

import sensornet
from sensornet.report import terminal
from sensornet.report.wording import findings, lead, text
from sensornet.report.wording.warnings import warnings_about


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (0, "0 B"),
        (33, "33 B"),
        (33.26, "33.3 B"),
        (999.6, "1.00 kB"),
        (4_902_000, "4.90 MB"),
        (nan, "–"),
    ],
)
def test_quantities_have_three_digits(value, shown):
    assert text.quantity(value, "B") == shown


def test_a_sweep_is_one_row_for_each_point_within_80_columns(eventful, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    terminal.print_results(eventful)
    lines = capsys.readouterr().out.splitlines()
    assert max(cell_len(line) for line in lines if not line.endswith(".")) <= 80
    levels, rises = (line.split() for line in lines if line.split()[:2] == ["0.1", "last"])
    assert levels[2::3] == [f"{level:.2f}" for level in eventful.summary["msd_db"][-2:]]
    assert rises[2:] == [f"{rise:+.1f}" for rise in eventful.failures["harm_db"][-2:]]


def test_a_narrow_terminal_wraps_text_but_no_figure(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    terminal.print_table({"Name": ["word " * 20], "MSD (dB)": ["-31.31 ± 0.17"]})
    shown = capsys.readouterr().out
    assert max(map(cell_len, shown.splitlines())) <= 30
    assert shown.count("word") == 20
    assert "-31.31 ± 0.17" in shown


def test_names_stay_text(awkward, awkward_names, capsys):
    terminal.print_results(awkward)
    starts = {line.split(" ")[0] for line in capsys.readouterr().out.splitlines()}
    assert set(awkward_names) <= starts


def test_a_name_cannot_steer_the_terminal(capsys):
    terminal.print_table({"Name": ["\x1b[2Ja\nb"]})
    assert r"\x1b[2Ja\nb" in capsys.readouterr().out


def test_divergence_is_said_with_its_remedy(diverged, capsys):
    terminal.print_results(diverged)
    assert "wild diverged in 3 of 3 runs. Lower its step" in capsys.readouterr().out


def test_a_diverged_replay_with_the_gmrf_gradient_is_pointed_to_the_others(diverged):
    manifest = deepcopy(diverged.manifest)
    manifest["points"][0]["is_replay"] = True
    manifest["scenario"]["algorithm"][0]["gradient"] = "gmrf"
    (advice,) = warnings_about(replace(diverged, manifest=manifest))
    assert "weighted or residual" in advice


@pytest.mark.parametrize(("rounds", "is_falling"), [(200, True), (600, False)])
def test_a_curve_that_still_falls_is_pointed_out(rounds, is_falling):
    """The bandwidth study falls by 0.2 dB a round until about round 250."""
    settings = {"engine": "auto", "rounds": rounds, "steady_rounds": 100}
    found = warnings_about(sensornet.run("bandwidth", settings, jobs=1))
    assert ["atc, acs, asc is still falling" in text for text in found] == [True] * is_falling


@pytest.mark.parametrize("runs", [1, 2])
@pytest.mark.parametrize(("step", "is_falling"), [(0.01, True), (0.2, False)])
def test_few_runs_are_enough_to_see_a_falling_curve(runs, step, is_falling):
    # The error falls by about 8.7 dB in 1 / step rounds, towards a floor below −25 dB.
    scenario = sensornet.Scenario(
        runs=runs,
        rounds=150,
        network={"nodes": 5, "layout": "ring"},
        signal={"size": 4},
        algorithm=[{"label": "atc", "strategy": "atc", "step": step}],
    )
    results = sensornet.run(scenario, jobs=1, progress=False)
    assert ["still falling" in text for text in warnings_about(results)] == [True] * is_falling


def test_empty_batteries_lead_the_answer(capsys):
    """Always listening at 3 V and 18.8 mA spends 1 J in 17.7 s, so it ends with the 18th round."""
    energy = {"battery": 1.0, "listen": "always"}
    settings = {"engine": "auto", "runs": 2, "rounds": 60, "steady_rounds": 50, "energy": energy}
    results = sensornet.run("bandwidth", settings, jobs=1)
    assert "first battery would be empty after at most 18.0 s" in " ".join(lead.of_study(results))
    assert findings.headline(results, results.summary)["First empty battery"] == ["18 s"] * 3
    terminal.print_results(sensornet.run("bandwidth", settings | {"steady_rounds": 10}, jobs=1))
    printed = capsys.readouterr().out
    assert "Batteries ran out for atc, acs, asc, the first after 18 s" in printed
    assert "There is no MSD for atc, acs, asc, since every node was down" in printed


@pytest.mark.parametrize(("runs", "is_said"), [(2, True), (1, False)])
def test_intervals_over_a_recording_are_said_to_leave_out_its_noise(runs, is_said, capsys):
    settings = {"runs": runs, "algorithm": [{"label": "atc", "strategy": "atc", "step": 0.05}]}
    terminal.print_results(sensornet.run("deployment", settings, jobs=1))
    assert ("leave out its noise" in capsys.readouterr().out) == is_said
