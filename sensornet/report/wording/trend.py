"""What a sweep found: the trend, and where the ranking changes."""

from collections import defaultdict

import pandas as pd

from sensornet.report.wording.sweep_line import Line, varied_keys
from sensornet.report.wording.text import listed, quantity, quoted, shortened, swept_value
from sensornet.results.store import Results

_CLEAR_DB, _NAMED, _NAMED_REIGNS = 0.5, 5, 4


def sweep_findings(results: Results) -> list[str]:
    """The most telling comes first."""
    line = Line(results)
    levels = line.table("msd_db")
    if levels.isna().all(axis=None):
        return [f"{line.course}, no algorithm reaches a steady state."]
    if line.table("air_bytes").isna().any(axis=None):  # each value has algorithms of its own
        label = levels.min().idxmin()
        lowest = f"{levels[label].min():.1f} dB, at {shortened(levels[label].idxmin(), 80)}"
        return [f"{line.course}, {quoted(label)} reaches the lowest MSD: {lowest}."]
    if thrift := _thrift(results, line, levels):
        return [f"{line.course}, {thrift}."]
    reigns = line.reigns() if levels.shape[1] > 1 else []
    is_unchallenged = len(reigns) == 1 and len(reigns[0][1]) == 1 and levels.notna().all(axis=None)
    clauses = [_trend(results, line, levels), _ranking(line, levels, reigns)]
    if is_unchallenged and line.is_numeric:
        clauses.reverse()
    first, *rest = filter(None, [_collisions(line), *clauses])
    others = (_effect(results, key) for key in varied_keys(results) if key != line.key)
    sentences = [f"{line.course}, {first}", *rest, *filter(None, others)]
    return [f"{sentence[0].upper()}{sentence[1:]}." for sentence in sentences]


def _trend(results: Results, line: Line, levels: pd.DataFrame) -> str:
    best = levels.min().dropna().nsmallest(_NAMED).index
    chosen, paths, said = levels.loc[:, levels.columns.isin(best)], [], ""
    for label, own in chosen.items():
        verb, extent = _path(own.dropna(), line.is_numeric)
        lacking = listed(list(own.index[own.isna()]), 3)
        gaps = f" (with no steady state at {lacking})" * bool(lacking)
        paths.append(f"{verb} " * (verb != said) + f"{extent} for {quoted(label)}{gaps}")
        said = verb
    targets = {results.manifest["points"][point]["target_db"] for point in line.points}
    misses = _misses(chosen, targets.pop()) if len(targets) == 1 and line.is_numeric else ""
    return f"the MSD {listed(paths)}{misses}"


def _path(levels: pd.Series, is_ordered: bool) -> tuple[str, str]:
    first, last, least, most = levels.iloc[0], levels.iloc[-1], levels.min(), levels.max()
    if most - least < _CLEAR_DB:
        return "stays", f"near {levels.mean():.1f} dB"
    if not is_ordered or least < min(first, last) - _CLEAR_DB:
        return "is lowest", f"at {levels.idxmin()} ({least:.1f} dB)"
    if most > max(first, last) + _CLEAR_DB:
        return "is highest", f"at {levels.idxmax()} ({most:.1f} dB)"
    return "rises" if last > first else "falls", f"from {first:.1f} to {last:.1f} dB"


def _misses(levels: pd.DataFrame, target: float) -> str:
    """The algorithms that meet the target at first, and from some value on do not."""
    limits: dict[str, list[str]] = defaultdict(list)
    for label, is_met in (levels <= target).items():
        if is_met.iloc[0] and not is_met.iloc[-1] and is_met.is_monotonic_decreasing:
            limits[is_met.index[is_met][-1]].append(quoted(label))
    parts = [f"up to {value} for {listed(names)}" for value, names in limits.items()]
    return f"; it meets the target of {target:g} dB only {', and '.join(parts)}" if parts else ""


