"""The draws of Python's `random.Random(seed)`, for compiled code.

Each message has a stream of its own, so that no draw depends on the order of events. Numba's
generator is one for the whole thread, and another algorithm would change every saved study's
backoffs. This is MT19937 (Matsumoto and Nishimura, 1998), renewed word by word as it is read.
"""

from itertools import accumulate

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.support.arrays import Ints

_WORDS, _SHIFT, _MASK = 624, 397, 2**32 - 1
STATE_SIZE = _WORDS + 1  # and the place of the next word
_UNSEEDED = np.array(
    [
        *accumulate(
            range(1, _WORDS), lambda x, n: 1812433253 * (x ^ x >> 30) + n & _MASK, initial=19650218
        )
    ]
)


@kernel
def seed(state: Ints, number: int) -> None:
    """`number` is below 2⁶³."""
    word, is_long = int(_UNSEEDED[0]), number > _MASK
    for step in range(_WORDS):
        place, half = _next_place(step), step & is_long
        old = _UNSEEDED[place] if step < _WORDS - 1 else np.int64(state[place])
        word = (int(old) ^ (word ^ word >> 30) * 1664525) + (number >> 32 * half) + half & _MASK
        state[place] = word
    for step in range(1, _WORDS):
        place = _next_place(step)
        word = (int(np.int64(state[place])) ^ (word ^ word >> 30) * 1566083941) - place & _MASK
        state[place] = word
    state[0], state[_WORDS] = 2**31, 0


@kernel
def _next_place(step: int) -> int:
    """Seeding goes round all words but the first."""
    return step + 1 if step < _WORDS - 1 else 1


@kernel
def bits(state: Ints, count: int) -> int:
    """As `getrandbits`, for up to 32."""
    place = int(np.int64(state[_WORDS]))
    following = (place + 1) % _WORDS
    joined = int(np.int64(state[place])) & 2**31 | int(np.int64(state[following])) & 2**31 - 1
    word = int(np.int64(state[(place + _SHIFT) % _WORDS])) ^ joined >> 1 ^ (joined & 1) * 0x9908B0DF
    state[place], state[_WORDS] = word, following
    word ^= word >> 11
    word ^= word << 7 & 0x9D2C5680
    word ^= word << 15 & 0xEFC60000
    return (word ^ word >> 18) >> 32 - count


@kernel
def fraction(state: Ints) -> float:
    """As `random`."""
    high = bits(state, 27)
    return (high << 26 | bits(state, 26)) * 2.0**-53
