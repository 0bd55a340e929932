"""Users' own scores, in sentences and columns. Whether high is good is theirs to know."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from sensornet.report.wording.swept import main_key, numbers_of, varied_keys
from sensornet.report.wording.text import (
    ABSENT,
    is_known,
    percentage,
    quoted,
    shortened,
    swept_value,
)
from sensornet.results.statistics import mean_with_interval
from sensornet.results.store import Results, has_msd, rows_at, score_names
from sensornet.scenario.schema import SCORE_PREFIX
from sensornet.support.arrays import Floats

_NOTABLE_SHARE = 0.01
_UNEQUAL = "Other algorithms have more values; if that is not meant, look for an overflow."
NO_MEASURE = "The study has no true parameter and no score, so it measures only traffic and energy."


def measure(results: Results) -> str:
    """What to call the study's figure of accuracy."""
    return "the MSD" if has_msd(results) else "each score"


def names(results: Results) -> list[str]:
    """The leading one first."""
    return list(dict.fromkeys([*filter(None, [leading(results)]), *score_names(results)]))


def leading(results: Results, point: int = 0) -> str | None:
    return results.manifest["points"][point].get("lead")


def columns(results: Results, summary: pd.DataFrame, *, with_difference: bool) -> dict[str, Any]:
    rows, is_rival, found = summary.to_dict("records"), summary["point"].duplicated(), {}
    for name in names(results):
        # The space keeps a score apart from any other column of that name.
        found[f" {name}"] = cells(summary, name)
        if with_difference and is_rival.any():
            found[f"{name}, against the first"] = [
                _cell(row, f"{SCORE_PREFIX}{name}_difference", "+") if rival else ""
                for row, rival in zip(rows, is_rival, strict=True)
            ]
    return found


def cells(summary: pd.DataFrame, name: str) -> list[str]:
    return [_cell(row, SCORE_PREFIX + name) for row in summary.to_dict("records")]


def _cell(row: Mapping[str, Any], column: str, sign: str = "") -> str:
    """A mean and half of its interval, to the second digit of that half."""
    mean, high = row[column], row[f"{column}_high"]
    if row["diverged_runs"] and not sign:
        return f"diverged {row['diverged_runs']}/{row['runs']}"
    if not is_known(mean):
        return ABSENT if math.isnan(mean) else str(mean)
    if not is_known(high) or high - mean <= 1e-9 * abs(mean):
        return f"{mean:{sign}.4g}"
    decimals = 1 - math.floor(math.log10(high - mean))
    if not -3 <= decimals <= 7:
        return f"{mean:{sign}.3g} ± {high - mean:.2g}"
    return f"{mean:{sign},.{max(decimals, 0)}f} ± {high - mean:,.{max(decimals, 0)}f}"


def left_out(results: Results, *, unequally: bool) -> list[str]:
    """A NaN may be meant, or come from an overflow. Unequal shares also spoil a comparison."""
    summary, sentences = results.summary, []
    for name in names(results):
        shares = summary[f"{SCORE_PREFIX}{name}_share"].where(summary["diverged_runs"] == 0)
        below_best = shares.groupby(summary["point"]).transform("max") - shares
        is_unequal = bool((below_best > _NOTABLE_SHARE).any())
        if is_unequal == unequally and (is_partial := (shares > 0) & (shares < 1)).any():
            row = (below_best if is_unequal else 1 - shares)[is_partial].idxmax()
            sentence = (
                f"The score {quoted(name)} of {quoted(summary['label'][row])} leaves out "
                f"{percentage(1 - shares[row])} of its steady values, which were NaN."
            )
            sentences.append(f"{sentence} {_UNEQUAL}" if is_unequal else sentence)
    return sentences


def at_point(results: Results, point: int, name: str) -> str:
    runs, subject = _by_label(results, point, name), f"The score {quoted(name)}"
    if not runs:
        return f"{subject} has no finite value in the steady rounds of any algorithm."
    low, high = _extremes(runs)
    least, most = _apart(_mean(runs[low]), _mean(runs[high]))
    if len(runs) == 1:
        return f"{subject} of {quoted(low)} is {least}."
    if not _is_clear(runs[high], runs[low], math.comb(len(runs), 2)):
        return (
            f"{subject} is {least} for {quoted(low)} and {most} for {quoted(high)}, but the "
            "interval of their difference includes 0."
        )
    return f"{subject} ranges from {least} for {quoted(low)} to {most} for {quoted(high)}."


