"""Build the topology that [network] describes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sensornet.errors import InputError
from sensornet.files import (
    GraphTable,
    NodeTable,
    Trace,
    read_graph,
    read_nodes,
    read_trace,
)
from sensornet.files.origin import listing
from sensornet.scenario.schema import Scenario
from sensornet.scenario.world import Network, Waypoints
from sensornet.support import limits
from sensornet.support.arrays import Floats, Ints
from sensornet.world.layout.geometry import Geometry, grid, ring, scattered
from sensornet.world.layout.motion import Motion, random_waypoints
from sensornet.world.layout.propagation import Propagation
from sensornet.world.layout.topology import Topology, require_positions
from sensornet.world.layout.tracked import tracked_nodes
from sensornet.world.streams import Purpose, generator

# The columns that users' files may have, with the open interval that each must lie in.
_TINY = np.finfo(float).tiny
_RANGES = {
    "regressor_variance": (0, np.inf, "positive"),
    "noise_variance": (0, np.inf, "positive"),
    "step": (0, np.inf, "positive"),
    "battery": (0, np.inf, "positive"),
    "battery_is_charge": (-1, 2, "0 or 1"),
    "period": (0, limits.SECONDS, "a positive number of seconds"),
    "clock_offset": (-_TINY, limits.SECONDS, "zero or more seconds"),
    "clock_drift": (-0.5, 0.5, "a fraction between −0.5 and 0.5"),
    "delay": (-_TINY, limits.SECONDS, "zero or more seconds"),
    "loss": (-_TINY, np.nextafter(1, 2), "between 0 and 1"),
}
_ALL_LINKED = (
    "network.radius links every pair of nodes, and their x and y look like degrees. If they are, "
    "call them longitude and latitude, in the table or in network.nodes.columns"
)


def build_topology(scenario: Scenario) -> Topology:
    network, trace = scenario.network, None
    if scenario.links.trace is not None:
        source, channels = scenario.links.trace, scenario.links.trace_channels
        trace = read_trace(source, "links.trace", channels, scenario.radio.medium == "tsch")
    nodes, edges = _nodes(network, scenario.seed)
    columns: dict[str, Floats] = {}
    notes = _keyed("network.nodes", nodes) + _keyed("links.trace", trace)
    warnings = list(nodes.warnings if nodes else ())
    motion: Motion | None = None
    if not isinstance(network.motion, Waypoints | str | None):
        nodes, motion = tracked_nodes(scenario, nodes)
        notes += _keyed("network.motion", nodes)
        warnings += nodes.warnings
    if network.edges is not None:
        directed = network.given().get("directed")
        graph = read_graph(network.edges, "network.edges", nodes.ids if nodes else None, directed)
        nodes = nodes or graph.nodes
        notes += _keyed("network.edges", graph)
        warnings += graph.warnings
        if nodes.positions is None:
            nodes = replace(
                nodes, positions=graph.nodes.positions, geographic=graph.nodes.geographic
            )
        edges, columns = graph.edges, graph.columns
    if nodes is None:
        if trace is None:
            raise InputError("network: there are no nodes; set nodes or edges, or links.trace")
        nodes = NodeTable(ids=trace.ids, positions=None, geographic=False, columns={}, notes=())
    limits.refuse_past(limits.NODES, len(nodes.ids), "nodes", "use a smaller network")

    unknown = set(network.without) - set(nodes.ids)
    if unknown:
        raise InputError(f"network.without: there is no node {min(unknown)!r}; remove it")
    kept = np.flatnonzero(~np.isin(nodes.ids, network.without))
    if not kept.size:
        raise InputError("network.without leaves no nodes; keep at least one")
    renumbered = np.full(len(nodes.ids), -1)
    renumbered[kept] = np.arange(len(kept))
    ids = tuple(nodes.ids[node] for node in kept)
    geometry = (
        None if nodes.positions is None else Geometry(nodes.positions[kept], nodes.geographic)
    )

    if network.radius is not None:
        placed = require_positions(geometry, ids, "network.radius")
        edges = placed.pairs_within(network.radius)
        if isinstance(network.motion, Waypoints):
            motion = random_waypoints(network.motion, placed, scenario.links.period)
        if nodes.may_be_degrees and 2 * len(edges) == len(ids) * (len(ids) - 1) > 2:
            warnings.append(_ALL_LINKED)
    elif network.neighbours is not None:
        placed = require_positions(geometry, ids, "network.neighbours")
        edges = placed.nearest_pairs(network.neighbours)
    elif edges is not None:
        edges = renumbered[edges]
    elif trace is None and (budget := scenario.radio.budget):
        placed = require_positions(geometry, ids, "radio.budget")
        edges = Propagation(budget, scenario.radio.path_loss, placed, scenario.seed).linked_pairs()
    if edges is not None:
        links = edges if network.directed else np.concatenate([edges, edges[:, ::-1]])
    elif trace is not None:
        links = trace_ends(trace, ids)[np.maximum.reduceat(trace.delivery, trace.starts[:-1]) > 0]
    elif len(ids) == 1:
        links = np.zeros((0, 2), np.int64)
    else:
        raise InputError(
            "network: there are no links; set radius, neighbours or edges, or radio.budget"
        )
    if trace is not None and (strangers := [name for name in trace.ids if name not in ids]):
        notes.append(f"links.trace: Ignored node {listing(strangers)}, which the network lacks.")

    if scenario.has_motion and len(ids) > limits.MOVING_NODES_BY_PAIR:
        notes.append(
            f"network.motion: With over {limits.MOVING_NODES_BY_PAIR} nodes, link_ledger has a row "
            "for each receiver, and not for each pair."
        )

    order = _distinct_links(links, len(ids))
    limits.refuse_past(limits.LINKS, len(order), "directed links", "use a sparser network")
    topology = Topology(
        ids=ids,
        geometry=geometry,
        senders=links[order, 0].astype(np.int64),
        receivers=links[order, 1].astype(np.int64),
        node_columns={name: values[kept] for name, values in nodes.columns.items()},
        link_columns={name: np.tile(values, 2)[order] for name, values in columns.items()},
        trace=trace,
        notes=tuple(notes),
        motion=motion,
    )
    _check_columns(topology)
    if trace is not None:
        warnings += [*trace.warnings, *_mismatch(trace, topology, network.without)]
    return replace(topology, warnings=tuple(warnings))


def trace_ends(trace: Trace, ids: tuple[str, ...]) -> Ints:
    """The sender and receiver of each of the trace's links, as places in `ids`; −1 if absent."""
    index = {name: node for node, name in enumerate(ids)}
    places = np.array([index.get(name, -1) for name in trace.ids], np.int64)
    return places[np.c_[trace.senders, trace.receivers]]


