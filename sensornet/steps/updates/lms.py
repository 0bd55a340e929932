"""Least mean squares: ψ = θ + μ·(direction), which is b_ii·u·e unless a gradient says more."""

from sensornet.compiler.vectors import add_scaled
from sensornet.steps.declare import Node
from sensornet.steps.samples import residual


def lms(node: Node) -> None:
    error = residual(node.sample, node.estimate)
    add_scaled(node.estimate, node.step * (node.precision * error), node.regressor)


def descend(node: Node) -> None:
    add_scaled(node.estimate, node.step, node.direction)
