"""A user's message in which some attributes are whole numbers of a few bits.

After the header come the real values, and then the whole numbers with no gaps between them. A
number has a fixed width, or is written in Elias's gamma code: 0, −1, 1, −2, … count as n = 1, 2, 3,
4, …, and n is sent as one zero for each bit after its leading one, that one, and those bits.
"""

import math
from collections.abc import Sequence

import numpy as np

from sensornet.algorithm.codecs.bits import (
    bytes_for,
    read_bits,
    read_integer,
    read_values,
    write_integer,
    write_values,
)
from sensornet.algorithm.parts import Codec, NodeAttribute, Step
from sensornet.compiler.compiled import kernel
from sensornet.network.header import HEADER, PACKED, write_header
from sensornet.scenario.strategies import MOST_BITS
from sensornet.steps.declare import StepNode
from sensornet.support.arrays import Bytes, Floats, Ints

REAL, GAMMA = 0, -1  # in place of a number of bits
_LONGEST_GAMMA = 2 * MOST_BITS + 1
_PAST_WHOLE = 2.0**MOST_BITS  # from here on, a float skips whole numbers
_WORD_BITS = 62  # that fit a signed integer with room to spare


class MisfitError(Exception):
    """A value cannot be packed. Compiled code cannot word that, so `misfit` has the facts."""


def packed(
    kind: int, lengths: Sequence[int], bits: Sequence[int], width: int, misfit: str
) -> Codec:
    """`lengths` and `bits` are by attribute. `misfit` names an attribute of three numbers."""
    each = np.repeat(bits, lengths)
    real_bytes = width * int(np.count_nonzero(each == REAL))
    most_bits = int(np.where(each == GAMMA, _LONGEST_GAMMA, each).sum())
    layout = {
        "bounds": np.cumsum([0, *lengths]),
        "bits": np.array(bits, np.int64),
        "width": width,
        "first_packed": HEADER + real_bytes,
    }
    return Codec(
        Step(encode, {**layout, "kind": kind, "misfit": NodeAttribute(misfit)}),
        Step(decode, layout),
        longest=HEADER + real_bytes + bytes_for(most_bits),
        is_usual=GAMMA not in bits,
        is_whole=each != REAL,
    )


def encode(
    node: StepNode,
    values: Floats,
    payload: Bytes,
    bounds: Ints,
    bits: Ints,
    width: int,
    first_packed: int,
    kind: int,
    misfit: Floats,
) -> int:
    write_header(payload, kind, PACKED, node.round)
    real_end, used, target = HEADER, 0, payload[first_packed:]
    for part in range(bits.size):
        own = values[bounds[part] : bounds[part + 1]]
        if bits[part] == REAL:
            real_end += write_values(payload[real_end:], own, width)
            continue
        place = _first_misfit(own, bits[part])
        if place >= 0:
            misfit[0], misfit[1], misfit[2] = node.round + 1, part, own[place]
            raise MisfitError
        if bits[part] == GAMMA:
            used = _write_gammas(target, used, own)
        else:
            used = _write_fixed(target, used, own, bits[part])
    return first_packed + bytes_for(used)


def decode(
    node: StepNode,
    received: Bytes,
    row: Floats,
    bounds: Ints,
    bits: Ints,
    width: int,
    first_packed: int,
) -> None:
    real_end, used, source = HEADER, 0, received[first_packed:]
    for part in range(bits.size):
        own = row[bounds[part] : bounds[part + 1]]
        if bits[part] == REAL:
            read_values(received[real_end:], width, own)
            real_end += own.size * width
        elif bits[part] == GAMMA:
            used = _read_gammas(source, used, own)
        else:
            used = _read_fixed(source, used, own, bits[part])


