"""Maximum correntropy: ψ = θ + μ·u·e·exp(−e² / 2σ²). It all but ignores errors far past σ."""

import math
from typing import Annotated

from sensornet.compiler.vectors import add_scaled
from sensornet.steps.declare import Positive, StepNode
from sensornet.steps.samples import residual


def correntropy(
    node: StepNode,
    width: Annotated[Positive, "the width σ of the kernel. Errors far past σ hardly count"],
) -> None:
    error = residual(node.sample, node.estimate)
    trust = math.exp(-0.5 * (error / width) ** 2)
    add_scaled(node.estimate, node.step * error * trust, node.regressor)
