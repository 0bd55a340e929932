"""Reasons not to take a study's figures at face value, each with its remedy."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sensornet.report.wording import scores
from sensornet.report.wording.findings import why_no_msd
from sensornet.report.wording.text import point_name, seconds
from sensornet.results import rarity
from sensornet.results.drift import FALLING, REMEDIES, drift
from sensornet.results.store import Results, batches, has_msd, swept_keys
from sensornet.scenario.schema import SCORE_PREFIX
from sensornet.support.arrays import Floats
from sensornet.support.words import counted

_HARMLESS_DB = 1.0


def warnings_about(results: Results) -> list[str]:
    return [
        *_divergences(results),
        *_empty_batteries(results),
        *_overfull_air(results),
        *_all_down(results),
        *scores.left_out(results, unequally=True),
        *_unsettled(results),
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
            f"{seconds(drained['lifetime_s'].min())}. Only the nodes still alive count in "
            f"{scores.measure(results)}, and dead nodes spend nothing, so compare lifetimes too."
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
    stable = results.summary[results.summary["diverged_runs"] == 0]
    facts = [results.manifest["points"][point] for point in stable["point"]]
    is_wanted = np.array([has_msd(results, point) for point in stable["point"]], bool)
    if len(rows := stable[stable["msd_db"].isna() & is_wanted]):
        yield f"There is no MSD for {_labels(rows)}, since {why_no_msd(results, rows)}."
    for name in scores.names(results):
        is_asked = np.array([name in each["scores"] for each in facts], bool)
        if len(rows := stable[stable[SCORE_PREFIX + name].isna() & is_asked]):
            yield f"The score {name} of {_labels(rows)} has no value in any steady round."


def _labels(rows: pd.DataFrame) -> str:
    return ", ".join(rows["label"].unique())


def _unsettled(results: Results) -> Iterator[str]:
    found: dict[str | None, list[tuple[int, str]]] = defaultdict(list)
    # Holds that lengthen are meant to lower the MSD to the end, however long the run.
    entries = results.manifest["scenario"]["algorithm"]
    lengthening = {entry["label"] for entry in entries if entry.get("lengthen")}
    failures = dict(iter(results.failures.groupby(["point", "label"])))
    none, points = results.failures[:0], results.manifest["points"]
    for point, label, curve in _series(results, "curves", list(range(len(points)))):
        own = failures.get((point, label), none)
        if "harm_db" in own:
            own = own[~(own["harm_db"] <= _HARMLESS_DB)]
        outages = own[["start_s", "end_s", "recovery_s"]].to_numpy(float).tolist()
        way = drift(_levels(results, point, curve), outages, points[point]["steady_rounds"])
        if way != FALLING or label not in lengthening:
            found[way].append((point, label))
    for way, remedy in REMEDIES.items():
        if found[way]:
            labels, where = _whereabouts(results, found[way])
            first = found[way][0][0]
            score = f"score {scores.leading(results, first)}"
            name = "MSD" if has_msd(results, first) else score
            yield (
                f"The {name} of {labels} is still {way} in the last rounds{where}, so it is no "
                f"steady state. {remedy}"
            )


def _levels(results: Results, point: int, curve: pd.DataFrame) -> Floats:
    """Time, and the MSD with its interval. Without one, the leading score stands in, in dB."""
    name = scores.leading(results, point)
    if has_msd(results, point) or name is None:
        return np.array(curve[["time_s", "msd_db", "msd_low_db", "msd_high_db"]], float).T
    values = curve[[SCORE_PREFIX + name + end for end in ("", "_low", "_high")]].to_numpy(float).T
    if not (np.isnan(values[0]) | (values[0] > 0) & np.isfinite(values[0])).all():
        values = np.full(values.shape, np.nan)  # a ratio of its values would mean nothing
    return np.vstack([curve["time_s"], 10 * np.log10(values.clip(1e-300, 1e300))])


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
    where = f" at {first}" if first else ""
    return ", ".join(labels), f"{where} and {len(others)} more" if others else where


def _divergences(results: Results) -> list[str]:
    """A sentence for each algorithm that diverged, with what to change."""
    algorithms = {entry["label"]: entry for entry in results.manifest["scenario"]["algorithm"]}
    is_replay, sentences = results.manifest["points"][0]["is_replay"], []
    for label, rows in results.summary.groupby("label", sort=False):
        rows = rows[rows["diverged_runs"] > 0]
        if rows.empty:
            continue
        where = f" at {counted(len(rows), 'sweep point')}" if swept_keys(results) else ""
        remedy = "Lower its step; `sensornet theory` gives the limits."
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
