"""A report's first sentences, on made-up levels and on the shipped studies."""

import re
from dataclasses import replace
from math import nan

import numpy as np
import pandas as pd
import pytest

import sensornet
from sensornet.report.wording import lead, outages


def made_up(results, values, noise=0.0, sent=None, runs=4, **levels):
    """The lead for these levels along one key. Runs lie `noise` apart, in opposite directions."""
    rows = [
        {"point": point, "label": label, "msd_db": own[point], "side": (-1) ** (place + point)}
        for point in range(len(values))
        for place, (label, own) in enumerate(levels.items())
    ]
    summary = pd.DataFrame(rows).assign(runs=runs, diverged_runs=0, settling_rounds=nan)
    summary["air_bytes"] = summary["label"].map(lambda label: (sent or {}).get(label, 1000))
    each = summary.loc[summary.index.repeat(runs)]
    each = each.assign(msd_db=each["msd_db"] + noise * each["side"] * np.resize([1, -1], len(each)))
    points = [results.manifest["points"][0] | {"swept": {"k": value}} for value in values]
    manifest = results.manifest | {"points": points}
    return " ".join(lead.of_study(replace(results, manifest=manifest, summary=summary, runs=each)))


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"a": [-30]}, "“a” reaches an MSD of -30.0 dB."),
        ({"a": [-30], "b": [nan]}, "“a” reaches an MSD of -30.0 dB."),
        ({"a": [-30], "b": [-33], "c": [-31]}, "“b” is the most accurate, 2.0 dB ahead of “c”."),
        (
            {"a": [-30], "b": [-30.5], "c": [-20], "noise": 1},
            "“b” has the lowest MSD, -30.5 dB, but the runs cannot tell it from “a”.",
        ),
        (
            {"a": [-30], "b": [-33], "runs": 1},
            "In one run, with no interval, “b” is the most accurate, 3.0 dB ahead of “a”.",
        ),
        (
            {"a": [-30], "b": [-40], "c": [-37], "sent": {"c": 710}},
            "“c” sends 29% fewer bytes than “a”, and is more accurate. "
            "“b” is the most accurate, 3.0 dB ahead of “c”.",
        ),
        (
            {"a": [-30], "b": [-29.5], "sent": {"b": 80}},
            "“a” is the most accurate, 0.5 dB ahead of “b”. "
            "“b” sends 12.5 times fewer bytes than “a”, but is 0.5 dB less accurate.",
        ),
    ],
)
def test_one_point_is_told_as_it_is(plain, keys, said):
    assert made_up(plain, [1], **keys) == said


def test_a_wide_interval_does_not_turn_a_large_gap_into_no_loss(plain):
    said = made_up(plain, [1], a=[-30], b=[-27], sent={"b": 0}, noise=3)
    assert "“b” sends nothing, unlike “a”, but may be less accurate." in said


@pytest.mark.parametrize(
    ("values", "keys", "said"),
    [
        ([1, 2, 3], {"a": [-30, -40, -25]}, "“a” does best at k = 2, 15.0 dB better than at 3"),
        ([1, 2, 3], {"a": [-30, -30.2, -30.1], "noise": 1}, "no clear effect of k"),
        ([1, 2, 3], {"a": [-30, -25, nan], "b": [nan] * 3}, "the MSD of “a” rises by 5.0 dB"),
        ([1, 2, 3], {"a": [nan] * 3}, "No algorithm reaches a steady state"),
        (["x", "y"], {"a": [-30, -35]}, "With k = y, the MSD of “a” is 5.0 dB lower than with x."),
        (["2 s", "5 ms"], {"a": [-30, -35]}, "As k grows, the MSD of “a” rises by 5.0 dB."),
        ([1, 2], {"a": [-30, -35], "b": [-28, -30]}, "throughout the sweep, by up to 5.0 dB"),
        ([1, 2], {"a": [-30, -35], "b": [-30, -33]}, "Nothing clearly beats “a”"),
        ([1, 2], {"a": [-30, -35], "b": [-30, -35]}, "No algorithm is clearly"),
        (
            [3, 1, 2],
            {"a": [-15, -40, -30], "b": [-25, -35, -28]},
            "“a” is unbeaten at first, but “b” is more accurate at k = 3.",
        ),
        (
            [1, 2],
            {"a": [-30, -35], "b": [-31, -35], "sent": {"b": 10}},
            "“b” sends at least 100.0 times fewer bytes than “a”, with no clear loss",
        ),
    ],
)
def test_each_shape_of_a_sweep_is_told_as_it_is(plain, values, keys, said):
    assert said in made_up(plain, values, **keys)


def test_a_change_of_ranking_within_the_noise_is_none(plain):
    levels = {"a": [-30, -30.3, -30], "b": [-30.3, -30, -30.3]}
    assert "“a” is more accurate at k = 2" in made_up(plain, [1, 2, 3], **levels)
    assert "No algorithm is clearly" in made_up(plain, [1, 2, 3], noise=1.0, **levels)


def ring(**keys):
    usual = {"engine": "auto", "network": {"nodes": 8, "layout": "ring"}, "signal": {"size": 5}}
    return sensornet.run(sensornet.Scenario(**usual | keys), jobs=1, progress=False)


