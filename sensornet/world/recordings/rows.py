"""Lay a recording out with a row for each time and a column for each node of the network."""

import json

import numpy as np

from sensornet.errors import InputError
from sensornet.files.limits import CELLS
from sensornet.files.origin import listing
from sensornet.files.readers.recordings import Readings, mean_by_slot, read_recording
from sensornet.scenario.recording import Recording
from sensornet.steps.samples import sample_length
from sensornet.support import limits
from sensornet.support.arrays import Flags, Floats, Ints
from sensornet.world.layout.topology import Topology

_UNEVEN = 1.5  # the longest step between rows over the shortest, past which users are told
_OUT_OF_STEP = 0.1  # the share of punctual readings that others' rows may part from their last


def read_rows(
    recording: Recording,
    topology: Topology,
    without: tuple[str, ...],
    notes: list[str],
    warnings: list[str],
) -> Floats:
    """The chosen rows, as (rows, N, columns): any regressors, then the reading. NaN is a gap."""
    readings = read_recording(
        recording.readings,
        "recording.readings",
        ids=recording.ids,
        time=recording.time,
        node=recording.node,
        values=None if recording.values is None else [*recording.regressors, recording.values],
        network=(*topology.ids, *without),
    )
    notes += [f"recording.readings: {note}" for note in readings.notes]
    warnings += readings.warnings
    if recording.interval is None and (period := _period_out_of_step(readings)):
        warnings.append(
            "recording: the nodes sample at different times, and each time makes a row in which "
            f"the other nodes have gaps. Set recording.interval = {period:g}, their usual period "
            "in seconds"
        )
    columns = _columns(readings, recording, notes)
    nodes = _places(readings, topology, without)[readings.node_index]
    rows, count = _chosen(_row_of_each_time(readings, recording, notes), recording)
    limits.refuse_past(
        CELLS,
        count * topology.nodes * sample_length(recording.replay_size),
        "recorded values, gaps included,",
        "use fewer rows: raise recording.interval or recording.every, or lower recording.last",
    )
    rows = rows[readings.time_index]
    used = (rows >= 0) & (nodes >= 0)
    cells = (rows * topology.nodes + nodes)[used]
    means = [mean_by_slot(column[used], cells, count * topology.nodes) for column in columns]
    return np.stack(means, axis=-1).reshape(count, topology.nodes, -1)


def leave_out(names: list[str]) -> str:
    """The remedy for nodes whose readings cannot be used."""
    return f"add {json.dumps(names[:20], ensure_ascii=False)} to network.without"


def _columns(readings: Readings, recording: Recording, notes: list[str]) -> list[Floats]:
    if len(readings.values) != len(recording.regressors) + 1:
        if recording.regressors:
            raise InputError(
                "recording.regressors needs a long table, with a column of node ids; name that "
                "column in recording.node, or use recording.lags"
            )
        raise InputError(
            f"recording.readings has the columns {listing(readings.values)}; choose one with "
            "recording.values"
        )
    *regressors, values = readings.values.values()
    if recording.valid is not None:
        invalid = (values < recording.valid[0]) | (values > recording.valid[1])
        notes.append(f"recording.valid: Readings turned into gaps: {np.count_nonzero(invalid)}.")
        values = np.where(invalid, np.nan, values)
    return [*regressors, values]


def _places(readings: Readings, topology: Topology, without: tuple[str, ...]) -> Ints:
    """Each recorded node's place in the network; −1 if it is left out."""
    if unknown := sorted(set(readings.ids).difference(topology.ids, without)):
        raise InputError(
            f"recording.readings has readings of node {listing(unknown)}, which the network lacks "
            f"(its nodes are {listing(topology.ids)}); add the node to the network, or list the "
            "nodes to read in recording.ids"
            + "".join(f". {warning}" for warning in readings.warnings)
        )
    recorded = set(readings.ids)
    if silent := [name for name in topology.ids if name not in recorded]:
        raise InputError(
            f"recording.readings has no readings of node {listing(silent)}; {leave_out(silent)}"
        )
    return np.array([topology.index.get(name, -1) for name in readings.ids])


def _row_of_each_time(readings: Readings, recording: Recording, notes: list[str]) -> Floats:
    """Counted from 0, and as floats, since a short interval can give more than an integer holds."""
    if recording.interval is not None:
        if not readings.timed:
            raise InputError(
                "recording.interval needs a column of times; name it in recording.time, or thin "
                "the rows with recording.every"
            )
        return _intervals(readings.times / recording.interval + 1e-9)
    steps = np.diff(readings.times)
    if steps.size and steps.max() > _UNEVEN * steps.min():
        notes.append(
            f"recording: Times are {steps.min():g} to {steps.max():g} s apart, and each makes one "
            "row. Set recording.interval for even rows."
        )
    return np.arange(len(readings.times), dtype=float)


def _intervals(times: Floats) -> Floats:
    """The whole part of each time, unless that would split bursts that jitter about a boundary."""
    phases = np.sort(times % 1)
    in_bursts = np.diff(phases).max(initial=0) > 0.75
    return np.floor(times + 0.5 * in_bursts)


def _period_out_of_step(readings: Readings) -> float | None:
    """The nodes' usual period, if rows of other nodes often fall within it."""
    rows, same_node = _rows_by_node(readings)
    if not (readings.timed and same_node.any()):
        return None
    waits, skips = np.diff(readings.times[rows])[same_node], np.diff(rows)[same_node] > 1
    period = np.median(waits)
    is_out = skips[waits < _UNEVEN * period].mean() > _OUT_OF_STEP
    return float(f"{period:.4g}") if is_out else None


def _rows_by_node(readings: Readings) -> tuple[Ints, Flags]:
    """The rows of the readings, node by node, and whether the next one is of the same node."""
    present = ~np.isnan([*readings.values.values()][-1])
    nodes = readings.node_index[present]
    order = np.argsort(nodes, kind="stable")
    return readings.time_index[present][order], np.diff(nodes[order]) == 0


def _chosen(rows: Floats, recording: Recording) -> tuple[Ints, int]:
    """Each row's number among those chosen, or −1, and how many are chosen."""
    available = int(rows[-1]) + 1
    if recording.first > available:
        raise InputError(
            f"recording.first ({recording.first}) is past the {available} rows there are; lower it"
        )
    last = min(recording.last or available, available)
    count = (last - recording.first) // recording.every + 1
    numbers, skipped = np.divmod(rows - (recording.first - 1), recording.every)
    is_chosen = (skipped == 0) & (numbers >= 0) & (numbers < min(count, CELLS))
    return np.where(is_chosen, numbers, -1).astype(np.int64), count
