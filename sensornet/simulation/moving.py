"""Move the nodes, and link those in range, as each round begins. Both engines call this.

The inboxes, outboxes and channel of a moving network share the arrays of one `RoundGraph`. So
nothing that handles a message knows that the nodes move.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sensornet.algorithm.weights import RULES, own_term, term_of
from sensornet.compiler.compiled import Binder, entry, kernel
from sensornet.compiler.vectors import scale
from sensornet.errors import InputError
from sensornet.network.channel import Channel, ChannelRealization
from sensornet.network.infrastructure import Infrastructure
from sensornet.network.moving.graph import (
    APART,
    RoundGraph,
    farthest_move,
    find_links,
    list_neighbours,
)
from sensornet.network.moving.losses import MovingLosses
from sensornet.network.moving.near_pairs import NearPairs
from sensornet.network.moving.pair_ledger import PairLedger
from sensornet.simulation.mailboxes import Inbox
from sensornet.simulation.metrics import slice_bounds
from sensornet.simulation.state import NetworkState
from sensornet.steps.declare import NEVER
from sensornet.support import limits
from sensornet.support.arrays import Arrays, Floats, Indices, Ints
from sensornet.world.layout.topology import Topology
from sensornet.world.streams import Purpose, generator

_MOST_LINKS_ON_MAP = 8_000


class Relinking(NamedTuple):
    graph: RoundGraph
    inboxes: list[Inbox]  # all but the first share their weights
    rule: int  # of the weights
    reach: float
    slack: float
    searched_at: Floats  # the nodes' points at the last search for near pairs
    found: Indices  # working space
    neighbours_by_round: Ints  # summed over the nodes
    neighbours_by_node: Ints  # summed over the rounds
    most_neighbours: Ints  # by node


class Mover:
    def __init__(
        self,
        state: NetworkState,
        infrastructure: Infrastructure,
        realization: ChannelRealization,
        run: int,
        bind: Binder,
        slices: tuple[int, int],
    ) -> None:
        """`slices` are those of time in which to keep the nodes' places, and their links."""
        assert state.graph is not None
        assert infrastructure.room is not None
        algorithm, graph = state.algorithm, state.graph
        scenario, topology = algorithm.scenario, algorithm.topology
        self._state, self._graph, self._topology = state, graph, topology
        start, self._rounds = topology.placed("network.motion"), scenario.rounds
        state.positions[:] = start.positions
        self._geometry = replace(start, positions=state.positions)  # which follows the nodes
        self._losses = MovingLosses(
            scenario,
            replace(topology, geometry=self._geometry),
            infrastructure.failures,
            graph,
            run,
        )
        link_model = infrastructure.link_model
        self.channel: Channel = infrastructure.channel(
            realization._replace(loss=self._losses.schedule, cause=self._losses.cause),
            algorithm.medium.duty._replace(guard=np.zeros(topology.nodes)),
            slices[1],
            link_model._replace(
                receiver=graph.receiver,
                draw_number=graph.draw_number,
                delay=np.full(graph.sender.size, infrastructure.fixed_delay),
            ),
        )
        self._guard = algorithm.medium.guard_for_each_neighbour
        self._by_pair = PairLedger(self.channel.ledger, graph)

        random = generator(scenario.seed, run, Purpose.WAYPOINTS)
        self._path = topology.motion and topology.motion.positions(random, scenario.links.period)
        reach, points = self._geometry.reach(scenario.network.radius or 0), self._points()
        self._near = NearPairs(infrastructure.room, graph.met_in.size, reach)
        self._relinking = Relinking(
            graph,
            state.inboxes,
            RULES.index(algorithm.weights_rule),
            reach,
            self._near.slack,
            searched_at=np.full(points.shape, np.nan),
            found=np.zeros(graph.met_in.size + 1, np.uint32),
            neighbours_by_round=np.zeros(scenario.rounds, np.int64),
            neighbours_by_node=np.zeros(topology.nodes, np.int64),
            most_neighbours=np.zeros(topology.nodes, np.int64),
        )
        self._relink = bind(_relink, self._relinking, points, self._near.rows, 0)
        self.channel.pending.in_use[0] = 0

        last_rounds = slice_bounds(scenario.rounds, slices[0])[1:] - 1
        self._slice_ending_at = {int(round): number for number, round in enumerate(last_rounds)}
        self._places: list[Floats] = []
        self._deliveries: list[Ints] = []

    def begin(self, round: int) -> None:
        """All nodes have ended the round before, and none has begun this one."""
        self._note_links(round - 1)
        if self._path:
            self._state.positions[:] = next(self._path)
        points = self._points()
        if not self._relink(points, self._near.rows, round):
            self._search(points, round)
            self._relink(points, self._near.rows, round)
        self._losses.begin(round)
        if self._guard:
            mean_neighbours = self._relinking.neighbours_by_node / (round + 1)
            self.channel.meter.duty.guard[:] = self._guard * mean_neighbours
        if round in self._slice_ending_at:
            self._places.append(self._geometry.x_and_y)

    def finish(self) -> Arrays:
        """What a trial keeps. `outcomes` is then by pair of nodes."""
        self._note_links(self._rounds - 1)
        self._by_pair.take(_links_of(self._near.rows), self._rounds)
        return {
            "neighbours_by_round": self._relinking.neighbours_by_round,
            "neighbours_by_node": self._relinking.neighbours_by_node,
            "most_neighbours": self._relinking.most_neighbours,
            "places": np.array(self._places),
            "moving_links": np.concatenate([np.zeros((5, 0), np.int64), *self._deliveries], axis=1),
        }

    @property
    def outcomes(self) -> Ints:
        return self._by_pair.by_place

    def current(self) -> tuple[Topology, Indices]:
        """The round's graph, and the numbers that its links have in the channel."""
        links = self._graph.links
        senders, receivers = np.array([self._graph.sender[links], self._graph.receiver[links]], int)
        return replace(self._topology, senders=senders, receivers=receivers), links

    def _points(self) -> Floats:
        return self._geometry.cartesian(self._state.positions)

    def _search(self, points: Floats, round: int) -> None:
        positions, graph = self._state.positions, self._graph
        for node in np.flatnonzero(~(abs(positions) <= limits.MAGNITUDE).all(axis=1))[:1]:
            raise InputError(
                f"{self._state.algorithm.key}: a step left node {self._topology.ids[node]!r} at "
                f"the position {positions[node].tolist()} before round {round}. Look for a "
                "division by zero, or lower the step if the run has diverged"
            )
        left, joined = self._near.search(points)
        self._relinking.searched_at[:] = points
        self._by_pair.take(_links_of(left), round)
        links, ends = _links_of(joined), joined.T[:2]
        graph.sender[links], graph.receiver[links] = ends.ravel(), ends[::-1].ravel()
        graph.met_in[joined[:, 2]] = APART
        in_use = self.channel.pending.in_use
        in_use[0] = max(in_use[0], links.max(initial=0) + 1)

    def _note_links(self, round: int) -> None:
        """For the map: the links of a slice's last round, and what they delivered in the slice."""
        timeline, links = self.channel.ledger.timeline, self._graph.links
        number = self._slice_ending_at.get(round)
        if number is not None and timeline.size and links.size <= _MOST_LINKS_ON_MAP:
            ends = self._graph.sender[links], self._graph.receiver[links]
            numbers = np.full(links.size, number)
            self._deliveries.append(np.array([numbers, *ends, *timeline[:, number, links]]))


