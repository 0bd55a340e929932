"""ℓ0: T(x) = 0 up to |x| = γβ, then (x − γβ·sign x) / (1 − γβ²), and x from |x| = 1/β on.

Its attractor is g(x) = α²x − α·sign x where |x| ≤ 1/α, else 0.
"""

import math
from typing import Annotated

from sensornet.steps.declare import Positive, StepNode, checked_by
from sensornet.steps.samples import count_readings
from sensornet.steps.sparsity.settings import Gamma, Rho

Beta = Annotated[
    Positive,
    "the sharpness β. Entries up to γβ in magnitude become zero, and those from 1/β on stay as "
    "they are. γβ² must be below 1",
]
Alpha = Annotated[Positive, "the sharpness α. Only entries below 1/α in magnitude are pulled"]


def _check(gamma: float, beta: float) -> None:
    if (product := gamma * beta * beta) >= 1:
        raise ValueError(f"l0 needs gamma × beta² below 1, not {product:g}; lower one of them")


@checked_by(_check)
def threshold(node: StepNode, gamma: Gamma, beta: Beta) -> None:
    estimate, edge = node.estimate, gamma * beta
    for m in range(estimate.size):
        x = estimate[m]
        shrunk = 0.0 if abs(x) <= edge else math.copysign((abs(x) - edge) / (1 - edge * beta), x)
        estimate[m] = x if abs(x) * beta >= 1 else shrunk


def attractor(node: StepNode, rho: Rho, alpha: Alpha) -> None:
    strength = rho * count_readings(node.samples)
    for m, x in enumerate(node.estimate):
        pull = max(alpha - alpha * alpha * abs(x), 0.0)
        node.direction[m] -= math.copysign(strength * pull, x) if x else 0.0
