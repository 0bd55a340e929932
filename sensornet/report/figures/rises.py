"""What one failure adds to each algorithm's error, over time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sensornet.errors import InputError
from sensornet.report.figures.over_time import TIME, draw_line, mark_failures, shade_interval
from sensornet.report.figures.selection import Selection, Series
from sensornet.report.figures.style import INK, MUTED, Key, dress, fonts, literal
from sensornet.report.wording.outages import numbered, with_harm
from sensornet.scenario.explain import nearest
from sensornet.scenario.failures import ALL_FAILURES, ALL_NUMBERS

_LEAST_MARGIN_ROUNDS = 20


def rise(ax: Axes, shown: Selection, key: str | None = None) -> list[Key]:
    """Each curve around the failure named `key`, above that of the same runs without it."""
    names, drawable = measured_failures(shown), _drawable(shown)
    key = names[0] if key is None else key
    if key not in set(drawable["failure"]):
        raise InputError(f"{key!r} is no failure whose rise is known; {nearest(key, names)}")
    rows = drawable[drawable["failure"] == key]
    rows = rows[rows["number"] == rows.groupby("point")["number"].transform("first")]
    is_controlled = bool(rows["is_controlled"].all())
    against = "the same runs without it" if is_controlled else "the level before"
    dress(ax, TIME, f"Rise over {against} (dB)")
    start, end = rows["start_s"].min(), (rows["end_s"] + rows["recovery_s"]).max(skipna=False)
    end = np.fmin(end, max(facts["rounds"] * facts["period_s"] for facts in shown.facts))
    margin = max((end - start) / 5, _LEAST_MARGIN_ROUNDS * shown.facts[0]["period_s"])
    drawn = []
    for series in _rises(shown, rows):
        near = series._replace(
            rows=series.rows[series.rows["time_s"].between(start - margin, end + margin)]
        )
        time, level = (near.rows[name].to_numpy() for name in ("time_s", "rise_db"))
        kept = draw_line(ax, shown, near, time, level)
        if "rise_low_db" in near.rows:
            shade_interval(ax, shown, near, kept, "rise")
        drawn.append(series.key)
    ax.axhline(0, color=MUTED, lw=0.8, zorder=1.9)
    ax.margins(x=0)
    # Other failures stretch neither axis.
    bottom, top = ax.get_ylim()[0], 1.1 * max(rows["harm_db"].max(), 1)
    ax.set(xlim=ax.get_xlim(), ylim=(np.clip(bottom, -top, -0.05 * top), top))
    ax.set_title(literal(key, 48), loc="left", color=INK, fontsize=10, fontfamily=fonts())
    return shown.legend(drawn, marker="", line="-") + mark_failures(ax, shown)


def measured_failures(shown: Selection) -> list[str]:
    """Those that a report draws, worst first. Where there are controls, it draws only those."""
    rows = _drawable(shown)
    if rows["is_controlled"].any():
        rows = rows[rows["is_controlled"]]
    return list(rows["failure"].unique())


def _drawable(shown: Selection) -> pd.DataFrame:
    """Without a control, as in results of earlier releases, the level before stands in for one."""
    failures = numbered(shown.rows("failures"))
    singly = with_harm(failures)
    together = with_harm(shown.summary)
    together = together[~together["point"].isin(singly["point"])][["point", "label", "harm_db"]]
    starts = failures.groupby("point")["start_s"].min()
    together = together.assign(
        failure=ALL_FAILURES, number=ALL_NUMBERS, start_s=together["point"].map(starts)
    )
    others = failures[
        ~failures["failure"].isin(singly["failure"]) & ~failures["is_random"].astype(bool)
    ]
    others = with_harm(others.assign(harm_db=others["peak_db"] - others["baseline_db"]))
    parts = [(singly, True), (together, True), (others, False)]
    rows = [rows.assign(is_controlled=flag) for rows, flag in parts if len(rows)]
    columns = [*dict.fromkeys([*failures.columns, "harm_db", "is_controlled"])]
    return pd.concat(rows or [others]).reindex(columns=columns).astype({"is_controlled": bool})


def _rises(shown: Selection, failures: pd.DataFrame) -> Iterator[Series]:
    chosen = {(row["point"], row["label"]): row for row in failures.to_dict("records")}
    is_controlled = failures["is_controlled"].all()
    for series in shown.series("rises" if is_controlled else "curves"):
        if failure := chosen.get((series.point, series.key.text)):
            rows = series.rows
            if is_controlled:
                yield series._replace(rows=rows[rows["number"] == failure["number"]])
            else:
                rises = rows["msd_db"] - failure["baseline_db"]
                yield series._replace(rows=rows.assign(rise_db=rises))
