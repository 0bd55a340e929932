"""Where to draw each node, for graphs with all, some or none of their positions."""

from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from sensornet.results.store import Results, rows_at
from sensornet.support.arrays import Flags, Floats, Ints, for_csgraph

DRAWN_EDGES = 20_000  # more would only paint the map grey
_SPRING_NODES, _LANDMARKS, _RELAXATIONS = 200, 16, 50


class Layout(NamedTuple):
    names: pd.Index
    positions: Floats  # (N, 2), in the unit square and true to shape
    edges: Ints  # (E, 2)
    is_dependency: Flags
    is_faulty: Flags  # by node, at any time
    unplaced: int  # how many nodes have a position only for the sake of the drawing


def lay_out(results: Results, point: int) -> Layout:
    facts = results.manifest["points"][point]
    nodes = rows_at(results, "nodes", [point]).head(facts["nodes"])
    links = rows_at(results, "edges", [point])
    names = pd.Index(nodes["node"])
    edges = np.column_stack([names.get_indexer(links[end]) for end in ("source", "target")])
    is_dependency = links["is_dependency"].to_numpy(bool)
    is_faulty = nodes.reindex(columns=["faulty"], fill_value=False)["faulty"].to_numpy(bool)
    layout = layout_of(names, nodes[["x", "y"]].to_numpy(float), edges, facts["is_geographic"])
    return layout._replace(is_dependency=is_dependency, is_faulty=is_faulty)


def layout_of(names: pd.Index, given: Floats, edges: Ints, is_geographic: bool) -> Layout:
    """`given` has each node's x and y, or NaN."""
    positions, is_placed = given.copy(), np.asarray(np.isfinite(given).all(axis=1))
    if is_placed.any():
        positions[is_placed] = framed(positions[is_placed], is_geographic)
    if not is_placed.all():
        graph = sparse.csr_array((np.ones(len(edges)), edges.T), shape=(len(names),) * 2)
        graph += graph.T
        has_extent = is_placed.any() and np.ptp(positions[is_placed], axis=0).any()
        positions = _among_placed(graph, positions, is_placed) if has_extent else _by_links(graph)
        positions = framed(positions, is_geographic=False)
    no_edge, no_node = np.zeros(len(edges), bool), np.zeros(len(names), bool)
    return Layout(names, positions, edges, no_edge, no_node, int((~is_placed).sum()))


def framed(places: Floats, is_geographic: bool) -> Floats:
    """Rows of x and y, fitted to the unit square and true to shape."""
    if is_geographic:
        places = places * [np.cos(np.radians(places[:, 1].mean())), 1]
    places = places - places.min(axis=0)
    return places / (places.max() or 1)


def _among_placed(graph: sparse.csr_array, positions: Floats, is_placed: Flags) -> Floats:
    """Each node without a position drifts to the middle of its neighbours."""
    known, degrees = positions[is_placed], graph.sum(axis=1)[:, None]
    positions[~is_placed] = known.mean(axis=0)
    for _ in range(_RELAXATIONS):
        positions[~is_placed] = ((graph @ positions + positions) / (degrees + 1))[~is_placed]
    spacing = np.ptp(known, axis=0).max() / np.sqrt(len(positions))
    positions[~is_placed] += _scatter(len(positions))[~is_placed] * spacing / 5
    return positions


def _by_links(graph: sparse.csr_array) -> Floats:
    """Springs for a small graph; for a large one, the main axes of the hops to a few landmarks."""
    count = graph.shape[0]
    if count <= _SPRING_NODES:
        places = nx.spring_layout(nx.from_scipy_sparse_array(graph), seed=0)
        return np.array([places[node] for node in range(count)])
    landmarks = np.linspace(0, count - 1, _LANDMARKS).astype(np.int64)
    hops = dijkstra(for_csgraph(graph), indices=landmarks, unweighted=True).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops**2 - (hops**2).mean(axis=0)
    axes = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)[0]
    return axes[:, :2] + _scatter(count) * np.ptp(axes[:, :2]) / np.sqrt(count) / 5


def _scatter(count: int) -> Floats:
    """Small shifts that part nodes with the same neighbours."""
    return np.random.default_rng(0).uniform(-1, 1, (count, 2))
