"""Send an estimate only when it has moved. Silence tells receivers to go on with their copy."""

import numpy as np

from sensornet.compiler.vectors import copy, squared_distance
from sensornet.steps.declare import NEVER, StepNode, keeps
from sensornet.support.arrays import Ints

# The mirror is what receivers hold, if none lost anything. `refreshed_in` counts exchanges.
keeps_mirror = keeps(mirror=lambda size: np.zeros(size), sent_in=NEVER, refreshed_in=NEVER)


@keeps_mirror
def has_news(node: StepNode, min_change: float, refresh: int, exchanges: Ints) -> bool:
    """A loss or a restart spoils the copy, so the node speaks once in `refresh` exchanges."""
    is_due = exchanges[node.round] - node.refreshed_in >= refresh
    return is_due or not squared_distance(node.estimate, node.mirror) < min_change * min_change


def note_sending(node: StepNode, exchanges: Ints) -> None:
    copy(node.mirror, node.estimate)
    node.refreshed_in = exchanges[node.round]
