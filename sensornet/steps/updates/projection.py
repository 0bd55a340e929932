"""Adaptation by projections onto hyperslabs and a weighted ℓ1 ball (Chouvardas et al., 2012).

The metric and the ball's weights come from the node's own combined estimate φ, since a node
can use only what reached it.
"""

import math

from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import add_scaled, fill
from sensornet.steps.declare import StepNode
from sensornet.steps.samples import residual
from sensornet.support.arrays import Floats


def project(
    node: StepNode,
    spare: Floats,
    slab: float,
    radius: float,
    epsilon: float,
    alpha: float,
    late_alpha: float,
    late_round: int,
) -> None:
    estimate, size = node.estimate, node.estimate.size
    metric, weights, scaled, total = spare[0], spare[1], spare[2], spare[3, :size]

    alpha = alpha if node.round < late_round else late_alpha
    norm = 0.0
    for m in range(size):
        norm += abs(estimate[m])
    for m in range(size):
        metric[m] = (1 - alpha) / size + alpha * (abs(estimate[m]) / norm if norm else 1 / size)
        weights[m] = 1 / (abs(estimate[m]) + epsilon)

    # The means over samples in 𝓜·D cancel to Σ‖P_j − φ‖² / ‖Σ(P_j − φ)‖² times Σ(P_j − φ).
    fill(total, 0.0)
    lengths = 0.0
    for slot in range(len(node.samples)):
        sample = node.samples[slot]
        error = residual(sample, estimate)
        excess = abs(error) - slab
        if excess > 0:
            power = 0.0
            for m in range(size):
                scaled[m] = metric[m] * sample[m]
                power += scaled[m] * sample[m]
            if power:
                add_scaled(total, math.copysign(excess, error) / power, scaled)
                lengths += excess * excess / power
    length = 0.0
    for m in range(size):
        length += total[m] * total[m] / metric[m]
    if length:
        add_scaled(estimate, node.step * lengths / length, total)
    project_on_ball(estimate, weights, metric, radius)


@kernel
def project_on_ball(point: Floats, weights: Floats, metric: Floats, radius: float) -> None:
    """Shrink each |z_m| by λ·w_m·g_m, with the least λ ≥ 0 that gives Σ w_m|z_m| ≤ radius."""
    # The sum is convex and piecewise linear in λ, so Newton's method from 0 ends exactly.
    multiplier = 0.0
    for _ in range(point.size + 1):
        total = slope = 0.0
        for m in range(point.size):
            if abs(point[m]) > multiplier * weights[m] * metric[m]:
                total += weights[m] * abs(point[m])
                slope += weights[m] * weights[m] * metric[m]
        better = (total - radius) / slope if slope else 0.0
        if not better > multiplier:
            break
        multiplier = better
    for m in range(point.size):
        shrunk = max(abs(point[m]) - multiplier * weights[m] * metric[m], 0.0)
        point[m] = math.copysign(shrunk, point[m])
