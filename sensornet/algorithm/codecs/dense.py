"""A payload that holds every value of a vector, after the header."""

import numpy as np

from sensornet.algorithm.codecs.bits import read_values, write_values
from sensornet.algorithm.parts import Codec, Step
from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import fill
from sensornet.network.header import DENSE, HEADER, MEASUREMENT, write_header
from sensornet.steps.declare import StepNode
from sensornet.steps.samples import rows_used
from sensornet.support.arrays import Bytes, Floats


def dense(kind: int, length: int, width: int) -> Codec:
    """For `length` values of `width` bytes each."""
    encoding = Step(encode, {"kind": kind, "width": width})
    return Codec(encoding, Step(decode, {"width": width}), dense_length(length, width))


def encode(node: StepNode, values: Floats, payload: Bytes, kind: int, width: int) -> int:
    return write_dense(payload, kind, node.round, values, width)


def decode(node: StepNode, received: Bytes, row: Floats, width: int) -> None:
    read_dense(received, width, row)


def up_to_last_reading(length: int, width: int) -> Codec:
    """For the measurements of a hold, which may be shorter than the longest."""
    settings = {"width": width}
    longest = dense_length(length, width)
    return Codec(Step(encode_readings, settings), Step(decode_readings, settings), longest)


def encode_readings(node: StepNode, values: Floats, payload: Bytes, width: int) -> int:
    count = rows_used(node.samples) * (values.size // len(node.samples))
    return write_dense(payload, MEASUREMENT, node.round, values[:count], width)


def decode_readings(node: StepNode, received: Bytes, row: Floats, width: int) -> None:
    fill(row[read_dense(received, width, row) :], np.nan)


def dense_length(values: int, width: int) -> int:
    return HEADER + values * width


@kernel
def write_dense(payload: Bytes, kind: int, round: int, values: Floats, width: int) -> int:
    """Returns the payload's length."""
    write_header(payload, kind, DENSE, round)
    return HEADER + write_values(payload[HEADER:], values, width)


@kernel
def read_dense(payload: Bytes, width: int, values: Floats) -> int:
    """Returns how many values there were."""
    count = (payload.size - HEADER) // width
    read_values(payload[HEADER:], width, values[:count])
    return count
