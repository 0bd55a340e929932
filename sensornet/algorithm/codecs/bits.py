"""Numbers as bits and bytes, lowest first."""

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.compiler.primitives import reals_in
from sensornet.compiler.vectors import copy
from sensornet.support.arrays import Bytes, Floats

WIDTHS = {"float16": 2, "float32": 4, "float64": 8}


@kernel
def write_integer(target: Bytes, value: int, width: int) -> None:
    for byte in range(width):
        target[byte] = value >> 8 * byte & 255


@kernel
def read_integer(source: Bytes, width: int) -> int:
    value = 0
    for byte in range(width):
        value |= int(np.int64(source[byte])) << 8 * byte
    return value


@kernel
def index_width(count: int) -> int:
    """The bytes needed to name one of `count` things."""
    return 1 if count <= 2**8 else 2 if count <= 2**16 else 3


@kernel
def write_bits(target: Bytes, start: int, value: int, bits: int) -> None:
    """At bit `start`, after those written so far. The rest of the last byte becomes zero."""
    byte, used = start // 8, start % 8
    earlier = read_integer(target[byte:], 1) & ((1 << used) - 1)
    write_integer(target[byte:], earlier | value << used, bytes_for(used + bits))


@kernel
def read_bits(source: Bytes, start: int, bits: int) -> int:
    byte, used = start // 8, start % 8
    return read_integer(source[byte:], bytes_for(used + bits)) >> used & ((1 << bits) - 1)


@kernel
def bytes_for(bits: int) -> int:
    return (bits + 7) // 8


@kernel
def write_values(target: Bytes, values: Floats, width: int) -> int:
    """Returns the number of bytes written."""
    if width == 4:
        copy(reals_in(target, np.float32, values.size), values)
    elif width == 8:
        copy(reals_in(target, np.float64, values.size), values)
    else:
        for m in range(values.size):
            write_integer(target[2 * m :], _to_half(values[m]), 2)
    return values.size * width


@kernel
def read_values(source: Bytes, width: int, values: Floats) -> None:
    if width == 4:
        copy(values, reals_in(source, np.float32, values.size))
    elif width == 8:
        copy(values, reals_in(source, np.float64, values.size))
    else:
        for m in range(values.size):
            values[m] = _from_half(read_integer(source[2 * m :], 2))


# Numba has no float16 on the CPU. Its bits are a sign, 5 of exponent and 10 of fraction.


@kernel
def _to_half(value: float) -> int:
    """Rounds to nearest, ties to even."""
    bits, magnitude = int(np.float64(value).view(np.int64)), abs(value)
    sign = bits >> 48 & 0x8000
    if not magnitude < 65520:
        return sign | (0x7E00 if np.isnan(value) else 0x7C00)
    exponent = max((bits >> 52 & 0x7FF) - 1023, -14)
    # A fraction that rounds up past 10 bits carries into the exponent, as it should.
    return sign | (exponent + 14 << 10) + int(np.rint(magnitude * _power_of_two(10 - exponent)))


@kernel
def _from_half(bits: int) -> float:
    exponent, fraction = bits >> 10 & 31, bits & 1023
    if exponent == 31:
        magnitude = np.nan if fraction else np.inf
    else:
        magnitude = (fraction + (1024 if exponent else 0)) * _power_of_two(max(exponent, 1) - 25)
    return -magnitude if bits >> 15 else magnitude


@kernel
def _power_of_two(exponent: int) -> float:
    return float(np.int64(exponent + 1023 << 52).view(np.float64))
