"""Pajek networks, put into the dialect that NetworkX reads."""

import re
import shlex
from itertools import takewhile

import networkx as nx

from sensornet.files import limits
from sensornet.files.formats.foreign import TO_EDGE_LIST
from sensornet.files.origin import Origin, listing
from sensornet.files.tables.header import is_datum
from sensornet.support import limits as model_limits

_OPENING = re.compile(rb"(\s*+%[^\n]*+)*+\s*(\*network\b[^\n]*+\s*)?\*vertices[ \t]+\d", re.I)
_SECTION = re.compile(r"(?m)^\*(\w+)(.*)")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_FILLER = ["0.0", "0.0"]  # what NetworkX writes for a node that has no position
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
        vertices = [f"*vertices {count}", *_vertex_lines(listed, count, origin)]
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


def _words(line: str) -> list[str]:
    """Only double quotes group words, where NetworkX would also take an apostrophe."""
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def _vertex_lines(listed: list[str], count: int, origin: Origin) -> list[str]:
    """NetworkX needs a line and a label for each vertex, and takes a z only as an attribute."""
    described = {int(number): rest for number, *rest in map(_words, listed) if rest}
    places = {number: list(takewhile(is_datum, own[1:4])) for number, own in described.items()}
    has_places = any(float(value) for place in places.values() for value in place[:2])
    if has_places and (unplaced := [described[n][0] for n in places if places[n] == _FILLER]):
        cause = f"node {listing(unplaced)} has no position, if 0.0 0.0 is NetworkX's filler"
        origin.warn(cause, "Write 0 0 if the node is there, or delete the two numbers")
    lines = []
    for number in range(1, count + 1):
        (label, *rest), place = described.get(number, [str(number)]), places.get(number, [])
        named = zip("xyz", place if has_places and place != _FILLER else [], strict=False)
        attributes = [*(word for pair in named for word in pair), *rest[len(place) + 1 :]]
        lines.append(shlex.join([str(number), label, "-", "-", "-", *attributes]))
    return lines


def _link_lines(name: str, lines: list[str], origin: Origin) -> list[str]:
    if name not in _LINK_SECTIONS:
        raise origin.error(f"its Pajek section *{name} is not read", TO_EDGE_LIST)
    if name.endswith("list"):  # of a vertex's neighbours, where NetworkX keeps only the first
        lines = [f"{first} {other}" for first, *others in map(str.split, lines) for other in others]
    return [f"*{name}", *(shlex.join(_words(line)) for line in lines)]
