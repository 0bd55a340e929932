"""Links between nodes, from an edge list, an adjacency matrix or a graph."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from sensornet.files.checks.ends import (
    Doubt,
    as_neighbours,
    doubt_of_ends,
    doubt_of_ids,
    doubt_of_matrix,
)
from sensornet.files.checks.units import bare_cells, doubt_unit
from sensornet.files.loading import Wanted, as_table, load
from sensornet.files.origin import Origin, listing
from sensornet.files.readers.nodes import NodeTable, nodes_of_graph
from sensornet.files.tables.grid import with_columns_joined
from sensornet.files.tables.header import Vocabulary, is_word, plain
from sensornet.files.tables.ids import counting_ids, index_nodes, places
from sensornet.files.tables.neighbours import neighbour_pairs
from sensornet.files.tables.numbers import RATIO, SECONDS
from sensornet.files.tables.square import (
    PAIR,
    Square,
    in_node_order,
    is_square,
    pair_columns,
    square_of_array,
    square_of_table,
)
from sensornet.files.tables.table import Table, table_of_frame
from sensornet.scenario.source import Source
from sensornet.support.arrays import Floats, Ints
from sensornet.support.words import counted

_VOCABULARY: Vocabulary = {**PAIR, "loss": ("lossrate",), "delay": ("latency",)}
_SLOW_LINK = 1.0  # seconds; delays this long are more often milliseconds
# Names of a link's two ends that nodes could have too, so that the vocabulary cannot hold them.
# Each pair is in alphabetical order.
_END_NAMES = re.compile(
    r"u,v|i,j|end,start|begin,end|child,parent|head,tail"
    r"|(?P<stem>node|mote|sensor|station|device|vertex|end|id)[a1i],(?P=stem)[b2j]"
)


@dataclass(frozen=True)
class GraphTable:
    """Each edge is a row of node indices, in the source's order: i < j, or sender and receiver."""

    nodes: NodeTable
    edges: Ints
    columns: dict[str, Floats]  # `loss`, and `delay` in seconds; NaN where an edge has none
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


class _Links(NamedTuple):
    """Pairs as the source has them: perhaps directed, repeated or looped."""

    nodes: NodeTable
    pairs: Ints
    columns: dict[str, Floats]


def read_graph(
    source: Source, key: str, ids: Sequence[str] | None = None, directed: bool | None = False
) -> GraphTable:
    """A graph over `ids`, or over the nodes that the source names.

    `directed` is None where the user could have said whether links are one-way, and did not.
    """
    origin = Origin(source, key)
    loaded = load(source, Wanted(_VOCABULARY, is_square, only_links=True), origin)
    if isinstance(loaded, nx.Graph):
        if directed and not loaded.is_directed():
            remedy = f"Supply a directed graph, or remove {origin.sibling('directed')}"
            raise origin.error("its links have no direction", remedy)
        links = _links_of_graph(loaded, ids, origin)
        if loaded.is_directed() and not directed:
            _doubt_direction(links.pairs, origin, is_open=directed is None)
    elif origin.options.layout == "neighbours":
        links = _links_of_neighbours(as_table(loaded, _VOCABULARY, origin), ids)
    elif isinstance(loaded, Table):
        loaded = _with_whole_ids(loaded)
        square = square_of_table(loaded, ids)
        if square:
            if not origin.options.layout and (doubt := doubt_of_matrix(loaded)):
                origin.warn(*doubt)
            links = _links_of_square(square, ids, origin, directed)
        else:
            links = _links_of_table(loaded, ids)
    elif _is_edge_array(loaded, origin):
        links = _links_of_table(as_table(loaded, _VOCABULARY, origin), ids)
    else:
        square = _numbered(square_of_array(loaded, origin), ids, origin, bool(directed))
        links = _links_of_square(square, ids, origin, directed)
    if ids is None:
        origin.warn_of_spelling(links.nodes.ids)
    return _simplified(links, origin, bool(directed))


def _doubt_direction(pairs: Ints, origin: Origin, *, is_open: bool) -> None:
    arcs = set(map(tuple, pairs.tolist()))
    if one_way := sum((receiver, sender) not in arcs for sender, receiver in arcs):
        change = f"the graph is directed, and {counted(one_way, 'one-way link')} became two-way"
        origin.note(f"{change.capitalize()}.")
        if is_open:
            origin.warn(change, _settle(origin))


def _settle(origin: Origin) -> str:
    return f"Set {origin.sibling('directed')} to true to keep them one-way, or to false"


def _is_edge_array(array: Source, origin: Origin) -> bool:
    if (layout := origin.options.layout) and not origin.numbers_nodes:
        return layout == "edges"
    if sparse.issparse(array) or array.shape[1:] != (2,):
        return False
    return len(array) != 2 or not set(array.flat) <= {0, 1}


