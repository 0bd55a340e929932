"""GML, put into the dialect that NetworkX reads."""

import re

import networkx as nx

from sensornet.files import limits
from sensornet.files.origin import Origin
from sensornet.files.tables.grid import cell_text

_PROSE = rb'"[^"]*"|#[^\n]*'  # strings and comments
_OPENING = re.compile(rb"(?<!\S)graph\s*\[\s*(\w+[\s\[]|\]|$)")
_HEAD_BYTES = 10_000
_REWRITES = {
    # Published files repeat edges without declaring a multigraph.
    rb"\bgraph\s*\[": rb"\g<0> multigraph 1 ",
    # Without a point, 5e-05 would be the number 5 and a key "e".
    rb"(?<![\w.])\d+(?=[eE][-+]?\d)": rb"\g<0>.0",
    rb"\b(NaN|nan)\b": b"NAN",
}


def is_gml(text: bytes) -> bool:
    return _OPENING.search(re.sub(_PROSE, b" ", text[:_HEAD_BYTES])) is not None


def read_gml(text: bytes, origin: Origin) -> nx.Graph:
    origin.check_size(len(text), limits.GRAPH_BYTES, "bytes in a graph file")
    pieces = re.split(b"(%s)" % _PROSE, text)
    pieces[1::2] = [b"" if prose.startswith(b"#") else prose for prose in pieces[1::2]]
    for pattern, replacement in _REWRITES.items():
        pieces[::2] = [re.sub(pattern, replacement, code) for code in pieces[::2]]
    with origin.parsing("GML"):
        graph = nx.parse_gml(b"".join(pieces).decode(), label=None)
    labels = {node: cell_text(label) for node, label in graph.nodes(data="label")}
    usable = len(set(labels.values()) - {""}) == len(graph)
    return nx.relabel_nodes(graph, labels) if usable else graph
