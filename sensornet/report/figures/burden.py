"""Figures of who sends the bytes, and of what each byte buys."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from sensornet.errors import InputError
from sensornet.report.figures.by_node import colour_map_of_nodes
from sensornet.report.figures.over_time import draw_line
from sensornet.report.figures.selection import Selection, tag
from sensornet.report.figures.style import INK, MSD, Key, dress, fonts, frame_costs, literal
from sensornet.report.layout import lay_out
from sensornet.scenario.explain import nearest

_UNEVEN = 1.05  # the busiest node's bytes, over the mean


def curves_by_bytes(ax: Axes, shown: Selection) -> list[Key]:
    """Each learning curve, against the bytes that the network has put on air so far."""
    dress(ax, "Bytes on air so far", MSD)
    ledgers = {(each.point, each.key): each.rows for each in shown.series("round_ledger")}
    drawn, ends = [], []
    for series in shown.series("curves"):
        ledger, level = ledgers.get((series.point, series.key)), series.rows["msd_db"].to_numpy()
        if ledger is None or np.isnan(level).all():
            continue
        sent = np.bincount(ledger["round"], ledger["air_bytes"], len(level)).cumsum()
        if (has_sent := sent > 0).any():
            draw_line(ax, shown, series, sent[has_sent], level[has_sent])
            drawn.append(series.key)
            ends += [sent[-1] / 10, sent[-1]]
    frame_costs(ax, "x", np.array(ends), "B")
    return shown.legend(drawn, marker="", line="-")


def senders(shown: Selection) -> list[str]:
    return list(shown.summary["label"][shown.summary["air_bytes"] > 0].unique())


def uneven_senders(shown: Selection) -> list[str]:
    """Those whose map is worth drawing unasked, since it has more than one colour."""
    if shown.facts[0].get("has_motion"):  # it would show where the nodes no longer are
        return []
    nodes = shown.facts[0]["nodes"]
    ledger = Selection(shown.results, shown.points[:1]).rows("node_ledger")
    sent = ledger.groupby(["label", "node"])["air_bytes"].sum().groupby("label")
    is_uneven = sent.max() > _UNEVEN * sent.sum() / nodes
    return [label for label in senders(shown) if is_uneven.get(label, False)]


def bytes_map(ax: Axes, shown: Selection, key: str | None = None) -> list[Key]:
    """What each node puts on air in a run of the algorithm `key`, at the first chosen point."""
    labels, point = senders(shown), shown.points[0]
    key = labels[0] if key is None else key
    if key not in labels:
        raise InputError(f"no algorithm that sends has the label {key!r}; {nearest(key, labels)}")
    layout = lay_out(shown.results, point)
    ledger = Selection(shown.results, [point], [key]).rows("node_ledger")
    sent = ledger.groupby("node")["air_bytes"].sum().reindex(layout.names, fill_value=0).to_numpy()
    keys, bar = colour_map_of_nodes(ax, layout, sent, cmap="YlOrRd", vmin=0)
    bar.formatter = EngFormatter("B", usetex=False, useMathText=False)
    bar.set_label("Bytes on air in one run")
    ax.set_title(literal(key, 48), loc="left", color=INK, fontsize=10, fontfamily=fonts())
    ax.set_gid(tag([point]))
    bar.ax.set_gid(tag([point]))
    return keys
