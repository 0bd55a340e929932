"""The order of SimPy events that fall at the same time, and the timers of the medium and meters."""

from collections.abc import Callable, Generator
from typing import Any

import simpy
from simpy.events import EventPriority

from sensornet.compiler.compiled import Binder, entry
from sensornet.network.channel import Channel
from sensornet.network.energy.meters import read_meters, time_before_any_empties
from sensornet.network.piecewise import FOREVER

# Frames end and messages arrive, so that one exactly at its deadline is in time; batteries are
# read; nodes act and send (SimPy's normal priority, 1); what they sent with no delay arrives;
# the medium takes up what they sent. Nodes that move all end a round before any begins the next.
ARRIVAL, METERING, INSTANT_ARRIVAL = EventPriority(-1), EventPriority(0), EventPriority(2)
RELINKING = EventPriority(2)
_FIRST, _MEDIUM = EventPriority(-2), EventPriority(3)


class PriorityTimeout(simpy.Event):
    """A timeout with a priority."""

    def __init__(self, env: simpy.Environment, time: int, priority: EventPriority) -> None:
        self.env, self.callbacks, self._ok, self._value = env, [], True, None
        env.schedule(self, priority, time - env.now)


def raise_at_once(env: simpy.Environment, error: BaseException) -> None:
    """SimPy would pass on a process's error only after the other nodes have acted."""

    def stop(_: simpy.Event) -> None:
        raise error

    PriorityTimeout(env, int(env.now), _FIRST).callbacks.append(stop)


class MediumTimer:
    """All that a medium needs of SimPy."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env

    def call_at(self, time: int, action: Callable[[], None]) -> None:
        PriorityTimeout(self._env, time, _MEDIUM).callbacks.append(lambda _: action())

    def next_event(self) -> int:
        return int(min(self._env.peek(), FOREVER))


class MeterReader:
    """Reads the energy meters, as a SimPy process."""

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
        lasts = time_before_any_empties(self._meter, start)
        quiet = min(min(self._env.peek(), self._clocks.horizon) - start, lasts)
        return max(int(quiet // self._clocks.period), 1)


@entry
def _read(channel: Channel, round: int, start: int, end: int) -> None:
    read_meters(channel.meter, channel.realization.condition, round, start, end)
