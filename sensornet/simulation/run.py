"""One algorithm in one run, and a node's part in a round. Both engines call these functions."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from sensornet.algorithm.codecs.packed import MisfitError
from sensornet.algorithm.exchanges.users import explain_misfit
from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.compiler.compiled import Binder, kernel
from sensornet.compiler.primitives import invoke
from sensornet.compiler.vectors import copy
from sensornet.errors import InputError
from sensornet.network.channel import Channel, ChannelRealization, works_until, worst_condition
from sensornet.network.clocks import samples_in, true_time
from sensornet.network.failures.outages import DOWN, WIPED
from sensornet.network.moving.near_pairs import NoRoomError
from sensornet.simulation.guard import NeedsPythonError
from sensornet.simulation.metrics import Metrics, new_metrics, score_estimate, score_prediction
from sensornet.simulation.moving import Mover
from sensornet.simulation.state import NetworkState, state_for
from sensornet.steps.declare import NEVER
from sensornet.support.arrays import Flags, Floats, Ints
from sensornet.world.signal.samples import truth_of

RESTING, WORKING, RESTARTED = 0, 1, 2  # flags: what a node does in a round
# The first run is also kept in slices of time, for the report's map.
_SLICES, _SLICED_NODE_VALUES, _SLICED_LINKS = 40, 100_000, 4_000


class Health(NamedTuple):
    """When the nodes of a run are down or faulty."""

    channel: Channel
    fault_column: Ints  # each node's in the next, or −1; empty where no node is ever faulty
    is_faulty: Flags  # by round


class Run:
    """Compiled code sees what is listed here."""

    state: NetworkState
    channel: Channel
    metrics: Metrics
    can_be_late: bool  # any message, on ideal links
    stops_at: Ints  # when each node drops out of its current round
    fault_column: Ints  # each node's in the next, or −1; empty where no node is ever faulty
    forgery: Floats  # by round: what a Byzantine node sends in place of each value, or NaN
    health: Health  # only healthy nodes are scored

    def __init__(
        self,
        point: Point,
        algorithm: PlannedAlgorithm,
        realization: ChannelRealization,
        number: int,
        engine: str,
        scored_as: Health | None = None,
    ) -> None:
        """With `scored_as`, it scores just the nodes that another, finished run has scored."""
        scenario = point.scenario
        topology = point.world.topology
        faults = point.infrastructure.faults
        python_steps = point.python_steps.get(algorithm.label, frozenset())
        self.state = state_for(algorithm, engine, python_steps)
        self.state.begin(scenario.seed, number)
        for guard in self.state.guards:
            share = point.check_share / len(self.state.guards) if number == 0 else 0.0
            guard.plan(share, point.suspect_call)
        # A new one for each run, since a reused state must not keep a run's arrays alive.
        self.bind = Binder(self.state.binder.is_compiled, self.state.binder)

        slices = (
            0 if number else min(_SLICES, scenario.rounds, _SLICED_NODE_VALUES // topology.nodes)
        )
        link_slices = slices if topology.links <= _SLICED_LINKS else 0
        self.mover = None
        if scenario.has_motion:
            both = slices, link_slices
            self.mover = Mover(
                self.state, point.infrastructure, realization, number, self.bind, both
            )
            self.channel = self.mover.channel
        else:
            duty = algorithm.medium.duty
            self.channel = point.infrastructure.channel(realization, duty, link_slices)
        self.metrics = new_metrics(point, number, slices)
        self.can_be_late, self.stops_at = algorithm.can_be_late, np.zeros(topology.nodes, np.int64)
        self.fault_column = np.full(topology.nodes if faults.suspects.size else 0, -1)
        self.fault_column[faults.suspects] = np.arange(faults.suspects.size)
        drawn = faults.draw(number)
        self.forgery = drawn.sends
        self.health = scored_as or Health(self.channel, self.fault_column, drawn.is_faulty)

    @contextmanager
    def running(self) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except (InputError, NeedsPythonError, NoRoomError):
            raise
        except MisfitError:
            raise explain_misfit(self.state.algorithm, self.state.values) from None
        except Exception as error:
            for guard in self.state.guards:
                guard.blame(error)
            raise


@kernel
def begin_round(run: Run, node: int, round: int, samples: Floats, truth: Floats) -> int:
    """Take the round's sample. A node that is not up at a round's start sits all of it out."""
    state, channel, activity = run.state, run.channel, RESTING
    clocks = channel.realization.clocks
    start = true_time(clocks, node, round * clocks.period)
    previous_start = true_time(clocks, node, max(round - 1, 0) * clocks.period)
    if round == 0 or worst_condition(channel, node, previous_start, start) == WIPED:
        _forget(state, node)
        activity |= RESTARTED
    run.stops_at[node] = -1
    stops_at = works_until(channel, node, start)
    if stops_at > start and samples_in(clocks, node, round):
        if not _is_faulty(run.health, node, round):
            score_prediction(run.metrics, node, round, state.estimate[node], samples[node], truth)
        copy(state.sample[node], samples[node])
        for step in range(state.stage_starts[0]):
            invoke(state.steps, step, node, node + 1, round)
        if state.is_due[round]:
            run.stops_at[node] = stops_at
            activity |= WORKING
    return activity


@kernel
def time_left(run: Run, node: int, now: int) -> int:
    """Until the node drops out of its round. At zero it still acts, but no longer sends."""
    return int(min(run.stops_at[node], run.channel.meter.empty_at[node]) - now)


@kernel
def compute(run: Run, first: int, last: int, round: int, stage: int) -> None:
    """Take the nodes from `first` up to `last` through a stage's steps."""
    for step in range(run.state.stage_starts[stage], run.state.stage_starts[stage + 1]):
        invoke(run.state.steps, step, first, last, round)


@kernel
def end_round(run: Run, node: int, round: int, truth: Floats) -> None:
    """Score the node, unless it was faulty, or down at any time in the round."""
    clocks = run.channel.realization.clocks
    start = true_time(clocks, node, round * clocks.period)
    end = true_time(clocks, node, (round + 1) * clocks.period)
    is_up = worst_condition(run.health.channel, node, start, end - 1) < DOWN
    if is_up and not _is_faulty(run.health, node, round):
        state = run.state
        score_estimate(run.metrics, node, round, state.estimate[node], truth)
        for step in range(state.stage_starts[-1], state.scoring_end):
            copy(state.workspace.truth, truth[truth_of(truth, node)])
            invoke(state.steps, step, node, node + 1, round)


@kernel
def _is_faulty(health: Health, node: int, round: int) -> bool:
    if not health.fault_column.size or health.fault_column[node] < 0:
        return False
    return health.is_faulty[round, health.fault_column[node]]


@kernel
def _forget(state: NetworkState, node: int) -> None:
    """Leave the node as it is before its first round."""
    for number in range(len(state.stored)):
        each = state.stored[number]
        if each.first_initial.size:
            own = each.values[each.first[node] :][: each.length[node]]
            copy(own, each.initial[each.first_initial[node] :])
    for exchange in range(len(state.inboxes)):
        inbox = state.inboxes[exchange]
        for slot in range(inbox.first_slot[node], inbox.first_slot[node + 1]):
            inbox.round[inbox.link[slot]] = NEVER
