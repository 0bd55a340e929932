"""The estimate as it was before the node last adapted."""

import numpy as np

from sensornet.compiler.vectors import copy
from sensornet.steps.declare import StepNode, keeps


@keeps(previous=lambda size: np.zeros(size))
def remember(node: StepNode) -> None:
    copy(node.previous, node.estimate)
