"""What radios hear when frames overlap: capture, collisions and half duplex.

A receiver locks onto the first frame that it can follow; later ones only interfere with it.
Times are in nanoseconds.
"""

from typing import NamedTuple

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.network.framing import BYTE_TIME
from sensornet.network.ledger import COLLISION, DISTANCE, HALF_DUPLEX
from sensornet.network.media.paths import Paths
from sensornet.network.piecewise import FOREVER
from sensornet.support.arrays import Floats, Ints
from sensornet.world.layout.propagation import FLAWLESS, bit_error_rate

_NONE = -1


class Air(NamedTuple):
    paths: Paths
    # By path, for its latest frame:
    cause: Ints  # of its loss, if the receiver did not follow it to its end
    survival: Floats  # the probability that no bit so far was wrong
    following: Ints  # the next path on which the same receiver hears a frame now
    # By receiver:
    first_heard: Ints
    locked: Ints  # the path that it follows
    changed_at: Ints
    deaf_until: Ints
    busy_until: Ints


def new_air(paths: Paths) -> Air:
    count, nodes = paths.receiver.size, paths.first_out.size - 1
    cause, following = np.zeros((2, count), np.int64)
    first_heard, locked = np.full((2, nodes), _NONE)
    changed_at, deaf_until, busy_until = np.zeros((3, nodes), np.int64)
    by_receiver = first_heard, locked, changed_at, deaf_until, busy_until
    return Air(paths, cause, np.ones(count), following, *by_receiver)


@kernel
def begin_frame(air: Air, sender: int, now: int) -> None:
    paths = air.paths
    for path in range(paths.first_out[sender], paths.first_out[sender + 1]):
        node, power = paths.receiver[path], paths.power[path]
        others = _catch_up(air, node, now)
        air.cause[path], air.survival[path] = 0, 1.0
        if power < paths.lock * paths.noise:
            air.cause[path] = DISTANCE
        elif now < air.deaf_until[node]:
            air.cause[path] = HALF_DUPLEX
        elif air.locked[node] != _NONE or power < paths.lock * (paths.noise + others):
            air.cause[path] = COLLISION
        else:
            air.locked[node] = path
        air.following[path], air.first_heard[node] = air.first_heard[node], path
        _sense(air, node, now)


@kernel
def end_frame(air: Air, sender: int, now: int) -> None:
    for path in range(air.paths.first_out[sender], air.paths.first_out[sender + 1]):
        node = air.paths.receiver[path]
        _catch_up(air, node, now)
        if air.locked[node] == path:
            air.locked[node] = _NONE
        before = air.first_heard[node]
        if before == path:
            air.first_heard[node] = air.following[path]
        else:
            while air.following[before] != path:
                before = air.following[before]
            air.following[before] = air.following[path]
        _sense(air, node, now)


@kernel
def deafen(air: Air, node: int, now: int, until: int) -> None:
    air.deaf_until[node] = until
    if air.locked[node] != _NONE:
        air.cause[air.locked[node]] = HALF_DUPLEX
        air.locked[node] = _NONE
        _sense(air, node, now)


@kernel
def is_clear_since(air: Air, node: int, time: int) -> bool:
    return bool(max(air.busy_until[node], air.deaf_until[node]) <= time)


@kernel
def bit_errors(air: Air, path: int, duration: int, draw: float) -> int:
    """The cause of a followed frame's loss, or 0. Interference is blamed only if it decided."""
    if draw < air.survival[path]:
        return 0
    is_weak = draw >= _survival(air.paths.power[path], air.paths.noise, duration)
    return DISTANCE if is_weak else COLLISION


@kernel
def _catch_up(air: Air, node: int, now: int) -> float:
    """Account for the bits since the interference last changed, and return it."""
    locked, interference = air.locked[node], _interference(air, node)
    if locked != _NONE:
        disturbance, duration = air.paths.noise + interference, now - air.changed_at[node]
        air.survival[locked] *= _survival(air.paths.power[locked], disturbance, duration)
    air.changed_at[node] = now
    return interference


@kernel
def _survival(power: float, disturbance: float, duration: int) -> float:
    if power >= FLAWLESS * disturbance:
        return 1.0
    return (1 - bit_error_rate(power / disturbance)) ** (8 * duration / BYTE_TIME)


@kernel
def _interference(air: Air, node: int) -> float:
    """The power of all that a node hears and does not follow."""
    total, path = 0.0, air.first_heard[node]
    while path != _NONE:
        total += air.paths.power[path] if path != air.locked[node] else 0.0
        path = air.following[path]
    return total


@kernel
def _sense(air: Air, node: int, now: int) -> None:
    is_busy = air.locked[node] != _NONE or _interference(air, node) > air.paths.busy
    air.busy_until[node] = FOREVER if is_busy else min(air.busy_until[node], now)
