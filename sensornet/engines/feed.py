"""Hand out each round's data to nodes that may not all be in the same round."""

from collections.abc import Iterator

from sensornet.support.arrays import Floats
from sensornet.world.signal.samples import Block


class Feed:
    """Keeps a round's data from when the first node asks until the last one has."""

    def __init__(self, blocks: Iterator[Block], nodes: int) -> None:
        self._rounds = (
            pair for block in blocks for pair in zip(block.samples, block.truth, strict=True)
        )
        self._nodes = nodes
        self._data: dict[int, tuple[Floats, Floats]] = {}
        self._waiting: dict[int, int] = {}

    def take(self, round: int) -> tuple[Floats, Floats]:
        """All nodes' samples, and θ₀. Each node asks once for each round, in order."""
        if round not in self._data:
            self._data[round], self._waiting[round] = next(self._rounds), self._nodes
        self._waiting[round] -= 1
        if self._waiting[round]:
            return self._data[round]
        del self._waiting[round]
        return self._data.pop(round)
