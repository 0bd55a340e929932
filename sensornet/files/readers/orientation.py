"""Finding a recording's nodes: along its first row, down its first column, or in `ids`."""

from collections.abc import Sequence, Set
from dataclasses import replace
from statistics import fmean

import numpy as np

from sensornet.files.tables.grid import transposed
from sensornet.files.tables.header import count_known, is_datum, is_word
from sensornet.files.tables.table import Table
from sensornet.files.times.columns import TIME, leading_dates
from sensornet.files.times.stamps import is_clock, is_date

_SAMPLE_ROWS = 200


def oriented(table: Table, ids: Sequence[str] | None, nodes: Set[str]) -> Table:
    """The table under a header, with time running down. `nodes` are those that it should have."""
    told = table.origin.options.transposed
    has_labels = told is not False and _has_a_row_each(table, ids, nodes)
    if told and not has_labels and not table.header and len(ids or ()) == len(table):
        return _turned(table, ids)
    if told or has_labels:
        return _turned(_under_times(table, nodes), None)
    return table if table.header else _with_header(table, ids, nodes)


def _has_a_row_each(table: Table, ids: Sequence[str] | None, nodes: Set[str]) -> bool:
    """Whether the first column names each node once, and the first row does not."""
    down = table.select(slice(_SAMPLE_ROWS)).text(0).to_pylist()
    corner, *across = first = table.header or table.first_row()
    if len(set(down)) < len(down) or table.width <= 3 or len(table) < 2:
        return False
    if count_known(table.header or first[:1], TIME):
        return False
    if count_known([corner], {"node": table.vocabulary["node"]}):
        is_numbered = fmean(map(_has_digit, across)) > 0.5
        return is_numbered and len(table.text(0).unique()) == len(table)
    columns_fit = not table.header and table.width - len(ids or nodes) in (0, 1)
    if columns_fit or len(table) > 2 * len(nodes):  # a count of times may pass for ids
        return False
    return fmean(cell in nodes for cell in down) > max(0.5, fmean(c in nodes for c in across))


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _under_times(table: Table, nodes: Set[str]) -> Table:
    """Take a first row that is no node's as the header: times pass for data."""
    corner, *rest = table.first_row()
    is_decided = table.header or table.origin.options.header is not None or not table.origin.is_file
    if is_decided or corner in nodes or len(table) < 2:
        return table
    is_timed = any(is_date(cell) or is_clock(cell) for cell in rest[-1:])
    if is_timed or not corner or count_known([corner], table.vocabulary):
        return table.under_first_row()
    return table


def _turned(table: Table, ids: Sequence[str] | None) -> Table:
    """A column for each row, under `ids` or else the rows' first cells."""
    columns = list(range(ids is None, table.width))
    # Beside columns such as "t1" or "2024-03-01", one such as "height" describes the node.
    if numbered := [c for c in columns if table.header and _has_digit(table.header[c])]:
        table.note_ignored([0, *numbered])
        columns = numbered
    if not columns:
        raise table.origin.error("no column holds readings", f"Check {table.origin.key}.separator")
    header = tuple(table.text(0).to_pylist() if ids is None else ids)
    times = [table.header[column] for column in columns] if table.header else []
    if not all(map(is_datum, times)):
        times = []
    header = ("time", *header) if times else header
    table.origin.note("Each row was read as a node, and each column as a time.")
    grid = transposed(table.grid, columns, times)
    return replace(
        table, grid=grid, header=header, width=len(header), units=(), axes=table.axes[::-1]
    )


def _with_header(table: Table, ids: Sequence[str] | None, nodes: Set[str]) -> Table:
    origin = table.origin
    if origin.is_file and origin.options.header is None and _starts_with_ids(table, ids, nodes):
        return table.under_first_row()
    if ids is None or (origin.is_member and table.width < len(ids) != len(table)):
        remedy = (
            f"List the nodes in {origin.sibling('ids')}, or name the columns of a long recording "
            f"in {origin.key}.columns. If the first row is ids, set {origin.setting(header=True)}"
        )
        if origin.is_member:
            columns = origin.setting(columns=["time", "value"])
            remedy = f"If each file is one node, set {columns} or the like. {remedy}"
        raise origin.error(f"no header names its {table.width} columns", remedy)
    when = ["date", "time"][2 - len(leading_dates(table)) :]
    rows_fit = not when and len(table) == len(ids) > 1 and origin.options.transposed is None
    if rows_fit and table.width > 2 * len(ids):
        return _turned(table, ids)
    if not when and table.width == len(ids) + 1 and (np.diff(table.numbers(0)) > 0).all():
        when = ["time"]
    if table.width != len(when) + len(ids):
        cause = f"it has {table.width - len(when)} columns of readings for {len(ids)} ids"
        remedy = f"List one id per column in {origin.sibling('ids')}"
        turn = f"set {origin.setting(transposed=True)}" if origin.is_file else "transpose it"
        if rows_fit:
            cause += ", and looks transposed"
            remedy = f"If each row is a node, {turn}. Otherwise correct {origin.sibling('ids')}"
        raise origin.error(cause, remedy)
    if rows_fit and not when and origin.is_file:
        cause = "each column was read as a node, but there are as many rows"
        origin.warn(cause, f"Set {origin.key}.transposed to true or false")
    return table.named([*when, *ids])


def _starts_with_ids(table: Table, ids: Sequence[str] | None, nodes: Set[str]) -> bool:
    """Whether the first row is a header after all: ids pass for data when they are numbers."""
    if len(table) < 2:
        return False
    first, second = table.first_row(), table.select(slice(1, 2)).first_row()
    if len(first) > 1 and sorted(first) == sorted(nodes):
        if ids is None or len(ids) < len(first) or list(ids) == first or any(map(is_word, first)):
            return True
        table.origin.warn(
            "its first row was read as readings, but holds the nodes' ids in another order",
            f"If it is a header, set {table.origin.setting(header=True)}. If not, set it to false",
        )
    if any(is_word(above) and is_datum(below) for above, below in zip(first, second, strict=True)):
        return ids is None or set(ids) <= set(first)
    if ids is not None:
        return len(ids) > 1 and list(ids) == first[-len(ids) :] and not any(first[: -len(ids)])
    return not first[0] and all(map(str.isalnum, first[1:])) and not table.is_empty(0)[1:].any()
