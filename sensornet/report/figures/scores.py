"""Users' own scores, over time and over a sweep."""

import numpy as np
from matplotlib.axes import Axes

from sensornet.errors import InputError
from sensornet.report.figures.over_time import TIME, draw_line, mark_failures, shade_interval
from sensornet.report.figures.selection import Selection
from sensornet.report.figures.style import DRAWABLE, Key, dress, label_score, scale_to_spread
from sensornet.report.figures.sweeps import sweep
from sensornet.report.wording import scores
from sensornet.scenario.explain import nearest
from sensornet.scenario.schema import SCORE_PREFIX

_STRETCHES = 20  # a curve with more gaps is drawn as dots


def with_values(shown: Selection) -> list[str]:
    return [
        name for name in scores.names(shown.results) if shown.has("curves", SCORE_PREFIX + name)
    ]


def curves(ax: Axes, shown: Selection, score: str | None = None) -> list[Key]:
    column, drawn, values = _column(shown, score), [], [np.zeros(0)]
    dress(ax, TIME, "")
    label_score(ax, column.removeprefix(SCORE_PREFIX))
    for series in shown.series("curves"):
        time, level = (series.rows[name].to_numpy(float) for name in ("time_s", column))
        known = np.flatnonzero(abs(level) < DRAWABLE)
        if not known.size:
            continue
        drawn.append(series.key)
        values.append(level[known])
        stretches = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
        if len(stretches) > _STRETCHES:
            draw_line(ax, shown, series, time[known], level[known], ls="", marker=".")
            continue
        for rows in stretches:
            kept = draw_line(ax, shown, series, time[rows], level[rows])
            shade_interval(ax, shown, series, rows[kept], column, unit="")
    ax.set_xlim(0, max(facts["rounds"] * facts["period_s"] for facts in shown.facts))
    scale_to_spread(ax, "y", np.concatenate(values))
    return shown.legend(drawn, marker="", line="-") + mark_failures(ax, shown)


def over_sweep(
    ax: Axes, shown: Selection, score: str | None = None, key: str | None = None
) -> list[Key]:
    return sweep(ax, shown, _column(shown, score), key)


def _column(shown: Selection, score: str | None) -> str:
    known = scores.names(shown.results)
    if score is not None and score not in known:
        raise InputError(f"there is no score {score!r}; {nearest(score, known)}")
    return SCORE_PREFIX + (score or known[0])
