"""The check that a node's readings are one series, and not several that take turns."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sensornet.files.origin import listing
from sensornet.files.tables.header import plain
from sensornet.files.tables.table import Table
from sensornet.support.arrays import Floats, Ints

# Under these names, a column itself says that its rows measure different things.
_QUANTITIES = ("quantity", "variable", "parameter", "measurement", "metric", "field", "unit")
# The hour and the day of the week take turns too.
_PART_OF_TIME = re.compile(
    "(year|season|month|week(end)?|day|night|hour|minute|second|time|shift|ampm|do[wy]|hr|hh"
    "|of|is|name)+"
)
_FEW = 30  # values in a column
_SAMPLE_ROWS = 100_000
_LEAST_STEPS = 4  # within a group, for its rhythm to show
# How many times as far readings move between groups as within one.
_JUMP_IF_REGULAR, _JUMP_IF_IRREGULAR = 3, 10


def refuse_named_quantities(table: Table, nodes: Ints) -> None:
    for column, name in enumerate(table.header):
        if plain(name).removesuffix("s") not in _QUANTITIES or table.is_numeric(column):
            continue
        filled = ~table.is_missing(column)
        kinds, cells = table.select(filled).ids(column)
        folded = pd.Series(pd.factorize(np.char.lower(np.array(kinds, str)))[0][cells[:, 0]])
        numbers_rows = len(kinds) == len(folded) > 2 * len(np.unique(nodes))
        if not numbers_rows and folded.groupby(nodes[filled]).nunique().max() > 1:
            cause = f"column {name!r} mixes {listing(kinds)} at one node"
            raise table.origin.error(cause, _keep_one(table, column, kinds[0]))


def doubt_groups(
    table: Table, ignored: Sequence[int], nodes: Ints, times: Floats, values: Floats
) -> bool:
    """Warn, and say so, if an ignored column splits each node's readings into series."""
    told = set(map(plain, table.origin.options.where or ()))
    names = {column: plain(table.header[column]) for column in ignored if table.header[column]}
    columns = [
        c for c, name in names.items() if not (name in told or _PART_OF_TIME.fullmatch(name))
    ]
    if not columns:
        return False
    rows = _earliest_by_node(nodes, times, values)
    readings = pd.DataFrame({"node": nodes[rows], "time": times[rows], "value": values[rows]})
    for column in columns:
        groups, kinds = pd.factorize(table.select(rows).text(column).to_pandas())
        if 1 < len(kinds) <= _FEW and _take_turns(
            readings.assign(group=groups), is_text=not table.is_numeric(column)
        ):
            _warn(table, column, list(kinds))
            return True
    return False


def _earliest_by_node(nodes: Ints, times: Floats, values: Floats) -> Ints:
    """A sample of the rows that have a reading, in order of node and then time."""
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) > _SAMPLE_ROWS:
        rows = np.sort(rows[np.argpartition(times[rows], _SAMPLE_ROWS)[:_SAMPLE_ROWS]])
    return rows[np.lexsort((times[rows], nodes[rows]))]


def _take_turns(readings: pd.DataFrame, *, is_text: bool) -> bool:
    """Whether the groups alternate, and the readings jump whenever they do."""
    steps = readings.groupby("node")[["time", "group", "value"]].diff().dropna()
    switches = steps["group"] != 0
    own_steps = readings.groupby(["node", "group"])[["time", "value"]].diff().dropna()
    # The commonest group may be sampled faster, so the next one shows the rhythm.
    is_second = readings["group"] == readings["group"].value_counts().index[1]
    waits = own_steps["time"][is_second]
    if len(waits) < _LEAST_STEPS or not switches.any():
        return False
    between, within = steps["value"][switches].abs().mean(), own_steps["value"].abs().mean()
    if not within:  # the group only names the reading, as ON and OFF do
        return False
    is_brief = switches[is_second].mean() >= 0.9  # whereas a status lasts for many rows
    if _is_even(waits) and is_brief:
        return bool(between > _JUMP_IF_REGULAR * within)
    # A label that falls at random on evenly spaced readings is a quality flag.
    is_frequent = is_text and not _is_even(steps["time"][switches]) and switches.mean() >= 1 / 3
    return bool(is_frequent and between > _JUMP_IF_IRREGULAR * within)


def _is_even(waits: pd.Series) -> bool:
    usual = waits.median()
    return bool((abs(waits - usual) < 0.2 * usual).mean() >= 0.75)


def _warn(table: Table, column: int, kinds: list[str]) -> None:
    cause = (
        f"the ignored column {table.label(column)!r} splits each node's readings into the groups "
        f"{listing(kinds)}, which take turns and differ, but they were read as one series"
    )
    keep_all = "list them all in where" if table.origin.is_file else "drop the column"
    remedy = f"{_keep_one(table, column, kinds[0])}. If they are one quantity, {keep_all}"
    table.origin.warn(cause, remedy)


def _keep_one(table: Table, column: int, kind: str) -> str:
    origin = table.origin
    how = f" with {origin.setting(where={table.header[column]: kind})}" if origin.is_file else ""
    apart = f"give each its own column and choose with {origin.sibling('values')}"
    return f"Keep the rows of one{how}, or {apart}"
