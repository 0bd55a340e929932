"""Messages as bytes: their lengths, and that decoding returns what was encoded."""

import math

import numpy as np
import pytest
from core.kit import examples
from hypothesis import given
from hypothesis import strategies as st

from sensornet.algorithm.codecs import quantized, sparse
from sensornet.algorithm.codecs.bits import read_values, write_values
from sensornet.compiler.compiled import entry
from sensornet.network import framing, header

TYPES = {2: np.float16, 4: np.float32, 8: np.float64}
GUARD = 0xA5


@entry
def through_bytes(values, width, written, read):
    write_values(written, values, width)
    read_values(written, width, read)


@entry
def through_estimate(values, width, message, decoded, spare):
    length = sparse.write_sparse(message, 7, values, width, spare)
    sparse.read_sparse(message[:length], width, decoded, spare)
    return length


@entry
def through_difference(values, bits, message, decoded):
    length = quantized.write_difference(message, 65_537, 65_535, values, bits)
    quantized.add_difference(message[:length], bits, decoded)
    return length


def rounded(values, width):
    with np.errstate(over="ignore"):
        return values.astype(TYPES[width])


def test_float16_agrees_with_numpy_on_every_value_and_every_tie():
    every = np.arange(0x7C00, dtype=np.uint16).view(np.float16).astype(float)
    ties = (every + np.append(every[1:], 65536)) / 2
    sizes = [every, ties, np.nextafter(ties, 0), np.nextafter(ties, 1e9), [5e-324, 1e300, np.inf]]
    values = np.concatenate([*sizes, -np.concatenate(sizes), [np.nan]])
    written, read = np.zeros(2 * len(values), np.uint8), np.zeros(len(values))
    through_bytes(values, 2, written, read)
    np.testing.assert_array_equal(written.view("<f2"), rounded(values, 2))
    np.testing.assert_array_equal(read, rounded(values, 2))


@examples(300)
@given(
    size=st.integers(1, 40) | st.sampled_from([255, 256, 257, 1000]),
    entries=st.lists(st.floats() | st.sampled_from([2.0**-25, 2.0**-150]), max_size=12),
    density=st.sampled_from([0, 0.02, 0.3, 0.95, 1]),
    width=st.sampled_from(list(TYPES)),
)
def test_an_estimate_takes_the_shortest_form_and_comes_back(size, entries, density, width):
    random = np.random.default_rng(size)
    values = random.normal(size=size) * (random.random(size) < density)
    values[random.integers(size, size=len(entries))] = entries
    message, decoded = np.full(8 * size + 64, GUARD, np.uint8), np.full(size, 9.0)
    length = through_estimate(values, width, message, decoded, np.zeros(size))

    nonzeros, index = np.count_nonzero(rounded(values, width)), 1 if size <= 256 else 2
    bodies = size * width, nonzeros * (index + width), math.ceil(size / 8) + nonzeros * width
    assert length == 3 + min(bodies)
    assert (message[length:] == GUARD).all()
    np.testing.assert_array_equal(decoded, rounded(values, width))


@examples(200)
@given(size=st.integers(1, 70), bits=st.integers(2, 16), scale=st.sampled_from([0, 1e-9, 1, 1e9]))
def test_a_difference_comes_back_within_half_a_level(size, bits, scale):
    values = scale * np.random.default_rng([size, bits]).normal(size=size)
    message, decoded = np.full(2 * size + 64, GUARD, np.uint8), np.zeros(size)
    length = through_difference(values, bits, message, decoded)

    assert length == 3 + 4 + 2 + math.ceil(size * bits / 8)
    assert (message[length:] == GUARD).all()
    level = abs(values).max() / (2 ** (bits - 1) - 1)
    assert abs(decoded - values).max() <= level / 2 * (1 + 2.0**-23)  # the level is a float32
    assert [quantized.builds_on(message, round) for round in (65_535, 65_536, -1)] == [1, 0, 0]


@examples(100)
@given(round=st.integers(0, 10**6), age=st.integers(0, 65_535), kind=st.integers(0, 3))
def test_a_header_gives_back_its_kind_and_round(round, age, kind):
    message = np.zeros(3, np.uint8)
    header.write_header(message, kind, header.BITMAP, round)
    assert (header.kind_of(message), header.encoding_of(message)) == (kind, header.BITMAP)
    assert header.round_of(message, round + age) == round


@pytest.mark.parametrize(
    ("length", "sizes"),
    [
        (3, [20]),
        (116, [133]),
        (117, [133, 17 + 5 + 5]),
        (203, [133, 17 + 5 + 91]),
        (223, [133, 133]),
        (224, [133, 17 + 5 + 104, 17 + 5 + 8]),
        (327, [133, 126, 133]),
        (328, [133, 126, 126, 17 + 5 + 8]),
    ],
)
def test_frames_worked_by_hand(length, sizes):
    assert [framing.frame_size(length, n) for n in range(len(sizes))] == sizes
    assert (framing.frame_count(length), framing.bytes_on_air(length)) == (len(sizes), sum(sizes))
