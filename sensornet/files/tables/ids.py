"""Node ids, which are text."""

import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from sensornet.files.origin import Origin, listing
from sensornet.files.tables.table import Table
from sensornet.support.arrays import Flags, Ints
from sensornet.support.words import as_counted


def counting_ids(count: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(1, count + 1))


def natural_order(ids: Sequence[str]) -> tuple[str, ...]:
    """Sorted as people count: "n2" before "n10"."""
    return tuple(sorted(ids, key=as_counted))


def require_distinct(ids: Sequence[str], origin: Origin) -> None:
    if repeated := [name for name, count in Counter(ids).items() if count > 1]:
        remedy = "Give each node its own id" + on_accents(repeated[0])
        raise origin.error(f"duplicate node id {listing(repeated)}", remedy)


def on_accents(duplicate: str) -> str:
    same = ". Ids that differ only in how an accent is encoded are the same id"
    return "" if unicodedata.is_normalized("NFD", duplicate) else same


def places(names: Sequence[str], ids: Sequence[str]) -> Ints:
    """The index of each name among `ids`, or -1."""
    index = {name: place for place, name in enumerate(ids)}
    return np.array([index.get(name, -1) for name in names], dtype=np.int64)


def index_nodes(
    table: Table, columns: Sequence[int], ids: Sequence[str] | None = None
) -> tuple[tuple[str, ...], Ints]:
    """The ids, by default those in the columns in natural order, and each cell's index."""
    names, cells = table.ids(*columns)
    ids = natural_order(names) if ids is None else tuple(ids)
    indices = places(names, ids)[cells]
    refuse_unknown(table, columns, indices < 0, ids)
    return ids, indices


def refuse_unknown(
    table: Table, columns: Sequence[int], unknown: Flags, ids: Sequence[str]
) -> None:
    if unknown.any():
        cause = f"is an unknown node (the nodes are {listing(ids)})"
        raise table.refuse(columns, unknown, cause, "Correct it, or add it to the nodes")
