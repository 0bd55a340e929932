"""Values rounded to a few bits each: differences of an estimate, and the residuals of a hold.

With b bits, the levels are the whole multiples of a spacing from −top to top, where top is
2^(b−1) − 1. The spacing is sent too, and makes the largest value the outermost level.
"""

import math

import numpy as np

from sensornet.algorithm.codecs.bits import (
    bytes_for,
    read_bits,
    read_integer,
    write_bits,
    write_integer,
)
from sensornet.algorithm.codecs.dense import dense_length
from sensornet.algorithm.codecs.sparse import read_sparse, write_sparse
from sensornet.algorithm.parts import Codec, Step
from sensornet.compiler.compiled import kernel
from sensornet.compiler.primitives import reals_in
from sensornet.compiler.vectors import add_scaled, copy, fill
from sensornet.network import header
from sensornet.network.header import HEADER
from sensornet.steps.declare import StepNode
from sensornet.steps.on_change import keeps_mirror
from sensornet.steps.samples import rows_used
from sensornet.support.arrays import Bytes, Floats, Ints

# A difference is its spacing as a float32, the round that it builds on, and its levels.
_BASE_ROUND, _DIFFERENCES = HEADER + 4, HEADER + 6
# Residuals are their spacing as the upper half of a float32, and their levels.
_RESIDUALS = HEADER + 2


def differences(size: int, width: int, bits: int, refresh: int, exchanges: Ints) -> Codec:
    """A loss or a restart spoils the receiver's copy, so one message in `refresh` is whole."""
    settings = {"width": width, "bits": bits}
    return Codec(
        Step(encode_difference, {**settings, "refresh": refresh, "exchanges": exchanges}),
        Step(decode_difference, settings),
        longest=max(dense_length(size, width), _DIFFERENCES + bytes_for(size * bits)),
        is_per_receiver=True,
        builds_on_copy=True,
    )


@keeps_mirror
def encode_difference(
    node: StepNode,
    values: Floats,
    payload: Bytes,
    spare: Floats,
    width: int,
    bits: int,
    refresh: int,
    exchanges: Ints,
) -> int:
    if exchanges[node.round] - node.refreshed_in >= refresh:
        length = write_sparse(payload, node.round, values, width, spare[0])
        read_sparse(payload[:length], width, node.mirror, spare[0])
        node.refreshed_in = exchanges[node.round]
    else:
        # The mirror follows the rounded difference, so the next one includes the rounding error.
        difference = spare[1, : values.size]
        copy(difference, values)
        add_scaled(difference, -1.0, node.mirror)
        length = write_difference(payload, node.round, int(node.sent_in), difference, bits)
        add_difference(payload, bits, node.mirror)
    node.sent_in = node.round
    return length


def decode_difference(
    node: StepNode,
    received: Bytes,
    row: Floats,
    row_round: int,
    spare: Floats,
    width: int,
    bits: int,
) -> bool:
    if header.encoding_of(received) != header.DIFFERENCE:
        read_sparse(received, width, row, spare[0])
    elif builds_on(received, row_round):
        add_difference(received, bits, row)
    else:
        return False
    return True


@kernel
def write_difference(payload: Bytes, round: int, base_round: int, values: Floats, bits: int) -> int:
    header.write_header(payload, header.ESTIMATE, header.DIFFERENCE, round)
    spacing = reals_in(payload[HEADER:], np.float32, 1)
    spacing[0] = _peak(values) / _top(bits)
    write_integer(payload[_BASE_ROUND:], base_round, 2)
    for m in range(values.size):
        level = _level(values[m] / spacing[0], bits, _top(bits))
        write_bits(payload[_DIFFERENCES:], m * bits, level, bits)
    return _DIFFERENCES + bytes_for(values.size * bits)


@kernel
def builds_on(payload: Bytes, round: int) -> bool:
    """Whether a difference applies to the estimate of this round."""
    return round >= 0 and read_integer(payload[_BASE_ROUND:], 2) == round % header.ROUND_MODULUS


@kernel
def add_difference(payload: Bytes, bits: int, values: Floats) -> None:
    spacing = np.float64(reals_in(payload[HEADER:], np.float32, 1)[0])
    for m in range(values.size):
        values[m] += (read_bits(payload[_DIFFERENCES:], m * bits, bits) - _top(bits)) * spacing


def residuals(longest_hold: int, bits: int) -> Codec:
    """They end with the last reading. All ones, which also pad the last byte, mean no reading."""
    longest = _RESIDUALS + bytes_for(longest_hold * bits)
    settings = {"bits": bits}
    return Codec(Step(encode_residuals, settings), Step(decode_residuals, settings), longest)


def encode_residuals(node: StepNode, values: Floats, payload: Bytes, bits: int) -> int:
    errors = values[: rows_used(node.samples)]
    # Rounded up, so that the largest residual still has a level.
    upper_half = (int(np.float32(_peak(errors) / _top(bits)).view(np.int32)) + 0xFFFF) >> 16
    header.write_header(payload, header.MEASUREMENT, header.ROUNDED, node.round)
    write_integer(payload[HEADER:], upper_half, 2)
    spacing, levels = _residual_spacing(payload), payload[_RESIDUALS:]
    for slot, error in enumerate(errors):
        level = _level(error / spacing if spacing else error, bits, (1 << bits) - 1)
        write_bits(levels, slot * bits, level, bits)
    padding = -errors.size * bits % 8
    if padding:
        write_bits(levels, errors.size * bits, (1 << padding) - 1, padding)
    return _RESIDUALS + bytes_for(errors.size * bits)


def decode_residuals(node: StepNode, received: Bytes, row: Floats, bits: int) -> None:
    spacing, levels = _residual_spacing(received), received[_RESIDUALS:]
    fill(row, np.nan)
    for slot in range(min(row.size, 8 * levels.size // bits)):
        level = read_bits(levels, slot * bits, bits)
        if level <= 2 * _top(bits):
            row[slot] = (level - _top(bits)) * spacing


@kernel
def _residual_spacing(payload: Bytes) -> float:
    return float(np.int32(read_integer(payload[HEADER:], 2) << 16).view(np.float32))


@kernel
def _top(bits: int) -> int:
    return (1 << (bits - 1)) - 1


@kernel
def _peak(values: Floats) -> float:
    """NaN is left out."""
    peak = 0.0
    for value in values:
        peak = abs(value) if abs(value) > peak else peak
    return peak


@kernel
def _level(spacings: float, bits: int, otherwise: int) -> int:
    """The nearest, counted from the lowest. NaN, or a value past them all, has none."""
    top = _top(bits)
    return math.floor(spacings + 0.5) + top if abs(spacings) < top + 0.5 else otherwise
