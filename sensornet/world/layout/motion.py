"""Where nodes are at the start of each round, if they follow random waypoints or tracks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, repeat
from typing import Protocol

import numpy as np

from sensornet.errors import InputError
from sensornet.scenario.world import Waypoints
from sensornet.support.arrays import Floats, Ints
from sensornet.world.layout.geometry import Geometry

_MOST_CROSSINGS = 100  # of the whole area in one round
_BLOCK_VALUES = 2**20


class Motion(Protocol):
    def positions(self, random: np.random.Generator, period: float) -> Iterator[Floats]:
        """All nodes', for one round after another."""


@dataclass(frozen=True, eq=False)
class RandomWaypoints:
    """Each node heads straight for a uniform point of the area, pauses, and chooses the next."""

    start: Floats
    speed: float
    pause: float

    def positions(self, random: np.random.Generator, period: float) -> Iterator[Floats]:
        if not self.speed:
            yield from repeat(self.start)
        low, high = self.start.min(axis=0), self.start.max(axis=0)
        # Optimisation: a row for each axis, since NumPy is slow along short rows.
        target = self.start.T.copy()
        velocity, (arrives_at, leaves_at) = np.zeros_like(target), np.zeros((2, len(self.start)))
        for time in (round * period for round in count()):
            while (due := np.flatnonzero(leaves_at <= time)).size:
                chosen = (low + (high - low) * random.random((due.size, low.size))).T
                way = chosen - target[:, due]
                takes = np.sqrt((way * way).sum(axis=0)) / self.speed
                target[:, due], velocity[:, due] = chosen, way / takes
                arrives_at[due] = leaves_at[due] + takes
                leaves_at[due] += takes + self.pause
            if time:
                yield (target - velocity * np.maximum(arrives_at - time, 0)).T
            else:
                yield self.start  # to the last digit, so that its links are the planned ones


def random_waypoints(model: Waypoints, geometry: Geometry, period: float) -> RandomWaypoints:
    if geometry.geographic:
        raise InputError(
            "network.motion: waypoints need x and y, not latitude and longitude; give those, or "
            "a file of tracks"
        )
    across = float(np.linalg.norm(np.ptp(geometry.positions, axis=0)))
    if not across:
        raise InputError(
            "network.motion: waypoints lie within the nodes' bounding box, and all nodes are at "
            "one point; spread them out"
        )
    if model.speed * period > _MOST_CROSSINGS * across:
        raise InputError(
            f"network.motion.speed: at {model.speed:g} a second, a node would cross the area, "
            f"which is {across:g} across, over {_MOST_CROSSINGS} times a round; lower it"
        )
    return RandomWaypoints(geometry.positions, model.speed, model.pause)


@dataclass(frozen=True, eq=False)
class Tracks:
    """Fixes joined by straight lines. Before the first and after the last, a node rests."""

    first_fix: Ints  # by node, and last where they all end
    times: Floats
    places: Floats

    def positions(self, random: np.random.Generator, period: float) -> Iterator[Floats]:
        length = min(max(_BLOCK_VALUES // self.first_fix.size, 1), 1024)
        for first in count(0, length):
            yield from self.at(np.arange(first, first + length) * period)

    def at(self, times: Floats) -> Floats:
        """By time, node and axis."""
        found = np.empty((len(times), self.first_fix.size - 1, self.places.shape[1]))
        for node, fixes in enumerate(map(slice, self.first_fix[:-1], self.first_fix[1:])):
            for axis, values in enumerate(self.places[fixes].T):
                found[:, node, axis] = np.interp(times, self.times[fixes], values)
        return found
