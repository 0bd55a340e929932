"""Read the energy meters as a SimPy process."""

from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

from sensornet.compiler.compiled import Binder, entry
from sensornet.network.alarms import METERING, PriorityTimeout
from sensornet.network.channel import Channel
from sensornet.network.energy.meters import read_meters


class Metering:
    def __init__(self, env: simpy.Environment, channel: Channel, bind: Binder) -> None:
        self._env, self._meter, self._clocks = env, channel.meter, channel.realization.clocks
        self._read = bind(_read, channel, 0, 0, 0)

    def read_each_period(self) -> Generator[simpy.Event, Any, None]:
        """Clocks that are slow or late run on past the last period, and fast ones end before it.

        Either way, the last round's reading is that of the whole run.
        """
        period, horizon, spent = self._clocks.period, self._clocks.horizon, self._meter.spent
        start = 0
        while start < horizon:
            round = start // period
            periods = self._quiet_periods(start) if round >= spent.size else 1
            end = min(start + periods * period, horizon)
            yield PriorityTimeout(self._env, end, METERING)
            self._read(round, start, end)
            start = end
        spent[round:] = spent[min(round, spent.size - 1)]

    def _quiet_periods(self, start: int) -> int:
        """Optimisation: one reading serves as long as nothing happens, and no battery can empty."""
        meter = self._meter
        charge = (meter.battery - meter.joules)[meter.empty_at > start].min(initial=np.inf)
        lasts = 1e9 * charge / meter.watts.max() if meter.watts.any() else np.inf
        quiet = min(min(self._env.peek(), self._clocks.horizon) - start, lasts)
        return max(int(quiet // self._clocks.period), 1)


@entry
def _read(channel: Channel, round: int, start: int, end: int) -> None:
    read_meters(channel.meter, channel.realization.condition, round, start, end)
