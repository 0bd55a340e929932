"""Least mean squares: ψ = θ + μ·(direction), which is b_ii·u·e unless a gradient says more."""

import math

from sensornet.compiler.vectors import add_scaled, dot
from sensornet.steps.declare import StepNode
from sensornet.steps.samples import residual
from sensornet.support.arrays import Floats


def lms(node: StepNode) -> None:
    error = residual(node.sample, node.estimate)
    add_scaled(node.estimate, node.step * (node.precision * error), node.regressor)


def vector_lms(node: StepNode, spare: Floats) -> None:
    """ψ = θ + μ·Uᵀ(x − Uθ), over the values that were read."""
    errors = spare[0]
    for row in range(node.measurement.size):
        errors[row] = node.measurement[row] - dot(node.estimate, node.regressor[row])
    for row in range(node.measurement.size):
        if not math.isnan(node.measurement[row]):
            add_scaled(node.estimate, node.step * errors[row], node.regressor[row])


def descend(node: StepNode) -> None:
    add_scaled(node.estimate, node.step, node.direction)
