"""A few entries of an estimate at a time. Sender and round say which, so no index is sent."""

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import fill
from sensornet.network import codec
from sensornet.steps.declare import Node
from sensornet.support.arrays import Bytes, Floats
from sensornet.world.streams import subkey


def pick_entries(node: Node, every: float, is_shuffled: bool) -> None:
    size, chosen = node.estimate.size, node.compressed
    first = _first_entry(node.number, node.round, every, chosen.size, size, is_shuffled)
    for place in range(chosen.size):
        chosen[place] = node.estimate[(first + place) % size]


def unpack_entries(
    node: Node,
    received: Bytes,
    row: Floats,
    sender: int,
    spare: Floats,
    width: int,
    entries: int,
    every: float,
    is_shuffled: bool,
) -> None:
    chosen = spare[1, :entries]
    codec.decode_estimate(received, width, chosen, spare[0])
    first = _first_entry(sender, node.round, every, entries, row.size, is_shuffled)
    fill(row, np.nan)
    for place in range(entries):
        row[(first + place) % row.size] = chosen[place]


@kernel
def _first_entry(
    sender: int, round: int, every: float, entries: int, size: int, is_shuffled: bool
) -> int:
    """In rotation; or by a hash, since a node that skips exchanges in step with the rotation
    would send or hear the same entries for ever. `every` is in rounds."""
    exchange = int(round / every + 1e-9)
    if is_shuffled:
        return subkey(int(sender), exchange) % size
    return (exchange + int(sender)) * entries % size
