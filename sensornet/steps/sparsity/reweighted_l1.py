"""Reweighted ℓ1: T(x) = x − γ·sign x where |x|·min(ε + |x|, 1) > γ, else 0.

Its attractor is g(x) = −sign x / (ε + |x|).
"""

import math

from sensornet.steps.declare import StepNode
from sensornet.steps.samples import count_readings
from sensornet.steps.sparsity.settings import Epsilon, Gamma, Rho


def threshold(node: StepNode, gamma: Gamma, epsilon: Epsilon) -> None:
    for m, x in enumerate(node.estimate):
        is_small = abs(x) * min(epsilon + abs(x), 1.0) <= gamma
        node.estimate[m] = 0.0 if is_small else math.copysign(abs(x) - gamma, x)


def attractor(node: StepNode, rho: Rho, epsilon: Epsilon) -> None:
    strength = rho * count_readings(node.samples)
    for m, x in enumerate(node.estimate):
        node.direction[m] -= math.copysign(strength / (epsilon + abs(x)), x) if x else 0.0
