"""A node as a SimPy process."""

from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import simpy

from sensornet.network.channel import Message
from sensornet.network.clocks import true_time
from sensornet.network.media.transmissions import Transmission
from sensornet.simulation.messaging import SILENT
from sensornet.simulation.run import RESTING, WORKING
from sensornet.support.arrays import Floats

if TYPE_CHECKING:
    from sensornet.simulation.events.engine import EventEngine

Process = Generator[simpy.Event, Any, None]


class SensorNode:
    """Its arrays are views into the network's state, on which the compiled steps work."""

    def __init__(self, number: int, engine: "EventEngine") -> None:
        self.number, self.round, self.phase = number, 0, 0
        self.estimate: Floats = engine.state.estimate[number]  # θ
        form, sample = engine.state.algorithm.form, engine.state.sample[number]
        self.regressor = form.regressors(sample)  # u
        self._measurement = form.readings(sample).reshape(form.shape)
        self._engine, self._clocks, self._now, self._activity = engine, engine.clocks, 0, RESTING
        self._find_links()

    def _find_links(self) -> None:
        self._links = [  # by phase
            outbox.links[outbox.first_link[self.number] : outbox.first_link[self.number + 1]]
            for outbox in self._engine.outboxes
        ]

    @property
    def measurement(self) -> Any:
        """x: a number, or a copy of its values. NaN where there was no reading."""
        return self._measurement.copy() if self._measurement.ndim else float(self._measurement)

    @property
    def inbox(self) -> dict[int, Floats]:
        """The values that have arrived for this round's latest phase, by their sender's number."""
        if not self._engine.inboxes:
            return {}
        inbox = self._engine.inboxes[self.phase]
        links = inbox.link[inbox.first_slot[self.number] : inbox.first_slot[self.number + 1]]
        arrived = links[inbox.round[links] == self.round]
        return {int(inbox.sender[link]): inbox.values[inbox.row[link]] for link in arrived}

    def run(self) -> Process:
        """For ATC over a GMRF, a round is: sample; send, wait; adapt, send, wait; combine."""
        phases = len(self._engine.outboxes)
        yield self.wait_for(stage=0)
        for round in range(self._engine.rounds):
            if self._engine.mover:
                yield self._engine.relinking(round)  # links follow where all nodes now are
                self._find_links()
            self.sample(round)  # sets self.regressor and self.measurement
            for phase in range(phases):
                self.compute(stage=phase)  # the steps change self.estimate
                self.send(phase)
                yield self.wait_for(stage=phase + 1)  # meanwhile, messages land in self.inbox
            if not phases:
                yield self.wait_for(stage=1)
            self.compute(stage=phases)
            self._engine.end_round(self.number, round, self._truth)

    def sample(self, round: int) -> None:
        self.round = round
        samples, self._truth = self._engine.take_samples(round)
        self._activity = self._engine.begin_round(self.number, round, samples, self._truth)

    def compute(self, stage: int) -> None:
        if self.time_left() >= 0:
            self._engine.compute(self.number, self.number + 1, self.round, stage)

    def send(self, phase: int) -> None:
        self.phase, outbox = phase, self._engine.outboxes[phase]
        if not self._links[phase].size or self.time_left() <= 0:
            return
        for serial in range(outbox.messages.item(self.number)):
            length = self._engine.compose(self.number, self.round, phase, serial)
            if length == SILENT:
                return
            if length:
                self.transmit(outbox.kind, outbox.first_serial + serial, length)

    def transmit(self, kind: int, serial: int, length: int) -> None:
        """Hand the payload that was just composed to the medium."""
        engine, number, phase = self._engine, self.number, self.phase
        outbox, links = engine.outboxes[phase], self._links[phase]
        if outbox.is_addressed:
            links = outbox.links[outbox.first_link[number] : outbox.end_link[number]].copy()
        start = self.round * self._clocks.period
        begins, deadline = start + engine.stage_times[phase], start + engine.stage_times[phase + 1]
        message = Message(number, kind, self.round, serial, length, begins, deadline, phase)
        engine.send(Transmission(message, engine.payload[:length].copy(), links), self._now)

    def wait_for(self, stage: int) -> simpy.Event:
        """Until the node's own clock shows that stage's time in this round."""
        shown = self.round * self._clocks.period + self._engine.stage_times[stage]
        due = true_time(self._clocks, self.number, shown)
        delay, self._now = due - self._now, due
        return self._engine.env.timeout(delay)

    def time_left(self) -> int:
        """Until the node drops out of its round. At zero it still computes, but sends nothing."""
        if not self._activity & WORKING:
            return -1
        return self._engine.time_left(self.number, self._now) if self._engine.nodes_fail else 1
