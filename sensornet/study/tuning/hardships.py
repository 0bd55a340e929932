"""Harder forms of a scenario, in which a winner that suits it too closely would fail."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sensornet.algorithm.planned import Point
from sensornet.study.trial import blocks_of

Hardship = tuple[str, dict[str, Any]]  # its name, and the settings that make it

_MORE_LOSS = 0.2
_DRIFT = 1e-5  # the variance of an entry's move in a round, over its square
_DOWN_ROUNDS = 10
_MOST_JUMP_VALUES = 10_000_000  # in the table of θ₀ by round


def hardships(point: Point) -> Iterator[Hardship]:
    signal = point.scenario.signal
    is_drawn = not point.world.is_replay and signal.trajectory is None and signal.data is None
    if is_drawn:
        yield from _other_parameters(point)
    yield f"{_MORE_LOSS:.0%} more loss", {"links.loss": [*point.scenario.links.losses, _MORE_LOSS]}
    if is_drawn:
        yield from _changing_parameters(point)
    yield "a restart", _restart(point)


def _other_parameters(point: Point) -> Iterator[Hardship]:
    parameter = point.world.parameter
    values, variance = parameter.values / 2, parameter.variance / 4
    if variance or values.any():
        halved = {"mean": values[0, 0], "variance": variance} if variance else values.tolist()
        yield "half the amplitude", {"signal.values": halved}
    if 0 < (nonzeros := parameter.nonzeros or 0) < parameter.size:
        yield "twice the non-zeros", {"signal.nonzeros": min(2 * nonzeros, parameter.size)}


def _changing_parameters(point: Point) -> Iterator[Hardship]:
    scenario, truth = point.scenario, next(blocks_of(point, 0)).truth[0]
    if not truth.any():
        return
    if scenario.signal.motion is None:
        variance = _DRIFT * float(np.mean(truth[truth != 0] ** 2))
        yield "a drifting parameter", {"signal.motion": {"variance": variance}}
    if len(truth) == 1 and scenario.rounds * truth.size <= _MOST_JUMP_VALUES:
        # Halfway, each entry moves to the next place and changes its sign.
        path = np.repeat(truth, scenario.rounds, axis=0)
        path[scenario.rounds // 2 :] = -np.roll(truth, 1)
        replaced = ("values", "nonzeros", "motion")
        kept = {key: value for key, value in scenario.signal.given().items() if key not in replaced}
        yield "a jump", {"signal": kept | {"trajectory": path}}


def _restart(point: Point) -> dict[str, Any]:
    """Halfway, the node with the most neighbours goes down, and soon comes back with no memory."""
    scenario, topology = point.scenario, point.world.topology
    start, period = scenario.rounds // 2, scenario.links.period
    restart = {
        "node": topology.ids[int(topology.in_degrees.argmax())],
        "start": start * period,
        "end": (start + max(min(_DOWN_ROUNDS, scenario.rounds // 20), 1)) * period,
        "restart": "reset",
    }
    return {"failure": [*scenario.failure, restart]}
