"""A report's first sentences, on made-up levels and on the shipped studies."""

import re
from dataclasses import replace
from math import nan

import numpy as np
import pandas as pd
import pytest

import sensornet
from sensornet.report.wording import lead, outages


def swept(results, values, noise=0.0, **levels):
    """Results with these levels along one key. Runs lie `noise` apart, in opposite directions."""
    rows = [
        {"point": point, "label": label, "msd_db": own[point], "side": (-1) ** place}
        for point in range(len(values))
        for place, (label, own) in enumerate(levels.items())
    ]
    summary = pd.DataFrame(rows).assign(air_bytes=100.0, receptions=1.0, lost_collision=0.0)
    runs = summary.loc[summary.index.repeat(4)]
    runs = runs.assign(msd_db=runs["msd_db"] + noise * runs["side"] * np.resize([1, -1], len(runs)))
    points = [results.manifest["points"][0] | {"swept": {"k": value}} for value in values]
    manifest = results.manifest | {"points": points}
    return " ".join(lead.of_study(replace(results, manifest=manifest, summary=summary, runs=runs)))


def test_a_sweep_gives_its_trend_its_limit_and_where_the_ranking_changes(plain):
    assert swept(plain, [3, 1, 2], a=[-15, -40, -30], b=[-25, -35, -28]) == (
        "As k goes from 1 to 3, the MSD rises from -40.0 to -15.0 dB for “a” and from -35.0 to "
        "-25.0 dB for “b”; it meets the target of -20 dB only up to 2 for “a”. "
        "“a” is the most accurate from 1 to 2 and “b” at 3."
    )


@pytest.mark.parametrize(
    ("values", "levels", "said"),
    [
        ([1, 2, 3], {"a": [-30, -40, -25]}, "is lowest at 2 (-40.0 dB)"),
        ([1, 2, 3], {"a": [-30, -30.2, -30.1]}, "stays near -30.1 dB"),
        ([1, 2, 3], {"a": [-30, -25, nan], "b": [nan] * 3}, "with no steady state at 3"),
        ([1, 2, 3], {"a": [nan] * 3}, "no algorithm reaches a steady state"),
        (["x", "y"], {"a": [-30, -35]}, "Over the values of k, the MSD is lowest at y"),
        (["2 s", "5 ms"], {"a": [-30, -35]}, "from 5 ms to 2 s, the MSD rises"),
        (
            [1, 2],
            {"a": [-30, -35], "b": [-28, -30]},
            "a lead that goes from 2.0 to 5.0 dB over “b”",
        ),
        ([1, 2], {"a": [-30, -35], "b": [-30, -35]}, "No algorithm is clearly"),
    ],
)
def test_each_shape_of_a_sweep_is_told_as_it_is(plain, values, levels, said):
    assert said in swept(plain, values, **levels)


def test_a_change_of_ranking_within_the_noise_is_none(plain):
    levels = {"a": [-30, -30.3, -30], "b": [-30.3, -30, -30.3]}
    assert "“a” at 2" in swept(plain, [1, 2, 3], **levels)
    assert "No algorithm is clearly" in swept(plain, [1, 2, 3], noise=1.0, **levels)


def test_a_sweep_of_whole_algorithms_names_the_best():
    lists = [[{"label": name, "strategy": name, "step": 0.05}] for name in ("alone", "atc")]
    results = sensornet.run("performance", {"runs": 2, "sweep.algorithm": lists}, jobs=1)
    assert "“atc” reaches the lowest MSD" in lead.of_study(results)[0]


def failures(*rows):
    columns = ["label", "failure", "start_s", "end_s", "baseline_db", "peak_db", "recovery_s"]
    return pd.DataFrame(rows, columns=columns).assign(is_random=False)


def test_the_worst_failure_is_named_with_its_cost_to_each_algorithm():
    rows = failures(
        ("a", "node 1", 10, 20, -30, -28, 3),
        ("b", "node 1", 10, 20, -35, -26.5, 70),
        ("b", "link 1–2", 0, 5, nan, 0, nan),
        ("a", "link 3–4", 50, 60, -30, -29.5, 0),
    )
    assert outages.worst_harm(rows) == (
        "The worst failure (node 1) costs “b” 8.5 dB (healed in 70 s) "
        "and “a” 2.0 dB (healed in 3 s)."
    )
    assert outages.worst_harm(rows[2:]) == ""
    assert outages.worst_harm(rows[3:]) == "No failure raises the MSD by 1 dB."


@pytest.mark.parametrize(
    ("start", "end", "recovery", "is_held"),
    [
        (10, 20, 5, False),
        (10, 70, 15, True),
        (10, nan, nan, True),
        (10, 20, nan, True),
        (100, nan, nan, False),
    ],
)
def test_a_steady_state_that_holds_an_outage_is_said_to(start, end, recovery, is_held):
    rows = failures(
        *[(n, "node 1", start, end, level, -9, recovery) for n, level in [("a", -30), ("b", -35)]]
    )
    said = outages.in_steady_state(rows, {"rounds": 100, "steady_rounds": 20, "period_s": 1.0})
    assert (
        said
        == "The steady rounds hold an outage (node 1); just before it, “b” was lowest." * is_held
    )


@pytest.mark.parametrize(
    ("name", "settings", "answer"),
    [
        ("bandwidth", {}, r"“asc” sends \d+% fewer bytes"),
        ("figure3", {"runs": 20}, r"every node is within \S+ dB of the theory"),
        ("figure7", {}, r"follows the recorded entries .* of the zeros"),
        ("frugal", {}, r"“tuned” needs at most .* to match .*“asc”"),
        ("partition", {}, r"costs “central” \S+ dB \(healed"),
        ("performance", {}, r"modelling the noise gains \S+ dB for “atc-gmrf”"),
        ("contention", {"runs": 1, "rounds": 10, "steady_rounds": 5}, "lost to collisions"),
    ],
)
def test_a_shipped_studys_first_sentence_answers_its_title(name, settings, answer):
    results = sensornet.run(name, {"engine": "auto", "runs": 4} | settings, jobs=1)
    assert re.search(answer, lead.of_study(results)[0])
