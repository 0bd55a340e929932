"""Reasons not to take a study's figures at face value, each with its remedy."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from sensornet.report.wording.text import point_name, seconds
from sensornet.results import rarity
from sensornet.results.store import Results, batches, swept_keys
from sensornet.support.words import counted

_CLEAR_DB = 1.0
_SHORTEST_STRETCH = 10  # rounds


def warnings_about(results: Results) -> list[str]:
    return [
        *_divergences(results),
        *_empty_batteries(results),
        *_overfull_air(results),
        *_all_down(results),
        *_unsettled(results),
        *_early_failures(results),
        *_rare_events(results),
    ]


def _empty_batteries(results: Results) -> Iterator[str]:
    parts = batches(results, "runs", range(len(results.manifest["points"])))
    drained = pd.concat(
        rows.groupby("label", sort=False, as_index=False)["lifetime_s"].min() for rows in parts
    ).dropna()
    if len(drained):
        yield (
            f"Batteries ran out for {_labels(drained)}, the first after "
            f"{seconds(drained['lifetime_s'].min())}. The MSD is over the nodes still alive, and "
            "dead nodes spend nothing, so compare lifetimes too."
        )


def _overfull_air(results: Results) -> Iterator[str]:
    """Planning cannot tell how much a generator or repaired routes will send."""
    manifest, rows = results.manifest, results.summary
    rows = rows[(rows["channel_use"] > 1) & (rows["lost_collision"] == 0)]
    is_ideal = manifest["scenario"]["radio"]["medium"] == "ideal"
    if len(rows) and is_ideal and not any("air time" in text for text in manifest["warnings"]):
        yield (
            f"{_labels(rows)} used {rows['channel_use'].max():.3g} times the air time that exists, "
            'and ideal links carried it all. Lengthen links.period, or set radio.medium = "csma".'
        )


def _all_down(results: Results) -> Iterator[str]:
    rows = results.summary
    if len(rows := rows[rows["msd_db"].isna() & (rows["diverged_runs"] == 0)]):
        yield f"There is no MSD for {_labels(rows)}, since every node was down in the last rounds."


def _early_failures(results: Results) -> Iterator[str]:
    """An error that stays well below its level before a failure was still falling then."""
    rows = results.failures
    if len(rows) and len(rows := rows[rows["peak_db"] < rows["baseline_db"] - _CLEAR_DB]):
        yield (
            f"The MSD of {_labels(rows)} was still falling when a failure began "
            f"({rows['failure'].iloc[0]}), which hides its harm and its recovery. Start it later."
        )


def _labels(rows: pd.DataFrame) -> str:
    return ", ".join(rows["label"].unique())


def _unsettled(results: Results) -> Iterator[str]:
    """Name the algorithms whose curve falls through the rounds that count as steady."""
    found = []
    # After a failure, a falling curve is a recovery, and the table of failures tells of that.
    calm = sorted(set(results.summary["point"]) - set(results.failures["point"]))
    # Holds that lengthen are meant to lower the MSD to the end, however long the run.
    entries = results.manifest["scenario"]["algorithm"]
    lengthening = {entry["label"] for entry in entries if entry.get("lengthen")}
    for point, label, curve in _series(results, "curves", calm):
        if label in lengthening:
            continue
        facts = results.manifest["points"][point]
        steady, half = curve.tail(facts["steady_rounds"]), facts["steady_rounds"] // 2
        early, late = steady.iloc[:half], steady.iloc[half:]
        # The intervals keep a noisy curve from passing for a falling one.
        is_clear = early["msd_low_db"].mean() > late["msd_high_db"].mean() + _CLEAR_DB
        if is_clear or _falls_throughout(curve["msd_db"], facts["steady_rounds"]):
            found.append((point, label))
    if found:
        labels, where = _whereabouts(results, found)
        yield (
            f"The MSD of {labels} is still falling in the last rounds{where}, so it is no "
            "steady state. Raise rounds, or lower steady_rounds."
        )


def _rare_events(results: Results) -> Iterator[str]:
    points = results.manifest["points"]
    repeated = [point for point, facts in enumerate(points) if facts["runs"] > 1]
    rare = [point for point in repeated if rarity.are_few(points[point].get("steady_outages"))]
    if rare:
        yield rarity.few_outages(min(points[point]["steady_outages"] for point in rare))
    found = [
        (point, label)
        for point, label, runs in _series(results, "runs", sorted(set(repeated) - set(rare)))
        if rarity.rests_on_few(10 ** (runs["msd_db"].to_numpy() / 10))
    ]
    if found:
        labels, where = _whereabouts(results, found)
        yield f"A few runs decide the MSD of {labels}{where}, {rarity.TOO_NARROW}. Use more runs."


def _series(results: Results, table: str, points: list[int]) -> Iterator[tuple[int, str, Any]]:
    for batch in batches(results, table, points):
        for (point, label), rows in batch.groupby(["point", "label"], sort=False):
            yield point, label, rows


def _whereabouts(results: Results, found: list[tuple[int, str]]) -> tuple[str, str]:
    points, labels = (dict.fromkeys(column) for column in zip(*found, strict=True))
    first, *others = (point_name(results.manifest["points"][point]["swept"]) for point in points)
    return ", ".join(labels), f" at {first}" * bool(first) + f" and {len(others)} more" * bool(
        others
    )


def _falls_throughout(msd_db: pd.Series, steady_rounds: int) -> bool:
    """Judge by the curve's shape alone, since few runs give wide intervals or none."""
    third = steady_rounds // 3
    if third < _SHORTEST_STRETCH or len(msd_db) < 4 * third:
        return False
    stretches = msd_db.to_numpy()[-4 * third :].reshape(4, third)
    before, first, middle, last = stretches.mean(axis=1)
    is_apart = (stretches[:2].min(axis=1) > stretches[2:].max(axis=1)).all()
    return bool(is_apart and before > first > middle > last and first > last + _CLEAR_DB)


def _divergences(results: Results) -> list[str]:
    """A sentence for each algorithm that diverged, with what to change."""
    algorithms = {entry["label"]: entry for entry in results.manifest["scenario"]["algorithm"]}
    is_replay, sentences = results.manifest["points"][0]["is_replay"], []
    for label, rows in results.summary.groupby("label", sort=False):
        rows = rows[rows["diverged_runs"] > 0]
        if rows.empty:
            continue
        where = f" at {counted(len(rows), 'sweep point')}" if swept_keys(results) else ""
        remedy = "Lower its step; the theory command gives the limits."
        if is_replay and algorithms.get(label, {}).get("gradient") == "gmrf":
            remedy = (
                "Lower its step, or use the weighted or residual gradient: with correlated "
                "regressors, the local costs of the gmrf gradient need not be convex."
            )
        sentences.append(
            f"{label} diverged in {rows['diverged_runs'].sum():,} of "
            f"{counted(rows['runs'].sum(), 'run')}{where}. {remedy}"
        )
    return sentences
