"""The nodes and the directed links between them."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from sensornet.errors import InputError
from sensornet.files import Trace
from sensornet.scenario.explain import nearest
from sensornet.support.arrays import Flags, Floats, Ints, Sparse, for_csgraph
from sensornet.support.words import composed
from sensornet.world.layout.geometry import Geometry
from sensornet.world.layout.motion import Motion


@dataclass(frozen=True, eq=False)
class Topology:
    """Links are numbered in order of sender, then receiver. If nodes move, this is their start."""

    ids: tuple[str, ...]
    geometry: Geometry | None
    senders: Ints
    receivers: Ints
    node_columns: dict[str, Floats]
    link_columns: dict[str, Floats]
    trace: Trace | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    motion: Motion | None = None  # None also where steps move the nodes

    @property
    def nodes(self) -> int:
        return len(self.ids)

    @property
    def links(self) -> int:
        return len(self.senders)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.ids)}

    @cached_property
    def in_degrees(self) -> Ints:
        return np.bincount(self.receivers, minlength=self.nodes)

    @property
    def first_incoming(self) -> Ints:
        """Where each node's links start in `by_receiver`, and last where they all end."""
        return np.append(0, np.cumsum(self.in_degrees))

    @cached_property
    def by_receiver(self) -> Ints:
        """The links in order of receiver, then sender."""
        return np.argsort(self.receivers, kind="stable")

    @cached_property
    def two_way(self) -> Flags:
        return self.find_links(self.receivers, self.senders) >= 0

    @cached_property
    def edges(self) -> Ints:
        """Each linked pair of nodes once, whichever way its links go."""
        once = (self.senders < self.receivers) | ~self.two_way
        return np.sort(np.c_[self.senders[once], self.receivers[once]], axis=1)

    @cached_property
    def components(self) -> int:
        graph = for_csgraph(self.as_matrix(np.ones(self.links)))
        return int(connected_components(graph, directed=False)[0])

    @cached_property
    def is_strongly_connected(self) -> bool:
        graph = for_csgraph(self.as_matrix(np.ones(self.links)))
        return bool(connected_components(graph, connection="strong")[0] == 1)

    def cut_off(self, is_live: Flags | None = None, is_up: Flags | None = None) -> Flags:
        """The live nodes outside the largest component of live nodes and working links."""
        is_live = np.ones(self.nodes, bool) if is_live is None else is_live
        works = is_live[self.senders] & is_live[self.receivers]
        if is_up is not None:
            works &= is_up
        _, part = connected_components(for_csgraph(self.as_matrix(works * 1.0)), directed=False)
        return np.asarray(is_live & (part != np.bincount(part, is_live).argmax()))

    def with_link(self, one: int, other: int) -> "Topology":
        """With one more link, both ways, which has no value in any column."""
        senders, receivers = (
            np.append(self.senders, [one, other]),
            np.r_[self.receivers, other, one],
        )
        order = np.lexsort((receivers, senders))
        columns = {
            name: np.append(values, [np.nan, np.nan])[order]
            for name, values in self.link_columns.items()
        }
        return replace(
            self, senders=senders[order], receivers=receivers[order], link_columns=columns
        )

    def find_node(self, name: str, key: str) -> int:
        if name not in self.index:
            raise InputError(f"{key}: there is no node {name!r}; {nearest(name, self.ids)}")
        return self.index[name]

    def find_nodes(self, names: Iterable[str], key: str) -> Ints:
        return np.array([self.find_node(name, key) for name in names], np.int64)

    def find_links(self, senders: Ints, receivers: Ints) -> Ints:
        """The number of the link from each sender to its receiver, or −1 where there is none."""
        known = np.append(self.senders * self.nodes + self.receivers, self.nodes**2)
        wanted = np.asarray(senders, np.int64) * self.nodes + receivers
        places = np.searchsorted(known, wanted)
        return np.where(known[places] == wanted, places, -1)

    def on_links(self, matrix: Sparse, what: str) -> Floats:
        """Entry [sender, receiver] for each link. An entry with no link under it is refused."""
        entries = matrix.tocoo()
        kept = (entries.row != entries.col) & (entries.data != 0)
        senders, receivers = entries.row[kept], entries.col[kept]
        links = self.find_links(senders, receivers)
        if (links < 0).any():
            stray = np.argmin(links)
            raise InputError(
                f"{what} {self.ids[senders[stray]]}–{self.ids[receivers[stray]]} has no link "
                "under it; add the link, or remove the edge"
            )
        values = np.zeros(self.links)
        values[links] = entries.data[kept]
        return values

    def as_matrix(self, on_links: Floats) -> Sparse:
        """The inverse of `on_links`."""
        matrix = csr_array((on_links, (self.senders, self.receivers)), (self.nodes, self.nodes))
        matrix.eliminate_zeros()
        return matrix

    def sum_incoming(self, on_links: Floats) -> Floats:
        return np.bincount(self.receivers, on_links, self.nodes).astype(float)

    def column(self, name: str, default: Floats | float) -> Floats:
        """A column of the nodes file, with `default` where the file has no value."""
        given = self.node_columns.get(name, np.full(self.nodes, np.nan))
        return np.where(np.isnan(given), default, given)

    def setting(self, name: str, given: float | tuple[float, ...], key: str) -> Floats:
        """As `column`, with the default from a key that takes a number or a list in node order."""
        if isinstance(given, tuple) and len(given) != self.nodes:
            raise InputError(
                f"{key} lists {len(given)} values for {self.nodes} nodes; give one for each node, "
                "or one number for all"
            )
        return self.column(name, np.array(given))

    def link_column(self, name: str) -> Floats:
        return np.nan_to_num(self.link_columns.get(name, np.zeros(self.links)))

    @property
    def is_placed(self) -> bool:
        return self.geometry is not None and bool(np.isfinite(self.geometry.positions).all())

    def placed(self, key: str) -> Geometry:
        return require_positions(self.geometry, self.ids, key)

    def link_lengths(self, key: str) -> Floats:
        return self.placed(key).distances(self.senders, self.receivers)


def require_positions(geometry: Geometry | None, ids: tuple[str, ...], key: str) -> Geometry:
    if geometry is None:
        raise InputError(f"{key} needs distances, but the nodes have no positions; add x and y")
    unplaced = np.flatnonzero(~np.isfinite(geometry.positions).all(axis=1))
    if unplaced.size:
        raise InputError(
            f"{key} needs distances, but node {ids[unplaced[0]]!r} has no position; give it one, "
            "or leave it out with network.without"
        )
    return geometry


class Id(str):
    """Text, which also equals the whole number that it spells, as ids do in a scenario."""

    __slots__ = ()
    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        is_id = isinstance(other, numbers.Integral | str)
        return str.__eq__(self, composed(str(other)) if is_id else other)

    def __ne__(self, other: object) -> bool:
        return not self == other
