"""Random streams keyed by seed, run and purpose, so that no draw depends on event order.

Draws made once a run use NumPy's generators. Draws made per message or per sample are the
n-th output of SplitMix64 (Steele, Lea and Flood, 2014), which needs no state.
"""

import math
from enum import IntEnum, auto

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.compiler.primitives import use_wide_registers
from sensornet.support.arrays import Floats

_PAIRS = 1024  # of normal draws at a time, which stay in the processor's fastest cache


class Purpose(IntEnum):
    """Append new purposes at the end: their numbers decide every result."""

    PLACEMENT = auto()
    SUPPORT = auto()
    MOTION = auto()
    SAMPLES = auto()
    START = auto()
    LINKS = auto()
    LOSS_MODEL = auto()
    FAILURE = auto()
    CLOCKS = auto()
    SLEEP = auto()
    STEPS = auto()
    VALUES = auto()
    IMPULSES = auto()
    DELAY_LINE = auto()
    DATA = auto()
    RECEPTION = auto()
    SHADOWING = auto()
    FAILING_SHARE = auto()
    WAYPOINTS = auto()


def generator(seed: int, run: int, purpose: Purpose, *more: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run, purpose, *more)))


def stream_key(seed: int, run: int, purpose: Purpose) -> int:
    """The key of a stateless stream, for `subkey`, `uniform` and `fill_normal`."""
    state = np.random.SeedSequence(seed, spawn_key=(run, purpose)).generate_state(1, np.uint64)
    return int(state[0]) >> 1


@kernel
def _bits(key: int, position: int) -> np.uint64:
    bits = np.uint64(key) + np.uint64(np.int64(position + 1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def subkey(key: int, position: int) -> int:
    """The key of an independent stream."""
    return int(np.int64(_bits(key, position) >> np.uint64(1)))


@kernel
def uniform(key: int, position: int) -> float:
    """The stream's draw from [0, 1) at this position."""
    return (subkey(key, position) >> 10) * 2.0**-53


@kernel
def fill_normal(key: int, out: Floats) -> None:
    """Fill a float32 array of even length with standard normal draws, by Box and Muller.

    Optimisation: library samplers, logarithms and sines do not vectorise under Numba, and the
    draws then take most of a run. These series are good to float32 rounding, and reach 6.6 σ.
    """
    half = out.size // 2
    for start in range(0, half, _PAIRS):
        stop = min(start + _PAIRS, half)
        _fill_pairs(key, start, out[start:stop], out[half + start : half + stop])


@kernel
def _fill_pairs(key: int, start: int, first: Floats, second: Floats) -> None:
    """Three short loops keep the processor busier than one long chain of dependent steps."""
    use_wide_registers()
    for pair in range(first.size):
        bits = _bits(key, start + pair)
        count = np.float32(np.int32(bits >> np.uint64(33))) + np.float32(0.5)
        first[pair] = count * np.float32(2.0**-31)
        second[pair] = np.float32(np.int32(bits)) * np.float32(math.pi / 2**32)
    for pair in range(first.size):
        first[pair] = np.sqrt(np.float32(-2) * _log(first[pair]))
    for pair in range(first.size):
        radius, (sine, cosine) = first[pair], _sine_cosine(second[pair])
        # The angle spans half a turn, where the series converge fast, so double it.
        first[pair] = radius * np.float32(2) * sine * cosine
        second[pair] = radius * (cosine * cosine - sine * sine)


@kernel
def _log(value: np.float32) -> np.float32:
    """ln(value): split off a power of two, then ln m = 2 artanh((m − 1)/(m + 1))."""
    real = np.float32
    bits = real(value).view(np.int32)
    exponent = np.int32((bits - 0x3F3504F3) >> 23)  # the bits of √½
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
    ratio = (mantissa - real(1)) / (mantissa + real(1))
    square = ratio * ratio
    series = real(2) + square * (real(2 / 3) + square * (real(2 / 5) + square * real(2 / 7)))
    return real(real(exponent) * real(math.log(2)) + ratio * series)


@kernel
def _sine_cosine(angle: np.float32) -> tuple[np.float32, np.float32]:
    """Taylor series by Horner's rule, for |angle| ≤ π/2."""
    square = angle * angle
    sine = cosine = np.float32(1)
    for order in range(12, 0, -2):
        sine = np.float32(1) - sine * square * np.float32(1 / (order * (order + 1)))
        cosine = np.float32(1) - cosine * square * np.float32(1 / (order * (order - 1)))
    return angle * sine, cosine
