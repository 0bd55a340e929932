"""Nodes that go on working, but wrongly: a stuck or biased sensor, or one that lies."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sensornet.network.clocks import draw_clocks
from sensornet.network.failures.outages import affected_by_each, outages
from sensornet.scenario.failures import Failure
from sensornet.scenario.schema import Scenario
from sensornet.steps.samples import SampleForm
from sensornet.support import limits
from sensornet.support.arrays import Flags, Floats
from sensornet.world.layout.topology import Topology
from sensornet.world.signal.samples import Block


class FaultRealization(NamedTuple):
    """By round and suspect. A fault holds in the rounds that start during it."""

    is_faulty: Flags
    is_frozen: Flags
    stuck: Floats  # NaN where it is not
    bias: Floats
    sends: Floats  # likewise


_NO_FAULTS = FaultRealization(*np.zeros((2, 0, 0), bool), *np.zeros((3, 0, 0)))


class Faults:
    def __init__(
        self, scenario: Scenario, topology: Topology, failures: Mapping[int, Failure]
    ) -> None:
        self._scenario, self._topology = scenario, topology
        self._failures = {number: each for number, each in failures.items() if each.is_fault}
        self._groups, faults = affected_by_each(self._failures, topology), self._failures.values()
        self.suspects = np.unique(np.concatenate([[], *self._groups.values()], None)).astype(int)
        self.has_byzantine_nodes = any(fault.sends is not None for fault in faults)
        sizes = (abs(size or 0) for f in faults for size in (f.stuck, f.bias, f.sends))
        self.largest_value = float(max(sizes, default=0))
        limits.refuse_past(
            limits.SCHEDULE_CHANGES,
            scenario.rounds * self.suspects.size,
            "rounds of nodes that can be faulty",
            "use fewer rounds, or name fewer nodes",
        )

    def draw(self, run: int) -> FaultRealization:
        if not self.suspects.size:
            return _NO_FAULTS
        shape = (self._scenario.rounds, self.suspects.size)
        flags, unset = np.zeros(shape, bool), np.full(shape, np.nan)
        drawn = FaultRealization(flags, flags.copy(), unset, np.zeros(shape), unset.copy())
        for number in self._groups:
            fault, holds = self._failures[number], self._rounds_of(number, run)
            drawn.is_faulty[holds] = True
            drawn.bias[holds] += fault.bias or 0.0
            if fault.stuck is True:
                drawn.is_frozen[holds] = True
            elif fault.stuck is not None:
                drawn.stuck[holds] = fault.stuck
            if fault.sends is not None:
                drawn.sends[holds] = fault.sends
        return drawn

    def _rounds_of(self, number: int, run: int) -> Flags:
        scenario, clocks = self._scenario, draw_clocks(self._scenario, self._topology, run)
        key = scenario.seed, run, number
        node, *span = outages(self._failures[number], self._groups[number], clocks.horizon, key)
        changes = np.zeros((scenario.rounds + 1, self.suspects.size), np.int64)
        for time, change in zip(span, (1, -1), strict=True):
            shown = (time - clocks.offset[node]) / (1 + clocks.drift[node])
            rounds = np.ceil(shown / clocks.period).clip(0, scenario.rounds).astype(int)
            np.add.at(changes, (rounds, np.searchsorted(self.suspects, node)), change)
        return np.cumsum(changes[:-1], axis=0) > 0

    def misread(self, blocks: Iterable[Block], run: int, form: SampleForm) -> Iterator[Block]:
        """The run's data, as the faulty sensors read them."""
        if not self.suspects.size:
            yield from blocks
            return
        drawn, latest = self.draw(run), None
        for block in blocks:
            rounds = slice(block.first_round, block.first_round + len(block.samples))
            stuck, all_readings = drawn.stuck[rounds, :, None], form.readings(block.samples)
            readings = all_readings[:, self.suspects] + drawn.bias[rounds, :, None]
            readings = np.where(np.isnan(stuck), readings, stuck)
            readings = np.r_[readings[:1] if latest is None else latest, readings]
            taken = np.arange(1, len(readings))[:, None] * ~drawn.is_frozen[rounds]
            readings = np.take_along_axis(readings, np.maximum.accumulate(taken)[..., None], axis=0)
            all_readings[:, self.suspects], latest = readings, readings[-1:]
            yield block
