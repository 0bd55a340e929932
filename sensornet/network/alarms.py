"""The order of SimPy events that fall at the same time."""

from collections.abc import Callable

import simpy
from simpy.events import EventPriority

from sensornet.network.piecewise import FOREVER

# Frames end and messages arrive, so that one exactly at its deadline is in time; batteries are
# read; nodes act and send (SimPy's normal priority, 1); what they sent with no delay arrives;
# the medium takes up what they sent.
ARRIVAL, METERING, INSTANT_ARRIVAL = EventPriority(-1), EventPriority(0), EventPriority(2)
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
