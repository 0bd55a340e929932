"""The check that the columns which were read as a link's two ends really are its ends."""

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import pandas as pd

from sensornet.files.origin import listing
from sensornet.files.tables.header import is_datum
from sensornet.files.tables.neighbours import without_colons
from sensornet.files.tables.table import Table

_SAMPLE_ROWS = 20_000
_SAMPLE_COLUMNS = 14
# Where chance would give this many self-loops, it gives none in under 1% of files.
_CHANCE_LOOPS = 5
_MUTUAL = 0.6  # the share of nearest neighbours that are mutual, for points in a plane
_PIECE = re.compile(r"[^][\s,;]*[^][\s,;:]")  # of a cell such as "a: b"

Cells: TypeAlias = pd.Series


class Doubt(NamedTuple):
    cause: str
    remedy: str


def doubt_of_ends(table: Table, ends: Sequence[int], ignored: Sequence[int]) -> Doubt | None:
    """Whether an ignored column holds nodes, or an end is a mark such as "->"."""
    cells = _sample(table, [*ends, *ignored])
    first, second = cells[ends[0]], cells[ends[1]]
    if _joined_ids(first, second):  # then the columns are wrong, whichever are chosen
        return None
    for column in list(cells)[2:]:
        others = cells[column]
        if (others == "").all():
            continue
        found = f"the ignored column {table.label(column)}"
        if width := _width_of_split_ids(cells, ends, column):
            cause = f"{found} holds what look like nodes, so ids may have been split at blanks"
            return Doubt(cause, _naming(table, cells, range(width), range(width, 2 * width)))
        for mark, kept in (ends[::-1], ends):
            if _is_mark(cells[mark], cells[kept], others):
                cause = (
                    f"column {table.label(mark)} was read as an end of each link, but is "
                    f"{listing(cells[mark][:1])} in every row, and {found} may hold the nodes"
                )
                return Doubt(cause, _naming(table, cells, [kept], [column]))
        if _holds_nodes(others, first, second):
            cause = (
                f"{found} holds what look like nodes, such as {listing(others[others != ''][:1])}"
            )
            if _may_list_neighbours(others, first, second) and _is_mutual(others, first, second):
                return Doubt(cause, f"{as_neighbours(table)}. {_keeping(table)}")
            partner = max(ends[::-1], key=lambda end: _share_among(cells[end], others))
            return Doubt(cause, _naming(table, cells, [partner], [column]))
        if _numbers_links(first, second, others):
            cause = f"column {table.label(ends[0])} was read as an end, but only counts the rows"
            return Doubt(cause, _naming(table, {}, [ends[1]], [column]))
    return None


def doubt_of_ids(table: Table, columns: Sequence[int]) -> Doubt | None:
    """Whether what was read as a node is several ids, a part of one, or punctuation."""
    cells, options = _sample(table, columns).values(), table.origin.options
    joined, ids = _joined_ids(*cells), set(pd.concat(cells)) - {"", *options.missing}
    if not (odd := joined or min(filter(_is_odd, ids), default=None)):
        return None
    remedy = "Write only ids in the rows, and quote any that hold blanks or commas"
    if (joined or options.layout or table.width > 2) and _changes_for_neighbours(table):
        remedy = f"{as_neighbours(table)}. {remedy}"
    keeping = "If it is one, list it in network.nodes" if options.layout else _keeping(table)
    return Doubt(f"{odd!r} was read as a node", f"{remedy}. {keeping}")


def doubt_of_matrix(table: Table) -> Doubt | None:
    """Whether the entries of a matrix are the nodes that start its rows, and none comes twice."""
    cells = pd.DataFrame(_sample(table, range(table.width)))
    if table.width < 3 or not cells[0].is_unique or not cells.isin(["", *cells[0]]).all(axis=None):
        return None
    if cells.mask(cells == "").nunique(axis=1).sum() < cells.ne("").to_numpy().sum():
        return None
    cause = "it was read as a matrix, but its entries look like nodes"
    return Doubt(
        cause, f"{as_neighbours(table)}. Otherwise set {table.origin.setting(layout='matrix')}"
    )


def as_neighbours(table: Table) -> str:
    origin, changes = table.origin, _changes_for_neighbours(table)
    how = f"set {origin.setting(layout='neighbours', **changes)}"
    how = how if origin.is_file else "give each link a row"
    return f"If each row is a node and then its neighbours, {how}"


