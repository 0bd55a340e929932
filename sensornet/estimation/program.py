"""Lay a sequence out in time. The period is cut into equal phases, one for each exchange."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensornet.estimation.drivers import Driver
from sensornet.estimation.ports import wire
from sensornet.estimation.sequence import Exchange, Item, Step
from sensornet.network.codec import ESTIMATE, HEADER
from sensornet.support.arrays import Flags, Ints
from sensornet.world.layout.topology import Topology


class Timetable(NamedTuple):
    """Stage p is the start of phase p, and the deadline of the one before. A node does the stage's
    steps, then sends. The last stage ends the round, and sends nothing.
    """

    every: int  # a node goes through the stages in one of this many rounds
    ends_hold: Flags  # by round, in place of that; empty unless the holds lengthen
    time: Ints  # of each stage, in ns from the round's start
    first_step: Ints  # by stage. Those before the first follow each sample, in every round.
    port: Ints  # by phase


def working_rounds(timetable: Timetable, rounds: int) -> Flags:
    """Those in which nodes go through the stages."""
    if timetable.ends_hold.size:
        return timetable.ends_hold
    return np.arange(1, rounds + 1) % timetable.every == 0


class Program:
    """Numbers the steps and the exchanges. Exchange 0 has no links: it stands for silence."""

    def __init__(
        self,
        on_sampling: Sequence[Step],
        sequence: Sequence[Item],
        topology: Topology,
        period: int,
        every: int,
        ends_hold: Flags,
    ) -> None:
        silence = Exchange(ESTIMATE, np.zeros(topology.links, bool), (), (), ((0,),), HEADER)
        self.exchanges = [silence, *dict.fromkeys(i for i in sequence if isinstance(i, Exchange))]
        self.drivers: list[Driver] = []
        self.ports: list[int] = []  # that each step hears, or unpacks into
        first_step, phases, latest, before = [len(on_sampling)], [], 0, {0: 0}
        for item in (*on_sampling, *sequence):
            if isinstance(item, Step):
                self._add(item, latest)
                continue
            latest, earlier = self.exchanges.index(item), latest
            before.setdefault(latest, earlier)
            if item.links.any() or item.always_waits:
                first_step.append(len(self.drivers))
                phases.append(latest)
        times = [period * phase // len(phases) for phase in range(len(phases))]
        self.timetable = Timetable(
            every,
            ends_hold,
            np.array([*times, period]),
            np.array([*first_step, len(self.drivers)]),
            np.array(phases, np.int64),
        )
        self.phases = [self.exchanges[port] for port in phases]

        self.wirings, serials = [], Counter[int]()
        for port, exchange in enumerate(self.exchanges):
            self.wirings.append(wire(exchange, topology, serials[exchange.kind], len(self.drivers)))
            if exchange.links.any():
                serials[exchange.kind] += int(self.wirings[-1].messages.max())
                for step in exchange.pack:
                    self._add(step, before[port])
                for step in exchange.unpack:
                    self._add(step, port)

    def _add(self, step: Step, port: int) -> None:
        self.drivers.append(Driver(step, self.exchanges[port] if port else None))
        self.ports.append(port)
