"""The CSMA medium's queues, and when its radios may sleep. Times are in nanoseconds."""

from collections import deque
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sensornet.compiler.compiled import entry
from sensornet.network import framing
from sensornet.network.channel import Channel
from sensornet.network.clocks import clock_bounds, true_time
from sensornet.network.energy.batteries import has_batteries
from sensornet.network.ledger import QUEUE_FULL
from sensornet.network.media import frames
from sensornet.network.media.csma import stations as mac
from sensornet.network.media.frame_log import FrameAttempt, FrameLog
from sensornet.network.media.medium import MacContext, Medium, Send
from sensornet.network.media.traffic import ExpectedLengths, Phase
from sensornet.network.media.transmissions import PLACEHOLDER, Transmission
from sensornet.support.arrays import Flags, Floats, Ints

_LONGEST_CONTENTION = sum(
    (2**exponent - 1) * mac.BACKOFF_UNIT + mac.ASSESSMENT for exponent in mac.BACKOFF_EXPONENTS
)


class Csma(Medium):
    def open(self, context: MacContext) -> Send:
        expected = ExpectedLengths(self.traffic)
        windows = np.zeros((0, self.topology.nodes), np.int64)
        if self.scenario.energy.sleeps and self.traffic.phases:
            windows = np.array([self._window(*each) for each in enumerate(expected.by_phase)])
            stay_on = context.bind(_stay_on, context.channel, 0, windows[0])

            def open_windows(phase: int, start: int) -> None:
                windows[phase] = self._window(phase, expected.by_phase[phase])
                stay_on(start, windows[phase])

            self.at_each_phase(context.timer, open_windows)
        return _Queues(self, context, expected, windows).send

    def guard_time(self, drift: Floats) -> Floats:
        """One window serves all neighbours. It opens early and closes late, for the worst."""
        return 2 * self.most_heard(drift) * self.scenario.energy.sleeps

    def listens_too_long(self) -> Flags:
        return super().listens_too_long() | (self._wait_for_copies > 0)

    def warnings(self) -> Iterator[str]:
        if has_batteries(self.scenario.energy, self.topology) and self._wait_for_copies.any():
            wait = self._wait_for_copies
            yield (
                f"{self.traffic.key}: under CSMA, node {self.topology.ids[wait.argmax()]!r} "
                f"listens {wait.max() / 1e9:.3g} s longer in each exchange than for broadcasts, in "
                "case every unicast copy needs all its retries and the longest backoffs. Frames "
                "seldom come so late, so a real battery could last longer. Lower radio.retries to "
                'shorten the wait, or set links.cast = "broadcast"'
            )

    @cached_property
    def _wait_for_copies(self) -> Ints:
        """By node, what unicast adds to the windows of one exchange."""
        wait = np.zeros(self.topology.nodes, np.int64)
        if self.scenario.energy.sleeps and self.infrastructure.link_model.unicast:
            for phase, length in enumerate(ExpectedLengths(self.traffic).by_phase):
                broadcast = self._worst_case(self.traffic.phases[phase], length, is_unicast=False)
                wait += self._window(phase, length) - broadcast
        return wait

    @cached_property
    def _windows(self) -> dict[tuple[int, int], Ints]:
        """Those worked out so far, by phase and length."""
        return {}

    def _window(self, phase: int, length: int) -> Ints:
        if (phase, length) not in self._windows:
            self._windows[phase, length] = self._worst_case(
                self.traffic.phases[phase], length, self.infrastructure.link_model.unicast
            )
        return self._windows[phase, length]

    def _worst_case(self, phase: Phase, length: int, is_unicast: bool) -> Ints:
        """A node cannot know when a frame will come, so it listens for as long as one may."""
        radio = self.scenario.radio
        topology = self.topology
        count = framing.frame_count(length)
        waits = _LONGEST_CONTENTION + framing.TURNAROUND + mac.ACK_WAIT * is_unicast
        one_try = count * waits + self.infrastructure.time_on_air(length)
        one_copy = one_try * (1 + radio.retries * is_unicast) + count * mac.LONG_GAP
        copies = phase.copies(topology, is_unicast)
        sending = copies * float(one_copy) + (copies > 0) * radio.jitter * 1e9
        hearing = self.most_heard(sending[topology.senders] * phase.links)
        spread = 1e9 * clock_bounds(self.scenario, topology)[0].max() * (hearing > 0)
        return np.minimum(hearing + spread, phase.length).astype(np.int64)