def _links_of(rows: Indices) -> Ints:
    """Of their slots: all those that go up, and then those that go down."""
    upward = 2 * rows[:, 2].astype(np.int64)
    return np.concatenate([upward, upward + 1])


@entry
def _relink(relinking: Relinking, points: Floats, near: Indices, round: int) -> bool:
    """False if some node has moved too far for the list of near pairs."""
    if farthest_move(points, relinking.searched_at) > relinking.slack:
        return False
    graph = relinking.graph
    found = relinking.found[
        : find_links(graph, points, near, relinking.reach, round, relinking.found)
    ]
    list_neighbours(graph, near, found)
    for row in found:
        slot = near[row, 2]
        if graph.met_in[slot] == round:  # the slot's rows are another pair's, or another meeting's
            for number in range(1, len(relinking.inboxes)):
                inbox = relinking.inboxes[number]
                inbox.round[2 * slot] = inbox.round[2 * slot + 1] = NEVER
    relinking.neighbours_by_round[round] = 2 * found.size
    for node in range(graph.degree.size):
        relinking.neighbours_by_node[node] += graph.degree[node]
        relinking.most_neighbours[node] = max(relinking.most_neighbours[node], graph.degree[node])
        if len(relinking.inboxes) > 1:
            _weigh(graph, relinking.inboxes[1], relinking.rule, node)
    return True


@kernel
def _weigh(graph: RoundGraph, inbox: Inbox, rule: int, node: int) -> None:
    size, total = 1.0 + graph.degree[node], 0.0
    for place in range(graph.first[node], graph.first[node + 1]):
        term = term_of(rule, size, 1.0 + graph.degree[graph.neighbour[place]])
        inbox.weight[place], total = term, total + term
    own = own_term(rule, size, total)
    inbox.own_weight[node] = own / (own + total)
    scale(inbox.weight[graph.first[node] : graph.first[node + 1]], 1 / (own + total))
