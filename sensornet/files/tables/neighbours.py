"""A neighbour list: each row is a node, and then the nodes that it is linked to."""

from collections.abc import Sequence

import numpy as np

from sensornet.files.tables.ids import natural_order, places, refuse_unknown
from sensornet.files.tables.table import Table
from sensornet.support.arrays import Ints


def without_colon(cell: str) -> str:
    """The node of a row such as "a: b c"."""
    return cell.removesuffix(":")


def neighbour_pairs(table: Table, ids: Sequence[str] | None) -> tuple[tuple[str, ...], Ints]:
    """The ids, by default those in the table, and the two indices of each link."""
    table.check(0, table.is_empty(0), "names no node", "Fill it in, or delete the row")
    columns = range(table.width)
    encoded = table.grid.block(columns).dictionary_encode()
    names = [without_colon(name) for name in encoded.dictionary.to_pylist()]
    cells = encoded.indices.to_numpy().reshape(len(table), -1)
    ids = natural_order(list(set(names) - {""})) if ids is None else tuple(ids)
    nodes, is_filled = places(names, ids)[cells], np.array(list(map(bool, names)))[cells]
    refuse_unknown(table, columns, is_filled & (nodes < 0), ids)
    rows, neighbours = np.nonzero(is_filled[:, 1:])
    return ids, np.column_stack([nodes[rows, 0], nodes[rows, neighbours + 1]])
