"""Matrices over the nodes, and plain arrays of numbers."""

import math
from collections.abc import Sequence

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from sensornet.files import limits
from sensornet.files.loading import Wanted, load
from sensornet.files.origin import Origin, listing
from sensornet.files.tables.arrays import as_floats
from sensornet.files.tables.header import Vocabulary
from sensornet.files.tables.ids import index_nodes
from sensornet.files.tables.square import (
    PAIR,
    in_node_order,
    pair_columns,
    square_of_array,
    square_of_table,
)
from sensornet.files.tables.table import Table
from sensornet.scenario.source import Source
from sensornet.support.arrays import Floats, Sparse

_VOCABULARY: Vocabulary = {**PAIR, "value": ("weight", "precision", "entry")}


def read_matrix(source: Source, key: str, ids: Sequence[str], *, symmetric: bool = False) -> Sparse:
    """An N × N CSR array in node order. With `symmetric`, a triplet given once is mirrored."""
    origin = Origin(source, key)
    loaded = load(source, Wanted(_VOCABULARY, lambda shape: shape == (len(ids),) * 2), origin)
    _refuse_graph(loaded, origin)
    if not isinstance(loaded, Table):
        square = square_of_array(loaded, origin)
    elif found := square_of_table(loaded, ids):
        square = found
    else:
        return _matrix_of_triplets(loaded, ids, symmetric)
    entries = in_node_order(square, ids, origin)
    if absent := sorted(set(ids).difference(square.labels or ids)):
        raise origin.error(f"it lacks node {listing(absent)}", "Add its row and column")
    return entries.tocsr()


def read_array(source: Source, key: str) -> Floats:
    """Finite numbers: two dimensions from a table, and up to three from an array."""
    loaded = load_numbers(source, {}, 3, Origin(source, key))
    if not isinstance(loaded, Table):
        return loaded
    unnamed_labels = bool(loaded.header) and not loaded.header[0]
    return complete(loaded, range(unnamed_labels, loaded.width))


def load_numbers(
    source: Source, vocabulary: Vocabulary, most_dimensions: int | None, origin: Origin
) -> Table | Floats:
    """A table as it is, or a dense array of finite numbers."""
    wanted = Wanted(vocabulary, lambda shape: math.prod(shape) > 1, most_dimensions)
    loaded = load(source, wanted, origin)
    _refuse_graph(loaded, origin)
    if isinstance(loaded, Table):
        return loaded
    origin.check_size(math.prod(loaded.shape), limits.CELLS, "cells")
    dense = sparse.coo_array(loaded).toarray() if sparse.issparse(loaded) else loaded
    values: Floats = as_floats(dense, origin)
    if not values.size or not np.isfinite(values).all():
        raise origin.error("it is empty, or an entry is not finite", "Supply finite numbers")
    return values


def _refuse_graph(loaded: Source, origin: Origin) -> None:
    if isinstance(loaded, nx.Graph):
        raise origin.error("it is a graph", "Supply a table or an array of numbers")


def complete(table: Table, columns: Sequence[int]) -> Floats:
    values = table.block(columns)
    if np.isnan(values).any():
        raise table.refuse(columns, np.isnan(values), "gives no value", "Fill in a number")
    return values


def _matrix_of_triplets(table: Table, ids: Sequence[str], symmetric: bool) -> Sparse:
    ends = pair_columns(table)
    others = [column for column in range(table.width) if column not in ends]
    column = others[0] if len(others) == 1 else table.require("value")
    _, pairs = index_nodes(table, ends, ids)
    entries = pd.DataFrame(pairs, columns=["row", "column"])
    entries["value"] = complete(table, [column])[:, 0]
    conflicting = entries.duplicated(["row", "column"]) & ~entries.duplicated()
    cause = "contradicts an earlier row for the same nodes"
    table.check(column, conflicting.to_numpy(), cause, "Keep one of them")
    if symmetric:
        mirrored = entries.rename(columns={"row": "column", "column": "row"})
        entries = pd.concat([entries, mirrored])
    entries = entries.drop_duplicates(["row", "column"]).query("value != 0")
    coordinates = entries["row"], entries["column"]
    return sparse.csr_array((entries["value"], coordinates), shape=(len(ids), len(ids)))
