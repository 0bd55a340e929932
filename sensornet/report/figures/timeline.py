"""One round on air: when each node backs off, assesses, sends and acknowledges."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from sensornet.errors import InputError
from sensornet.report.figures.selection import Selection, tag
from sensornet.report.figures.style import ALARM, MUTED, Key, dress, name_ticks
from sensornet.report.wording.text import shortened
from sensornet.scenario.explain import nearest
from sensornet.support.arrays import Floats

# By event, in the order of drawing: the name in the legend, the colour and half the height.
_LOOKS = {
    "backoff": ("backoff", "#b5bdc6", 0.1),
    "clear": ("channel clear", "#4f9d7e", 0.25),
    "busy": ("channel busy", "#e9a23b", 0.25),
    "frame": ("frame", "#2b4c7e", 0.36),
    "missed": ("frame that a receiver missed", ALARM, 0.36),
    "acknowledgement": ("acknowledgement", "#6fa8d6", 0.25),
}
_NODES, _CUTS, _TICKS = 40, 5, 10
_GAP = 0.04  # what is left of a silence, as a share of the time that is drawn


def recorded_labels(shown: Selection) -> list[str]:
    found = set(shown.rows("frames")["label"])
    return [label for label in shown.keys if label in found]


def timeline(ax: Axes, shown: Selection, key: str | None = None) -> list[Key]:
    """One algorithm's last round with traffic, at the first point that has any."""
    labels = recorded_labels(shown)
    if (label := key or labels[0]) not in labels:
        raise InputError(f"no frame of {label!r} was recorded; {nearest(label, labels)}")
    rows = shown.rows("frames")
    rows = rows[rows["label"] == label]
    rows = rows[rows["point"] == (point := rows["point"].iloc[0])]
    rows = rows[rows["round"] == (last := rows["round"].max())]
    nodes = pd.Index(shown.rows("nodes")["node"].unique())
    nodes = nodes[nodes.isin(rows["sender"])][:_NODES]
    rows = rows[rows["sender"].isin(nodes)]
    began = last * shown.results.manifest["points"][point]["period_s"] * 1e3
    times = rows[["start_ns", "end_ns"]].to_numpy() / 1e6 - began
    dress(ax, f"Time in round {last:,} of {shortened(label, 24)} (ms)", "Node")
    ax.grid(False, axis="x")
    places, heights = _without_silences(ax, times), nodes.get_indexer(rows["sender"])
    events = rows["event"].mask((rows["event"] == "frame") & (rows["heard"] == 0), "missed")
    keys = []
    for event, (name, colour, half) in _LOOKS.items():
        if (is_drawn := (events == event).to_numpy(bool)).any():
            boxes = [
                [(left, y - half), (right, y - half), (right, y + half), (left, y + half)]
                for (left, right), y in zip(places[is_drawn], heights[is_drawn], strict=True)
            ]
            ax.add_collection(PolyCollection(boxes, color=colour, lw=0.3, gid=tag([point])))
            keys.append(Key(name, colour, marker="s"))
    ax.set_ylim(len(nodes) - 0.4, -0.6)
    name_ticks(ax.yaxis, list(nodes))
    return keys


def _without_silences(ax: Axes, times: Floats) -> Floats:
    """Lay out the axis with its longest silences cut out, and give each time's place on it.

    A minute's round may hold a few bursts of some milliseconds.
    """
    order = np.argsort(times[:, 0])
    starts, ends = times[order, 0], np.maximum.accumulate(times[order, 1])
    silences = starts[1:] - ends[:-1]
    longest = np.argsort(-silences)[:_CUTS]
    busy = ends[-1] - starts[0] - silences[longest].clip(0).sum()
    cuts = np.sort(longest[silences[longest] > busy / 2])
    firsts, lasts = np.append(starts[0], starts[cuts + 1]), np.append(ends[cuts], ends[-1])
    drawn = max((lasts - firsts).sum(), 1e-3)
    shifts = firsts - np.cumsum([0, *(lasts - firsts + _GAP * drawn)[:-1]])
    step = np.diff(MaxNLocator(_TICKS, steps=[1, 2, 5, 10]).tick_values(0, drawn))[0]
    ticks = {
        float(tick - shift): f"{tick:,.10g}"
        for first, last, shift in zip(firsts, lasts, shifts, strict=True)
        for tick in np.arange(np.ceil(first / step), last / step) * step + 0.0
    }
    ax.set_xticks(list(ticks), list(ticks.values()))
    for place in (lasts - shifts)[:-1]:
        ax.axvline(place + _GAP * drawn / 2, color=MUTED, ls=":", lw=1)
    ax.set_xlim(-0.01 * drawn, lasts[-1] - shifts[-1] + 0.01 * drawn)
    return times - shifts[np.searchsorted(firsts, times[:, :1], "right") - 1]
