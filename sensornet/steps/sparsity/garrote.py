"""The non-negative garrote: T(x) = x − γ²/x where |x| > γ, else 0."""

from sensornet.steps.declare import StepNode
from sensornet.steps.sparsity.settings import Gamma


def threshold(node: StepNode, gamma: Gamma) -> None:
    for m, x in enumerate(node.estimate):
        node.estimate[m] = 0.0 if abs(x) <= gamma else x - gamma * gamma / x