def _links_of_table(table: Table, ids: Sequence[str] | None) -> _Links:
    ends = pair_columns(table)
    table = _without_header(table, ends, ids)
    used = [*ends, table.find("loss"), table.find("delay")]
    _check_ends(table, ends, table.note_ignored(used), ids)
    ids, pairs = index_nodes(table, ends, ids)
    return _Links(NodeTable(ids), pairs, _link_columns(table))


def _links_of_neighbours(table: Table, ids: Sequence[str] | None) -> _Links:
    table = _without_header(table, range(table.width), ids)
    names, pairs = neighbour_pairs(table, None)
    _raise_doubt(table, None, range(table.width), names, ids)
    ids, pairs = (names, pairs) if ids is None else neighbour_pairs(table, ids)
    return _Links(NodeTable(ids), pairs, {})


def _without_header(table: Table, ends: Sequence[int], ids: Sequence[str] | None) -> Table:
    if not _starts_with_header(table, ends, ids):
        return table
    table.origin.note(f"The row {listing(table.first_row())} was read as the header.")
    return table.select(slice(1, None)) if table.header else table.under_first_row()


def _with_whole_ids(table: Table) -> Table:
    """Columns that the option `columns` gives the same end are the parts of an id with blanks."""
    names = table.header
    if not isinstance(table.origin.options.columns, tuple) or max(map(names.count, PAIR)) < 2:
        return table
    ends = [[column for column, name in enumerate(names) if name == end] for end in PAIR]
    groups = [*filter(None, ends), *([c] for c, name in enumerate(names) if name not in PAIR)]
    grid, header = with_columns_joined(table.grid, groups), tuple(names[own[0]] for own in groups)
    return replace(table, grid=grid, header=header, width=len(header), units=())


def _check_ends(
    table: Table, ends: Sequence[int], ignored: list[int], ids: Sequence[str] | None
) -> None:
    """Doubt the ends, unless the header or an option names them."""
    origin, names = table.origin, ",".join(sorted(plain(table.label(end)) for end in ends))
    is_told = origin.options.layout or table.find("source") is not None
    if is_told or _END_NAMES.fullmatch(names):
        return
    if ignored and (is_alone := table.is_empty(ends[1])).any():
        remedy = f"{as_neighbours(table)}. Otherwise fill it in, or delete the row"
        raise table.refuse([ends[1]], is_alone, "names no node", remedy)
    _raise_doubt(table, doubt_of_ends(table, ends, ignored), ends, table.ids(*ends)[0], ids)


def _raise_doubt(
    table: Table,
    doubt: Doubt | None,
    columns: Sequence[int],
    names: Sequence[str],
    ids: Sequence[str] | None,
) -> None:
    """Names that the network has need not look like ids."""
    are_known = set(names) <= set(ids or ())
    if doubt := doubt or (None if are_known else doubt_of_ids(table, columns)):
        if ids is not None and not are_known:
            raise table.origin.error(*doubt)  # which says more than that a node is unknown
        table.origin.warn(*doubt)


def _starts_with_header(table: Table, ends: Sequence[int], ids: Sequence[str] | None) -> bool:
    """Whether the first row names the columns after all: above ids that are words, it looks alike.

    As a link, it would join two nodes that occur nowhere else.
    """
    origin, options = table.origin, table.origin.options
    has_header = table.header and not isinstance(options.columns, tuple)
    if has_header or not origin.is_file or options.header is not None or len(table) < 2:
        return False
    row = table.first_row()
    first = [row[end] for place, end in enumerate(ends) if row[end] or place < 2]
    nodes = (
        table.grid.select(slice(1, None)).block(ends).unique().to_pylist() if ids is None else ids
    )
    if not all(map(is_word, first)) or not set(first).isdisjoint(nodes):
        return False
    if re.fullmatch("neighbou?rs?", plain(first[1])):
        return True
    usual = _END_NAMES.fullmatch(",".join(sorted(map(plain, first))))
    # "mote_a,mote_b" above "mote_c,mote_d" may well be a link.
    if usual and not any(plain(node)[:-1] == usual["stem"] for node in nodes):
        return True
    cause = f"the first row, {listing(first)}, may be a header or a link between two unknown nodes"
    raise origin.error(cause, f"Set {origin.key}.header to true or false")


def _numbered(square: Square, ids: Sequence[str] | None, origin: Origin, directed: bool) -> Square:
    """Sparse Matrix Market is also an edge list, whose numbers are ids if the nodes have them."""
    layout, size = origin.options.layout, square.entries.shape[0]
    if not origin.numbers_nodes or ids is None or layout == "matrix":
        return square
    by_id = square._replace(labels=counting_ids(size))
    if layout is None and not set(by_id.labels or ()) <= set(ids):
        return square
    if layout is None and size == len(ids):
        changed = in_node_order(by_id, ids, origin).astype(bool), square.entries.astype(bool)
        one, other = (linked if directed else linked + linked.T for linked in changed)
        if (one != other).nnz:
            origin.warn(
                "its numbers were read as ids, but as places among the nodes they give other links",
                f"If its rows are in node order, set {origin.setting(layout='matrix')}. "
                'If the numbers are ids, set layout to "edges"',
            )
    return by_id