@entry
def _stay_on(channel: Channel, shown: int, windows: Ints) -> None:
    for node in range(windows.size):
        start = true_time(channel.realization.clocks, node, shown)
        time = frames.time_working(channel, node, start, start + windows[node])
        channel.meter.window[node] += time
        channel.meter.wakings[node] += time > 0


class _Queues:
    """Each node sends its messages in order.

    Optimisation: the stations keep their own agenda in compiled code. Nothing can disturb them
    before SimPy's next event, so they run ahead that far, and come back only with news.
    """

    def __init__(
        self, medium: Csma, context: MacContext, expected: ExpectedLengths, windows: Ints
    ) -> None:
        radio, paths = medium.scenario.radio, medium.infrastructure.paths
        stations = mac.new_stations(
            context.channel, medium.topology, paths, radio, windows, bool(context.log)
        )
        self._expected = expected
        self._stations, self._counter = stations, frames.MessageCounter(context)
        self._take = context.bind(mac.take, stations, PLACEHOLDER.message, PLACEHOLDER.links, 0, 0)
        self._advance = context.bind(mac.advance, stations, 0)
        self._timer, self._log, self._capacity = context.timer, context.log, radio.queue
        self._is_unicast, self._is_running = context.channel.link_model.unicast, False
        self._first_places = stations.first_place.tolist()
        self._queues: list[deque[tuple[Transmission, int]]] = [deque() for _ in medium.topology.ids]

    def send(self, transmission: Transmission, now: int) -> None:
        self._counter.accept(transmission.message, transmission.links)
        self._expected.note(transmission.message)
        queue = self._queues[transmission.message.sender]
        if len(queue) == self._capacity:
            self._counter.hand_over(transmission, QUEUE_FULL, now)
            return
        queue.append((transmission, now))
        if len(queue) == 1:
            self._take(transmission.message, transmission.links, now, now)
        if not self._is_running:
            self._is_running = True
            self._timer.call_at(now, self._run_ahead)

    def _run_ahead(self) -> None:
        until, agenda = self._timer.next_event(), self._stations.agenda
        while (news := self._advance(until)) != mac.NOTHING_DUE:
            node, stage = divmod(int(news), mac.STAGES)
            queue, now = self._queues[node], agenda.time.item(node)
            if stage == mac.HAND_OVER:
                self._hand_over(queue[0][0], node, now)
            elif stage == mac.IDLE:
                queue.popleft()
                if queue:
                    transmission, accepted_at = queue[0]
                    self._take(transmission.message, transmission.links, accepted_at, now)
            elif self._log:
                self._record(self._log, queue[0][0], node, stage, now)
        self._is_running = bool(agenda.counts[0])
        if self._is_running:
            self._timer.call_at(until, self._run_ahead)

    def _hand_over(self, transmission: Transmission, node: int, now: int) -> None:
        first = self._first_places[node]
        if self._is_unicast:
            column = self._stations.copy.item(node)
            transmission, first = frames.copy_for(transmission, column), first + column
        self._counter.hand_over(
            transmission, self._stations.outcome[first:][: transmission.links.size], now
        )

    def _record(
        self, log: FrameLog, transmission: Transmission, node: int, stage: int, now: int
    ) -> None:
        stations = self._stations
        link = transmission.links.item(stations.copy[node]) if self._is_unicast else None
        frame_attempt = FrameAttempt(
            transmission, link, stations.fragment.item(node), stations.attempt.item(node)
        )
        start, is_heard = stations.start.item(node), bool(stations.is_heard[node])
        if stage == mac.END:
            note = log.frame if stations.talker[node] == node else log.acknowledgement
            note(frame_attempt, start, now, -((start - now) // framing.BYTE_TIME), is_heard)
        elif not frames.stoppage(stations.channel, node, stations.accepted_at.item(node), now):
            is_clear = stations.stage[node] == mac.TURN_ROUND
            log.wait("backoff", frame_attempt, start, now - mac.ASSESSMENT)
            log.wait("clear" if is_clear else "busy", frame_attempt, now - mac.ASSESSMENT, now)
