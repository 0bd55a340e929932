"""The sentences that open a report. What a study holds tells what it asks."""

from typing import Any

import numpy as np
import pandas as pd

from sensornet.report.wording import batteries, findings, outages
from sensornet.report.wording.sweep_line import varied_keys
from sensornet.report.wording.text import listed, quoted
from sensornet.report.wording.trend import sweep_findings
from sensornet.report.wording.updates import against_other_updates
from sensornet.results.store import Results, rows_at

_NAMED, _AGREEING_DB = 4, 1.0


def of_study(results: Results) -> list[str]:
    if not varied_keys(results):
        return of_point(results, 0)
    points = dict(iter(results.failures.groupby("point")))
    notes = (outages.in_steady_state(points[n], results.manifest["points"][n]) for n in points)
    held = ["The steady rounds hold an outage, so these levels include it."] * any(notes)
    lives = list(filter(None, [batteries.over_sweep(results)]))
    if batteries.is_the_question(results):
        return lives + sweep_findings(results) + held
    return sweep_findings(results) + held + lives


def of_point(results: Results, point: int) -> list[str]:
    summary, failures = (rows_at(results, name, [point]) for name in ("summary", "failures"))
    rows, facts = summary.to_dict("records"), results.manifest["points"][point]
    saving, is_free = findings.thrift(rows)
    sentences = [outages.worst_harm(failures), saving * is_free]
    if not varied_keys(results):  # these read long tables, or the algorithms as they were given
        sentences[1:1] = [_tracking(results), *against_other_updates(results)]
        sentences.append("" if any(sentences) else _spread(results, summary))
    sentences += [findings.most_accurate(rows), outages.in_steady_state(failures, facts)]
    return list(filter(None, [*sentences, saving * (not is_free), batteries.at_point(summary)]))


def _tracking(results: Results) -> str:
    """How well the most accurate algorithm follows the recorded entries, if they move."""
    summary, facts = results.summary.dropna(subset="msd_db"), results.manifest["points"][0]
    if summary.empty:
        return ""
    label = summary["label"][summary["msd_db"].idxmin()]
    first = facts["rounds"] - facts["steady_rounds"]

    def steady(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[(rows["label"] == label) & (rows["round"] >= first)]

    entries = steady(results.tracking).dropna().groupby("entry")[["truth", "estimate"]]
    fits = [np.corrcoef(pair.T)[0, 1] for _, pair in entries if pair.nunique().min() > 1]
    if not fits:
        return ""
    sentence = (
        f"{quoted(label)} follows the recorded entries with a correlation of {np.mean(fits):.2f}"
    )
    shares = steady(results.curves).filter(["nonzeros_found", "zeros_found"]).mean().dropna()
    kinds = {"nonzeros_found": "non-zeros", "zeros_found": "zeros"}
    found = [f"{share:.1%} of the {kinds[name]}" for name, share in shares.items()]
    return sentence + f", and finds {listed(found)}" * bool(found) + "."


def _spread(results: Results, summary: pd.DataFrame) -> str:
    levels = summary.set_index("label")["msd_db"].dropna()
    if len(levels) < 2 or not (clause := _gain_of_field(results, levels) or _theory(results)):
        return ""
    best, worst = (
        f"{levels[n]:.1f} dB for {quoted(n)}" for n in levels.sort_values().index[[0, -1]]
    )
    return f"The MSD runs from {best} to {worst}, and {clause}."


def _gain_of_field(results: Results, levels: pd.Series) -> str:
    """Between algorithms that differ only in their gradient, and in the step that it needs."""

    def family(entry: dict[str, Any]) -> str:
        return repr(entry | dict.fromkeys(["label", "step", "gradient"]))

    entries = [e for e in results.manifest["scenario"]["algorithm"] if e["label"] in levels]
    plain: dict[str, float] = {}
    for entry in entries:
        if entry["gradient"] == "plain":
            plain[family(entry)] = min(levels[entry["label"]], plain.get(family(entry), np.inf))
    gains = {
        entry["label"]: plain[family(entry)] - levels[entry["label"]]
        for entry in entries
        if entry["gradient"] != "plain" and family(entry) in plain
    }
    ranked = sorted(gains, key=gains.__getitem__, reverse=True)
    parts = [f"{gains[label]:z.1f} dB for {quoted(label)}" for label in ranked]
    return f"modelling the noise gains {listed(parts, _NAMED)}" if parts else ""


def _theory(results: Results) -> str:
    gaps = (results.nodes["msd_db"] - results.nodes["theory_msd_db"]).abs()
    if gaps.isna().any():
        return ""
    if gaps.max() > _AGREEING_DB:
        return f"some nodes lie {gaps.max():.1f} dB from the theory's steady state"
    return f"every node is within {gaps.max():.2f} dB of the theory"
