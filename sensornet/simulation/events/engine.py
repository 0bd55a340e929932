"""Start the nodes' processes, hand them their samples, and deliver their messages."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import simpy

from sensornet.compiler.compiled import entry
from sensornet.network.channel import Message, arrive
from sensornet.network.clocks import round_at
from sensornet.network.ledger import DELIVERED, LATE
from sensornet.network.media import transmissions
from sensornet.network.media.frame_log import FrameLog
from sensornet.network.media.medium import MacContext
from sensornet.network.media.transmissions import MANY_MOMENTS, NO_MOMENT, PLACEHOLDER, Transmission
from sensornet.simulation.events import timing
from sensornet.simulation.events.generator_node import GeneratorNode
from sensornet.simulation.events.sensor_node import Process, SensorNode
from sensornet.simulation.messaging import compose, receive
from sensornet.simulation.run import Run, begin_round, compute, end_round, time_left
from sensornet.support.arrays import Bytes, Floats, Ints
from sensornet.world.signal.samples import Block

# It is told of the receptions that are settled at a moment, and of their receivers.
Observer = Callable[[Transmission, int, Ints], None]

_begin_round, _time_left, _compute = entry(begin_round), entry(time_left), entry(compute)
_compose, _end_round = entry(compose), entry(end_round)


class EventEngine:
    def __init__(
        self,
        run: Run,
        blocks: Iterator[Block],
        observer: Observer | None = None,
        log: FrameLog | None = None,
    ) -> None:
        self.env = simpy.Environment()
        self.state = run.state
        self._run, self.mover = run, run.mover
        self._relinkings: dict[int, simpy.Event] = {}  # the latest, by its round
        self._observer = observer
        algorithm, realization = run.state.algorithm, run.channel.realization
        self.rounds, self.payload = algorithm.scenario.rounds, run.state.workspace.payload
        self.clocks, self.nodes_fail = realization.clocks, realization.nodes_fail
        # By phase. Optimisation: plain lists, since Python reads them far faster than arrays.
        self.outboxes = [run.state.outboxes[number] for number in run.state.exchange_of_phase]
        self.inboxes = [run.state.inboxes[number] for number in run.state.exchange_of_phase]
        self.stage_times = (
            run.state.stage_times.tolist() if self.outboxes else [0, self.clocks.period]
        )

        bind, matrix = run.bind, np.zeros((1, 1))
        self.begin_round = bind(_begin_round, run, 0, 0, matrix, matrix)
        self.time_left = bind(_time_left, run, 0, 0)
        self.compute = bind(_compute, run, 0, 0, 0, 0)
        self.compose = bind(_compose, run, 0, 0, 0, 0)
        self.end_round = bind(_end_round, run, 0, 0, matrix)
        self._deliver = bind(
            _deliver,
            run,
            PLACEHOLDER.message,
            PLACEHOLDER.payload,
            PLACEHOLDER.links,
            PLACEHOLDER.table,
            0,
        )
        timer = timing.MediumTimer(self.env)
        self.send = algorithm.medium.open(MacContext(run.channel, bind, timer, self._land, log))
        self._meters = timing.MeterReader(self.env, run.channel, bind)

        self._data = (
            pair for block in blocks for pair in zip(block.samples, block.truth, strict=True)
        )
        self._kept: dict[int, tuple[Floats, Floats]] = {}  # by round, as is the next
        self._takers_left: dict[int, int] = {}

    def run(self) -> None:
        """Go on past the last round until every reception has an outcome."""
        kind = GeneratorNode if self.state.algorithm.config.family == "custom" else SensorNode
        for number in range(len(self.state.estimate)):
            self.env.process(self._stopping_all_on_error(kind(number, self).run()))
        self.env.process(self._meters.read_each_period())
        with self._run.running():
            self.env.run()

    def _stopping_all_on_error(self, process: Process) -> Process:
        try:
            yield from process
        except (Exception, KeyboardInterrupt) as error:
            timing.raise_at_once(self.env, error)

    def relinking(self, round: int) -> simpy.Event:
        """All moving nodes wait for this one event, before they begin the round."""
        if round not in self._relinkings:
            mover = self.mover
            assert mover is not None
            event = timing.PriorityTimeout(self.env, int(self.env.now), timing.RELINKING)
            event.callbacks.append(lambda _: mover.begin(round))
            self._relinkings = {round: event}
        return self._relinkings[round]

    def take_samples(self, round: int) -> tuple[Floats, Floats]:
        """All nodes' samples, and θ₀. They are kept until the node with the slowest clock asks."""
        if round not in self._kept:
            self._kept[round], self._takers_left[round] = next(self._data), len(self.state.estimate)
        self._takers_left[round] -= 1
        if self._takers_left[round]:
            return self._kept[round]
        del self._takers_left[round]
        return self._kept.pop(round)

    def _land(self, transmission: Transmission, moment: int) -> None:
        """The medium has decided each receiver's moment. One event serves all that share one."""
        self._tell(transmission, NO_MOMENT)
        moments = {moment}
        if moment == MANY_MOMENTS:
            moments = set(transmission.table[transmissions.MOMENT].tolist())
        for moment in moments - {NO_MOMENT}:
            time, is_after_steps = divmod(moment, 2)
            if self.mover and time > transmission.message.deadline:
                self._arrive(transmission, moment)  # late anyway, and its link may not last
                continue
            priority = timing.INSTANT_ARRIVAL if is_after_steps else timing.ARRIVAL
            event = timing.PriorityTimeout(self.env, time, priority)
            event.callbacks.append(partial(self._arrive, transmission, moment))

    def _arrive(self, sent: Transmission, moment: int, *_: simpy.Event) -> None:
        self._deliver(sent.message, sent.payload, sent.links, sent.table, moment)
        self._tell(sent, moment)

    def _tell(self, sent: Transmission, moment: int) -> None:
        if self._observer:
            self._observer(sent, moment, self._run.channel.link_model.receiver[sent.links])


@entry
def _deliver(
    run: Run, message: Message, payload: Bytes, links: Ints, table: Ints, moment: int
) -> None:
    """Hand the message to every receiver whose moment this is."""
    state, channel = run.state, run.channel
    inbox = state.inboxes[state.exchange_of_phase[message.phase]]
    for byte in range(payload.size):
        state.workspace.payload[byte] = payload[byte]
    for column in range(links.size):
        if table[transmissions.MOMENT, column] != moment:
            continue
        link = links[column]
        outcome = arrive(channel, message, link, table[transmissions.ARRIVAL, column])
        table[transmissions.OUTCOME, column] = outcome
        if outcome == DELIVERED or (outcome == LATE and inbox.keeps_late):
            node, round = channel.link_model.receiver[link], message.round
            if outcome == LATE:
                round = max(round, round_at(channel.realization.clocks, node, moment // 2))
            receive(state, inbox, node, link, round, payload.size)
