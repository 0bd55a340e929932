"""Recursive least squares: k = Pu / (λ + uᵀPu), ψ = θ + k·e and P ← (P − k·uᵀP) / λ."""

from typing import Annotated

import numpy as np
from pydantic import Field

from sensornet.compiler.vectors import add_scaled, dot
from sensornet.steps.declare import Positive, StepNode, keeps
from sensornet.steps.samples import residual
from sensornet.support.arrays import Floats


@keeps(inverse=lambda size, initial: initial * np.eye(size))
def rls(
    node: StepNode,
    spare: Floats,
    forgetting: Annotated[
        float, Field(gt=0, le=1), "the forgetting factor λ: the share of the past that is kept"
    ] = 0.99,
    initial: Annotated[
        Positive, "the first inverse correlation matrix P, as a multiple of the identity"
    ] = 100.0,
) -> None:
    inverse, gain, size = node.inverse, spare[0], node.estimate.size
    for m in range(size):
        gain[m] = dot(node.regressor, inverse[m])
    scale = 1 / (forgetting + dot(node.regressor, gain))
    add_scaled(node.estimate, scale * residual(node.sample, node.estimate), gain)
    # Rounding must leave P exactly symmetric, since any difference grows by 1/λ each round.
    for m in range(size):
        for n in range(m + 1):
            inverse[m, n] = inverse[n, m] = (inverse[m, n] - scale * gain[m] * gain[n]) / forgetting
