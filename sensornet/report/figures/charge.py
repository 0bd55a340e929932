"""The figure of where each node's charge goes."""

import numpy as np
from matplotlib.axes import Axes

from sensornet.errors import InputError
from sensornet.report.figures.selection import Selection, tag
from sensornet.report.figures.style import INK, Key, dress, fonts, literal, name_ticks, show_unit
from sensornet.report.wording.text import shortened
from sensornet.scenario.explain import nearest

_USES = {
    "sending_a": Key("sending", "#2b4c7e", marker="s"),
    "receiving_a": Key("receiving", "#6fa8d6", marker="s"),
    "listening_a": Key("listening", "#4f9d7e", marker="s"),
    "upkeep_a": Key("upkeep", "#e9a23b", marker="s"),
    "sleep_a": Key("sleep", "#c3cad2", marker="s"),
    "board_a": Key("board", "#7b5aa6", marker="s"),
    "self_discharge_a": Key("self-discharge", "#c4563f", marker="s"),
}
_ROOMY_NODES, _MOST_NODES = 15, 30


def labels(shown: Selection) -> list[str]:
    return list(shown.summary.dropna(subset="mean_current_a")["label"].unique())


def charge(ax: Axes, shown: Selection, key: str | None = None) -> list[Key]:
    """A bar for each node under the algorithm `key`, at the first chosen point."""
    known, point = labels(shown), shown.points[0]
    key = known[0] if key is None else key
    if key not in known:
        raise InputError(
            f"no algorithm with a current has the label {key!r}; {nearest(key, known)}"
        )
    nodes = Selection(shown.results, [point], [key]).rows("nodes").set_index("node")
    currents = nodes[list(_USES)].dropna()
    order = np.argsort(-currents.sum(axis=1).to_numpy(), kind="stable")
    currents = currents.iloc[order[:_MOST_NODES]]
    is_cut = len(order) > _MOST_NODES
    name = f"The {_MOST_NODES} of {len(order):,} nodes that draw most" if is_cut else "Node"
    dress(
        ax, name, "Mean current" + " and self-discharge" * bool(currents["self_discharge_a"].any())
    )
    ax.grid(False, axis="x")
    used, bottom = [column for column in _USES if currents[column].any()], np.zeros(len(currents))
    for column in used:
        heights = currents[column].to_numpy()
        ax.bar(range(len(heights)), heights, bottom=bottom, color=_USES[column].colour, lw=0)
        bottom = bottom + heights
    ax.set_ylim(0, 1.05 * bottom.max() or None)
    has_battery = nodes["battery_joules"].notna()
    on_mains = ~has_battery & has_battery.any()
    names = [shortened(node, 12) + " (mains)" * bool(on_mains[node]) for node in currents.index]
    name_ticks(ax.xaxis, names)
    if len(names) > _ROOMY_NODES:
        ax.tick_params(axis="x", labelsize=7)
    show_unit(ax.yaxis, "A")
    ax.set_title(literal(key, 48), loc="left", color=INK, fontsize=10, fontfamily=fonts())
    ax.set_gid(tag([point]))
    return [_USES[column] for column in used]
