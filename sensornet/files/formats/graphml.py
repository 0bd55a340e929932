"""GraphML, made flat and explicit for NetworkX. Other XML is refused by name."""

import io
import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import networkx as nx

from sensornet.files import limits
from sensornet.files.formats.foreign import TO_GEOJSON
from sensornet.files.origin import Origin

_OTHERS = {
    "simconf": ("a Cooja simulation", "List each mote's id, x and y in a CSV file"),
    "kml": ("KML", TO_GEOJSON),
    "gpx": ("GPX", TO_GEOJSON),
    "gexf": ("GEXF", "Export it as GraphML"),
    "html": ("a web page", "Download the raw file"),
}
_XML = re.compile(rf"\s*<(\?xml|!--|!doctype|(graphml|{'|'.join(_OTHERS)})\b)".encode(), re.I)
_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"


def is_xml(text: bytes) -> bool:
    return _XML.match(text) is not None


def read_graphml(text: bytes, origin: Origin) -> nx.Graph:
    markup = text.decode().strip()
    with origin.parsing("GraphML"):
        _require_graphml(markup, origin)
        origin.check_size(len(text), limits.GRAPH_BYTES, "bytes in a graph file")
        root = ElementTree.fromstring(markup)
        if root.tag == "graphml":
            root.set("xmlns", _NAMESPACE)
        graph, *others = root.findall("{*}graph")
        if others:
            cause = f"only the first of its {len(others) + 1} graphs was read"
            origin.warn(cause, "Save the one that you want in a file of its own")
        _flatten(graph, origin)
        for key in root.findall("{*}key"):
            _write_out_default(key, graph)
        return nx.parse_graphml(ElementTree.tostring(root, "unicode"), force_multigraph=True)


def _require_graphml(markup: str, origin: Origin) -> None:
    _, root = next(ElementTree.iterparse(io.StringIO(markup), ["start"]))
    if (tag := root.tag.rpartition("}")[2]) != "graphml":
        name, remedy = _OTHERS.get(tag.lower(), ("XML", "Export it as CSV or GraphML"))
        raise origin.error(f"it is {name}, not GraphML: its root is {tag!r}", remedy)


def _flatten(graph: Element, origin: Origin) -> None:
    """Bring nested graphs to the top. A node that holds one is a mere group unless linked."""
    nodes, edges = graph.findall(".//{*}node"), graph.findall(".//{*}edge")
    linked = {edge.get(end) for edge in edges for end in ("source", "target")}
    kept = [node for node in nodes if node.find("{*}graph") is None or node.get("id") in linked]
    origin.count("Nested graphs merged", len(graph.findall(".//{*}graph")))
    origin.note_ignored("Nodes that only group others", len(nodes) - len(kept))
    graph[:] = [*kept, *edges, *graph.findall(".//{*}hyperedge")]
    for item in graph:
        item[:] = item.findall("{*}data")
        for mark in ("directed", "yfiles.foldertype"):
            item.attrib.pop(mark, None)


def _write_out_default(key: Element, graph: Element) -> None:
    """Give a key's default to each node or edge that has no value. A key is for all by default."""
    value, domain = key.findtext("{*}default", "").strip(), key.get("for", "all")
    del key[:]
    default = Element(key.tag.removesuffix("key") + "data", key=key.get("id", ""))
    default.text = value
    for item in graph if value else ():
        if domain in ("all", item.tag.rpartition("}")[2]):
            item.insert(0, default)  # its own value comes later, and wins
