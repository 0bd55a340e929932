"""The points of a GeoJSON file, as a table of nodes. Other JSON is refused by name."""

import json
import re
from typing import Any

import pandas as pd

from sensornet.files import limits
from sensornet.files.formats.foreign import EXPORT
from sensornet.files.origin import Origin
from sensornet.files.tables.angles import is_on_globe
from sensornet.files.tables.header import Vocabulary, count_known

_OPENING = re.compile(rb'\s*(\{\s*"|\[\s*[{\[])')
# A K7 trace has one line of JSON above its table.
_ABOVE_TABLE = re.compile(rb'\s*\{[^\n]*\}[,;\t "]*\n\s*+(?!"\w+"\s*:)[^\[\]{}]')
_PLACE = ("x", "y", "z", "latitude", "longitude")


def is_json(text: bytes) -> bool:
    return _OPENING.match(text) is not None and not _ABOVE_TABLE.match(text)


def read_geojson(text: bytes, vocabulary: Vocabulary, origin: Origin) -> pd.DataFrame:
    """A row for each point: its properties, its own id if they have none, and its position."""
    if not re.search(rb'"type"\s*:\s*"Feature', text):
        raise origin.error("it is JSON, but holds no GeoJSON features", EXPORT)
    if not vocabulary.keys() >= {*_PLACE, "id"}:
        remedy = "Use it as network.nodes, and link the nodes with network.radius"
        raise origin.error("it is GeoJSON, of which only the points are read", remedy)
    origin.check_size(len(text), limits.GRAPH_BYTES, "bytes of GeoJSON")
    with origin.parsing("GeoJSON"):
        document = json.loads(text)
        features = document.get("features", [document])
        points = [(each, place) for each in features if (place := _position(each)) is not None]
        if not any(place for _, place in points):
            raise origin.error("none of its features is a point", "Export their centres as points")
        origin.note_ignored("Features other than points", len(features) - len(points))
        properties = [feature.get("properties") or {} for feature, _ in points]
        origin.check_size(len(points) * len(set().union(*properties)), limits.CELLS, "cells")
        frame = pd.DataFrame(properties, dtype=object)
        east, north = pd.DataFrame([place for _, place in points], dtype=float).to_numpy().T
    placing = {name: vocabulary[name] for name in _PLACE}
    frame = frame[[name for name in frame if not count_known([name], placing)]]
    if any("id" in feature for feature, _ in points):
        origin.has_feature_ids = bool(count_known(frame, {"id": vocabulary["id"]}))
        name = "feature" if origin.has_feature_ids else "id"
        frame = frame.assign(**{name: pd.Series([f.get("id") for f, _ in points], dtype=object)})
    # Map tools still write the `crs` of the format's first version for projected coordinates.
    if document.get("crs") and not is_on_globe(north, east):
        origin.note("The coordinates are projected, so distances are in the projection's unit.")
        return frame.assign(x=east, y=north)
    return frame.assign(latitude=north, longitude=east)


def _position(feature: dict[str, Any]) -> list[float] | None:
    """East and north; empty for a feature that has no place, and None for any other shape."""
    match feature.get("geometry"):
        case None:
            return []
        case {"type": "Point", "coordinates": at} | {"type": "MultiPoint", "coordinates": [at]}:
            return list(at[:2])
    return None
