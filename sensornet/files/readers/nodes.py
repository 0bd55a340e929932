"""Nodes: their ids, positions and settings."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import networkx as nx
import numpy as np
import pandas as pd

from sensornet.files.loading import Wanted, as_table, load
from sensornet.files.origin import Origin, listing
from sensornet.files.readers.batteries import find_capacity, read_batteries
from sensornet.files.tables.angles import look_like_degrees
from sensornet.files.tables.grid import cell_text, matching
from sensornet.files.tables.header import ROW_LABELS, Vocabulary, is_word, plain
from sensornet.files.tables.ids import counting_ids, on_accents, places, require_distinct
from sensornet.files.tables.numbers import DRIFT, SECONDS
from sensornet.files.tables.positions import (
    COORDINATES,
    DESCRIPTIONS,
    ID_NAMES,
    find_axes,
    read_positions,
)
from sensornet.files.tables.table import Table, table_of_frame
from sensornet.scenario.source import Source
from sensornet.support.arrays import Floats
from sensornet.support.limits import MAGNITUDE
from sensornet.support.words import counted

_SETTINGS = {
    **dict.fromkeys(["regressor_variance", "noise_variance", "step", "battery"]),
    "clock_drift": DRIFT,
    "clock_offset": SECONDS,
    "period": SECONDS,
}
_VOCABULARY: Vocabulary = {
    "id": ID_NAMES,
    **COORDINATES,
    **dict.fromkeys(_SETTINGS, ()),
    "battery": ("batterycapacity",),
}
# What may follow the name of a variance or a step and leave its meaning: a square, or a symbol.
_PLAIN_UNIT = re.compile(r"|[-1µμ]|mu|lin(ear)?|(unit|dimension)less|[mµμ]?w|a\.?u\.?|(?!db).*[²2]")


@dataclass(frozen=True)
class NodeTable:
    """Nodes in order. NaN stands for a position or setting that a node lacks."""

    ids: tuple[str, ...]
    positions: Floats | None = None
    geographic: bool = False  # whether positions are latitude and longitude, in degrees
    columns: dict[str, Floats] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    may_be_degrees: bool = False  # x and y look like them, and no option or warning deals with it

    def reordered(self, ids: Sequence[str]) -> Self:
        """Exactly these nodes, with NaN for those that the table lacks."""
        rows = places(ids, self.ids)

        def pick(values: Floats) -> Floats:
            picked = values[rows]
            picked[rows < 0] = np.nan
            return picked

        return replace(
            self,
            ids=tuple(ids),
            positions=None if self.positions is None else pick(self.positions),
            columns={name: pick(values) for name, values in self.columns.items()},
        )


def read_nodes(source: Source, key: str) -> NodeTable:
    """Nodes from a table, an array of positions or a graph."""
    origin = Origin(source, key)
    loaded = load(source, Wanted(_VOCABULARY, _holds_positions, row_labels=True), origin)
    if isinstance(loaded, nx.Graph):
        nodes = nodes_of_graph(loaded, origin)
    elif (table := as_table(loaded, _VOCABULARY, origin)).header:
        nodes = _nodes_of_table(table)
    elif origin.is_file and isinstance(loaded, Table):
        nodes = _nodes_without_header(table)
    else:
        names = _guess_names(table) if isinstance(loaded, Table) else _coordinate_names(table)
        nodes = _nodes_of_table(table.named(names))
    origin.warn_of_spelling(nodes.ids)
    return replace(nodes, warnings=origin.warnings)


def nodes_of_graph(graph: nx.Graph, origin: Origin) -> NodeTable:
    ids = [cell_text(node) for node in graph]
    require_distinct(ids, origin)
    frame = pd.DataFrame([_flatten(data) for data in graph.nodes.values()], dtype=object)
    frame = frame.loc[:, [str(name).lower() != "id" for name in frame.columns]].assign(id=ids)
    return _nodes_of_table(table_of_frame(frame, _VOCABULARY, origin))


def _flatten(attributes: dict[Any, Any]) -> dict[Any, Any]:
    """A node's attributes, with NetworkX's `pos` as x, y and z."""
    position = attributes.get("pos")
    if isinstance(position, str):
        position = position.strip("()[]!").replace(",", " ").split()
    if not isinstance(position, Sequence | np.ndarray):
        return attributes
    others = {name: value for name, value in attributes.items() if name != "pos"}
    return dict(zip("xyz", position, strict=False)) | others


def _holds_positions(shape: tuple[int, ...]) -> bool:
    return shape[1:] in ((2,), (3,))


def _coordinate_names(table: Table) -> list[str]:
    if table.width not in (2, 3):
        raise table.origin.error(f"it has {table.width} columns", "Supply x, y and perhaps z")
    return ["x", "y", "z"][: table.width]


def _nodes_without_header(table: Table) -> NodeTable:
    names = _guess_names(table)
    nodes = _nodes_of_table(table.named(names))
    if nodes.may_be_degrees and nodes.positions is not None:
        is_swapped = (abs(nodes.positions[:, 0]) > 90).any()
        meant = dict(zip("xy", ("lon", "lat") if is_swapped else ("lat", "lon"), strict=True))
        table.origin.warn(
            "with no header, its coordinates were read as x and y, but they look like degrees",
            f"Set {table.origin.key}.columns to {json.dumps([meant.get(n, n) for n in names])} "
            f"or {json.dumps(names)}",
        )
    return replace(nodes, may_be_degrees=False)


def _guess_names(table: Table) -> list[str]:
    """The columns of a file with no header: perhaps an id, and then coordinates."""
    origin, first = table.origin, table.text(0)
    fractional = matching(first, r"[-+]?\d*[.,]\d+([eE][-+]?\d+)?|-\d+").any()
    distinct = len(first.unique()) == len(table)
    worded = any(map(is_word, first.to_pylist()))
    if table.width == 2 or (table.width == 3 and fractional and not worded):
        names = _coordinate_names(table)
    elif table.width in (1, 4) or (table.width == 3 and (distinct or worded)):
        names = ["id", "x", "y", "z"][: table.width]
    else:
        cause = f"no header says what its {table.width} columns are"
        remedy = f'Add one, or set {origin.key}.columns to a list such as ["id", "x", "y"]'
        raise origin.error(cause, remedy)
    if table.width > 1 and "°" in table.first_row()[names.index("x")]:
        meant = {"x": "latitude", "y": "longitude"}
        names = [meant.get(name, name) for name in names]
    origin.note(
        f"With no header, the columns were read as {', '.join(names)}. "
        f"Set {origin.key}.columns if they are not."
    )
    return names


def _nodes_of_table(table: Table) -> NodeTable:
    origin = table.origin
    id_column = _id_column(table)
    axes, geographic = find_axes(table)
    settings = {name: column for name in _SETTINGS if (column := table.find(name)) is not None}
    if "battery" not in settings and (capacity := find_capacity(table)) is not None:
        settings["battery"] = capacity
    if id_column is None and not axes and not settings:
        cause = f"none of the columns {listing(table.header)} is an id or a coordinate"
        raise origin.error(cause, f"Call them id, x and y, or name them in {origin.key}.columns")
    if id_column is None:
        id_column = _row_labels(table, [*axes, *settings.values()])
    ids = counting_ids(len(table)) if id_column is None else _ids(table, id_column)
    positions = read_positions(table, axes, geographic)
    columns: dict[str, Floats] = {}
    for name, column in settings.items():
        _doubt_failed_formulas(table, column)
        if name == "battery":
            columns |= read_batteries(table, column)
        else:
            columns[name] = _setting(table, name, column)
    bounded = {} if positions is None else dict(zip(axes, positions.T, strict=True))
    bounded |= {settings[name]: columns[name] for name in settings if name.endswith("_variance")}
    for column, values in bounded.items():
        is_huge = np.abs(values) > MAGNITUDE
        table.check(column, is_huge, f"is past the limit of {MAGNITUDE:g}", "Use other units")
    used = [column for column in (id_column, *axes, *settings.values()) if column is not None]
    labels = listing(map(table.label, used), 12)
    origin.note(f"Read {counted(len(ids), 'node')} with {labels}.")
    table.note_ignored(used)
    geographic = geographic and positions is not None
    is_open = not geographic and origin.options.columns is None
    is_unsure = is_open and positions is not None and look_like_degrees(positions)
    return NodeTable(ids, positions, geographic, columns, origin.notes, origin.warnings, is_unsure)


def _id_column(table: Table) -> int | None:
    """The column so named. Names that repeat or are blank yield to GeoJSON features' own ids."""
    origin, column = table.origin, table.find("id")
    if column is None or not origin.has_feature_ids or "feature" not in table.header:
        return column
    is_told = "id" in (origin.options.columns or ())
    feature = table.header.index("feature")
    is_name = plain(table.label(column)) in DESCRIPTIONS and not is_told
    if is_name and _tells_apart(table, feature) and not _tells_apart(table, column):
        origin.note(f"The ids are the features' own, since {table.label(column)!r} is not unique.")
        return feature
    return column


