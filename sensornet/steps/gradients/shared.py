"""Neighbours' gradients, for the paper's Q ≠ I: Σ q_ji·(−∇V_j), each at this node's estimate."""

from sensornet.steps.declare import StepNode
from sensornet.steps.gradients.potential import add_descent
from sensornet.support.arrays import Floats


def add_shared(node: StepNode, heard: Floats, weights: Floats) -> None:
    """A relay holds a sample, then its c."""
    for place in range(weights.size):
        relay = heard[place]
        cross = relay[node.sample.size :]
        add_descent(node.direction, weights[place], relay, cross, node.estimate)
