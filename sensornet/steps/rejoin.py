"""A node that starts late with no memory keeps silent until it has its neighbours' estimates.

It adapts meanwhile, and gives up waiting in the end, in case they are all waiting too.
"""

import math

import numpy as np

from sensornet.steps.declare import NEVER, StepNode, keeps
from sensornet.support.arrays import Floats, Ints


@keeps(listens_for=NEVER)
def wake(node: StepNode, patience: int, exchanges: Ints) -> None:
    """In the first exchange of a run, no neighbour knows better."""
    if node.listens_for == NEVER:
        node.listens_for = 0 if exchanges[node.round] == 0 else patience


def has_joined(node: StepNode) -> bool:
    return node.listens_for == 0


@keeps(taken_up=lambda size: np.full(size, np.nan))
def adopt_heard(node: StepNode, rows: Floats, senders: Ints) -> None:
    """The mean of what was heard. A partial message brings only some entries."""
    if node.listens_for == 0:
        return
    is_whole = True
    for m in range(node.estimate.size):
        total, count = 0.0, 0
        for place in range(senders.size):
            if not math.isnan(rows[place][m]):
                total, count = total + rows[place][m], count + 1
        if count:
            node.taken_up[m] = total / count
        if math.isnan(node.taken_up[m]):
            is_whole = False
        else:
            node.estimate[m] = node.taken_up[m]
    node.listens_for = 0 if is_whole else node.listens_for - 1