def _changes_for_neighbours(table: Table) -> dict[str, object]:
    """The options that part joined ids, and that pass over marks such as "->"."""
    options, (first, *others) = table.origin.options, _sample(table, range(table.width)).values()
    changes: dict[str, object] = {}
    if options.separator != " " and _joined_ids(first, *others):
        changes["separator"] = " "
    marks = {cell for cells in others for cell in set(cells) if cell and not _has_name(cell)}
    if marks := marks.difference(options.missing):
        changes["missing"] = [*options.missing, *sorted(marks)]
    return changes


def _sample(table: Table, columns: Sequence[int]) -> dict[int, Cells]:
    rows = table.select(slice(_SAMPLE_ROWS))
    texts = {column: rows.text(column) for column in columns[:_SAMPLE_COLUMNS]}
    texts[columns[0]] = without_colons(texts[columns[0]])
    return {column: pd.Series(text.to_pylist(), dtype=object) for column, text in texts.items()}


def _naming(
    table: Table, cells: dict[int, Cells], source: Sequence[int], target: Sequence[int]
) -> str:
    """The remedy, with the likeliest names for the columns, unless those would drop nodes."""
    if not table.origin.is_file:
        return "Call the columns of a link's ends source and target"
    roles = dict.fromkeys(source, "source") | dict.fromkeys(target, "target")
    for dropped in (own for c, own in cells.items() if c not in roles and not _counts_rows(own)):
        if any(_overlap(dropped, cells[kept]) for kept in roles):
            return f"{as_neighbours(table)}. {_keeping(table)}"
    names = [roles.get(c, name) for c, name in enumerate(table.header or [""] * table.width)]
    return f"To choose the ends, set {table.origin.setting(columns=names)}. {_keeping(table)}"


def _keeping(table: Table) -> str:
    origin = table.origin
    how = (
        f"set {origin.setting(layout='edges')}" if origin.is_file else "call them source and target"
    )
    return f"If the ends were read rightly, {how}"


def _has_name(cell: str) -> bool:
    return any(map(str.isalnum, cell))


def _is_odd(name: str) -> bool:
    return not _has_name(name) or sum(map(name.count, "([{")) != sum(map(name.count, ")]}"))


def _joined_ids(first: Cells, *others: Cells) -> str | None:
    """The first cell that is made of several nodes, where each node has one row."""
    heads = first.map(lambda cell: "".join(_PIECE.findall(cell)[:1]))
    if not heads.is_unique:
        return None
    cells = pd.concat([first, *others]).unique()
    nodes = {*heads, *cells}
    pieces = {cell: _PIECE.findall(cell) for cell in cells}
    return next((cell for cell, own in pieces.items() if own[1:] and nodes.issuperset(own)), None)


def _counts_rows(cells: Cells) -> bool:
    return any(list(cells) == list(map(str, range(n, n + len(cells)))) for n in (0, 1))


def _numbers_links(first: Cells, second: Cells, ignored: Cells) -> bool:
    """Whether the first column counts the rows, and the other two make the better graph."""
    if not _counts_rows(first) or not _overlap(ignored, second) or (ignored == second).any():
        return False
    # A path, a ring or a tree may have a row for each node too, but links no node to itself.
    is_odd = (first == second).any() or set(first).isdisjoint(second)
    return bool(is_odd and len({*zip(second, ignored, strict=True)}) == len(first))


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
    if not _has_name(end[0]):
        return True
    # A hub meets each of its leaves once, unless the rows differ by a number such as a channel.
    if other_end.is_unique or ignored.nunique() == 1:
        return False
    if other_end.nunique() == 1 and not any(map(is_datum, ignored)):
        return True
    return _share_among(ignored, other_end) >= 0.5 and not (ignored == other_end).any()


def _holds_nodes(ignored: Cells, first: Cells, second: Cells) -> bool:
    nodes = pd.concat([first, second])
    is_constant = len(ignored) > 2 and ignored.nunique() == 1  # such as the network's gateway
    if is_constant or _share_among(ignored, nodes) < 0.5:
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


def _overlap(cells: Cells, others: Cells) -> bool:
    return max(_share_among(cells, others), _share_among(others, cells)) >= 0.5


def _share_among(cells: Cells, others: Cells) -> float:
    """The share of the distinct cells that occur among the others."""
    distinct = set(cells) - {""}
    return len(distinct.intersection(others)) / max(len(distinct), 1)
