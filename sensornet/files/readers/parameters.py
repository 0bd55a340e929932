"""The true parameter: one for all nodes, or a row for each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensornet.files.origin import Origin, dimensions, listing
from sensornet.files.readers.matrices import complete, load_numbers
from sensornet.files.tables.header import Vocabulary
from sensornet.files.tables.ids import places, require_distinct
from sensornet.files.tables.positions import ID_NAMES
from sensornet.files.tables.table import Table
from sensornet.scenario.source import Source
from sensornet.support.arrays import Floats
from sensornet.support.limits import MAGNITUDE

_VOCABULARY: Vocabulary = {"id": ID_NAMES}


class Values(NamedTuple):
    rows: Floats  # (1, M), or (N, M) in node order
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_values(source: Source, key: str, ids: Sequence[str], size: int | None) -> Values:
    """Rows go by a column of ids, or else by node order. A given `size` vouches for M."""
    origin = Origin(source, key)
    loaded = load_numbers(source, _VOCABULARY, 2, origin)
    if not isinstance(loaded, Table):
        rows = _as_row_if_common(np.atleast_2d(loaded), len(ids), size, origin)
    elif (column := _id_column(loaded, ids, size)) is None:
        rows = _as_row_if_common(_entries(loaded, None), len(ids), size, origin)
    else:
        rows = _entries(loaded, column)[_row_of_each_node(loaded, column, ids)]
    if len(rows) not in (1, len(ids)) or size not in (None, rows.shape[1]):
        needed = f"{size} entries" if size else "its entries"
        remedy = f"Give θ₀ as one row of {needed}, or such a row for each of the {len(ids)} nodes"
        raise origin.error(f"it is {dimensions(rows.shape)}", remedy)
    if abs(rows).max() > MAGNITUDE:
        raise origin.error(f"an entry is past the limit of {MAGNITUDE:g}", "Use other units")
    whose = "for each node" if len(rows) > 1 else "for all nodes"
    origin.note(f"Read a θ₀ of size {rows.shape[1]} {whose}.")
    return Values(rows, tuple(f"{key}: {note}" for note in origin.notes), origin.warnings)


def _id_column(table: Table, ids: Sequence[str], size: int | None) -> int | None:
    """The column so named, or a first one that holds words or names every node."""
    if (column := table.find("id")) is not None:
        return column
    if table.width == 1 or table.is_empty(0).any():
        return None
    if not table.is_numeric(0):
        return 0
    names, origin = set(_names(table, 0, ids)), table.origin
    if size == table.width or len(names) < max(len(table), 2) or not names.issuperset(ids):
        return None
    if size is None and not table.has_row_labels:
        origin.warn(
            f"column {table.label(0)} names the nodes, and was not read as an entry of θ₀",
            f'Call it "id", or settle it with {origin.sibling("size")}',
        )
    return 0


def _entries(table: Table, id_column: int | None) -> Floats:
    columns = [
        column
        for column in range(table.has_row_labels, table.width)
        if column != id_column and table.is_numeric(column)
    ]
    if not columns:
        raise table.origin.error("no column holds an entry of θ₀", "Add one for each entry")
    table.note_ignored([*columns, id_column])
    return complete(table, columns)


def _row_of_each_node(table: Table, column: int, ids: Sequence[str]) -> list[int]:
    names = _names(table, column, ids)
    require_distinct(names, table.origin)
    rows = places(ids, names)
    if absent := [name for name, row in zip(ids, rows, strict=True) if row < 0]:
        cause = f"it lacks node {listing(absent)}, and has {listing(names, 3)}"
        raise table.origin.error(cause, "Add a row for each node")
    table.origin.note_ignored("Rows of other nodes", len(names) - len(ids))
    return list(rows)


def _names(table: Table, column: int, ids: Sequence[str]) -> list[str]:
    """Each row's id. NumPy and MATLAB may write the id 3 as 3.000e+00."""
    distinct, cells = table.ids(column)
    names = [distinct[cell] for cell in cells[:, 0]]
    if set(ids).isdisjoint(names) and table.is_numeric(column):
        return [f"{number:.15g}" for number in table.numbers(column)]
    return names


def _as_row_if_common(rows: Floats, nodes: int, size: int | None, origin: Origin) -> Floats:
    """A single column is one θ₀ for all nodes, unless it is a number for each."""
    if rows.shape[1] > 1 or size == 1:
        return rows
    if size is None and len(rows) == nodes > 1:
        raise origin.error(
            f"its {nodes} numbers may be one θ₀ for all nodes, or a θ₀ of size 1 for each",
            f"Set {origin.sibling('size')} to {nodes} or to 1",
        )
    return rows.T
