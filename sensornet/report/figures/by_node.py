"""Figures of each node's steady-state error."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sensornet.report.figures.selection import Selection
from sensornet.report.figures.style import (
    MSD,
    MUTED,
    THEORY,
    Key,
    dress,
    fonts,
    literal,
    name_ticks,
    theory_style,
)
from sensornet.report.layout import DRAWN_EDGES, Layout, lay_out
from sensornet.support.arrays import Floats, Ints

ERROR_COLOURS = "viridis"
FAULTY = Key("faulty node", "#c4563f", marker="D")
_NAMED_NODES, _QUANTILES, _VECTOR_NODES = 40, 101, 2_000


def nodes(ax: Axes, shown: Selection) -> list[Key]:
    """A few nodes go by name. Many are ranked, since their order in the file means nothing."""
    every = [series for series in shown.series("nodes") if series.rows["msd_db"].notna().any()]
    names = every[0].rows["node"]
    is_named = len(names) <= _NAMED_NODES and all(
        list(series.rows["node"]) == list(names) for series in every
    )
    if is_named:
        dress(ax, "Node", MSD)
        name_ticks(ax.xaxis, list(names))
        ax.grid(False, axis="x")
    else:
        dress(ax, "Nodes, from the most accurate to the least", MSD)
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    has_theory = False
    for series in every:
        simulated, theory = (series.rows[name].to_numpy() for name in ("msd_db", "theory_msd_db"))
        marker = series.key.marker if is_named else ""
        style: dict[str, Any] = {"marker": marker, "ms": 4.5, "lw": 0.6 if is_named else 1.5}
        ax.plot(*_across(simulated, is_named), **series.style | style)
        if np.isfinite(theory).any():
            has_theory = True
            ax.plot(*_across(theory, is_named), **theory_style(series.style))
    changes = {} if is_named else {"marker": "", "line": "-"}
    return shown.legend((series.key for series in every), **changes) + [THEORY] * has_theory


def network(ax: Axes, shown: Selection) -> list[Key]:
    """The links, and the first chosen algorithm's error at each node."""
    series = next(shown.series("nodes"))
    layout, levels = lay_out(shown.results, series.point), series.rows["msd_db"].to_numpy()
    keys, bar = colour_map_of_nodes(ax, layout, levels, cmap=ERROR_COLOURS)
    if bar is not None:
        bar.set_label(f"{MSD} of {literal(series.key.text, 30)}", fontfamily=fonts())
    return keys


def colour_map_of_nodes(
    ax: Axes, layout: Layout, values: Floats, **colours: Any
) -> tuple[list[Key], Any]:
    """The links, and a value at each node. Also returns the colour bar, if any value is known."""
    count, keys, bar = len(values), [], None
    is_raster = count > _VECTOR_NODES
    kinds = {
        Key("link", "#c3cad2", line="-"): ~layout.is_dependency,
        Key("link with correlated noise", MUTED, line="-"): layout.is_dependency,
    }
    for key, is_of_kind in kinds.items():
        if is_of_kind.any() and len(layout.edges) <= DRAWN_EDGES:
            keys.append(key)
            draw_links(ax, layout, layout.edges[is_of_kind], color=key.colour, rasterized=is_raster)
    style: dict[str, Any] = {"s": min(110, 25_000 / count), "lw": 0, "rasterized": is_raster}
    is_known = np.isfinite(values)
    ax.scatter(*layout.positions[~is_known].T, color=MUTED, **style)
    if is_known.any():
        x, y = layout.positions[is_known].T
        dots = ax.scatter(x, y, c=values[is_known], **colours, **style)
        bar = ax.figure.colorbar(dots, ax=ax, location="bottom", shrink=0.5, aspect=30, pad=0.02)
        bar.set_ticks(MaxNLocator(4))
    name_nodes(ax, layout)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    if mark_faulty(ax, layout, style["s"]):
        keys.append(FAULTY)
    return keys, bar


def draw_links(ax: Axes, layout: Layout, edges: Ints, **style: Any) -> None:
    """One broken line draws far faster than a line for each link."""
    ends = np.pad(layout.positions[edges], [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
    ax.plot(*ends.reshape(-1, 2).T, **{"lw": 0.8, "zorder": 1, **style})


def name_nodes(ax: Axes, layout: Layout, gid: str | None = None) -> None:
    if len(layout.names) <= _NAMED_NODES:
        style: dict[str, Any] = {"textcoords": "offset points", "size": 8, "family": fonts()}
        for name, place in zip(layout.names, layout.positions, strict=True):
            ax.annotate(literal(name, 14), place, (6, 5), gid=gid, **style)


def mark_faulty(ax: Axes, layout: Layout, size: float, gid: str | None = None) -> bool:
    x, y = layout.positions[layout.is_faulty].T
    ax.scatter(x, y, 1.4 * size, marker="D", fc="none", ec=FAULTY.colour, lw=1.6, zorder=4, gid=gid)
    return bool(x.size)


def _across(levels: Any, is_named: bool) -> tuple[Any, Any]:
    if is_named:
        return np.arange(len(levels)), levels
    shares = np.linspace(0, 1, _QUANTILES)
    return shares, np.nanquantile(levels, shares)