def _tells_apart(table: Table, column: int) -> bool:
    return len(table.text(column).unique()) == len(table) and not table.is_empty(column).any()


def _could_be_ids(table: Table, column: int) -> bool:
    cells = table.text(column).to_pylist()
    return len(set(cells)) == len(cells) and all(cell.isdigit() or is_word(cell) for cell in cells)


def _row_labels(table: Table, used: list[int]) -> int | None:
    """The column that numbers or labels the rows. One that only may is doubted."""
    others = [column for column in range(table.width) if column not in used]
    for column in others:
        name = plain(table.header[column])
        # Further right, "NO" may be a gas, and "number" a count.
        if name in ROW_LABELS and (column == 0 or (name and _could_be_ids(table, column))):
            return column
    for column in others:
        cells = table.text(column).to_pylist()
        is_leading = column < min(used, default=0) and len(cells) > 1
        if is_leading and _could_be_ids(table, column) and (*cells,) != counting_ids(len(cells)):
            label = table.label(column)
            table.origin.warn(
                f"the nodes are numbered 1 to {len(cells)}, but column {label!r} may hold ids",
                f"Set {table.origin.setting(columns={'id': label})}, or add a column id",
            )
            break
    return None


def _ids(table: Table, column: int) -> tuple[str, ...]:
    names, cells = table.ids(column)
    repeated = pd.Index(cells[:, 0]).duplicated()
    remedy = "Give each node one row and its own id"
    if table.origin.has_feature_ids:
        remedy += f", or take the features' with {table.origin.setting(columns={'id': 'feature'})}"
    remedy += on_accents(names[cells[repeated.argmax(), 0]])
    table.check(column, repeated, "is a duplicate id", remedy)
    return tuple(names)


def _doubt_failed_formulas(table: Table, column: int) -> None:
    """A spreadsheet's "#DIV/0!" is a missing value that nobody meant to leave out."""
    cells, origin = table.text(column), table.origin
    errors = cells.filter(table.is_missing(column) & matching(cells, "#.*")).unique().to_pylist()
    if errors := [error for error in errors if error not in origin.options.missing]:
        origin.warn(
            f"column {table.label(column)!r} has {listing(errors)}, so some nodes take the "
            "scenario's value",
            f"Correct the formula, or list its error in {origin.key}.missing",
        )


def _setting(table: Table, name: str, column: int) -> Floats:
    units, unit = _SETTINGS[name], table.unit(column)
    if units is None and not _PLAIN_UNIT.fullmatch(unit):
        cause = f"column {table.label(column)!r} has the unit {unit!r}, which cannot be converted"
        remedy = f"Give the {name} as a plain number, under a name without that unit"
        raise table.origin.error(cause, remedy)
    return table.numbers(column, units)
