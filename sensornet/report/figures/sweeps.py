"""A measure against one swept key, with any other keys held still."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.ticker import PercentFormatter

from sensornet.errors import InputError
from sensornet.report.figures.costs import COSTS
from sensornet.report.figures.selection import Selection, tag
from sensornet.report.figures.style import (
    DRAWABLE,
    MSD,
    MUTED,
    THEORY,
    Key,
    dress,
    frame_costs,
    frame_levels,
    label_score,
    name_ticks,
    scale_to_spread,
    show_unit,
    theory_style,
)
from sensornet.report.wording.batteries import IS_BOUND, LEFT_OUT, LIFE, completeness, unit_for
from sensornet.report.wording.findings import can_split
from sensornet.report.wording.swept import numbers_of, values_of, varied_keys
from sensornet.report.wording.text import swept_value
from sensornet.results.store import Results, swept_keys
from sensornet.scenario.explain import nearest
from sensornet.scenario.schema import SCORE_PREFIX

_DIVERGED = Key("diverged", MUTED, marker="x")
_SPLIT = Key("network splits", "#ece6d8", marker="s")
_AT_MOST = Key("at most", MUTED, marker="$↓$")
_ARROW = Path([(0, -0.2), (0, -1), (-0.2, -0.7), (0, -1), (0.2, -0.7)])  # hangs from its point
_MARKED_VALUES = 30


def sweep(ax: Axes, shown: Selection, measure: str, key: str | None = None) -> list[Key]:
    results = shown.results
    key = (varied_keys(results) or swept_keys(results))[0] if key is None else key
    if key not in swept_keys(results):
        raise InputError(f"{key!r} was not swept; {nearest(key, swept_keys(results))}")
    dress(ax, _axis_name(results, key), MSD)
    places, is_numeric = _places(ax, results, key)
    lines = _lines_through(shown, key)
    summary = Selection(results, np.concatenate(lines).tolist(), list(shown.keys)).summary
    table = {name: summary[name].to_numpy() for name in summary}
    if is_msd := measure == "msd_db":
        frame_levels(ax, summary, also=table["theory_msd_db"])
    elif measure == LIFE:
        table[LIFE] = _frame_lives(ax, table[LIFE])
    elif measure.startswith(SCORE_PREFIX):
        label_score(ax, measure.removeprefix(SCORE_PREFIX))
        for name in (measure, f"{measure}_low", f"{measure}_high"):
            table[name] = np.where(abs(table[name]) < DRAWABLE, table[name], np.nan)
        scale_to_spread(ax, "y", table[measure][np.isfinite(table[measure])])
    else:
        ax.set_ylabel(COSTS[measure][0])
        frame_costs(ax, "y", table[measure], COSTS[measure][1])
    extras: list[Key] = []
    for points in lines:
        on_line = np.flatnonzero(np.isin(table["point"], points))
        on_line = on_line[np.argsort(places[table["point"][on_line]], kind="stable")]
        for order, (label, look) in enumerate(shown.keys.items()):
            rows = on_line[table["label"][on_line] == label]
            # Categories stand side by side, so that equal results do not hide each other.
            shift = 0 if is_numeric else 0.5 * ((order + 0.5) / len(shown.keys) - 0.5)
            x = places[table["point"][rows]] + shift
            style: dict[str, Any] = {"color": look.colour, "gid": tag(points, look)}
            marker = look.marker if len(rows) <= _MARKED_VALUES or not is_numeric else ""
            line = "-" if is_numeric else ""
            ax.plot(x, table[measure][rows], marker=marker, ms=5.5, ls=line, lw=1.4, **style)
            if measure == LIFE:
                extras += _mark_bounds(ax, x, table[LIFE][rows], summary.iloc[rows], style)
            if is_msd or measure.startswith(SCORE_PREFIX):
                own = {name: values[rows] for name, values in table.items()}
                extras += _qualify(ax, x, own, measure, style, is_numeric)
        if measure == LIFE:
            _name_omissions(ax, summary.iloc[on_line], places, points)
    keys = shown.legend(shown.keys.values())
    if is_msd and can_split(summary):
        keys.append(_splits(ax, summary, lines, places, is_numeric))
    theory = THEORY if is_numeric else THEORY._replace(line="", marker="_")
    return keys + [theory] * (THEORY in extras) + [k for k in (_DIVERGED, _AT_MOST) if k in extras]


def _axis_name(results: Results, key: str) -> str:
    failures = results.manifest["scenario"]["failure"]
    if (found := re.fullmatch(r"failure\.(\d+)\.share", key)) and int(found[1]) < len(failures):
        return f"Share of {failures[int(found[1])]['each'] or 'element'}s that fail"
    return key


def _splits(
    ax: Axes, summary: pd.DataFrame, lines: list[list[int]], places: Any, is_numeric: bool
) -> Key:
    """On an axis of its own, behind the curves. Algorithms differ in it only by their batteries."""
    shares, behind = summary.groupby("point")["split_share"].mean(), ax.twinx()
    for points in lines:
        order = sorted(points, key=places.__getitem__)
        style: dict[str, Any] = {"color": _SPLIT.colour, "lw": 0, "gid": tag(points)}
        if is_numeric:
            behind.fill_between(places[order], shares[order], **style)
        else:
            for point in order:
                behind.fill_between(places[point] + np.array([-0.4, 0.4]), shares[point], **style)
    behind.set_ylim(0, 1.03)
    behind.set_ylabel("Runs in which the network splits", color=MUTED)
    behind.yaxis.set_major_formatter(PercentFormatter(1))
    behind.spines[:].set_visible(False)
    behind.tick_params(length=0, pad=5, labelsize=9, labelcolor=MUTED)
    behind.set_zorder(ax.get_zorder() - 1)
    ax.patch.set_visible(False)
    return _SPLIT


def _frame_lives(ax: Axes, seconds: Any) -> Any:
    """Returns them in the axis's unit."""
    unit, span = unit_for(longest := np.nanmax(seconds))
    ax.set_ylabel(f"Battery life ({unit})")
    if not scale_to_spread(ax, "y", seconds / span):
        ax.set_ylim(0, 1.08 * longest / span)
    return seconds / span