def _links_of_square(
    square: Square, ids: Sequence[str] | None, origin: Origin, directed: bool | None
) -> _Links:
    if ids is None:
        ids = square.labels or counting_ids(square.entries.shape[0])
    entries = in_node_order(square, ids, origin)
    origin.note("Read an adjacency matrix, in which any entry other than 0 is a link.")
    linked = entries.astype(bool)
    if directed:
        origin.note("Each row sends, and each column receives.")
        return _Links(NodeTable(tuple(ids)), np.column_stack(linked.tocsr().nonzero()), {})
    if (linked != linked.T).nnz:
        origin.note("The matrix is not symmetric: an entry on either side makes a link.")
        is_triangular = not (sparse.triu(linked, 1).nnz and sparse.tril(linked, -1).nnz)
        if directed is None and not is_triangular:
            origin.warn(
                "the matrix is not symmetric, and all links became two-way", _settle(origin)
            )
    pairs = np.column_stack(sparse.triu(linked + linked.T).tocsr().nonzero())
    return _Links(NodeTable(tuple(ids)), pairs, {})


def _links_of_graph(graph: nx.Graph, ids: Sequence[str] | None, origin: Origin) -> _Links:
    nodes = nodes_of_graph(graph, origin)
    index = {node: place for place, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    pairs = np.array([(index[a], index[b]) for a, b, _ in edges], dtype=np.int64).reshape(-1, 2)
    frame = pd.DataFrame([attributes for *_, attributes in edges], dtype=object)
    columns = _link_columns(table_of_frame(frame, _VOCABULARY, origin)) if frame.size else {}
    if ids is None:
        return _Links(nodes, pairs, columns)
    moved = places(nodes.ids, ids)
    if unknown := [nodes.ids[node] for node in np.unique(pairs) if moved[node] < 0]:
        cause = f"an edge names the unknown node {listing(unknown)}"
        raise origin.error(cause, f"Use the nodes' ids: {listing(ids)}")
    origin.note_ignored("Unknown nodes without edges", int((moved < 0).sum()))
    return _Links(nodes.reordered(ids), moved[pairs], columns)


def _link_columns(table: Table) -> dict[str, Floats]:
    columns = {}
    if (column := table.find("loss")) is not None:
        loss = columns["loss"] = table.numbers(column, RATIO)
        table.check(column, (loss < 0) | (loss > 1), "is not a probability", "Give 0 to 1")
    if (column := table.find("delay")) is not None:
        delay = columns["delay"] = table.numbers(column, SECONDS)
        table.check(column, delay < 0, "is negative")
        bare = delay[bare_cells(table, column, delay)]
        if bare.size and np.median(bare) >= _SLOW_LINK:
            doubt_unit(table, column, "seconds", 'Call it "delay (ms)" or "delay (s)"')
    return columns


def _simplified(links: _Links, origin: Origin, is_directed: bool) -> GraphTable:
    pairs = (links.pairs if is_directed else np.sort(links.pairs, axis=1)).astype(np.int64)
    looped = pairs[:, 0] == pairs[:, 1]
    repeated = pd.DataFrame(pairs).duplicated().to_numpy() & ~looped
    kept = ~(looped | repeated)
    nodes = counted(len(links.nodes.ids), "node")
    noun = "one-way link" if is_directed else "link"
    origin.note(f"Read {counted(int(kept.sum()), noun)} between {nodes}.")
    origin.note_ignored("Self-loops", looped.sum())
    origin.note_ignored(f"Repeated{'' if is_directed else ' or reversed'} links", repeated.sum())
    columns = {
        name: _agreed(links, name, pairs, origin, is_directed)[kept] for name in links.columns
    }
    return GraphTable(links.nodes, pairs[kept], columns, origin.notes, origin.warnings)


def _agreed(links: _Links, name: str, pairs: Ints, origin: Origin, is_directed: bool) -> Floats:
    """For each row, the one value that the rows of its link give."""
    values = links.columns[name]
    first = pd.Series(values).groupby([*pairs.T]).transform("first").to_numpy(np.float64)
    differs = (abs(values - first) > 1e-9 * first) & (pairs[:, 0] != pairs[:, 1])
    for row in np.flatnonzero(differs)[:1]:
        link = "–".join(links.nodes.ids[end] for end in pairs[row])
        cause = f"link {link} has the {name} {first[row]:g} and also {values[row]:g}"
        if is_directed:
            raise origin.error(cause, "Give it one value")
        remedy = f"Links are undirected, so give it one value, or set {origin.sibling('directed')}"
        traced = ", or give each direction's delivery in links.trace" if name == "loss" else ""
        raise origin.error(cause, remedy + traced)
    return first
