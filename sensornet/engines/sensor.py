"""A node as a SimPy process."""

from collections.abc import Generator
from typing import Any, NamedTuple

import simpy

from sensornet.engines.calls import Calls
from sensornet.engines.feed import Feed
from sensornet.engines.simulation import WORKING, Simulation
from sensornet.estimation.nodes import SILENT
from sensornet.network.channel import Message
from sensornet.network.clocks import true_time
from sensornet.network.media.medium import Send
from sensornet.network.media.transmissions import Transmission

Process = Generator[simpy.Event, Any, None]


class Surroundings(NamedTuple):
    """What all sensors of a run have in common."""

    env: simpy.Environment
    simulation: Simulation
    calls: Calls
    feed: Feed
    send: Send
    rounds: int
    # Optimisation: plain lists, since Python reads them far faster than arrays.
    times: list[int]  # of the stages
    ports: list[int]  # by phase


class Sensor:
    def __init__(self, number: int, surroundings: Surroundings) -> None:
        self._number, self._state, self._now = number, 0, 0
        self._env, simulation, self._calls, self._feed, self._transmit = surroundings[:5]
        self._rounds, self._times, self._phases = surroundings[5:]
        self._ports, self._on_desk = simulation.nodes.ports, simulation.nodes.desk.payload
        self._clocks, self._can_fail = (
            simulation.channel.realization.clocks,
            simulation.channel.realization.nodes_fail,
        )
        spans = ((port, *port.wiring.first_out[number : number + 2]) for port in self._ports)
        self._links = [port.out[first:last] for port, first, last in spans]

    def live(self) -> Process:
        """For ATC over a GMRF, a round is: sample; send, wait; adapt, send, wait; combine."""
        last_stage = len(self._phases)
        yield from self._wait(0, 0)
        for round in range(self._rounds):
            samples, truth = self._feed.take(round)
            self._sample(round, samples, truth)
            for phase in range(last_stage):
                self._compute(round, phase)
                self._send(round, phase)
                yield from self._wait(round, self._times[phase + 1])
            if not last_stage:
                yield from self._wait(round, self._times[0])
            self._compute(round, last_stage)
            self._calls.end_round(self._number, round, truth)

    def _wait(self, round: int, offset: int) -> tuple[simpy.Event, ...]:
        """Until the node's own clock shows this time in the round."""
        due = true_time(self._clocks, self._number, round * self._clocks.period + offset)
        delay, self._now = due - self._now, due
        return (self._env.timeout(delay),) if delay or not (round or offset) else ()

    def _sample(self, round: int, samples: Any, truth: Any) -> None:
        self._state = self._calls.begin_round(self._number, round, samples, truth)

    def _time_left(self) -> int:
        """Until the node drops out of its round. At zero it still computes, but sends nothing."""
        if not self._state & WORKING:
            return -1
        return self._calls.time_left(self._number, self._now) if self._can_fail else 1

    def _compute(self, round: int, stage: int) -> None:
        if self._time_left() >= 0:
            self._calls.compute(self._number, round, stage)

    def _send(self, round: int, phase: int) -> None:
        port = self._phases[phase]
        if not self._links[port].size or self._time_left() <= 0:
            return
        wiring = self._ports[port].wiring
        for serial in range(wiring.messages.item(self._number)):
            length = self._calls.compose(self._number, round, phase, serial)
            if length == SILENT:
                return
            if length:
                self._post(round, phase, wiring.kind, wiring.first_serial + serial, length)

    def _post(self, round: int, phase: int, kind: int, serial: int, length: int) -> None:
        """Send the message on the desk."""
        number, port, start = self._number, self._phases[phase], round * self._clocks.period
        links, span = (
            self._links[port],
            (start + self._times[phase], start + self._times[phase + 1]),
        )
        if (opened := self._ports[port]).wiring.is_addressed:
            links = opened.out[opened.wiring.first_out[number] : opened.last_out[number]].copy()
        message = Message(number, kind, round, serial, length, *span, port)
        self._transmit(Transmission(message, self._on_desk[:length].copy(), links), self._now)