@kernel
def _first_misfit(values: Floats, bits: int) -> int:
    """Its place, or −1. NaN fits nowhere."""
    low, past = (1 - _PAST_WHOLE, _PAST_WHOLE) if bits == GAMMA else (0.0, float(1 << bits))
    for m in range(values.size):
        if not (low <= values[m] < past and values[m] == math.floor(values[m])):
            return m
    return -1


# Optimisation: bits gather in a word, from the lowest up, and pass to or from it a byte at a time.
# `waiting` counts those in the word. Each function returns the bit after the last that it used.


@kernel
def _write_fixed(target: Bytes, start: int, values: Floats, bits: int) -> int:
    byte, waiting = start // 8, start % 8
    word = read_bits(target, 8 * byte, waiting)
    for m in range(values.size):
        byte, word, waiting = _put(target, byte, word, waiting, int(values[m]), bits)
    return _finish(target, byte, word, waiting)


@kernel
def _write_gammas(target: Bytes, start: int, values: Floats) -> int:
    byte, waiting = start // 8, start % 8
    word = read_bits(target, 8 * byte, waiting)
    for m in range(values.size):
        # n is 2|v| or 2|v| + 1, so the exponent of |v| tells how many bits follow its leading one.
        later_bits = max((int(np.float64(abs(values[m])).view(np.int64)) >> 52) - 1022, 0)
        rest = 2 * int(abs(values[m])) + int(values[m] >= 0) - (1 << later_bits)
        byte, word, waiting = _put(target, byte, word, waiting, 1 << later_bits, later_bits + 1)
        byte, word, waiting = _put(target, byte, word, waiting, rest, later_bits)
    return _finish(target, byte, word, waiting)


@kernel
def _put(
    target: Bytes, byte: int, word: int, waiting: int, value: int, bits: int
) -> tuple[int, int, int]:
    if waiting + bits > _WORD_BITS:
        byte, word, waiting = _flush(target, byte, word, waiting)
    return byte, word | value << waiting, waiting + bits


@kernel
def _flush(target: Bytes, byte: int, word: int, waiting: int) -> tuple[int, int, int]:
    whole = waiting // 8
    write_integer(target[byte:], word, whole)
    return byte + whole, word >> 8 * whole, waiting % 8


@kernel
def _finish(target: Bytes, byte: int, word: int, waiting: int) -> int:
    write_integer(target[byte:], word, bytes_for(waiting))
    return 8 * byte + waiting


@kernel
def _read_fixed(source: Bytes, start: int, values: Floats, bits: int) -> int:
    byte, waiting = bytes_for(start), -start % 8
    word = read_bits(source, start, waiting)
    for m in range(values.size):
        if waiting < bits:
            byte, word, waiting = _refill(source, byte, word, waiting)
        values[m] = word & ((1 << bits) - 1)
        word, waiting = word >> bits, waiting - bits
    return 8 * byte - waiting


@kernel
def _read_gammas(source: Bytes, start: int, values: Floats) -> int:
    byte, waiting = bytes_for(start), -start % 8
    word = read_bits(source, start, waiting)
    for m in range(values.size):
        if not word:
            byte, word, waiting = _refill(source, byte, word, waiting)
        lowest_one = word & -word
        later_bits = (int(np.float64(lowest_one).view(np.int64)) >> 52) - 1023
        word, waiting = word >> later_bits + 1, waiting - later_bits - 1
        if waiting < later_bits:
            byte, word, waiting = _refill(source, byte, word, waiting)
        count = lowest_one | word & (lowest_one - 1)
        values[m] = (count >> 1) * (2 * (count & 1) - 1)
        word, waiting = word >> later_bits, waiting - later_bits
    return 8 * byte - waiting


@kernel
def _refill(source: Bytes, byte: int, word: int, waiting: int) -> tuple[int, int, int]:
    """The word then has at least 55 bits, or all that are left."""
    count = min((_WORD_BITS - waiting) // 8, source.size - byte)
    return byte + count, word | read_integer(source[byte:], count) << waiting, waiting + 8 * count