def _mark_bounds(
    ax: Axes, x: Any, lives: Any, rows: pd.DataFrame, style: dict[str, Any]
) -> list[Key]:
    is_bound = completeness(rows)[IS_BOUND].to_numpy(bool)
    if not is_bound.any():
        return []
    look: dict[str, Any] = {"ls": "", "marker": _ARROW, "ms": 24, "mfc": "none", "clip_on": False}
    ax.plot(x[is_bound], lives[is_bound], **look, **style)
    return [_AT_MOST]


def _name_omissions(ax: Axes, rows: pd.DataFrame, places: Any, points: list[int]) -> None:
    """Above each value, if they do not all leave out the same."""
    rows = rows.dropna(subset=LIFE)
    left_out = dict(zip(rows["point"], completeness(rows)[LEFT_OUT], strict=True))
    if len(set(left_out.values())) > 1:
        look: dict[str, Any] = {"ha": "center", "color": MUTED, "size": 9, "gid": tag(points)}
        for point, part in left_out.items():
            text = f"leaves out\nthe {part}" if part else ""
            ax.text(places[point], 1.02, text, transform=ax.get_xaxis_transform(), **look)


def _qualify(
    ax: Axes, x: Any, rows: dict[str, Any], measure: str, style: dict[str, Any], is_numeric: bool
) -> list[Key]:
    """Add intervals, the theory, and a cross at the top for each value that diverged."""
    stem, unit = ("msd", "_db") if measure == "msd_db" else (measure, "")
    low, high, diverged = (
        rows[f"{stem}_low{unit}"],
        rows[f"{stem}_high{unit}"],
        rows["diverged_runs"],
    )
    theory = rows.get(f"theory_{measure}", np.nan)
    keys = []
    if np.isfinite(low).any():
        ax.plot(x.repeat(3), np.c_[low, high, low * np.nan].ravel(), lw=1, alpha=0.6, **style)
    if np.isfinite(theory).any():
        keys.append(THEORY)
        dashes: dict[str, Any] = {} if is_numeric else {"ls": "", "marker": "_", "ms": 11}
        ax.plot(x, theory, **theory_style(style) | dashes)
    if diverged.any():
        keys.append(_DIVERGED)
        top = np.where(diverged, 0.97, np.nan)
        ax.plot(x, top, "x", transform=ax.get_xaxis_transform(), **style)
    return keys


def _places(ax: Axes, results: Results, key: str) -> tuple[Any, bool]:
    """Each sweep point's place along the bottom, and whether that is the key's own value."""
    given, numbers = values_of(results, key), numbers_of(results, key)
    if numbers:
        scale_to_spread(ax, "x", np.array(list(numbers.values()), float))
        if numbers != given:
            show_unit(ax.xaxis, "s")
    else:
        name_ticks(ax.xaxis, list(given))
        ax.set_xlim(-0.5, len(given) - 0.5)
        ax.grid(False, axis="x")
    places = numbers or {name: place for place, name in enumerate(given)}
    names = (swept_value(facts["swept"][key]) for facts in results.manifest["points"])
    return np.array([places[name] for name in names], float), bool(numbers)


def _lines_through(shown: Selection, key: str) -> list[list[int]]:
    """The sets of points that differ only in `key`, and that hold a chosen point."""
    lines = defaultdict(list)
    for point, facts in enumerate(shown.results.manifest["points"]):
        lines[repr(facts["swept"] | {key: None})].append(point)
    return [points for points in lines.values() if not set(points).isdisjoint(shown.points)]
