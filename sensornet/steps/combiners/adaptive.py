"""The relative-variance rule: weights go as 1/γ², where γ²_l ← f·γ²_l + (1 − f)·‖ψ_l − θ‖².

θ is the node's estimate before it adapted, and l is the node itself or any that it heard.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import mix, scale, squared_distance
from sensornet.steps.declare import NonNegative, StepNode, keeps
from sensornet.support.arrays import Floats, Ints

_LEAST_SPREAD = 1e-200  # keeps 1/γ² finite where there is no noise


@keeps(
    own_spread=lambda initial: initial,
    spreads=lambda neighbours, initial: np.full(neighbours, initial),
)
def adaptive(
    node: StepNode,
    heard: Floats,
    weights: Floats,
    senders: Ints,
    forgetting: Annotated[
        float,
        Field(ge=0, lt=1),
        "the forgetting factor of γ², a running mean of the squared distance to each neighbour's "
        "estimate. A neighbour's weight is in proportion to 1/γ²",
    ] = 0.95,
    initial: Annotated[NonNegative, "the first value of each γ²"] = 1.0,
) -> None:
    node.own_spread = _smoothed(node.own_spread, node.estimate, node.previous, forgetting)
    total = 1 / node.own_spread
    for place in range(senders.size):
        spread = _smoothed(node.spreads[senders[place]], heard[place], node.previous, forgetting)
        node.spreads[senders[place]], weights[place] = spread, 1 / spread
        total += weights[place]
    scale(weights, 1 / total)
    mix(node.estimate, 1 / (node.own_spread * total), weights, heard)


@kernel
def _smoothed(spread: float, adapted: Floats, previous: Floats, forgetting: float) -> float:
    return (
        forgetting * spread + (1 - forgetting) * squared_distance(previous, adapted) + _LEAST_SPREAD
    )
