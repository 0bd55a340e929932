"""Figures with time along the bottom."""

from typing import Any

import numpy as np
import pandas as pd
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
from sensornet.report.wording.outages import with_rises
from sensornet.scenario.explain import nearest
from sensornet.support.arrays import Floats, Ints

TIME = "Time (s)"
_FIGURE_SPANS, _SERIES_SPANS = 6_000, (30, 400)
_MARKED_FAILURES, _NAMED_FAILURES = 40, 8
_LEAST_MARGIN_ROUNDS = 20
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
        _band(ax, series, kept, alpha=min(0.16, 0.7 / len(shown.keys)))
        if (series.point, series.key.text) in has_theory:
            theory = series.rows["theory_msd_db"].to_numpy()
            draw_line(ax, shown, series, time, theory, **theory_style(series.style))
    keys = shown.legend(drawn, marker="", line="-")
    return keys + [THEORY] * bool(has_theory) + mark_failures(ax, shown)


def rise(ax: Axes, shown: Selection, key: str | None = None) -> list[Key]:
    """Each curve around the failure named `key`, less its level before that."""
    names = measured_failures(shown)
    key = names[0] if key is None else key
    if key not in names:
        raise InputError(f"{key!r} is no failure with a level before it; {nearest(key, names)}")
    dress(ax, TIME, "Rise over the level before (dB)")
    rows = _measured(shown)
    rows = rows[rows["failure"] == key].drop_duplicates(["point", "label"])
    outages = {(row["point"], row["label"]): row for row in rows.to_dict("records")}
    start, end = rows["start_s"].min(), (rows["end_s"] + rows["recovery_s"]).max(skipna=False)
    end = np.fmin(end, max(facts["rounds"] * facts["period_s"] for facts in shown.facts))
    margin = max((end - start) / 5, _LEAST_MARGIN_ROUNDS * shown.facts[0]["period_s"])
    drawn = []
    for series in shown.series("curves"):
        if outage := outages.get((series.point, series.key.text)):
            near = series.rows[series.rows["time_s"].between(start - margin, end + margin)]
            rises = near["msd_db"].to_numpy() - outage["baseline_db"]
            draw_line(ax, shown, series, near["time_s"].to_numpy(), rises)
            drawn.append(series.key)
    ax.axhline(0, color=MUTED, lw=0.8, zorder=1.9)
    ax.margins(x=0)
    # Other failures stretch neither axis.
    bottom = ax.get_ylim()[0]
    top = 1.1 * max(rows["rise_db"].max(), 1)
    ax.set(xlim=ax.get_xlim(), ylim=(np.clip(bottom, -top, -0.05 * top), top))
    ax.set_title(literal(key, 48), loc="left", color=INK, fontsize=10, fontfamily=fonts())
    return shown.legend(drawn, marker="", line="-") + mark_failures(ax, shown)


def measured_failures(shown: Selection) -> list[str]:
    """The names of those that `rise` can draw, worst first."""
    return list(_measured(shown)["failure"].unique())


def _measured(shown: Selection) -> pd.DataFrame:
    rows = with_rises(shown.rows("failures"))
    return rows[~rows["is_random"].astype(bool)]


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


def _band(ax: Axes, series: Series, kept: Ints, alpha: float) -> None:
    """Shade the interval, which has no say in the limits of the axes."""
    time, low, high = (
        series.rows[name].to_numpy()[kept] for name in ("time_s", "msd_low_db", "msd_high_db")
    )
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
    """Shade each scheduled outage. Random ones differ from run to run, so have no place."""
    ax.margins(x=0)
    if shown.results.failures.empty:
        return []
    failures = shown.rows("failures").drop_duplicates(["point", "failure", "start_s", "end_s"])
    scheduled = failures[~failures["is_random"].astype(bool)]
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
