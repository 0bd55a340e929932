"""The paper's gradient, −∇V_i = u_i·(b_ii e_i + Σ b_ij e_j) + e_i·Σ b_ij u_j, over j > i.

With c = Σ b_ij·(u_j, x_j) + ½ b_ii·(u_i, x_i), that is u_i·e(c) + e_i·c_u. A neighbour that was not
heard is left out of c. Held samples are all taken at the same estimate.
"""

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import add_scaled, copy_scaled, fill
from sensornet.steps.declare import StepNode, keeps
from sensornet.steps.samples import is_reading, residual
from sensornet.support.arrays import Floats


@keeps(direction=lambda size: np.zeros(size))
def potential(node: StepNode, heard: Floats, weights: Floats, spare: Floats) -> None:
    fill(node.direction, 0.0)
    for slot in range(len(node.samples)):
        sample = node.samples[slot]
        if is_reading(sample):
            cross = spare[0, : sample.size]
            sum_cross(cross, node.precision, sample, heard, weights, slot)
            add_descent(node.direction, node.share, sample, cross, node.estimate)


@kernel
def sum_cross(
    cross: Floats, precision: float, sample: Floats, heard: Floats, weights: Floats, slot: int
) -> None:
    copy_scaled(cross, precision / 2, sample)
    for place in range(weights.size):
        theirs = heard[place][slot * sample.size : (slot + 1) * sample.size]
        if is_reading(theirs):
            add_scaled(cross, weights[place], theirs)


@kernel
def add_descent(
    direction: Floats, share: float, sample: Floats, cross: Floats, estimate: Floats
) -> None:
    add_scaled(direction, share * residual(cross, estimate), sample)
    add_scaled(direction, share * residual(sample, estimate), cross)