def order(results: Results, name: str) -> str:
    """The algorithms whose score is clearly the lowest, and the highest, at every sweep point."""
    every = [_by_label(results, point, name) for point in range(len(results.manifest["points"]))]
    parts = []
    for word, sign in (("lowest", -1), ("highest", 1)):
        ends = {_clearly_highest({n: sign * own for n, own in runs.items()}) for runs in every}
        if len(ends) == 1 and (label := ends.pop()) is not None:
            parts.append(f"{word} for {quoted(label)}")
    return f"Throughout the sweep, the score {quoted(name)} is {' and '.join(parts)}." * bool(parts)


def _clearly_highest(runs: dict[str, Floats]) -> str | None:
    if len(runs) < 2:
        return None
    top = _extremes(runs)[1]
    return top if all(_is_clear(runs[top], runs[n], 1) for n in runs.keys() - {top}) else None


def over_sweep(results: Results, name: str) -> str:
    """The largest clear change along the main key, with any other keys at their first values."""
    key, points = main_key(results), results.manifest["points"]
    held = points[0]["swept"] | {key: None}
    line = {
        swept_value(facts["swept"][key]): _by_label(results, point, name)
        for point, facts in enumerate(points)
        if facts["swept"] | {key: None} == held
    }
    labels = dict.fromkeys(label for runs in line.values() for label in runs)
    comparisons, changes = len(labels) * math.comb(len(line), 2), []
    for label in labels:
        runs = {value: found[label] for value, found in line.items() if label in found}
        low, high = _extremes(runs)
        if low != high and _is_clear(runs[high], runs[low], comparisons):
            changes.append((_mean(runs[high]) - _mean(runs[low]), label, low, high))
    others = " With the other keys at their first values," * (len(varied_keys(results)) > 1)
    if not changes:
        return _opened(
            others, f"the runs show no clear effect of {key} on the score {quoted(name)}."
        )
    _, label, low, high = max(changes)
    least, most = _apart(_mean(line[low][label]), _mean(line[high][label]))
    subject, numbers = f"the score {quoted(name)} of {quoted(label)}", numbers_of(results, key)
    ordered = sorted((v for v in line if label in line[v]), key=lambda v: (numbers or {}).get(v, 0))
    if numbers and {low, high} == {ordered[0], ordered[-1]}:
        way = (
            f"rises from {least} to {most}"
            if low == ordered[0]
            else f"falls from {most} to {least}"
        )
        return _opened(others, f"as {key} grows, {subject} {way}.")
    low, high = (shortened(value, 60) for value in (low, high))
    return _opened(others, f"{subject} is lowest with {key} = {low}, and highest with {high}.")


def _opened(opening: str, sentence: str) -> str:
    text = f"{opening} {sentence}".strip()
    return text[0].upper() + text[1:]


def _by_label(results: Results, point: int, name: str) -> dict[str, Floats]:
    """Each run's score, for the algorithms that have a mean of as many values as any."""
    summary, runs = (rows_at(results, table, [point]) for table in ("summary", "runs"))
    shares = summary[f"{SCORE_PREFIX}{name}_share"]
    summary = summary[shares >= shares.max() - _NOTABLE_SHARE]
    means = zip(summary["label"], summary[SCORE_PREFIX + name], strict=True)
    known = [label for label, mean in means if is_known(mean)]
    return {
        label: runs[SCORE_PREFIX + name][runs["label"] == label].to_numpy(float) for label in known
    }


def _extremes(runs: dict[str, Floats]) -> tuple[str, str]:
    """The names of those with the lowest mean, and the highest."""
    ordered = sorted(runs, key=lambda name: _mean(runs[name]))
    return ordered[0], ordered[-1]


def _mean(runs: Floats) -> float:
    return mean_with_interval(runs)[0]


def _is_clear(higher: Floats, lower: Floats, comparisons: int) -> bool:
    """By the paired interval. One run has none, and a lead then says so."""
    shared = min(len(higher), len(lower))
    mean, low, _ = mean_with_interval(higher[:shared] - lower[:shared], comparisons)
    return bool((mean if shared == 1 else low) > 1e-9 * abs(_mean(higher)))


def _apart(one: float, other: float) -> tuple[str, str]:
    """To three digits, or to as many more as show that they differ."""
    for digits in range(3, 10):
        texts = f"{float(f'{one:.{digits}g}'):.10g}", f"{float(f'{other:.{digits}g}'):.10g}"
        if texts[0] != texts[1] or one == other:
            break
    return texts
