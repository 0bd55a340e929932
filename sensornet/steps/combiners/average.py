"""The weighted mean, θ_i = Σ w_ji·ψ_j. What weight the others leave is the node's own."""

from sensornet.compiler.vectors import mix, total
from sensornet.steps.declare import StepNode
from sensornet.support.arrays import Floats


def average(node: StepNode, heard: Floats, weights: Floats) -> None:
    mix(node.estimate, 1 - total(weights), weights, heard)
