"""No direction at all, for an attractor beside an update that works on its own error."""

import numpy as np

from sensornet.compiler.vectors import fill
from sensornet.steps.declare import StepNode, keeps


@keeps(direction=lambda size: np.zeros(size))
def no_direction(node: StepNode) -> None:
    fill(node.direction, 0.0)
