"""A ranking's answer on the map of the network."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sensornet.report.figures.by_node import draw_links
from sensornet.report.figures.style import ALARM, INK, MUTED, Key, fonts, literal
from sensornet.report.layout import DRAWN_EDGES, Layout, layout_of

if TYPE_CHECKING:
    from sensornet.study.ranking.ranker import Ranking

_RUNNERS_UP, _NAMED_NODES, _VECTOR_NODES = 4, 40, 2_000
_LINK, _RUNNER_UP, _GAIN = "#c3cad2", "#e9a23b", "#1f9468"
_LEAST_SCALE_DB = 0.1


def ranking_map(ax: Axes, ranking: "Ranking") -> list[Key]:
    """The first row and the next few, and what the first does to each node."""
    layout = _layout(ranking)
    count, is_raster = len(layout.names), len(layout.names) > _VECTOR_NODES
    size = min(110, 12_000 / count)
    keys = [Key("link", _LINK, line="-")]
    topology, (ones, twos) = ranking.topology, layout.edges.T
    either_way = np.maximum(topology.find_links(ones, twos), topology.find_links(twos, ones))
    is_up = ranking.is_up[either_way] & ranking.is_live[ones] & ranking.is_live[twos]
    if len(layout.edges) <= DRAWN_EDGES:
        draw_links(ax, layout, layout.edges[is_up], color=_LINK, rasterized=is_raster)
        draw_links(ax, layout, layout.edges[~is_up], color=INK, ls=":", rasterized=is_raster)
        if not is_up.all():
            keys.append(Key("down for good in the scenario", INK, line=":"))
    _colour_nodes(ax, layout, ranking, s=size, rasterized=is_raster)
    first, others = ranking.changes[:1], ranking.changes[1 : 1 + _RUNNERS_UP]
    marked = _mark(ax, layout, others, _RUNNER_UP, "--", size)
    colour = _GAIN if ranking.adds_links else ALARM
    marked += _mark(ax, layout, first, colour, "-", size)
    keys.append(Key("rank 1", colour, line="-"))
    if others:
        ranks = f"ranks 2 to {1 + len(others)}" if len(others) > 1 else "rank 2"
        keys.append(Key(ranks, _RUNNER_UP, line="--"))
    for node in range(count) if count <= _NAMED_NODES else set(marked):
        ax.annotate(
            literal(layout.names[node], 14),
            layout.positions[node],
            (7, 6),
            textcoords="offset points",
            size=8,
            family=fonts(),
            color=INK if node in marked else MUTED,
            zorder=6,
        )
    if layout.unplaced < count:  # otherwise the shape means nothing, and may fill the page
        ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    return keys


def _layout(ranking: "Ranking") -> Layout:
    topology = ranking.topology
    geometry, given = topology.geometry, np.full((topology.nodes, 2), np.nan)
    if geometry is not None:
        given = geometry.x_and_y.T
    is_geographic = geometry is not None and geometry.geographic
    return layout_of(pd.Index(topology.ids), given, topology.edges, is_geographic)


def _colour_nodes(ax: Axes, layout: Layout, ranking: "Ranking", **style: Any) -> None:
    assert ranking.node_rises is not None
    rises, is_known = ranking.node_rises, np.isfinite(ranking.node_rises)
    style |= {"lw": 0.5, "edgecolors": MUTED, "zorder": 4}
    ax.scatter(*layout.positions[~is_known].T, color=_LINK, **style)
    if is_known.any():
        reach = max(np.abs(rises[is_known]).max(), _LEAST_SCALE_DB)
        x, y = layout.positions[is_known].T
        dots = ax.scatter(x, y, c=rises[is_known], cmap="RdBu_r", vmin=-reach, vmax=reach, **style)
        bar = ax.figure.colorbar(dots, ax=ax, shrink=0.7, aspect=25, pad=0.02)
        bar.set_ticks(MaxNLocator(6))
        bar.set_label("Change in each node's MSD under rank 1 (dB)", color=MUTED)


def _mark(
    ax: Axes, layout: Layout, changes: list[Any], colour: str, line: Literal["-", "--"], size: float
) -> list[int]:
    """Draw the changes' links, and ring their nodes. Returns all the nodes that they name."""
    named = dict.fromkeys(part for change in changes for part in change.parts)
    parts = [layout.names.get_indexer(list(part)) for part in named]
    links = np.array([part for part in parts if len(part) == 2], int).reshape(-1, 2)
    nodes = [int(part[0]) for part in parts if len(part) == 1]
    draw_links(ax, layout, links, color=colour, ls=line, lw=2.6 if line == "-" else 1.8, zorder=3)
    x, y = layout.positions[nodes].T
    ax.scatter(x, y, max(3 * size, 120), fc="none", ec=colour, ls=line, lw=2, zorder=5)
    return [*nodes, *links.ravel().tolist()]
