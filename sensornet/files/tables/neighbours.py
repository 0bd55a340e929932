"""A neighbour list: each row is a node, and then the nodes that it is linked to."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sensornet.files.tables.grid import Texts, cell_text
from sensornet.files.tables.ids import natural_order, places, refuse_unknown
from sensornet.files.tables.table import Table
from sensornet.support.arrays import Ints


def without_colons(cells: Texts) -> Texts:
    """The nodes of rows such as "a: b c". An address such as "fe80::" keeps its own."""
    return pc.replace_substring_regex(cells, "([^:]):$", r"\1")


def neighbour_pairs(table: Table, ids: Sequence[str] | None) -> tuple[tuple[str, ...], Ints]:
    """The ids, by default those in the table, and the two indices of each link."""
    table.check(0, table.is_empty(0), "names no node", "Fill it in, or delete the row")
    columns = range(table.width)
    texts = [without_colons(table.text(0)), *map(table.text, columns[1:])]
    encoded = pa.concat_arrays(texts).dictionary_encode()
    names, cells = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    cells = cells.reshape(-1, len(table)).T
    marks = {"", *map(cell_text, table.origin.options.missing)}
    ids = natural_order(list(set(names) - marks)) if ids is None else tuple(ids)
    nodes, is_filled = places(names, ids)[cells], np.array([n not in marks for n in names])[cells]
    is_filled[:, 0] = True
    refuse_unknown(table, columns, is_filled & (nodes < 0), ids)
    rows, neighbours = np.nonzero(is_filled[:, 1:])
    return ids, np.column_stack([nodes[rows, 0], nodes[rows, neighbours + 1]])
