"""An estimate in the shortest form that loses nothing, whole or a few entries at a time.

The values come first, `width` bytes each. Their indices or a bitmap follow, unless all are sent.
"""

import numpy as np

from sensornet.algorithm.codecs.bits import (
    index_width,
    read_integer,
    read_values,
    write_integer,
    write_values,
)
from sensornet.algorithm.codecs.dense import dense_length, write_dense
from sensornet.algorithm.parts import Codec, Step
from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import count_within, fill
from sensornet.network.header import (
    BITMAP,
    DENSE,
    ESTIMATE,
    HEADER,
    INDEXED,
    encoding_of,
    write_header,
)
from sensornet.steps.declare import StepNode
from sensornet.support.arrays import Bytes, Floats
from sensornet.world.streams import subkey


def sparse(size: int, nonzeros: int, width: int) -> Codec:
    """For `size` values, of which at most `nonzeros` are not zero."""
    settings = {"width": width}
    longest = sparse_length(size, nonzeros, width)
    return Codec(Step(encode, settings), Step(decode, settings), longest)


def encode(node: StepNode, values: Floats, payload: Bytes, spare: Floats, width: int) -> int:
    return write_sparse(payload, node.round, values, width, spare[0])


def decode(node: StepNode, received: Bytes, row: Floats, spare: Floats, width: int) -> None:
    read_sparse(received, width, row, spare[0])


def partial(entries: int, width: int, every: float, is_shuffled: bool) -> Codec:
    """Sender and round say which entries are sent, so no index is. `every` is in rounds."""
    settings = {"width": width, "entries": entries, "every": every, "is_shuffled": is_shuffled}
    encoding, decoding = Step(encode_entries, settings), Step(decode_entries, settings)
    return Codec(encoding, decoding, dense_length(entries, width), has_gaps=True)


def encode_entries(
    node: StepNode,
    values: Floats,
    payload: Bytes,
    spare: Floats,
    width: int,
    entries: int,
    every: float,
    is_shuffled: bool,
) -> int:
    chosen = spare[1, :entries]
    first = _first_entry(node.number, node.round, every, entries, values.size, is_shuffled)
    for place in range(entries):
        chosen[place] = values[(first + place) % values.size]
    return write_sparse(payload, node.round, chosen, width, spare[0])


def decode_entries(
    node: StepNode,
    received: Bytes,
    row: Floats,
    sender: int,
    spare: Floats,
    width: int,
    entries: int,
    every: float,
    is_shuffled: bool,
) -> None:
    chosen = spare[1, :entries]
    read_sparse(received, width, chosen, spare[0])
    first = _first_entry(sender, node.round, every, entries, row.size, is_shuffled)
    fill(row, np.nan)
    for place in range(entries):
        row[(first + place) % row.size] = chosen[place]


@kernel
def _first_entry(
    sender: int, round: int, every: float, entries: int, size: int, is_shuffled: bool
) -> int:
    """In rotation; or by a hash, since a node that skips exchanges in step with the rotation
    would send or hear the same entries for ever."""
    turn = int(round / every + 1e-9)
    if is_shuffled:
        return subkey(int(sender), turn) % size
    return (turn + int(sender)) * entries % size


@kernel
def sparse_length(size: int, nonzeros: int, width: int) -> int:
    """The shortest of: all values; the non-zeros and their indices; those and a bitmap."""
    places = min(nonzeros * index_width(size), (size + 7) // 8)
    return HEADER + min(size * width, nonzeros * width + places)


@kernel
def write_sparse(payload: Bytes, round: int, values: Floats, width: int, spare: Floats) -> int:
    size, negligible = values.size, _rounds_to_zero(width)
    count = size - count_within(values, negligible)
    length = sparse_length(size, count, width)
    if length == HEADER + size * width:
        return write_dense(payload, ESTIMATE, round, values, width)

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
def read_sparse(payload: Bytes, width: int, values: Floats, spare: Floats) -> None:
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


@kernel
def _rounds_to_zero(width: int) -> float:
    """The largest value that is zero once rounded to `width` bytes."""
    return 2.0**-25 if width == 2 else 2.0**-150 if width == 4 else 0.0
