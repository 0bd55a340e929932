"""The 3 bytes that start every payload: its kind and encoding, then its round modulo 65,536."""

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.support.arrays import Bytes

HEADER = 3
ROUND_MODULUS = 2**16

ESTIMATE, MEASUREMENT, RELAY, ACKNOWLEDGEMENT, REPAIR = range(5)
KINDS = ("estimate", "measurement", "relay", "acknowledgement", "repair")
DENSE, INDEXED, BITMAP, DIFFERENCE, ROUNDED, PACKED = range(6)  # encodings


@kernel
def write_header(payload: Bytes, kind: int, encoding: int, round: int) -> None:
    payload[0], payload[1], payload[2] = kind << 4 | encoding, round & 255, round >> 8 & 255


@kernel
def kind_of(payload: Bytes) -> int:
    return int(np.int64(payload[0])) >> 4


@kernel
def encoding_of(payload: Bytes) -> int:
    return int(np.int64(payload[0])) & 15


@kernel
def round_of(payload: Bytes, current_round: int) -> int:
    """The latest round, up to the receiver's current one, that fits the header."""
    stated = int(np.int64(payload[1])) + 256 * int(np.int64(payload[2]))
    return current_round - (current_round - stated) % ROUND_MODULUS
