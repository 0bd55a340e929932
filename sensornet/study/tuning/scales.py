"""The sizes that a scenario suggests for steps, thresholds and holds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensornet.algorithm.planned import Point
from sensornet.study.trial import blocks_of
from sensornet.world.build import World


class Scales(NamedTuple):
    settling: int  # the rounds that a descent may take
    rounds: int
    curvature: dict[str, float]  # by gradient: how fast the error decays for a step of 1
    amplitude: float  # of a non-zero entry of θ₀
    size: int
    nonzeros: int
    step: float  # of the algorithm to match
    can_hold: bool
    is_lossy: bool
    has_restarts: bool

    @property
    def rate(self) -> float:
        """The decay a round of an error that falls by 30 dB in the time allowed."""
        return 3.5 / self.settling


def scales_of(points: Sequence[Point], settling: int | None, *, is_lossy: bool) -> Scales:
    """Over a sweep, the ones that suit every point."""
    worlds, rounds = [point.world for point in points], min(p.scenario.rounds for p in points)
    plain, weighted, full = np.max([_curvatures(world) for world in worlds], axis=0).tolist()
    curvature = {
        "plain": plain,
        "learned": plain,
        "weighted": weighted,
        "gmrf": full,
        "residual": full,
    }
    return Scales(
        settling=min(settling or max(rounds // 3, 1), rounds),
        rounds=rounds,
        curvature=curvature,
        amplitude=min(map(_amplitude, points)),
        size=min(world.parameter.size for world in worlds),
        nonzeros=max(world.parameter.most_nonzeros for world in worlds),
        step=float(points[0].algorithms[0].step_sizes.mean()),
        can_hold=not any(point.infrastructure.has_slow_nodes for point in points),
        is_lossy=is_lossy,
        has_restarts=any(f.restart == "reset" for p in points for f in p.scenario.failure),
    )


def _curvatures(world: World) -> list[float]:
    weights = 1.0, 1 / world.field.variances, world.field.precision.diagonal()
    return [float(np.mean(each * world.regressors.variances)) for each in weights]


def _amplitude(point: Point) -> float:
    entries = abs(next(blocks_of(point, 0)).truth)
    return float(np.median(entries[entries > 0])) if entries.any() else 1.0
