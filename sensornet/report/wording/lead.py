"""The one or two sentences that open a report. They hold three figures at most, and no cause.

One sentence is about accuracy. The other is about the first of these that the study has: failures,
batteries, or a way to send less. A sweep's lead is in `trend.py`.
"""

from collections.abc import Sequence

import pandas as pd

from sensornet.report.wording import batteries, findings, outages, scores, trend
from sensornet.report.wording.comparisons import Runs
from sensornet.report.wording.swept import varied_keys
from sensornet.report.wording.text import is_known, listed, quoted
from sensornet.results.store import Results, has_msd, rows_at

_NAMED = 3
_SLOWER = 1.25  # times the rounds to settle


def of_study(results: Results) -> list[str]:
    if not varied_keys(results):
        return of_points(results, [0])[0]
    if name := scores.leading(results):
        return _hedged(
            [scores.order(results, name), scores.over_sweep(results, name)], results.summary
        )
    if not has_msd(results):
        return [scores.NO_MEASURE]
    points = range(len(results.manifest["points"]))
    sentences = [batteries.over_sweep(results), *trend.of_sweep(results, Runs(results, points))]
    return _hedged(sentences, results.summary)[:2]


def of_points(results: Results, points: Sequence[int]) -> dict[int, list[str]]:
    runs = Runs(results, points)
    return {point: _of_point(results, runs, point) for point in points}


def _of_point(results: Results, runs: Runs, point: int) -> list[str]:
    summary, failures = (rows_at(results, name, [point]) for name in ("summary", "failures"))
    if name := scores.leading(results, point):
        return _hedged(
            [scores.at_point(results, point, name), batteries.at_point(summary)], summary
        )
    if not has_msd(results, point):
        return [scores.NO_MEASURE]
    if not runs.powers[point]:
        cause = findings.why_no_msd(results, summary)
        return [f"No algorithm reached a steady state, because {cause}."]
    accuracy = _accuracy(summary.set_index("label"), runs, point)
    if first := outages.worst_harm(failures, summary) or batteries.at_point(summary):
        return _hedged([first, accuracy], summary)
    saving, is_free = _saving(summary["label"].iloc[0], runs, point)
    return _hedged([saving, accuracy] if is_free else [accuracy, saving], summary)


def _hedged(sentences: list[str], summary: pd.DataFrame) -> list[str]:
    first, *others = filter(None, sentences)
    if (summary["runs"] == 1).all():
        first = f"In one run, with no interval, {first[0].lower()}{first[1:]}"
    return [first, *others]


def _accuracy(summary: pd.DataFrame, runs: Runs, point: int) -> str:
    order, unbeaten, lead_db = runs.standing(point)
    best, level = quoted(order[0]), f"{summary['msd_db'][order[0]]:.1f} dB"
    if len(order) == 1:
        return f"{best} reaches an MSD of {level}."
    if len(unbeaten) > 1:
        others = listed([quoted(label) for label in unbeaten[1:]], _NAMED)
        return f"{best} has the lowest MSD, {level}, but the runs cannot tell it from {others}."
    own, other = summary["settling_rounds"][order[:2]].astype(float)
    sentence = f"{best} is the most accurate, {lead_db:.1f} dB ahead of {quoted(order[1])}"
    if is_known(other) and not own <= _SLOWER * other:
        sentence += ", but takes longer to settle"
    return f"{sentence}."


def _saving(reference: str, runs: Runs, point: int) -> tuple[str, bool]:
    """The best way to send less than the first algorithm, and whether it keeps that accuracy."""
    if not (gaps := runs.savers(point, reference)):
        return "", False
    sent, free = runs.bytes[point], [label for label, gap in gaps.items() if gap.is_no_loss]
    if free:
        label = min(free, key=lambda n: (sent[n].mean(), gaps[n].db))
        price = "and is more accurate" if gaps[label].is_clear else "with no clear loss of accuracy"
    else:
        label = min(gaps, key=lambda n: gaps[n].db)
        price = "but may be less accurate"
        if gaps[label].is_clear:
            price = f"but is {gaps[label].db:.1f} dB less accurate"
    less = findings.fewer_bytes(sent[label].mean() / sent[reference].mean(), reference)
    return f"{quoted(label)} sends {less}, {price}.", bool(free)
