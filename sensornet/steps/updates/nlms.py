"""Normalized LMS: ψ = θ + μ·u·e / (ε + ‖u‖²). One node alone is stable for 0 < μ < 2."""

from typing import Annotated

from sensornet.compiler.vectors import add_scaled, dot
from sensornet.steps.declare import Positive, StepNode
from sensornet.steps.samples import residual


def nlms(
    node: StepNode,
    epsilon: Annotated[Positive, "the constant ε that guards against a small ‖u‖²"] = 1e-3,
) -> None:
    error = residual(node.sample, node.estimate)
    power = epsilon + dot(node.regressor, node.regressor)
    add_scaled(node.estimate, node.step * error / power, node.regressor)
