"""ℓ1: T(x) = x − γ·sign x where |x| > γ, else 0. Its attractor is g(x) = −sign x."""

import math

from sensornet.steps.declare import StepNode
from sensornet.steps.samples import count_readings
from sensornet.steps.sparsity.settings import Gamma, Rho


def threshold(node: StepNode, gamma: Gamma) -> None:
    for m, x in enumerate(node.estimate):
        node.estimate[m] = 0.0 if abs(x) <= gamma else x - math.copysign(gamma, x)


def attractor(node: StepNode, rho: Rho) -> None:
    strength = rho * count_readings(node.samples)
    for m, x in enumerate(node.estimate):
        node.direction[m] -= math.copysign(strength, x) if x else 0.0
