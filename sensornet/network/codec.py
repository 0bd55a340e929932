"""Messages as bytes.

A message is a header of 3 bytes and a body. The header holds the kind and the encoding in its
first byte, then the round modulo 65,536. The body's values come first, `width` bytes each, and
whatever places them follows. Encoders return the message's length.
"""

import math

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.compiler.primitives import reals_in
from sensornet.compiler.vectors import count_within, fill
from sensornet.network.values import read_integer, read_values, write_integer, write_values
from sensornet.support.arrays import Bytes, Floats

HEADER = 3
ROUND_MODULUS = 2**16

ESTIMATE, MEASUREMENT, RELAY, ACKNOWLEDGEMENT, REPAIR = range(5)
KINDS = ("estimate", "measurement", "relay", "acknowledgement", "repair")

DENSE, INDEXED, BITMAP, DIFFERENCE, ROUNDED = range(5)
_BASE_ROUND, _LEVELS = HEADER + 4, HEADER + 6  # where these parts of a difference start


@kernel
def write_header(payload: Bytes, kind: int, encoding: int, round: int) -> None:
    payload[0] = kind << 4 | encoding
    write_integer(payload[1:], round, 2)


@kernel
def kind_of(payload: Bytes) -> int:
    return read_integer(payload, 1) >> 4


@kernel
def encoding_of(payload: Bytes) -> int:
    return read_integer(payload, 1) & 15


@kernel
def round_of(payload: Bytes, current_round: int) -> int:
    """The latest round, up to the receiver's current one, that fits the header."""
    return current_round - (current_round - read_integer(payload[1:], 2) & ROUND_MODULUS - 1)


@kernel
def index_width(count: int) -> int:
    """The bytes needed to name one of `count` things."""
    return 1 if count <= 2**8 else 2 if count <= 2**16 else 3


@kernel
def encode_dense(payload: Bytes, kind: int, round: int, values: Floats, width: int) -> int:
    write_header(payload, kind, DENSE, round)
    return HEADER + write_values(payload[HEADER:], values, width)


@kernel
def decode_dense(payload: Bytes, width: int, values: Floats) -> int:
    """Returns how many values there were."""
    count = (payload.size - HEADER) // width
    read_values(payload[HEADER:], width, values[:count])
    return count


@kernel
def estimate_length(size: int, nonzeros: int, width: int) -> int:
    """The shortest of: all values; the non-zeros and their indices; those and a bitmap."""
    places = min(nonzeros * index_width(size), (size + 7) // 8)
    return HEADER + min(size * width, nonzeros * width + places)


@kernel
def encode_estimate(payload: Bytes, round: int, values: Floats, width: int, spare: Floats) -> int:
    size, negligible = values.size, _rounds_to_zero(width)
    count = size - count_within(values, negligible)
    length = estimate_length(size, count, width)
    if length == HEADER + size * width:
        return encode_dense(payload, ESTIMATE, round, values, width)

    places = payload[HEADER + count * width : length]
    indexed = places.size == count * index_width(size)
    write_header(payload, ESTIMATE, INDEXED if indexed else BITMAP, round)
    for byte in range(places.size):
        places[byte] = 0
    count = 0
    for m in range(size):
        if not abs(values[m]) <= negligible:  # NaN is not zero
            if indexed:
                write_integer(places[count * index_width(size) :], m, index_width(size))
            else:
                places[m >> 3] |= 1 << (m & 7)
            spare[count] = values[m]
            count += 1
    write_values(payload[HEADER:], spare[:count], width)
    return length


@kernel
def decode_estimate(payload: Bytes, width: int, values: Floats, spare: Floats) -> None:
    size, body, encoding = values.size, payload[HEADER:], encoding_of(payload)
    if encoding == DENSE:
        read_values(body, width, values)
        return
    if encoding == INDEXED:
        count = body.size // (width + index_width(size))
    else:
        count = (body.size - (size + 7) // 8) // width
    read_values(body, width, spare[:count])
    places = body[count * width :]
    fill(values, 0.0)
    if encoding == INDEXED:
        for place in range(count):
            m = read_integer(places[place * index_width(size) :], index_width(size))
            values[m] = spare[place]
    else:
        place = 0
        for m in range(size):
            if read_integer(places[m >> 3 :], 1) >> (m & 7) & 1:
                values[m] = spare[place]
                place += 1


def difference_length(size: int, bits: int) -> int:
    return _LEVELS + -(-size * bits // 8)


@kernel
def encode_difference(
    payload: Bytes, round: int, base_round: int, difference: Floats, bits: int
) -> int:
    """The level spacing as float32, the round that this builds on, then `bits` for each entry."""
    write_header(payload, ESTIMATE, DIFFERENCE, round)
    top, peak = (1 << bits - 1) - 1, 0.0
    for m in range(difference.size):
        peak = max(peak, abs(difference[m]))
    spacing = reals_in(payload[HEADER:], np.float32, 1)
    spacing[0] = peak / top
    write_integer(payload[_BASE_ROUND:], base_round, 2)
    length, pending, pending_bits = _LEVELS, 0, 0
    for m in range(difference.size):
        steps = difference[m] / spacing[0]
        level = math.floor(steps + 0.5) if abs(steps) < top + 0.5 else 0
        pending |= level + top << pending_bits
        pending_bits += bits
        while pending_bits >= 8 or (pending_bits > 0 and m == difference.size - 1):
            payload[length] = pending & 255
            length, pending, pending_bits = length + 1, pending >> 8, pending_bits - 8
    return length


@kernel
def builds_on(payload: Bytes, round: int) -> bool:
    """Whether a difference applies to the estimate of this round."""
    return round >= 0 and read_integer(payload[_BASE_ROUND:], 2) == round % ROUND_MODULUS


@kernel
def add_difference(payload: Bytes, bits: int, values: Floats) -> None:
    top = (1 << bits - 1) - 1
    spacing = np.float64(reals_in(payload[HEADER:], np.float32, 1)[0])
    byte, pending, pending_bits = _LEVELS, 0, 0
    for m in range(values.size):
        while pending_bits < bits:
            pending |= read_integer(payload[byte:], 1) << pending_bits
            byte, pending_bits = byte + 1, pending_bits + 8
        values[m] += ((pending & (1 << bits) - 1) - top) * spacing
        pending, pending_bits = pending >> bits, pending_bits - bits


@kernel
def _rounds_to_zero(width: int) -> float:
    """The largest value that is zero once rounded to `width` bytes."""
    return 2.0**-25 if width == 2 else 2.0**-150 if width == 4 else 0.0