def test_a_sweep_of_seeds_has_no_effect():
    algorithm = [{"label": "a", "strategy": "atc", "step": 0.1}]
    results = ring(algorithm=algorithm, rounds=150, sweep={"seed": list(range(20))})
    assert lead.of_study(results) == ["The runs show no clear effect of seed on the steady MSD."]


def test_an_effect_is_not_diluted_by_algorithms_that_the_key_does_not_touch():
    algorithm = [{"label": n, "strategy": n, "step": 0.1} for n in ("atc", "cta", "alone")]
    sweep = {"links.loss": [0.3, 0.4, 0.5], "algorithm.atc.missing": ["self", "last"]}
    said = lead.of_study(ring(runs=5, algorithm=algorithm, sweep=sweep))[1]
    assert "the MSD of “atc” is an average of 2.4 dB lower than with self" in said


def test_sweeping_the_runs_hides_no_effect():
    algorithm = [{"label": "a", "strategy": "atc", "step": 0.1}]
    sweep = {"algorithm.a.step": [0.05, 0.1, 0.2], "runs": [6, 8]}
    assert "As algorithm.a.step grows" in lead.of_study(ring(algorithm=algorithm, sweep=sweep))[0]


def test_a_sweep_that_moves_only_the_harm_leads_with_that():
    keys = {"failure": [{"node": 3, "start": 50, "end": 60}], "rounds": 300}
    algorithm = [{"label": "a", "strategy": "atc", "step": 0.1}]
    results = ring(**keys, algorithm=algorithm, sweep={"failure.0.restart": ["keep", "reset"]})
    harm = results.summary["harm_db"][1]
    assert lead.of_study(results)[0].endswith(f"{harm:.1f} dB with failure.0.restart = reset.")


def test_a_smaller_step_is_not_called_a_gain_from_modelling_the_noise():
    plain = {"label": "plain", "strategy": "atc", "step": 0.05}
    gmrf = plain | {"label": "gmrf", "gradient": "gmrf", "step": 2e-4}
    slower, matched = (
        lead.of_study(ring(noise={"variance": 0.01}, algorithm=[plain, gmrf | step]))
        for step in ({}, {"step": {"match": "plain"}})
    )
    assert slower == [
        "“gmrf” is the most accurate, 4.7 dB ahead of “plain”, but takes longer to settle."
    ]
    assert "the runs cannot tell it from" in matched[0]


def test_a_sweep_of_whole_algorithms_names_the_best():
    lists = [[{"label": name, "strategy": name, "step": 0.05}] for name in ("alone", "atc")]
    results = sensornet.run("performance", {"runs": 2, "sweep.algorithm": lists}, jobs=1)
    assert "“atc” reaches the lowest MSD" in lead.of_study(results)[0]


@pytest.mark.parametrize(
    ("harms", "said"),
    [
        (
            [(2, 0.5), (8.5, 1)],
            "raises the MSD of “b” by up to 8.5 dB, and the MSD of “a” by up to 2.0 dB.",
        ),
        ([(2, 3), (8.5, 1)], "raises the MSD of “b” by up to 8.5 dB, with no clear harm to “a”."),
        ([(2, 3), (0.2, 0.1)], "does not clearly raise the MSD by 1 dB; more runs would tell."),
        ([(0.5, 0.1), (0, 0)], "does not raise the MSD by as much as 1 dB."),
        ([(0, 0), (0, 0)], "does not raise the MSD at all."),
    ],
)
def test_a_harm_is_stated_only_if_it_is_clear(harms, said):
    rows = pd.DataFrame(
        {
            "label": label,
            "harm_db": harm,
            "harm_low_db": harm - margin,
            "harm_high_db": harm + margin,
        }
        for label, (harm, margin) in zip("ab", harms, strict=True)
    ).assign(point=0, failure="node 1", start_s=10)
    assert outages.worst_harm(rows, rows) == f"The failure (node 1) {said}"


@pytest.mark.parametrize(
    ("start", "end", "recovery", "harm", "is_held"),
    [
        (10, 20, 5, 9, False),
        (10, 70, 15, 9, True),
        (10, nan, nan, 9, True),
        (10, nan, nan, 0, False),
        (10, 20, nan, 9, True),
        (120, nan, nan, nan, False),
    ],
)
def test_a_steady_state_that_holds_an_outage_is_said_to(plain, start, end, recovery, harm, is_held):
    """Rounds 80 to 119 are steady."""
    row = {"start_s": start, "end_s": end, "recovery_s": recovery, "harm_db": harm}
    failures = pd.DataFrame([row]).assign(point=0, label="alone", failure="node 1", is_random=False)
    said = outages.remarks(replace(plain, failures=failures))
    assert ["an outage (node 1)" in text for text in said] == [True] * is_held


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("bandwidth", r"“asc” sends \d+% fewer bytes"),
        ("frugal", r"“tuned” sends at least \S+ times fewer bytes than “atc”"),
        ("fusion-failure", r"raises the MSD of “atc” by up to"),
        ("link-loss", r"Nothing clearly beats “conditioned”"),
    ],
)
def test_a_shipped_study_s_lead_is_short_and_answers_its_title(name, answer):
    sentences = lead.of_study(sensornet.run(name, {"engine": "auto", "runs": 3}, jobs=1))
    assert re.search(answer, sentences[0])
    assert len(sentences) <= 2
    assert len(re.findall(r"\d+(?:\.\d+)?", re.sub(r"“.*?”|\(.*?\)", "", " ".join(sentences)))) <= 3
