"""Learn a node's row of B online, by regressing its residual on its neighbours'.

In a Gaussian field the regression's coefficients are a_j = −b_ij/b_ii, so what is left of the
residual, e_i − Σ a_j e_j, is row i of Be divided by b_ii.
"""

import math

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import add_scaled, dot, fill, scale
from sensornet.steps.declare import StepNode, keeps
from sensornet.steps.samples import is_reading
from sensornet.support.arrays import Floats, Ints

_POWER_MEMORY = 0.9
_RIDGE = 1.0  # the weight of one sample; it keeps a silent neighbour's coefficient at zero
_SWEEPS = 2


@keeps(
    direction=lambda size: np.zeros(size),
    recent_power=0.0,
    coefficients=lambda neighbours: np.zeros(neighbours),
    cross_moments=lambda neighbours: np.zeros(neighbours),
    gram=lambda neighbours: np.zeros((neighbours, neighbours)),
)
def whiten(node: StepNode, heard: Floats, senders: Ints, spare: Floats, forgetting: float) -> None:
    """Follow what the neighbours' residuals leave of this node's. Then learn from them."""
    fill(node.direction, 0.0)
    others = spare[0, : node.coefficients.size]
    for slot in range(node.errors.size):
        if not is_reading(node.samples[slot]):
            continue
        fill(others, 0.0)
        for place in range(senders.size):
            theirs = heard[place][slot]
            others[senders[place]] = 0.0 if math.isnan(theirs) else theirs
        error = node.errors[slot]
        add_scaled(node.direction, error - dot(node.coefficients, others), node.samples[slot])
        _learn(node, error, others, forgetting)


@kernel
def _learn(node: StepNode, error: float, others: Floats, forgetting: float) -> None:
    # Samples count relative to their recent power, or the large early errors would outweigh
    # the noise for hundreds of rounds.
    power = (error * error + dot(others, others)) / (others.size + 1)
    node.recent_power = _POWER_MEMORY * node.recent_power + (1 - _POWER_MEMORY) * power
    weight = 1 / node.recent_power if node.recent_power > 0 else 0.0
    coefficients, cross, gram = node.coefficients, node.cross_moments, node.gram
    scale(cross, forgetting)
    add_scaled(cross, weight * error, others)
    for j in range(others.size):
        scale(gram[j], forgetting)
        add_scaled(gram[j], weight * others[j], others)

    # Gauss-Seidel from the last solution, which unlike RLS cannot wind up while a link is down.
    for _ in range(_SWEEPS):
        for j in range(others.size):
            gap = cross[j] - dot(gram[j], coefficients) - _RIDGE * coefficients[j]
            coefficients[j] += gap / (gram[j, j] + _RIDGE)
