"""Shorter forms for the measurements of a hold. Both end with its last reading.

Rounded residuals are a header, the spacing of their levels as the upper half of a float32, and a
few bits each. A level of all ones, which also pads the last byte, means no reading.
"""

import math
from dataclasses import replace

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import fill
from sensornet.estimation.knowledge import Knowledge
from sensornet.estimation.sequence import Exchange, Step
from sensornet.network import codec
from sensornet.network.values import read_integer, write_integer
from sensornet.steps.declare import Node
from sensornet.steps.samples import has_reading
from sensornet.support.arrays import Bytes, Floats

_LEVELS = codec.HEADER + 2  # where they start


def shortened(exchange: Exchange, known: Knowledge, name: str) -> Exchange:
    """The exchange of the attribute `name`, in the form that the algorithm asks for."""
    if bits := known.algorithm.residual_bits:
        pack, unpack = Step(pack_rounded, {"bits": bits}), Step(unpack_rounded, {"bits": bits})
        exchange = replace(exchange, longest=_LEVELS + -(-known.holds.window * bits // 8))
    elif known.algorithm.lengthen:
        pack = Step(pack_readings, {"width": known.width}, aliases={"outgoing": name})
        unpack = Step(unpack_readings, {"width": known.width})
    else:
        return exchange
    return replace(exchange, pack=(Step(has_reading), pack), unpack=(unpack,))


def pack_readings(node: Node, payload: Bytes, width: int) -> int:
    count = _used_rows(node.samples) * (node.outgoing.size // len(node.samples))
    return codec.encode_dense(payload, codec.MEASUREMENT, node.round, node.outgoing[:count], width)


def unpack_readings(node: Node, received: Bytes, row: Floats, width: int) -> None:
    fill(row[codec.decode_dense(received, width, row) :], np.nan)


def pack_rounded(node: Node, payload: Bytes, bits: int) -> int:
    errors, top, peak = node.errors[: _used_rows(node.samples)], (1 << bits - 1) - 1, 0.0
    for error in errors:
        peak = abs(error) if abs(error) > peak else peak
    # Rounded up, so that the largest residual still has a level.
    upper_half = int(np.float32(peak / top).view(np.int32)) + 0xFFFF >> 16
    codec.write_header(payload, codec.MEASUREMENT, codec.ROUNDED, node.round)
    write_integer(payload[codec.HEADER :], upper_half, 2)
    spacing, length, pending, pending_bits = _spacing(payload), _LEVELS, 0, 0
    for error in errors:
        steps = error / spacing if spacing else error
        level = math.floor(steps + 0.5) + top if abs(steps) < top + 0.5 else 2 * top + 1
        pending, pending_bits = pending | level << pending_bits, pending_bits + bits
        while pending_bits >= 8:
            payload[length] = pending & 255
            length, pending, pending_bits = length + 1, pending >> 8, pending_bits - 8
    if pending_bits:
        payload[length] = (pending | 255 << pending_bits) & 255
    return length + (pending_bits > 0)


def unpack_rounded(node: Node, received: Bytes, row: Floats, bits: int) -> None:
    top, spacing, levels = (1 << bits - 1) - 1, _spacing(received), received[_LEVELS:]
    fill(row, np.nan)
    for slot in range(min(row.size, 8 * levels.size // bits)):
        byte, shift = slot * bits >> 3, slot * bits & 7
        level = read_integer(levels[byte:], shift + bits + 7 >> 3) >> shift & 2 * top + 1
        if level <= 2 * top:
            row[slot] = (level - top) * spacing


@kernel
def _spacing(payload: Bytes) -> float:
    return float(np.int32(read_integer(payload[codec.HEADER :], 2) << 16).view(np.float32))


@kernel
def _used_rows(samples: Floats) -> int:
    count = len(samples)
    while count and math.isnan(samples[count - 1, -1]):
        count -= 1
    return count
