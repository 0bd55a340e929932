"""Use the field over the neighbours that were heard.

b_ii = 1/c_ii + Σ_j t_ij, with t_ij = −b_ij·c_ij / c_ii. Neighbour j's cross term cancels the noise
that t_ij lets in, so where that term is missing, t_ij is taken out too.
"""

import math

from sensornet.compiler.vectors import add_scaled
from sensornet.steps.declare import StepNode
from sensornet.steps.samples import is_reading, residual
from sensornet.support.arrays import Floats, Ints


def condition(node: StepNode, heard: Floats, senders: Ints, terms: Floats, stride: int) -> None:
    """`terms` has each node's t_ij in turn. A held round takes `stride` values of a message."""
    for slot in range(len(node.samples)):
        kept = 0.0
        for place in range(senders.size):
            if not math.isnan(heard[place][(slot + 1) * stride - 1]):
                kept += terms[node.first_term + senders[place]]
        # With cycles a term can be negative, but no neighbour can make the noise less certain.
        dropped, sample = node.all_terms - max(kept, min(node.all_terms, 0.0)), node.samples[slot]
        if dropped and is_reading(sample):
            add_scaled(node.direction, -dropped * residual(sample, node.estimate), sample)
