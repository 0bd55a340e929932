"""Recorded readings: a column for each node, a row for each reading, or a file for each node."""

from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sensornet.files.checks.groups import doubt_groups, refuse_named_quantities
from sensornet.files.checks.order import doubt_order
from sensornet.files.loading import load_tables
from sensornet.files.origin import Origin, listing
from sensornet.files.readers.orientation import oriented
from sensornet.files.tables.cell_units import has_units, numbers_and_unit
from sensornet.files.tables.grid import batches
from sensornet.files.tables.header import Vocabulary, count_known
from sensornet.files.tables.ids import index_nodes, natural_order, places, require_distinct
from sensornet.files.tables.joining import ids_in_names, joined
from sensornet.files.tables.positions import NODE_NAMES
from sensornet.files.tables.table import Table
from sensornet.files.times.columns import (
    TIME_IN_PARTS,
    is_complete,
    leading_dates,
    stamped_columns,
    time_columns,
    wanders,
    with_date,
)
from sensornet.files.times.parts import PARTS
from sensornet.files.times.unwrapping import read_ordered_times
from sensornet.scenario.source import Source
from sensornet.support.arrays import Floats, Ints
from sensornet.support.words import counted

_VOCABULARY: Vocabulary = {
    **TIME_IN_PARTS,
    "epoch": ("round", "sample", "index"),
    "node": (*NODE_NAMES, "id"),
    "value": ("reading",),
}
_RARE = 0.05  # the share of readings that may disagree unremarked, as when clocks go back an hour


@dataclass(frozen=True)
class Readings:
    """Reading k is `values[name][k]`, from node `node_index[k]` at `times[time_index[k]]`.

    Readings are sorted by time and then node, and no pair occurs twice. NaN is a missing value.
    """

    ids: tuple[str, ...]
    times: Floats  # seconds from the first, or a count of samples where `timed` is false
    timed: bool
    time_index: Ints
    node_index: Ints
    values: dict[str, Floats]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


class _Request(NamedTuple):
    ids: Sequence[str] | None
    time: str | None
    values: Sequence[str] | None
    known: Set[str]  # the ids of all nodes that it could name


class _Entries(NamedTuple):
    """Readings as the file has them: in any order, and perhaps repeated."""

    ids: Sequence[str]
    clock: str  # the columns that give the time, if any
    times: Floats
    nodes: Ints
    values: dict[str, Floats]
    is_doubted: bool  # whether a warning already says why readings may share a time


def read_recording(
    source: Source,
    key: str,
    *,
    ids: Sequence[str] | None = None,
    time: str | None = None,
    node: str | None = None,
    values: str | Sequence[str] | None = None,
    network: Iterable[str] = (),
) -> Readings:
    """A recording, which is long if it has a node column.

    `ids` names the columns of a file with no header, and picks the nodes of any other.
    `time`, `node` and `values` name columns that the usual names do not find.
    The ids of the `network` show where a file, or its name, has the nodes.
    """
    origin = Origin(source, key)
    known = {*(ids or ()), *network}
    request = _Request(ids, time, [values] if isinstance(values, str) else values, known)
    require_distinct(ids or (), origin)
    named = [name for name in (time, node, *(request.values or ())) if name]
    tables = load_tables(source, {**dict.fromkeys(named, ()), **_VOCABULARY}, origin)
    tables = [oriented(table, ids, known) for table in tables]
    entries = _entries(tables, node, request, origin)
    origin.warn_of_spelling(sorted(set(entries.ids) - known))
    return _indexed(entries, origin)


def _entries(tables: list[Table], node: str | None, request: _Request, origin: Origin) -> _Entries:
    """The nodes are in a column, or else in the header, or else in the files' names."""
    if node or any(table.find("node") is not None for table in tables):
        for table in tables:  # or its rows would be dropped as having no node
            _node_column(table, node)
        table = _joined(tables, origin)
        column = _node_column(table, node)
        table = _with_a_node(table, column)
        ids, cells = index_nodes(table, [column])
        return _long(table, ids, cells[:, 0], [column], request)
    named = [[name for name in table.header if name in request.known] for table in tables]
    has_one_each = all(len(own) == 1 for own in named) and not request.values
    if not tables[0].origin.is_member or (any(named) and not has_one_each):
        return _wide(_joined(tables, origin), request)
    if has_one_each:  # as one wide table, they would be mostly gaps
        owners = [own[0] for own in named]
        tables[:] = [_only_node(*pair, request) for pair in zip(tables, owners, strict=True)]
    else:
        owners = ids_in_names([table.origin for table in tables], request.known, origin)
    table, ids = _joined(tables, origin), natural_order(list(set(owners)))
    return _long(table, ids, places(owners, ids)[table.grid.files], [], request)


def _joined(tables: list[Table], origin: Origin) -> Table:
    """As `joined`, but it empties the list, whose text is the largest thing in memory."""
    table = joined(tables, origin)
    tables.clear()
    return table


def _node_column(table: Table, node: str | None) -> int:
    return table.column(node, table.origin.sibling("node")) if node else table.require("node")


