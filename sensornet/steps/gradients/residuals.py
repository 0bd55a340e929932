"""The gradient by rows of B: u_i·(b_ii e_i + Σ b_ij e_j), each e_j at node j's own estimate."""

import math

import numpy as np

from sensornet.compiler.vectors import add_scaled, fill
from sensornet.steps.declare import StepNode, keeps
from sensornet.steps.samples import is_reading, residual
from sensornet.support.arrays import Floats


@keeps(errors=lambda every: np.zeros(every))
def find_errors(node: StepNode, every: int) -> None:
    for slot in range(every):
        node.errors[slot] = residual(node.samples[slot], node.estimate)


@keeps(direction=lambda size: np.zeros(size))
def weigh_errors(node: StepNode, heard: Floats, weights: Floats) -> None:
    """A missing e_j is left out."""
    fill(node.direction, 0.0)
    for slot in range(node.errors.size):
        weighted = node.precision * node.errors[slot]
        for place in range(weights.size):
            theirs = heard[place][slot]
            weighted += 0.0 if math.isnan(theirs) else weights[place] * theirs
        if is_reading(node.samples[slot]):
            add_scaled(node.direction, weighted, node.samples[slot])
