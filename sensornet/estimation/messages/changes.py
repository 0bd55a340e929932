"""Messages that build on the copy that receivers hold: silence, and quantized differences.

A loss or a restart spoils that copy, so once in `refresh` rounds a message needs none.
"""

import numpy as np

from sensornet.compiler.vectors import add_scaled, copy, squared_distance
from sensornet.network import codec
from sensornet.steps.declare import NEVER, Node, keeps
from sensornet.support.arrays import Bytes, Floats

# The mirror is what receivers hold, if none lost anything.
_keeps_mirror = keeps(mirror=lambda size: np.zeros(size), sent_in=NEVER, refreshed_in=NEVER)


@_keeps_mirror
def has_news(node: Node, min_change: float, refresh: int) -> bool:
    is_due = node.round - node.refreshed_in >= refresh
    return is_due or not squared_distance(node.estimate, node.mirror) < min_change * min_change


def note_sending(node: Node) -> None:
    copy(node.mirror, node.estimate)
    node.refreshed_in = node.round


@_keeps_mirror
def pack_difference(
    node: Node, payload: Bytes, spare: Floats, width: int, bits: int, refresh: int
) -> int:
    if node.round - node.refreshed_in >= refresh:
        length = codec.encode_estimate(payload, node.round, node.estimate, width, spare[0])
        codec.decode_estimate(payload[:length], width, node.mirror, spare[0])
        node.refreshed_in = node.round
    else:
        # The mirror follows the rounded difference, so the next one includes the rounding error.
        difference = spare[1, : node.estimate.size]
        copy(difference, node.estimate)
        add_scaled(difference, -1.0, node.mirror)
        length = codec.encode_difference(payload, node.round, int(node.sent_in), difference, bits)
        codec.add_difference(payload, bits, node.mirror)
    node.sent_in = node.round
    return length


def unpack_difference(
    node: Node, received: Bytes, row: Floats, row_round: int, spare: Floats, width: int, bits: int
) -> bool:
    """False if the message builds on one that never came."""
    if codec.encoding_of(received) != codec.DIFFERENCE:
        codec.decode_estimate(received, width, row, spare[0])
    elif codec.builds_on(received, row_round):
        codec.add_difference(received, bits, row)
    else:
        return False
    return True