def _with_a_node(table: Table, column: int) -> Table:
    """Merged cells that were saved as CSV name a node only in its first row."""
    origin, is_blank = table.origin, table.is_empty(column)
    if is_blank.mean() > 0.5:
        how = f"list the nodes in {origin.key}.where" if origin.is_file else "drop those rows"
        origin.warn(
            f"{is_blank.mean():.0%} of the rows were dropped, since column {table.label(column)!r} "
            "is empty there, as it is below cells that were once merged",
            f"Write the node in every row. If they belong to no node, {how}",
        )
    return table.without(is_blank, "Rows without a node")


def _only_node(table: Table, owner: str, request: _Request) -> Table:
    """The table with its time and one node's column, as "value"."""
    when = _time_columns(table, None, request)
    names = [name if column in when else "" for column, name in enumerate(table.header)]
    names[table.header.index(owner)] = "value"
    return table.named(names)


def _time_columns(table: Table, nodes: Ints | None, request: _Request) -> list[int]:
    origin, key = table.origin, table.origin.sibling("time")
    if request.time:
        return with_date(table, table.column(request.time, key))
    readings = {table.column(name, origin.sibling("values")) for name in request.values or ()}
    if nodes is None:  # a node's id is no part of a date
        own = (c for c, name in enumerate(table.header) if name in request.known)
        readings |= {column for column in own if count_known([table.header[column]], PARTS)}
    table = table.named(["" if c in readings else name for c, name in enumerate(table.header)])
    usual, stamp = time_columns(table, nodes), leading_dates(table)
    epoch = [] if (column := table.find("epoch")) is None else [column]
    if table.find("year") in usual:  # the parts may only repeat some of a whole stamp
        stamp = with_date(table, 0) if len(stamp) == 1 else stamp
        choices = (stamp, epoch, usual) if table.find("date") is None else (stamp, usual, epoch)
        return next((own for own in choices if own and is_complete(table, own, nodes)), usual)
    if usual and wanders(table, usual[0], nodes):
        label = table.label(usual[0])
        origin.warn(
            f"column {label!r} was read as the time, but it goes up and down as readings do",
            f'Confirm it with {key} = "{label}", name another column there, or rename it',
        )
    if found := usual or stamp or epoch:
        return found
    if dated := stamped_columns(table):
        label = table.label(dated[0])
        origin.warn(
            f"the rows were taken in the file's order, but column {label!r} may hold their times",
            f'Set {key} = "{label}"',
        )
    return []


def _value_columns(
    table: Table, others: list[int], nodes: Ints | None, request: _Request
) -> list[int]:
    """The columns asked for, or else all named columns of numbers that have no other job."""
    origin = table.origin
    if request.values:
        columns = [table.column(name, origin.sibling("values")) for name in request.values]
    else:
        taken, time = {*others, table.find("date"), table.find("epoch")}, table.find("time")
        if time is not None and (request.time or nodes is None or not wanders(table, time, nodes)):
            taken.add(time)
        free = [column for column, name in enumerate(table.header) if name and column not in taken]
        columns = _holding_readings(table, free, request.known if nodes is None else None)
    if not columns:
        cause = f"none of the columns {listing(table.header)} holds readings"
        raise origin.error(cause, f"Check {origin.key}.separator and {origin.sibling('values')}")
    return columns


def _holding_readings(table: Table, columns: list[int], nodes: Set[str] | None) -> list[int]:
    """Cells such as "3.1 V" count if they are called "value", are a node's, or have no rival."""
    numeric = list(filter(table.is_numeric, columns))
    with_units = [c for c in columns if c not in numeric and has_units(table, c)]
    if nodes is not None:
        of_nodes = [column for column in with_units if table.header[column] in nodes]
        with_units = of_nodes or ([] if numeric else with_units)
    elif with_units and (value := table.find("value")) in columns:
        return [value] if value in with_units else numeric
    elif with_units and numeric:
        origin, label = table.origin, table.label(with_units[0])
        origin.warn(
            f"the readings were taken from {listing(map(table.label, numeric))}, but column "
            f"{label!r} holds numbers with a unit",
            f"Name the right column in {origin.sibling('values')}",
        )
        return numeric
    return sorted([*numeric, *with_units])


def _readings(table: Table, columns: list[int]) -> Floats:
    remedy = f"Convert the readings to one unit, or keep some rows with {table.origin.key}.where"
    return numbers_and_unit(table, columns, remedy)[0]


def _wide(table: Table, request: _Request) -> _Entries:
    when = _time_columns(table, None, request)
    columns = _value_columns(table, when, None, request)
    ignored = table.note_ignored([*when, *columns])
    ids = [table.header[column] for column in columns]
    require_distinct(ids, table.origin)
    if request.ids is not None:
        columns = [columns[place] for place in _picked(ids, request.ids, table.origin)]
        ids = list(request.ids)
    block = _readings(table, columns)
    fullest = block[:, np.isnan(block).sum(axis=0).argmin()]
    one_series = np.zeros(len(table), np.int64)
    times = _times(table, when, one_series)
    is_doubted = _doubt_series(table, when, ignored, times, one_series, fullest)
    nodes, values = np.tile(np.arange(len(ids)), len(table)), {"value": block.ravel()}
    return _Entries(
        ids, listing(map(table.label, when)), np.repeat(times, len(ids)), nodes, values, is_doubted
    )


