"""What every medium offers, and what it is given. Times are in nanoseconds."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from sensornet.compiler.compiled import Binder
from sensornet.network.channel import Channel
from sensornet.network.clocks import clock_bounds
from sensornet.network.energy.lifetime import stretches, uptimes
from sensornet.network.energy.meters import DutyCycle
from sensornet.network.energy.stack import Upkeep, no_upkeep
from sensornet.network.framing import frame_count
from sensornet.network.infrastructure import Infrastructure
from sensornet.network.media.frame_log import FrameLog
from sensornet.network.media.traffic import Phase, Traffic
from sensornet.network.media.transmissions import Landing, Transmission
from sensornet.network.media.tsch.upkeep import LEAST_UPKEEP
from sensornet.support import limits
from sensornet.support.arrays import Flags, Floats, Ints

Send = Callable[[Transmission, int], None]  # takes a message from its sender, at this time


class Timer(Protocol):
    def call_at(self, time: int, action: Callable[[], None]) -> None:
        """After all that nodes do at that time."""

    def next_event(self) -> int:
        """Until then, nothing is sent and no battery is read."""


class MacContext(NamedTuple):
    """One run on the events engine."""

    channel: Channel
    bind: Binder
    timer: Timer
    land: Landing
    log: FrameLog | None


class Medium(ABC):
    """One algorithm's use of the air. It is planned once, and opened for each run."""

    wakes_for_messages = False
    slots: int | None = None  # that a round needs, if the medium has any

    def __init__(self, infrastructure: Infrastructure, traffic: Traffic) -> None:
        self.infrastructure, self.traffic = infrastructure, traffic
        self.scenario, self.topology = infrastructure.scenario, infrastructure.topology

    @abstractmethod
    def open(self, context: MacContext) -> Send: ...

    @abstractmethod
    def guard_time(self, drift: Floats) -> Floats:
        """The share of each node's time that goes on guard times, if the clocks at the ends of each
        link can part at this rate. It is 0 for links that are not in use."""

    @property
    def guard_for_each_neighbour(self) -> float:
        """Of a node that moves. Only ideal links carry those, and all their clocks are alike."""
        energy = self.scenario.energy
        return 2 * energy.drift * energy.sleeps * bool(self.traffic.phases)

    def upkeep(self) -> Upkeep:
        return no_upkeep(self.topology.nodes)

    def listens_too_long(self) -> Flags:
        """By node: whether it listens so long for a worst case that a real protocol could cost
        less, and lengthen its life."""
        return (self.duty.guard > LEAST_UPKEEP) & (self.scenario.energy.listen == "scheduled")

    def warnings(self) -> Iterator[str]:
        yield from ()

    def check(self) -> None:
        """Refuse an algorithm that the medium cannot carry, or record."""
        if self.scenario.record.frames:
            frames = sum(int(self.most_frames(phase).sum()) for phase in self.traffic.phases)
            frames *= int(self.traffic.is_active.sum())
            remedy = "use fewer rounds with record.frames"
            limits.refuse_past(limits.RECORDED_FRAMES, frames, "frames to record", remedy)

    def most_frames(self, phase: Phase) -> Ints:
        """From each node, before retries."""
        link_model = self.infrastructure.link_model
        copies = phase.copies(self.topology, link_model.unicast)
        return copies * (frame_count(phase.longest) if link_model.framed else 1)

    @cached_property
    def link_drift(self) -> Floats:
        """The fastest that the clocks at the ends of each link can part."""
        scenario, topology = self.scenario, self.topology
        own = np.maximum(clock_bounds(scenario, topology, as_stated=True)[1], scenario.energy.drift)
        return own[topology.senders] + own[topology.receivers]

    def most_heard(self, by_link: Floats) -> Floats:
        """The largest value among each node's incoming links."""
        most = np.zeros(self.topology.nodes)
        np.maximum.at(most, self.topology.receivers, by_link)
        return most

    @cached_property
    def duty(self) -> DutyCycle:
        scenario, topology = self.scenario, self.topology
        return DutyCycle(
            self.wakes_for_messages and scenario.energy.sleeps,
            self.guard_time(self.link_drift * self.traffic.links_in_use(topology)).astype(float),
            self.upkeep(),
            uptimes(scenario, topology),
            *stretches(scenario, topology, self.traffic.is_active),
        )

    def at_each_phase(self, timer: Timer, action: Callable[[int, int], None]) -> None:
        """Call `action` with the number and the start of each phase in which nodes may send."""
        starts = (
            (number, int(round) * self.infrastructure.period + phase.start)
            for round in np.flatnonzero(self.traffic.is_active)
            for number, phase in enumerate(self.traffic.phases)
        )

        def wait() -> None:
            if coming := next(starts, None):
                timer.call_at(coming[1], lambda: act(*coming))

        def act(number: int, start: int) -> None:
            action(number, start)
            wait()

        wait()
