"""The exchanges that a gradient needs: samples or residuals, and the relays of `sharing`."""

import math
from typing import TYPE_CHECKING

import numpy as np

from sensornet.algorithm.codecs import dense, quantized
from sensornet.algorithm.parts import Codec, Exchange, Step
from sensornet.compiler.vectors import copy, copy_scaled
from sensornet.network.header import HEADER, MEASUREMENT, RELAY
from sensornet.steps.declare import StepNode
from sensornet.steps.gradients.potential import sum_cross
from sensornet.steps.samples import has_reading, sample_length
from sensornet.support.arrays import Bytes, Flags, Floats

if TYPE_CHECKING:
    from sensornet.algorithm.planned import PlannedAlgorithm


def measurements(algorithm: "PlannedAlgorithm", source: str, each: int, links: Flags) -> Exchange:
    """`each` values for each held round, unless there was no reading. Its weights are the b_ij."""
    config, hold = algorithm.config, algorithm.schedule.last_hold
    if config.residual_bits:
        codec = quantized.residuals(hold, config.residual_bits)
    elif config.lengthen:
        codec = dense.up_to_last_reading(hold * each, algorithm.width)
    else:
        codec = dense.dense(MEASUREMENT, hold * each, algorithm.width)
    shapes, before = ((hold * each,),), (Step(has_reading),)
    return Exchange(MEASUREMENT, links, source, codec, shapes, before, weights=algorithm.precision)


def relays(algorithm: "PlannedAlgorithm", samples: Exchange) -> Exchange:
    """All that a neighbour needs to evaluate ∇V_j: node j's sample, and its c (see `potential`).

    Where V_j has no cross terms, the sample alone will do, once it is scaled by √b_jj.
    """
    length, settings = 2 * sample_length(algorithm.size), {"width": algorithm.width}
    algorithm.attributes.give(has_cross=has_cross(algorithm).astype(np.int64))
    longest = dense.dense_length(length, algorithm.width)
    return Exchange(
        RELAY,
        algorithm.sharing.link != 0,
        "sample",
        Codec(Step(encode_relay, settings, hears=samples), Step(dense.decode, settings), longest),
        shapes=((length,),),
        before=(Step(has_reading),),
        after=(Step(complete_relay, settings),),
        weights=algorithm.sharing,
    )


def has_cross(algorithm: "PlannedAlgorithm") -> Flags:
    return algorithm.topology.sum_incoming(abs(algorithm.precision.link)) > 0


def encode_relay(
    node: StepNode,
    values: Floats,
    heard: Floats,
    weights: Floats,
    payload: Bytes,
    spare: Floats,
    width: int,
) -> int:
    relay = spare[0, : values.size * (1 + node.has_cross)]
    if node.has_cross:
        copy(relay[: values.size], values)
        sum_cross(relay[values.size :], node.precision, values, heard, weights, 0)
    else:
        copy_scaled(relay, math.sqrt(node.precision), values)
    return dense.write_dense(payload, RELAY, node.round, relay, width)


def complete_relay(node: StepNode, received: Bytes, row: Floats, width: int) -> None:
    copy_scaled(row[(received.size - HEADER) // width :], 0.5, row)
