"""Figures with time along the bottom."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import PercentFormatter

from sensornet.errors import InputError
from sensornet.report.figures.selection import Selection, Series, tag
from sensornet.report.figures.style import (
    ALARM,
    INK,
    MSD,
    MUTED,
    THEORY,
    Key,
    dress,
    fonts,
    literal,
    scale_to_spread,
    theory_style,
)
from sensornet.support.arrays import Floats, Ints

TIME = "Time (s)"
_FIGURE_SPANS, _SERIES_SPANS = 6_000, (30, 400)
_MARKED_FAILURES, _NAMED_FAILURES = 40, 8
_FAILURE = Key("failure", "#f1cdd1", marker="s")


def curves(ax: Axes, shown: Selection) -> list[Key]:
    dress(ax, TIME, MSD)
    if _settles_early(shown):
        spans = [(facts["period_s"], facts["period_s"] * facts["rounds"]) for facts in shown.facts]
        scale_to_spread(ax, "x", np.ravel(spans))
    predicted = shown.summary.dropna(subset="theory_msd_db")
    has_theory = set(zip(predicted["point"], predicted["label"], strict=True))
    drawn = []
    for series in shown.series("curves"):
        time, level = (series.rows[name].to_numpy() for name in ("time_s", "msd_db"))
        if np.isnan(level).all():
            continue
        drawn.append(series.key)
        kept = draw_line(ax, shown, series, time, level)
        shade_interval(ax, shown, series, kept, "msd")
        if (series.point, series.key.text) in has_theory:
            theory = series.rows["theory_msd_db"].to_numpy()
            draw_line(ax, shown, series, time, theory, **theory_style(series.style))
    keys = shown.legend(drawn, marker="", line="-")
    return keys + [THEORY] * bool(has_theory) + mark_failures(ax, shown)


def prediction(ax: Axes, shown: Selection) -> list[Key]:
    """A single round's error is mostly noise, so this is a mean over a fiftieth of the run."""
    dress(ax, TIME, "Prediction error (dB)")
    drawn = []
    for series in shown.series("curves"):
        power = 10 ** (series.rows["prediction_error_db"] / 10)
        smooth = power.rolling(len(power) // 50 + 1, min_periods=1).mean().to_numpy()
        level = 10 * np.log10(np.where(smooth > 0, smooth, np.nan))
        if not np.isnan(level).all():
            drawn.append(series.key)
            draw_line(ax, shown, series, series.rows["time_s"].to_numpy(), level)
    return shown.legend(drawn, marker="", line="-") + mark_failures(ax, shown)


def support(ax: Axes, shown: Selection) -> list[Key]:
    dress(ax, TIME, "Entries found")
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    for series in shown.series("curves"):
        time = series.rows["time_s"].to_numpy()
        for column, line in (("zeros_found", "-"), ("nonzeros_found", ":")):
            draw_line(ax, shown, series, time, series.rows[column].to_numpy(), ls=line)
    ax.set_ylim(-0.04, 1.04)
    return [
        *shown.legend(shown.keys.values(), marker="", line="-"),
        Key("zeros", MUTED, line="-"),
        Key("non-zeros", MUTED, line=":"),
        *mark_failures(ax, shown),
    ]


def tracking(ax: Axes, shown: Selection, entry: int | None = None) -> list[Key]:
    entries = followed_entries(shown)
    entry = entries[0] if entry is None else entry
    if entry not in entries:
        raise InputError(f"entry {entry!r} was not recorded; record.entries has {entries}")
    dress(ax, TIME, f"Entry {entry}")
    has_truth = set()
    for series in shown.series("tracking"):
        rows = series.rows[series.rows["entry"] == entry]
        if rows.empty:
            continue
        period = shown.results.manifest["points"][series.point]["period_s"]
        time = (rows["round"].to_numpy() + 1) * period
        truth, estimate = rows["truth"].to_numpy(), rows["estimate"].to_numpy()
        # An estimate that diverges leaves the picture, instead of flattening all the others.
        reach = 10 * np.fmax.reduce(abs(truth), initial=1)
        draw_line(
            ax, shown, series, time, np.where(abs(estimate) <= reach, estimate, np.nan), lw=1.1
        )
        if series.point not in has_truth:
            has_truth.add(series.point)
            draw_line(ax, shown, series, time, truth, color=INK, gid=tag([series.point]), zorder=3)
    keys = shown.legend(shown.keys.values(), marker="", line="-")
    return [*keys, Key("truth", INK, line="-"), *mark_failures(ax, shown)]


def followed_entries(shown: Selection) -> list[int]:
    entries = (series.rows["entry"].unique().tolist() for series in shown.series("tracking"))
    return list(dict.fromkeys(int(entry) for some in entries for entry in some))


def outline(values: Floats, spans: int) -> Ints:
    """Where the values start, end, and are least and greatest in each span, so peaks survive.

    Early spans are split further, since that is where a learning curve falls.
    """
    count = len(values)
    if count <= 2 * spans:
        return np.arange(count)
    width = -(-count // spans)
    padded = np.pad(values, (0, -count % width), mode="edge").reshape(-1, width)
    is_gap, starts = np.isnan(padded), np.arange(0, count, width)
    least = np.where(is_gap, np.inf, padded).argmin(axis=1)
    greatest = np.where(is_gap, -np.inf, padded).argmax(axis=1)
    early = np.geomspace(1, count, spans // 2).astype(np.int64) - 1
    return np.unique(np.concatenate([starts + least, starts + greatest, early, [count - 1]]))


def draw_line(
    ax: Axes, shown: Selection, series: Series, time: Floats, values: Floats, **style: Any
) -> Ints:
    kept = outline(values, int(np.clip(_FIGURE_SPANS // len(shown.summary), *_SERIES_SPANS)))
    style = {"lw": 1.5, "marker": "o" if len(kept) == 1 else "", **series.style, **style}
    ax.plot(time[kept], values[kept], **style)
    return kept


def shade_interval(
    ax: Axes, shown: Selection, series: Series, kept: Ints, measure: str, unit: str = "_db"
) -> None:
    """It has no say in the limits of the axes."""
    columns = "time_s", f"{measure}_low{unit}", f"{measure}_high{unit}"
    time, low, high = (series.rows[name].to_numpy()[kept] for name in columns)
    alpha = min(0.16, 0.7 / len(shown.keys))
    if (known := np.isfinite(low)).any():
        edge = np.vstack([np.c_[time, low][known], np.c_[time, high][known][::-1]])
        ax.add_collection(PolyCollection([edge], alpha=alpha, lw=0, **series.style), autolim=False)


def _settles_early(shown: Selection) -> bool:
    """Whether the whole descent would be a vertical line on a linear time axis."""
    rounds = max(facts["rounds"] for facts in shown.facts)
    settling = shown.summary["settling_rounds"].dropna()
    is_early = len(settling) and rounds > 2_000 and settling.max() * 100 < rounds
    return bool(is_early and shown.results.failures.empty)


def mark_failures(ax: Axes, shown: Selection) -> list[Key]:
    """Shade each scheduled outage. Random ones, and those that fill the run, have no place."""
    ax.margins(x=0)
    if shown.results.failures.empty:
        return []
    failures = shown.rows("failures").drop_duplicates(["point", "failure", "start_s", "end_s"])
    fills_run = (failures["start_s"] == 0) & failures["end_s"].isna()
    scheduled = failures[~(failures["is_random"].astype(bool) | fills_run)]
    keys = []
    for point, rows in scheduled.groupby("point"):
        facts, gid = shown.results.manifest["points"][point], tag([point])
        last = facts["rounds"] * facts["period_s"]
        rows = rows[rows["start_s"] < last].head(_MARKED_FAILURES)
        for start, together in rows.groupby("start_s"):
            keys = [_FAILURE]
            for end in np.unique(np.fmin(together["end_s"], last)):
                ax.axvspan(start, end, color=ALARM, alpha=0.09, lw=0, gid=gid)
            if len(rows) <= _NAMED_FAILURES:
                ax.annotate(
                    literal(", ".join(together["failure"]), 36),
                    (start, 1),
                    (3, -4),
                    xycoords=ax.get_xaxis_transform(),
                    textcoords="offset points",
                    rotation=90,
                    va="top",
                    color=ALARM,
                    fontsize=8,
                    fontfamily=fonts(),
                    gid=gid,
                    in_layout=False,
                )
    return keys