def _ranking(line: Line, levels: pd.DataFrame, reigns: list[tuple[list[str], list[str]]]) -> str:
    if not reigns:
        return ""
    if len(reigns) > _NAMED_REIGNS:
        return f"the most accurate algorithm changes {len(reigns) - 1} times"
    names = [listed([quoted(label) for label in labels], 3) for _, labels in reigns]
    verb = "is" if len(reigns[0][1]) == 1 else "are"
    if len(reigns) > 1:
        stretches = [_stretch(values, line.is_numeric) for values, _ in reigns]
        later = [f"{name} {where}" for name, where in zip(names, stretches, strict=True)][1:]
        return listed([f"{names[0]} {verb} the most accurate {stretches[0]}", *later])
    leaders = reigns[0][1]
    if len(leaders) == levels.shape[1]:
        return "no algorithm is clearly the most accurate"
    gaps = levels.drop(columns=leaders).sub(levels[leaders].min(axis=1), axis=0).dropna(axis=1)
    leads = [
        f"{_span(gaps[label], 'z.1f', line.is_numeric)} dB over {quoted(label)}"
        for label in gaps.mean().nsmallest(_NAMED - 1).index
    ]
    lead = f", with a lead that goes {listed(leads)}" * bool(leads)
    return f"{names[0]} {verb} the most accurate{lead}"


def _stretch(values: list[str], is_ordered: bool) -> str:
    is_range = is_ordered and len(values) > 1
    return f"from {values[0]} to {values[-1]}" if is_range else f"at {listed(values, 3)}"


def _span(values: pd.Series, form: str, is_ordered: bool) -> str:
    start, end = values.iloc[[0, -1]] if is_ordered else (values.min(), values.max())
    return f"from {start:{form}} to {end:{form}}"


def _thrift(results: Results, line: Line, levels: pd.DataFrame) -> str:
    """Two points show no trend, so a large saving that holds at both says more."""
    spent = line.table("air_bytes")
    cheapest = spent.mean().idxmin()
    is_matched = levels.ge(levels[cheapest], axis=0) & spent.gt(2 * spent[cheapest], axis=0)
    matched = levels.columns[is_matched.all()]
    if len(results.manifest["points"]) > 2 or levels.columns[0] not in matched:
        return ""
    rivals = [f"{quoted(label)} ({quantity(spent[label].max(), 'B')})" for label in matched]
    most = quantity(spent[cheapest].max(), "B")
    return f"{quoted(cheapest)} needs at most {most} on air to match {listed(rivals, _NAMED)}"


def _collisions(line: Line) -> str:
    """What a sweep of the radio's own keys is about."""
    shares = (line.table("lost_collision") / line.table("receptions")).dropna(axis=1)
    if not line.key.startswith("radio.") or not shares.any(axis=None):
        return ""
    parts = [
        f"{_span(shares[label], '.0%', line.is_numeric)} for {quoted(label)}"
        for label in shares.mean().sort_values(kind="stable").index
    ]
    return f"the share of receptions lost to collisions goes {listed(parts, _NAMED)}"


def _effect(results: Results, key: str) -> str:
    """A second key's effect, as a mean over the algorithms and the other keys."""
    swept = [facts["swept"] for facts in results.manifest["points"]]
    rows = results.summary
    cases = rows.assign(
        value=[swept_value(swept[point][key]) for point in rows["point"]],
        others=[repr(swept[point] | {key: None}) for point in rows["point"]],
    )
    table = cases.pivot_table("msd_db", ["others", "label"], "value", dropna=False).dropna()
    if table.empty:
        return ""
    means = table.mean()
    if (gap := means.max() - means.min()) < _CLEAR_DB:
        return f"the choice of {key} moves the MSD by under {_CLEAR_DB} dB on average"
    best, worst = means.idxmin(), means.idxmax()
    return f"on average, the MSD is {gap:.1f} dB lower with {key} = {best} than with {worst}"
