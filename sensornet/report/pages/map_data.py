"""The first run, packed for the page's map: a code for each node and link in each slice of time."""

import base64
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from sensornet.report.figures.by_node import ERROR_COLOURS
from sensornet.report.figures.selection import Selection
from sensornet.report.figures.style import Key
from sensornet.report.layout import DRAWN_EDGES, Layout, framed, lay_out
from sensornet.support.arrays import Floats

# A link's code is a byte that counts steps. A node's has two, and counts up from the floor.
STEPS, SILENT = 250, 255
FLOOR_DB, CODES_A_DB = -300, 100
UNSCORED, OVERFLOWED, FAULTY, DOWN = range(65_532, 65_536)
_COLOURED_PERCENTILES = 2, 98
_BUDGET_BYTES = 4_000_000
_DIVERGED_DB = 30  # this far above every stable run, a node is marked instead of coloured


def map_data(shown: Selection) -> dict[str, Any]:
    """Holds as many of the chosen points and algorithms, in order, as fit the budget."""
    ceiling = _highest_stable_level(shown) + _DIVERGED_DB
    links: dict[Key, pd.DataFrame] = {}
    graphs: list[dict[str, Any]] = []
    views: dict[int, list[dict[str, Any]]] = {}
    spent = 0
    for point, key, rows in shown.series("node_timeline"):
        if spent > _BUDGET_BYTES:
            break
        if point not in views:
            here = Selection(shown.results, [point])
            links = {series.key: series.rows for series in here.series("link_timeline")}
        facts, timeline = shown.results.manifest["points"][point], links.get(key)
        times = rows["time_s"].unique()
        if point not in views:
            layout, first_slice = lay_out(shown.results, point), None
            if timeline is not None and not facts.get("has_motion"):
                first_slice = timeline[: len(timeline) // len(times)]
            graph = _graph(layout, first_slice)
            if graph not in graphs:
                graphs.append(graph)
                spent += len(str(graph))
            views[point] = []
        levels = rows["msd_db"].to_numpy()
        levels = np.where(levels > ceiling, np.inf, levels)
        is_steady = rows["time_s"] > (facts["rounds"] - facts["steady_rounds"]) * facts["period_s"]
        view = {
            "label": key.text,
            "graph": graphs.index(graph),
            "times": times.tolist(),
            "scale": _scale(levels[is_steady]),
            "errors": _coded_levels(levels, rows),
            "delivery": ""
            if timeline is None
            else _coded_shares(timeline["delivery_ratio"].to_numpy()),
        }
        if facts.get("has_motion"):
            view["motion"] = _motion(rows, timeline, layout.names, facts["is_geographic"])
        views[point].append(view)
        spent += len(str(view))
    colours = colormaps[ERROR_COLOURS](np.linspace(0, 1, STEPS + 1))
    return {
        "codes": {
            "steps": STEPS,
            "silent": SILENT,
            "unscored": UNSCORED,
            "overflowed": OVERFLOWED,
            "faulty": FAULTY,
            "down": DOWN,
        },
        "floor": FLOOR_DB,
        "resolution": CODES_A_DB,
        "colours": [to_hex(colour) for colour in colours],
        "graphs": graphs,
        "views": views,
    }


def _highest_stable_level(shown: Selection) -> float:
    stable = shown.summary[shown.summary["diverged_runs"] == 0]
    chosen = set(zip(stable["point"], stable["label"], strict=True))
    peaks = [
        rows["msd_db"].max()
        for point, key, rows in shown.series("node_timeline")
        if (point, key.text) in chosen
    ]
    return float(max(filter(np.isfinite, peaks), default=_DIVERGED_DB))


def _scale(steady: Floats) -> tuple[float, float]:
    """The descent would take all the colours, and leave the nodes alike once they have settled."""
    if not (steady := steady[np.isfinite(steady)]).size:
        return -_DIVERGED_DB, _DIVERGED_DB
    low, high = np.percentile(steady, _COLOURED_PERCENTILES)
    return float(np.floor(low)), float(max(np.ceil(high), np.floor(low) + 1))


def _graph(layout: Layout, links: Any) -> dict[str, Any]:
    """`links` are directed, in the order of a slice of the timeline."""
    return {
        "names": layout.names.tolist(),
        "positions": _packed(layout.positions.round(5), "<f4"),
        "unplaced": layout.unplaced,
        "edgeCount": len(layout.edges),
        "edges": _packed(layout.edges if len(layout.edges) <= DRAWN_EDGES else [], "<u4"),
        "links": _packed_ends(links, layout.names),
    }


def _motion(rows: pd.DataFrame, links: Any, names: pd.Index, is_geographic: bool) -> dict[str, Any]:
    """Where the nodes are in each slice, all in one frame, and each slice's own links."""
    times = np.append(rows["time_s"].unique(), np.inf)
    return {
        "positions": _packed(framed(rows[["x", "y"]].to_numpy(float), is_geographic), "<f4"),
        "links": _packed_ends(links, names),
        "firstLink": np.searchsorted([] if links is None else links["time_s"], times).tolist(),
    }


def _packed_ends(links: Any, names: pd.Index) -> str:
    ends = [] if links is None else [links["sender"], links["receiver"]]
    return _packed(np.transpose([names.get_indexer(end) for end in ends]), "<u4")


def _coded_shares(shares: Floats) -> str:
    return _packed(np.nan_to_num(np.rint(shares * STEPS), nan=SILENT), "u1")


def _coded_levels(levels: Floats, rows: pd.DataFrame) -> str:
    """Older results have no column `faulty`, and only those with no MSD have `live`."""
    codes = np.rint((levels - FLOOR_DB) * CODES_A_DB).clip(0, OVERFLOWED)
    codes, is_faulty = (
        np.where(rows.get("live", 0) == 1, UNSCORED, codes),
        rows.get("faulty", False),
    )
    return _packed(np.where(is_faulty, FAULTY, np.nan_to_num(codes, nan=DOWN)), "<u2")


def _packed(values: Any, dtype: str) -> str:
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()