def _mismatch(trace: Trace, topology: Topology, without: tuple[str, ...]) -> Iterator[str]:
    """A link that the trace lacks is dead. Refuse a trace that lacks all, and doubt a poor fit."""
    ends = trace_ends(trace, topology.ids)
    live = np.count_nonzero(topology.find_links(*ends[(ends >= 0).all(axis=1)].T) >= 0)
    if not live and topology.nodes > 1:
        raise InputError(
            f"links.trace delivers on no link of the network: it names {listing(trace.ids)}, and "
            f"the nodes are {listing(topology.ids)}. Use the same ids in both, or set "
            "network = {} to take the nodes and links from the trace"
        )
    traced, known = set(trace.ids), {*topology.ids, *without}
    dead = f"{topology.links - live} of the {topology.links} directed links deliver nothing"
    if absent := [name for name in topology.ids if name not in traced]:
        strangers = [name for name in trace.ids if name not in known]
        yield (
            f"links.trace lacks node {listing(absent)}"
            + (f" and names the unknown node {listing(strangers)}" if strangers else "")
            + (f", so {dead}" if live < topology.links else "")
            + ". Use the same ids in both, or leave nodes out with network.without"
        )
    elif 0 < 2 * live <= topology.links:
        yield (
            f"links.trace: {dead}, since it has no delivery for them. Give a row for each "
            "direction, or set network = {} to take the nodes and links from the trace"
        )


def _keyed(key: str, read: NodeTable | GraphTable | Trace | None) -> list[str]:
    return [f"{key}: {note}" for note in read.notes] if read else []


def _nodes(network: Network, seed: int) -> tuple[NodeTable | None, Ints | None]:
    """The nodes that `network.nodes` gives, and the edges that come with their layout."""
    if network.nodes is None:
        return None, None
    if not isinstance(network.nodes, int):
        return read_nodes(network.nodes, "network.nodes"), None
    edges: Ints | None = None
    positions: Floats
    if network.layout == "random":
        positions = scattered(network.nodes, generator(seed, 0, Purpose.PLACEMENT))
    else:
        positions, edges = {"grid": grid, "ring": ring}[network.layout](network.nodes)
    ids = tuple(str(number) for number in range(1, network.nodes + 1))
    return NodeTable(ids=ids, positions=positions, geographic=False, columns={}, notes=()), edges


def _distinct_links(links: Ints, nodes: int) -> Ints:
    """The rows to keep, in order of sender and receiver: no repeats, loops or absent nodes."""
    senders, receivers = links.T
    valid = np.flatnonzero((senders != receivers) & (senders >= 0) & (receivers >= 0))
    return valid[np.unique((senders * nodes + receivers)[valid], return_index=True)[1]]


def _check_columns(topology: Topology) -> None:
    ids = topology.ids
    for name, values in (topology.node_columns | topology.link_columns).items():
        low, high, wanted = _RANGES[name]
        for row in np.flatnonzero((values <= low) | (values >= high) & np.isfinite(values))[:1]:
            if name in topology.node_columns:
                place = f"network.nodes: node {ids[row]!r}"
            else:
                ends = ids[topology.senders[row]], ids[topology.receivers[row]]
                place = f"network.edges: link {'–'.join(ends)}"
            raise InputError(f"{place} has {name} {values[row]:g}; it must be {wanted}")
