"""Carry messages between SimPy nodes."""

from collections.abc import Callable
from functools import partial

import simpy

from sensornet.engines.calls import Calls
from sensornet.network.alarms import ARRIVAL, INSTANT_ARRIVAL, PriorityTimeout
from sensornet.network.media.transmissions import MANY_MOMENTS, MOMENT, NO_MOMENT, Transmission

Observer = Callable[[Transmission, int], None]  # told of the receptions settled at a moment


class Post:
    """Optimisation: one event, with a callback, serves all receivers that share a delay."""

    def __init__(self, env: simpy.Environment, calls: Calls, observer: Observer | None) -> None:
        self._env, self._calls, self._observer = env, calls, observer

    def land(self, transmission: Transmission, moment: int) -> None:
        if self._observer:
            self._observer(transmission, NO_MOMENT)
        moments = set(transmission.table[MOMENT].tolist()) if moment == MANY_MOMENTS else (moment,)
        for moment in moments:
            if moment != NO_MOMENT:
                timeout = PriorityTimeout(
                    self._env, moment >> 1, INSTANT_ARRIVAL if moment & 1 else ARRIVAL
                )
                timeout.callbacks.append(partial(self._deliver, transmission, moment))

    def _deliver(self, transmission: Transmission, moment: int, _: simpy.Event) -> None:
        self._calls.deliver(
            transmission.message,
            transmission.payload,
            transmission.links,
            transmission.table,
            moment,
        )
        if self._observer:
            self._observer(transmission, moment)
