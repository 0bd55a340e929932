"""All that a neighbour needs to evaluate ∇V_j: node j's sample, and its c (see `potential`).

Where V_j has no cross terms, the sample alone will do, once it is scaled by √b_jj.
"""

import math

import numpy as np

from sensornet.compiler.vectors import copy, copy_scaled
from sensornet.estimation.knowledge import Knowledge
from sensornet.estimation.messages.dense import unpack_dense
from sensornet.estimation.sequence import Exchange, Step
from sensornet.network import codec
from sensornet.steps.declare import Node
from sensornet.steps.gradients.potential import sum_cross
from sensornet.steps.samples import has_reading
from sensornet.support.arrays import Bytes, Flags, Floats


def relays(known: Knowledge) -> Exchange:
    length, settings = 2 * (known.size + 1), {"width": known.width}
    given = {"precision": known.precision.own, "has_cross": has_cross(known).astype(np.int64)}
    return Exchange(
        codec.RELAY,
        known.sharing.link != 0,
        pack=(Step(has_reading), Step(pack_relay, settings, given)),
        unpack=(Step(unpack_dense, settings), Step(complete_relay, settings)),
        shapes=((length,),),
        longest=known.dense_length(length),
        weights=known.sharing,
    )


def has_cross(known: Knowledge) -> Flags:
    return known.topology.sum_incoming(abs(known.precision.link)) > 0


def pack_relay(
    node: Node, heard: Floats, weights: Floats, payload: Bytes, spare: Floats, width: int
) -> int:
    length = node.sample.size
    relay = spare[0, : length * (1 + node.has_cross)]
    if node.has_cross:
        copy(relay[:length], node.sample)
        sum_cross(relay[length:], node.precision, node.sample, heard, weights, 0)
    else:
        copy_scaled(relay, math.sqrt(node.precision), node.sample)
    return codec.encode_dense(payload, codec.RELAY, node.round, relay, width)


def complete_relay(node: Node, received: Bytes, row: Floats, width: int) -> None:
    copy_scaled(row[(received.size - codec.HEADER) // width :], 0.5, row)
