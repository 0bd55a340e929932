"""Square matrices over the nodes, and how to tell one from a list of pairs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sensornet.files.origin import Origin, listing
from sensornet.files.tables.arrays import as_floats
from sensornet.files.tables.header import Vocabulary, is_datum, is_word
from sensornet.files.tables.ids import places, require_distinct
from sensornet.files.tables.table import Table
from sensornet.support.arrays import Floats, Sparse

PAIR: Vocabulary = {
    "source": ("src", "from", "sender", "tx", "node1", "nodea", "id1", "sourceid", "row"),
    "target": (
        *("dst", "to", "receiver", "rx", "node2", "nodeb", "id2", "targetid"),
        *("dest", "destination", "column", "col"),
    ),
}
_WIDEST_PAIR = 3  # two nodes and a value


class Square(NamedTuple):
    entries: Sparse
    labels: tuple[str, ...] | None = None


def is_square(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and shape[0] == shape[1] > 1


def square_of_array(array: Floats | Sparse, origin: Origin) -> Square:
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.shape[0]:
        raise origin.error(f"its shape is {array.shape}", "Supply a square matrix")
    entries = sparse.coo_array(as_floats(array, origin))
    if not np.isfinite(entries.data).all():
        row = int(entries.row[~np.isfinite(entries.data)][0]) + 1
        raise origin.error("an entry is not finite", "Write 0 where there is no link", f"row {row}")
    entries.sum_duplicates()
    entries.eliminate_zeros()
    return Square(entries)


def square_of_table(table: Table, ids: Sequence[str] | None) -> Square | None:
    """The matrix in a table, or None if the table lists pairs of nodes."""
    origin, layout = table.origin, table.origin.options.layout
    if layout == "neighbours":
        raise origin.error("a list of neighbours gives no values", f"Remove {origin.key}.layout")
    if layout == "edges" or (layout is None and all(table.find(end) is not None for end in PAIR)):
        return None
    if not table.header and origin.options.header is None and _starts_with_labels(table):
        table = table.under_first_row()
    size = len(table)
    rows = table.text(0).to_pylist() if table.width == size + 1 else None
    if rows and table.header and sorted(table.header[1:]) == sorted(rows):
        return _read(table, table.header[1:], rows)
    if rows and not table.header and (layout or size > _WIDEST_PAIR):
        return _read(table, rows, rows)
    if table.width == size and (layout or not _lists_pairs(table, ids)):
        return _read(table, table.header or None, None)
    if layout:
        cause = f"its {size} rows and {table.width} columns do not make a square matrix"
        raise origin.error(cause, "Give each node one row and one column, with the same label")
    return None


def pair_columns(table: Table) -> tuple[int, int]:
    """The columns that name a pair's nodes: the first two that the header gives no other role."""
    origin = table.origin
    if any(table.find(end) is not None for end in PAIR):
        return table.require("source"), table.require("target")
    taken = set(map(table.find, table.vocabulary))
    unknown = table.width - len(taken - {None})
    if unknown > 2 and table.has_row_labels:
        taken.add(0)
    free = [column for column in range(table.width) if column not in taken]
    # A wide table of numbers may well be a matrix that has lost a row.
    wide = unknown > _WIDEST_PAIR and not is_word(table.first_row()[-1])
    if table.width < 2 or (wide and origin.options.layout is None):
        cause = (
            f"its {len(table)} rows and {table.width} columns are neither a square matrix "
            "nor a list with the columns source and target"
        )
        remedy = (
            f'Complete the matrix, or set {origin.key}.layout: to "edges" if the first two columns '
            'are a pair of nodes, or to "neighbours" if each row is a node and then its neighbours'
            f". Otherwise name the source and the target in {origin.key}.columns"
        )
        raise origin.error(cause, remedy)
    if len(free) < 2:
        return table.require("source"), table.require("target")
    names = listing([table.label(column) for column in free[:2]])
    origin.note(f"The columns {names} were read as source and target.")
    return free[0], free[1]


def in_node_order(square: Square, ids: Sequence[str], origin: Origin) -> Sparse:
    """The entries as a COO array over `ids`. An unlabelled matrix is in that order already."""
    entries, labels = square
    if labels is None:
        if entries.shape[0] != len(ids):
            cause = f"the matrix has {entries.shape[0]} rows, but there are {len(ids)} nodes"
            raise origin.error(cause, "Give each node one row and one column, in node order")
        return entries
    if unknown := sorted(set(labels).difference(ids)):
        cause = f"it names the unknown node {listing(unknown)}"
        raise origin.error(cause, f"Label rows and columns with the nodes' ids: {listing(ids)}")
    index = places(labels, ids)
    coordinates = index[entries.row], index[entries.col]
    return sparse.coo_array((entries.data, coordinates), shape=(len(ids), len(ids)))


def _starts_with_labels(table: Table) -> bool:
    """Whether the first row holds ids, which pass for data when they are numbers."""
    corner, *labels = first = table.first_row()
    rest = table.select(slice(1, None))
    if len(table) == table.width > 2:
        return not is_datum(corner) and sorted(labels) == sorted(rest.text(0).to_pylist())
    if len(rest) == table.width == len(set(first)) >= _WIDEST_PAIR:
        cells = set(rest.grid.block(range(table.width)).to_pylist())
        return cells <= {"0", "1"} or (
            table.width > _WIDEST_PAIR + 1 and all(map(str.isalnum, first))
        )
    return False


def _lists_pairs(table: Table, ids: Sequence[str] | None) -> bool:
    """Whether a table with as many rows as columns is a short list of pairs all the same."""
    origin, size = table.origin, len(table)
    if size == 1:
        return False
    ends = table.grid.block([0, 1]).to_pylist()
    if any(map(is_word, ends)) or (size <= _WIDEST_PAIR and ids is not None and len(ids) != size):
        return True
    could_name_nodes = all(map(str.isdigit, ends)) if ids is None else set(ends) <= set(ids)
    if size > _WIDEST_PAIR or not could_name_nodes or set(ends) <= {"0", "1"}:
        return False
    if size == 2:
        return ids is None  # between two known nodes, both readings give the same link
    values = table.block(range(size))
    if np.array_equal(values, values.T):
        cause = "it could be a matrix or a list of pairs of nodes"
        raise origin.error(cause, f'Set {origin.key}.layout to "matrix" or "edges"')
    return True


def _read(table: Table, labels: Sequence[str] | None, rows: Sequence[str] | None) -> Square:
    """The last columns as a matrix, its rows in the order of the columns. Empty cells are 0."""
    values = np.nan_to_num(table.block(range(table.width - len(table), table.width)))
    if labels is None:
        return Square(sparse.coo_array(values))
    require_distinct(labels, table.origin)
    return Square(sparse.coo_array(values[places(labels, rows or labels)]), tuple(labels))
