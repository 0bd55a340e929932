"""Pajek networks, put into the dialect that NetworkX reads."""

import re
from collections.abc import Iterator

import networkx as nx

from sensornet.files import limits
from sensornet.files.formats.foreign import TO_EDGE_LIST
from sensornet.files.origin import Origin
from sensornet.support import limits as model_limits

_OPENING = re.compile(rb"(\s*+%[^\n]*+)*+\s*(\*network\b[^\n]*+\s*)?\*vertices[ \t]+\d", re.I)
_SECTION = re.compile(r"(?m)^\*(\w+)(.*)")
_LINK_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")


def is_pajek(text: bytes) -> bool:
    return _OPENING.match(text) is not None


def read_pajek(text: bytes, origin: Origin) -> nx.Graph:
    """NetworkX takes only one section of links, so it is given them one by one."""
    origin.check_size(len(text), limits.GRAPH_BYTES, "bytes in a graph file")
    with origin.parsing("Pajek"):
        (_, counts, listed), *sections = _sections(text.decode())
        count = int(counts.split()[0])
        origin.check_size(count, model_limits.NODES, "nodes")
        vertices = [f"*vertices {count}", *_vertex_lines(listed, count)]
        parts = [
            nx.parse_pajek([*vertices, *_link_lines(name, lines, origin)])
            for name, _, lines in sections
            if lines
        ] or [nx.parse_pajek([*vertices, "*edges"])]
    if any(part.is_directed() for part in parts):
        parts = [nx.MultiDiGraph(part) for part in parts]
    graph = nx.compose_all(parts)
    if len(graph) != count:
        cause = f"this Pajek file declares {count} vertices, but names {len(graph)}"
        raise origin.error(cause, "Give each vertex its own label, and link only those")
    _drop_filler_positions(graph)
    return graph


def _sections(text: str) -> list[tuple[str, str, list[str]]]:
    """Each one's name, the rest of its heading and its lines, without the network's title."""
    lines = [line.strip() for line in text.split("\n")]
    _, *pieces = _SECTION.split("\n".join(line for line in lines if not line.startswith("%")))
    return [
        (name.lower(), rest, list(filter(None, body.split("\n"))))
        for name, rest, body in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True)
        if name.lower() != "network"
    ]


def _vertex_lines(listed: list[str], count: int) -> Iterator[str]:
    """NetworkX needs a line and a label for each vertex, and a shape after any coordinates."""
    described = {int(line.split()[0]): line for line in listed if len(line.split()) > 1}
    for number in range(1, count + 1):
        yield f"{described[number]} ellipse" if number in described else f"{number} {number}"


def _link_lines(name: str, lines: list[str], origin: Origin) -> list[str]:
    if name not in _LINK_SECTIONS:
        raise origin.error(f"its Pajek section *{name} is not read", TO_EDGE_LIST)
    if name.endswith("list"):  # of a vertex's neighbours, where NetworkX keeps only the first
        lines = [f"{first} {other}" for first, *others in map(str.split, lines) for other in others]
    return [f"*{name}", *lines]


def _drop_filler_positions(graph: nx.Graph) -> None:
    """NetworkX writes 0 0 for a node that has no position."""
    if not any(data.get("x") or data.get("y") for data in graph.nodes.values()):
        for data in graph.nodes.values():
            data.pop("x", None)
            data.pop("y", None)
