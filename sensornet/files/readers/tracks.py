"""Where moving nodes were, and when."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensornet.files.checks.order import doubt_order
from sensornet.files.loading import Wanted, as_table, load
from sensornet.files.origin import Origin, listing
from sensornet.files.tables.header import Vocabulary
from sensornet.files.tables.ids import index_nodes
from sensornet.files.tables.positions import COORDINATES, ID_NAMES, find_axes, read_positions
from sensornet.files.tables.table import Table
from sensornet.files.times.columns import TIME_IN_PARTS, time_columns
from sensornet.files.times.stamps import stated_seconds
from sensornet.files.times.unwrapping import read_ordered_times
from sensornet.scenario.source import Source
from sensornet.support.arrays import Floats, Ints
from sensornet.support.words import counted

_VOCABULARY: Vocabulary = {**TIME_IN_PARTS, "id": ID_NAMES, **COORDINATES}
_PLAIN_ORDER = ("time", "id", "x", "y", "z")


class Fixes(NamedTuple):
    """A fix is one node's position at one time. They are in order of node, then time."""

    ids: tuple[str, ...]
    node: Ints  # by fix, as are the next two
    time: Floats  # in seconds of the run
    position: Floats
    geographic: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_tracks(source: Source, key: str, ids: Sequence[str] | None = None) -> Fixes:
    """Of the nodes `ids`, or of those that the source names."""
    origin = Origin(source, key)
    table = as_table(load(source, Wanted(_VOCABULARY), origin), _VOCABULARY, origin)
    if not table.header:
        table = _in_plain_order(table)
    id_column = table.require("id")
    ids, nodes = index_nodes(table, [id_column], ids)
    when = time_columns(table, nodes[:, 0]) or [table.require("time")]
    axes, geographic = find_axes(table)
    positions = read_positions(table, axes or [table.require("x")], geographic)
    is_blank = np.ones(len(table), bool) if positions is None else np.isnan(positions[:, 0])
    table.check(axes[0], is_blank, "gives no position", "Fill it in, or delete the row")
    assert positions is not None
    nodes, times = nodes[:, 0], _times(table, when, nodes[:, 0], positions.sum(axis=1))

    order = np.lexsort((times, nodes))
    is_repeat = np.r_[False, (np.diff(nodes[order]) == 0) & (np.diff(times[order]) == 0)]
    differs = np.zeros(len(table), bool)
    differs[order[1:]] = is_repeat[1:] & np.diff(positions[order], axis=0).any(axis=1)
    cause = "is in two places at one time"
    table.check(id_column, differs, cause, "Correct the time, or delete one of the rows")
    order = order[~is_repeat]
    tracked = counted(len(np.unique(nodes)), "node")
    origin.note(f"Read {counted(len(order), 'position')} of {tracked}, up to {times.max():g} s.")
    origin.note_ignored("Repeated rows", int(is_repeat.sum()))
    table.note_ignored([id_column, *when, *axes])
    found = nodes[order], times[order], positions[order]
    return Fixes(ids, *found, geographic, origin.notes, origin.warnings)


def _in_plain_order(table: Table) -> Table:
    origin, names = table.origin, _PLAIN_ORDER[: table.width]
    remedy = f"Add a header, or set {origin.key}.columns to a list such as {list(_PLAIN_ORDER[:4])}"
    if table.width not in (4, 5):
        raise origin.error(f"no header says what its {table.width} columns are", remedy)
    origin.warn(f"with no header, its columns were read as {listing(names)}", remedy)
    return table.named(names)


def _times(table: Table, when: list[int], nodes: Ints, places: Floats) -> Floats:
    """Seconds count from the run's start. Dates count from the earliest."""
    elapsed = read_ordered_times(table, when, nodes)
    doubt_order(table, when, elapsed, nodes, places)
    if (stated := stated_seconds(table, when)) is not None:
        return (
            elapsed + stated[elapsed.argmin()] if table.origin.options.order == "file" else stated
        )
    table.origin.note("The run starts at the earliest time in the file.")
    return elapsed