def _long(
    table: Table, ids: Sequence[str], nodes: Ints, used: list[int], request: _Request
) -> _Entries:
    origin = table.origin
    if request.ids is not None:
        _picked(ids, request.ids, origin)
        nodes, ids = places(ids, request.ids)[nodes], tuple(request.ids)
        table, nodes = table.without(nodes < 0, "Rows of other nodes"), nodes[nodes >= 0]
    when = _time_columns(table, nodes, request)
    columns = _value_columns(table, [*when, *used], nodes, request)
    ignored = table.note_ignored([*when, *used, *columns])
    names = request.values or [table.header[column] for column in columns]
    if len(set(names)) < len(names):
        raise origin.error(f"two of the columns {listing(names)} share a name", "Rename one")
    refuse_named_quantities(table, nodes)
    values = {name: _readings(table, [c])[:, 0] for name, c in zip(names, columns, strict=True)}
    times = _times(table, when, nodes)
    is_doubted = _doubt_series(table, when, ignored, times, nodes, values[names[-1]])
    return _Entries(ids, listing(map(table.label, when)), times, nodes, values, is_doubted)


def _times(table: Table, when: list[int], nodes: Ints) -> Floats:
    """Each row's time, or else its number among its node's rows."""
    if when:
        return read_ordered_times(table, when, nodes)
    return pd.Series(nodes).groupby(nodes).cumcount().to_numpy(np.float64)


def _doubt_series(
    table: Table, when: list[int], ignored: list[int], times: Floats, nodes: Ints, values: Floats
) -> bool:
    """Groups come first: where quantities follow one another, the time goes back for each."""
    return doubt_groups(table, ignored, nodes, times, values) or doubt_order(
        table, when, times, nodes, values
    )


def _picked(present: Sequence[str], wanted: Sequence[str], origin: Origin) -> Ints:
    """Where the wanted nodes are among those present."""
    absent = sorted(set(wanted).difference(present))
    if absent or not wanted:
        cause = f"it has no readings of node {listing(absent)} (its nodes are {listing(present)})"
        raise origin.error(cause, f"Correct or remove {origin.sibling('ids')}")
    origin.note_ignored("Nodes", len(present) - len(wanted))
    return places(wanted, present)


def _indexed(entries: _Entries, origin: Origin) -> Readings:
    count = len(entries.ids)
    times = _distinct(entries.times)
    slot_index = np.searchsorted(times, entries.times) * count + entries.nodes
    slots = _distinct(slot_index)
    slot_index = np.searchsorted(slots, slot_index)
    values = {
        name: mean_by_slot(column, slot_index, len(slots))
        for name, column in entries.values.items()
    }
    amounts = counted(len(slots), "reading"), counted(count, "node"), counted(len(times), "time")
    origin.note("Read {} of {} at {}.".format(*amounts))
    if repeats := len(slot_index) - len(slots):
        origin.note(f"Readings averaged with another of their node and time: {repeats}.")
        if not entries.is_doubted:
            _warn_of_averages(entries, values, slot_index, origin)
    time_index, node_index = np.divmod(slots, count)
    ids, timed, remarks = tuple(entries.ids), bool(entries.clock), (origin.notes, origin.warnings)
    return Readings(ids, times, timed, time_index, node_index, values, *remarks)


def _distinct(values: Any) -> Any:
    """In order. On 30 million values, `np.unique` needs over twice the memory."""
    ordered = np.sort(values)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])]


def _warn_of_averages(
    entries: _Entries, means: dict[str, Floats], slots: Ints, origin: Origin
) -> None:
    differs = np.zeros(len(slots), dtype=bool)
    for name, values in entries.values.items():
        for part in batches(len(values), 1):
            differs[part] |= abs(values[part] - means[name][slots[part]]) > 1e-9 * abs(values[part])
    if differs.mean() > _RARE:
        how = f" with {origin.key}.where" if origin.is_file else ""
        origin.warn(
            f"{differs.mean():.0%} of the readings were averaged with a different one of the same "
            f"node and time, going by column {entries.clock}",
            f"Keep the rows of one quantity{how}, or give the full date and "
            f"time in the column that {origin.sibling('time')} names. Columns that hold parts of "
            "the time must be called year, month, day, hour, minute and second",
        )


def mean_by_slot(values: Floats, slots: Ints, count: int) -> Floats:
    """The mean of the values in each of `count` slots, leaving out any NaN."""
    totals, counts = np.zeros(count), np.zeros(count, np.int32)
    for part in batches(len(values), 1):
        present = ~np.isnan(values[part])
        np.add.at(totals, slots[part][present], values[part][present])
        np.add.at(counts, slots[part][present], np.int32(1))
    with np.errstate(invalid="ignore"):  # 0 / 0 is the NaN wanted for a slot with no value
        return np.divide(totals, counts, out=totals)
