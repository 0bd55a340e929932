"""Fit a file of tracks to the nodes of a network."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sensornet.errors import InputError
from sensornet.files import NodeTable, read_tracks
from sensornet.files.origin import listing
from sensornet.scenario.schema import Scenario
from sensornet.support.arrays import Flags, Ints
from sensornet.world.layout.motion import Tracks

_KEY = "network.motion"


def tracked_nodes(scenario: Scenario, nodes: NodeTable | None) -> tuple[NodeTable, Tracks]:
    """The nodes where their tracks start, and the tracks of those that are not left out.

    The table has the notes and warnings of the tracks alone.
    """
    network = scenario.network
    fixes = read_tracks(network.motion, _KEY, nodes.ids if nodes else None)
    nodes, ids = nodes or NodeTable(fixes.ids), np.array(fixes.ids, object)
    is_kept, counts = ~np.isin(ids, network.without), np.bincount(fixes.node, minlength=len(ids))
    node, times, places = fixes.node, fixes.time, fixes.position
    warnings = list(fixes.warnings)
    if (still := np.flatnonzero(is_kept & (counts == 0))).size:
        given = None if isinstance(network.nodes, int) else nodes.positions
        if (
            given is None
            or (nodes.geographic, given.shape[1]) != (fixes.geographic, places.shape[1])
            or np.isnan(given[still]).any()
        ):
            raise InputError(
                f"{_KEY}: node {listing(ids[still])} has no track, and no position of the same "
                "kind in network.nodes; give it one, or leave it out with network.without"
            )
        warnings.append(
            f"{_KEY}: node {listing(ids[still])} has no track, and stays where network.nodes puts "
            "it. If it should, give it one row"
        )
        node, times = np.r_[node, still], np.r_[times, np.zeros(still.size)]
        places = np.r_[places, given[still]]
    order = np.flatnonzero(is_kept[node])
    order = order[np.argsort(node[order], kind="stable")]
    first_fix = np.r_[np.searchsorted(node[order], np.flatnonzero(is_kept)), order.size]
    tracks = Tracks(first_fix, times[order], places[order])
    if fixes.geographic:
        _take_the_short_way_round(tracks)
    start = np.full((len(ids), places.shape[1]), np.nan)
    start[is_kept] = tracks.at(np.zeros(1))[0]
    warnings += _uncovered(tracks, ids[is_kept], scenario)
    found = replace(nodes, positions=start, geographic=fixes.geographic, may_be_degrees=False)
    return replace(found, notes=fixes.notes, warnings=tuple(warnings)), tracks


def _take_the_short_way_round(tracks: Tracks) -> None:
    for first, end in zip(tracks.first_fix[:-1], tracks.first_fix[1:], strict=True):
        tracks.places[first:end, 1] = np.unwrap(tracks.places[first:end, 1], period=360)


def _uncovered(tracks: Tracks, ids: Ints, scenario: Scenario) -> Iterator[str]:
    """One fix says that a node stays put. More that do not span the run may be a mistake."""
    moves: Flags = np.diff(tracks.first_fix) > 1
    starts, ends = tracks.times[tracks.first_fix[:-1]], tracks.times[tracks.first_fix[1:] - 1]
    period = scenario.links.period
    if (late := moves & (starts >= period)).any():
        yield (
            f"{_KEY}: the track of node {listing(ids[late])} starts after the run does, at up to "
            f"{starts[late].max():g} s, and it waits at its first position. Add a row at time 0"
        )
    if (early := moves & (ends <= scenario.duration - 2 * period)).any():
        yield (
            f"{_KEY}: the track of node {listing(ids[early])} ends as early as "
            f"{ends[early].min():g} s of the run's {scenario.duration:g}, and it stays at its last "
            "position. Add a row at the end, or lower rounds"
        )
