"""Optimisation: a Verlet list. Only pairs that were near each other a while ago can be linked now.

So a round costs time for the pairs that are near, and a search of all nodes serves many rounds.
"""

import numpy as np

from sensornet.compiler.compiled import entry
from sensornet.support import limits
from sensornet.support.arrays import Flags, Floats, Indices, Ints
from sensornet.world.layout.geometry import Geometry
from sensornet.world.layout.topology import Topology

MARGIN = 0.3  # beyond the radius, as a share of it
_LEAST_ROOM, _SPARE = 2_500, 3
_REMEDY = "lower network.radius, or keep the nodes farther apart"


class NoRoomError(Exception):
    """More pairs are near than a run has slots for. The room has grown; run it again."""


class Room:
    """How many slots a run gets. It decides no result."""

    def __init__(self, topology: Topology) -> None:
        self._all_pairs = topology.nodes * (topology.nodes - 1) // 2
        self.slots = 1
        self.allow_for(round(topology.links / 2 * (1 + MARGIN) ** 2))

    def allow_for(self, pairs: int) -> None:
        wanted = min(max(_SPARE * pairs, _LEAST_ROOM), self._all_pairs, limits.LINKS // 2)
        self.slots = max(wanted, self.slots)


class NearPairs:
    def __init__(self, room: Room, slots: int, reach: float) -> None:
        self._room, self._reach = room, reach
        self.slack = MARGIN * reach / 2  # how far each node can move before a new search is due
        self.rows: Indices = np.zeros((0, 3), np.uint32)  # two nodes and their slot, in order
        self._is_taken = np.zeros(slots, bool)

    def search(self, points: Floats) -> tuple[Indices, Indices]:
        """Returns the rows that have left the list, and those that have joined it."""
        pairs = Geometry(points).pairs_within((1 + MARGIN) * self._reach, _REMEDY)
        if len(pairs) > self._is_taken.size:
            self._room.allow_for(len(pairs))
            raise NoRoomError
        keys = np.sort(pairs[:, 0] << 32 | pairs[:, 1])
        old, self.rows = self.rows, np.empty((len(keys), 3), np.uint32)
        has_left, is_new = np.ones(len(old), bool), np.ones(len(keys), bool)
        _give_slots(old, keys, self.rows, has_left, is_new, self._is_taken)
        return old.compress(has_left, axis=0), self.rows.compress(is_new, axis=0)


@entry
def _give_slots(
    old: Indices, keys: Ints, rows: Indices, has_left: Flags, is_new: Flags, is_taken: Flags
) -> None:
    """Fill in the rows. A pair that stays keeps its slot, and a new one gets the lowest free."""
    before = 0
    for row in range(keys.size):
        one, other = keys[row] >> 32, keys[row] & 0xFFFFFFFF
        rows[row, 0], rows[row, 1] = one, other
        while before < len(old) and np.int64(old[before, 0]) << 32 | old[before, 1] < keys[row]:
            before += 1
        if before < len(old) and old[before, 0] == one and old[before, 1] == other:
            rows[row, 2], has_left[before], is_new[row] = old[before, 2], False, False
    for before in range(len(old)):
        is_taken[old[before, 2]] = not has_left[before]
    free = 0
    for row in range(keys.size):
        if is_new[row]:
            while is_taken[free]:
                free += 1
            rows[row, 2], is_taken[free] = free, True
