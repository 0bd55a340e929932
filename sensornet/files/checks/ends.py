"""The check that the columns which were read as a link's two ends really are its ends."""

import json
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import pandas as pd

from sensornet.files.origin import listing
from sensornet.files.tables.header import is_datum
from sensornet.files.tables.neighbours import without_colon
from sensornet.files.tables.table import Table

_SAMPLE_ROWS = 20_000
_SAMPLE_COLUMNS = 12
# Where chance would give this many self-loops, it gives none in under 1% of files.
_CHANCE_LOOPS = 5
_MUTUAL = 0.6  # the share of nearest neighbours that are mutual, for points in a plane

Cells: TypeAlias = pd.Series


class Doubt(NamedTuple):
    cause: str
    remedy: str


def doubt_of_ends(table: Table, ends: Sequence[int], ignored: Sequence[int]) -> Doubt | None:
    """Whether an ignored column holds nodes, or an end is a mark such as "->"."""
    sample = table.select(slice(_SAMPLE_ROWS))
    cells = {
        column: pd.Series(sample.text(column).to_pylist(), dtype=object)
        for column in (*ends, *ignored[:_SAMPLE_COLUMNS])
    }
    cells[ends[0]] = cells[ends[0]].map(without_colon)
    first, second = cells[ends[0]], cells[ends[1]]
    for column in ignored[:_SAMPLE_COLUMNS]:
        others = cells[column]
        if (others == "").all():
            continue
        found = f"the ignored column {table.label(column)}"
        if width := _width_of_split_ids(cells, ends, column):
            cause = f"{found} holds what look like nodes, so ids may have been split at blanks"
            return Doubt(cause, _naming(table, range(width), range(width, 2 * width)))
        for mark, kept in (ends[::-1], ends):
            if _is_mark(cells[mark], cells[kept], others):
                cause = (
                    f"column {table.label(mark)} was read as an end of each link, but is "
                    f"{listing(cells[mark][:1])} in every row, and {found} may hold the nodes"
                )
                return Doubt(cause, _naming(table, [kept], [column]))
        if _holds_nodes(others, first, second):
            example = listing(others[others != ""][:1])
            cause = f"{found} holds what look like nodes, such as {example}"
            if _may_list_neighbours(others, first, second):
                return Doubt(cause, f"{as_neighbours(table)}. {_keeping(table)}")
            partner = max(ends[::-1], key=lambda end: _share_among(cells[end], others))
            return Doubt(cause, _naming(table, [partner], [column]))
    return None


def as_neighbours(table: Table) -> str:
    origin = table.origin
    how = f'set {origin.key}.layout = "neighbours"' if origin.is_file else "give each link a row"
    return f"If each row is a node and then its neighbours, {how}"


def _naming(table: Table, source: Sequence[int], target: Sequence[int]) -> str:
    """The remedy, with the likeliest names for the columns."""
    if not table.origin.is_file:
        return "Call the columns of a link's ends source and target"
    roles = dict.fromkeys(source, "source") | dict.fromkeys(target, "target")
    names = [roles.get(c, name) for c, name in enumerate(table.header or [""] * table.width)]
    listed = json.dumps(names, ensure_ascii=False)
    return f"To choose the ends, set {table.origin.key}.columns = {listed}. {_keeping(table)}"


def _keeping(table: Table) -> str:
    origin = table.origin
    how = f'set {origin.key}.layout = "edges"' if origin.is_file else "call them source and target"
    return f"If the ends were read rightly, {how}"


def _width_of_split_ids(cells: dict[int, Cells], ends: Sequence[int], column: int) -> int:
    """The columns that each id takes up, if the first two are its parts and not two nodes."""
    if tuple(ends) != (0, 1) or 2 * column - 1 not in cells:
        return 0
    parts_differ = set(cells[0]).isdisjoint(cells[1])
    recurs = all(_share_among(cells[column + part], cells[part]) >= 0.5 for part in (0, 1))
    return column if parts_differ and recurs and not all(map(is_datum, cells[0])) else 0


def _is_mark(end: Cells, other_end: Cells, ignored: Cells) -> bool:
    """Whether an end is the same in every row, and yet is no star's hub."""
    if end.nunique() > 1:
        return False
    if not any(map(str.isalnum, end[0])):
        return True
    # A hub meets each of its leaves once, unless the rows differ by a number such as a channel.
    if other_end.is_unique or ignored.nunique() == 1:
        return False
    if other_end.nunique() == 1 and not any(map(is_datum, ignored)):
        return True
    return _share_among(ignored, other_end) >= 0.5 and not (ignored == other_end).any()


def _holds_nodes(ignored: Cells, first: Cells, second: Cells) -> bool:
    nodes = pd.concat([first, second])
    if _share_among(ignored, nodes) < 0.5:
        return False
    if not any(map(is_datum, set(ignored))):
        return True
    # Small weights and channel numbers are also nodes' numbers, so they must behave like nodes.
    if _may_list_neighbours(ignored, first, second) and _is_mutual(ignored, first, second):
        return True
    return _avoids_loops(ignored, first) or _avoids_loops(ignored, second)


def _may_list_neighbours(ignored: Cells, first: Cells, second: Cells) -> bool:
    """Whether there is one row for each node, and it names two other nodes."""
    if not first.is_unique or ((ignored == first) | (ignored == second)).any():
        return False
    named = pd.concat([second, ignored])
    return min(_share_among(named, first), _share_among(first, named)) >= 0.5


def _is_mutual(ignored: Cells, first: Cells, second: Cells) -> bool:
    """Whether most of the nodes that a row names name it in return."""
    named = {*zip(first, ignored, strict=True), *zip(first, second, strict=True)}
    named = {(node, neighbour) for node, neighbour in named if neighbour}
    returned = sum((neighbour, node) in named for node, neighbour in named)
    return returned >= _MUTUAL * len(named)


def _avoids_loops(ignored: Cells, end: Cells) -> bool:
    """Whether two columns share their values, yet never in one row, as a link's ends do."""
    if min(_share_among(ignored, end), _share_among(end, ignored)) < 0.5:
        return False
    by_chance = (ignored.value_counts() * end.value_counts()).sum() / len(end)
    return bool(by_chance >= _CHANCE_LOOPS and not (ignored == end).any())


def _share_among(cells: Cells, others: Cells) -> float:
    """The share of the distinct cells that occur among the others."""
    distinct = set(cells) - {""}
    return len(distinct.intersection(others)) / max(len(distinct), 1)
