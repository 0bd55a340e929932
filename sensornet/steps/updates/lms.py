"""Least mean squares: ψ = θ + μ·(direction), which is b_ii·u·e unless a gradient says more."""

from sensornet.compiler.vectors import add_scaled
from sensornet.steps.declare import StepNode
from sensornet.steps.samples import residual


def lms(node: StepNode) -> None:
    error = residual(node.sample, node.estimate)
    add_scaled(node.estimate, node.step * (node.precision * error), node.regressor)


def descend(node: StepNode) -> None:
    add_scaled(node.estimate, node.step, node.direction)
