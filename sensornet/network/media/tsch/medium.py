"""Each phase's slotframe: who sends in which slots, and who listens. Times are in nanoseconds."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sensornet.errors import InputError
from sensornet.network.clocks import clock_bounds, rounds_in_cycle, sampling_periods
from sensornet.network.energy.stack import Upkeep, has_stack
from sensornet.network.framing import GUARD, SLOT, frame_count
from sensornet.network.infrastructure import Infrastructure
from sensornet.network.ledger import QUEUE_FULL
from sensornet.network.media.frames import MessageCounter, copy_for
from sensornet.network.media.medium import MacContext, Medium, Send
from sensornet.network.media.traffic import ExpectedLengths, Phase, Traffic
from sensornet.network.media.transmissions import Transmission
from sensornet.network.media.tsch.colouring import colouring
from sensornet.network.media.tsch.slots import LATEST_END, Cell, Radios
from sensornet.network.media.tsch.upkeep import most_drift, upkeep_of
from sensornet.support.arrays import Floats, Ints


class Lane(NamedTuple):
    """Consecutive slots of a slotframe, with room for one copy of the longest message."""

    slots: range
    listeners: Ints


class Slotframe(NamedTuple):
    length: int  # in slots
    repeats: int  # the later ones are for retries
    lanes: dict[int, list[Lane]]  # by sender, in the order in which it fills them


class Tsch(Medium):
    def __init__(self, infrastructure: Infrastructure, traffic: Traffic) -> None:
        super().__init__(infrastructure, traffic)
        self.channels = infrastructure.losses.channels
        self.colours, self.offsets = colouring(infrastructure, len(self.channels))
        self._widths = [self._slots_by_colour(phase) for phase in traffic.phases]
        self.slots = sum(int(widths.sum()) for widths in self._widths)

    def check(self) -> None:
        super().check()
        traffic, needs = self.traffic, [int(widths.sum()) for widths in self._widths]
        for phase, need in zip(traffic.phases, needs, strict=True):
            if need > (room := self._room(phase)):
                raise InputError(
                    f"{traffic.key}: under TSCH a round needs {self.slots:,} slots of 10 ms. One "
                    f"of its phases needs {need:,} and has {room:,}; set links.period to "
                    f"{max(needs) * len(needs) * SLOT / 1e9:g} s or a multiple, or send less"
                )

    def open(self, context: MacContext) -> Send:
        run = _Run(self, context)
        self.at_each_phase(context.timer, run.play)
        return run.send

    def guard_time(self, drift: Floats) -> Floats:
        """What the clocks may part between exchanges, beyond what a slot's own guard covers.
        A stack keeps them within it."""
        if has_stack(self.scenario):
            return np.zeros(self.topology.nodes)
        exchanges = np.append(-1, np.flatnonzero(self.traffic.is_active))
        rounds = np.diff(exchanges)[-1] if exchanges.size > 1 else self.scenario.rounds
        excess = np.maximum(drift - GUARD / (rounds * self.infrastructure.period), 0)
        return self.topology.sum_incoming(excess)

    def upkeep(self) -> Upkeep:
        if not has_stack(self.scenario):
            return super().upkeep()
        return upkeep_of(self.scenario, self.topology.in_degrees, self.most_heard(self.link_drift))

    def hops(self, key: int) -> Ints:
        """By exchange, how far all slots have moved along the hopping sequence: one channel each.

        A node that sends in only every 2nd or 16th would miss channels, so then each pass starts
        at a random place. It is the same for all, since those who share a slot must stay apart.
        """
        exchanges, channels = np.arange(self.traffic.is_active.sum()), len(self.channels)
        if rounds_in_cycle(self.scenario, self.topology) == 1 and not self.traffic.may_skip:
            return exchanges
        starts = np.random.default_rng(key).integers(channels, size=exchanges.size // channels + 1)
        return exchanges + starts[exchanges // channels]

    def warnings(self) -> Iterator[str]:
        if not has_stack(self.scenario):
            yield from self._long_silence()
        elif (drift := self.link_drift.max(initial=0)) > (most := most_drift(self.scenario)):
            yield (
                f"energy.stack: clocks can part by {1e6 * drift:,.0f} ppm, and the "
                f"{self.scenario.energy.stack} stack has cells for the keep-alives of only "
                f"{1e6 * most:,.0f} ppm. Such a network could not stay synchronized, and no more "
                "keep-alives are charged. Lower energy.drift, or the drift of the clocks"
            )
        if clock_bounds(self.scenario, self.topology, as_stated=True)[0].any():
            yield "clock offsets have no effect under TSCH, which keeps the clocks together"
        link_model = self.infrastructure.link_model
        delay = link_model.delay.max(initial=0) + link_model.uniform_delay
        for phase, widths in zip(self.traffic.phases, self._widths, strict=True):
            if delay > (self._room(phase) - widths.sum() + 1) * SLOT - LATEST_END:
                yield f"{self.traffic.key}: links.delay can make the last slots' messages late"
            if (
                link_model.unicast
                and (left := self._repeats(phase, widths) - 1) < self.scenario.radio.retries
            ):
                yield (
                    f"{self.traffic.key}: a phase has slots for only {left} of the "
                    f"{self.scenario.radio.retries} retries. Lengthen links.period, or lower "
                    "radio.retries"
                )

    def _long_silence(self) -> Iterator[str]:
        """By link, a sender's longest planned silence against the time that uses up the guard."""
        scenario, topology, period = self.scenario, self.topology, self.infrastructure.period
        exchanges = np.append(-1, np.flatnonzero(self.traffic.is_active))
        rounds = np.ceil(sampling_periods(scenario, topology)[topology.senders] / period)
        rounds *= np.diff(exchanges).max(initial=0) * (1 + self.traffic.most_skipped)
        silence = rounds * period
        if sleep := scenario.clocks.sleep:
            awake, cycle = sleep.spans(scenario.links.period)
            silence += cycle - awake
        error = silence * self.link_drift * self.traffic.links_in_use(topology)
        if error.max(initial=0) > GUARD:
            worst = error.argmax()
            yield (
                f"{self.traffic.key}: a node can be silent for {silence[worst] / 1e9:,.6g} s, but "
                "under TSCH its clock stays within a slot's guard for only "
                f"{GUARD / self.link_drift[worst] / 1e9:.3g} s. A real network would send beacons "
                'and keep-alives; set energy.stack = "minimal" or "orchestra" to charge them'
            )

    def slotframes(self) -> list[Slotframe]:
        pairs = zip(self.traffic.phases, self._widths, strict=True)
        return [
            Slotframe(int(widths.sum()), self._repeats(phase, widths), self._lanes(phase, widths))
            for phase, widths in pairs
        ]

    def _slots_by_colour(self, phase: Phase) -> Ints:
        widths = np.zeros(self.colours.max() + 1, np.int64)
        np.maximum.at(widths, self.colours, self.most_frames(phase))
        return widths

    def _room(self, phase: Phase) -> int:
        """The whole slots in the phase, in the round in which it lies worst on their grid."""
        step = math.gcd(self.infrastructure.period, SLOT)
        return max(phase.length - (SLOT - step + -phase.start % step), 0) // SLOT

    def _repeats(self, phase: Phase, widths: Ints) -> int:
        wanted = 1 + self.scenario.radio.retries * self.infrastructure.link_model.unicast
        return min(wanted, self._room(phase) // max(int(widths.sum()), 1))

    def _lanes(self, phase: Phase, widths: Ints) -> dict[int, list[Lane]]:
        """A unicast lane belongs to one link, unless the sender chooses whom to send to."""
        topology, is_unicast = self.topology, self.infrastructure.link_model.unicast
        copies, size = phase.copies(topology, is_unicast), frame_count(phase.longest)
        firsts, receivers = np.cumsum(widths) - widths, topology.receivers[phase.links]
        bounds = np.searchsorted(topology.senders[phase.links], np.arange(topology.nodes + 1))
        lanes = {}
        for node in np.flatnonzero(copies).tolist():
            everyone, first = receivers[bounds[node] : bounds[node + 1]], firsts[self.colours[node]]
            groups = everyone[:, None] if is_unicast and not phase.is_addressed else everyone[None]
            lanes[node] = [
                Lane(
                    range(first + copy * size, first + (copy + 1) * size),
                    groups[copy % len(groups)],
                )
                for copy in range(copies[node])
            ]
        return lanes


class _Run:
    """Nothing collides, and batteries are read between rounds: a phase is settled as it starts."""

    def __init__(self, medium: Tsch, context: MacContext) -> None:
        self._slotframes, self._offsets = medium.slotframes(), medium.offsets.tolist()
        self._counter = MessageCounter(context)
        self._radios = Radios(medium.infrastructure, context)
        self._is_unicast, self._channels = context.channel.link_model.unicast, len(medium.channels)
        self._waiting: dict[int, list[Transmission]] = {}
        self._exchanges, self._hops = 0, medium.hops(context.channel.realization.key)
        self._expected = ExpectedLengths(medium.traffic)

    def send(self, transmission: Transmission, _: int) -> None:
        self._counter.accept(transmission.message, transmission.links)
        self._expected.note(transmission.message)
        columns = range(transmission.links.size)
        copies = (
            [copy_for(transmission, column) for column in columns]
            if self._is_unicast
            else [transmission]
        )
        self._waiting.setdefault(transmission.message.sender, []).extend(copies)

    def play(self, phase: int, now: int) -> None:
        slotframe, start = self._slotframes[phase], now + -now % SLOT
        hops, frames = self._hops.item(self._exchanges), frame_count(self._expected.by_phase[phase])
        for node, lanes in slotframe.lanes.items():
            waiting = iter(self._waiting.get(node, ()))
            for lane in lanes:
                cells = self._cells(
                    slotframe, lane.slots[:frames], start, self._offsets[node] + hops
                )
                if transmission := next(waiting, None):
                    causes, time = self._radios.send(transmission, cells, lane.listeners, now)
                    self._counter.hand_over(transmission, causes, time)
                else:
                    self._radios.listen_in_vain(
                        [c for tries in cells for c in tries], lane.listeners
                    )
            self._waiting[node] = list(waiting)
        for transmissions in self._waiting.values():
            for transmission in transmissions:
                self._counter.hand_over(transmission, QUEUE_FULL, now)
        self._waiting.clear()
        self._exchanges += phase == len(self._slotframes) - 1

    def _cells(
        self, slotframe: Slotframe, slots: range, start: int, offset: int
    ) -> list[list[Cell]]:
        """For each frame, one for each try."""
        return [
            [
                Cell(
                    start + (slot + attempt * slotframe.length) * SLOT,
                    (slot + offset + attempt) % self._channels,
                )
                for attempt in range(slotframe.repeats)
            ]
            for slot in slots
        ]
