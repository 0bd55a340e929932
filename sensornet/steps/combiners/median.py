"""The median of each entry, over the node and those that it heard. It needs no weights."""

from sensornet.steps.declare import StepNode
from sensornet.support.arrays import Floats, Ints


def median(node: StepNode, heard: Floats, senders: Ints, spare: Floats) -> None:
    ordered, count = spare[0], senders.size + 1
    for m in range(node.estimate.size):
        ordered[0] = node.estimate[m]
        for place in range(1, count):
            # Optimisation: an insertion with no branch, which the processor could not predict.
            value = heard[place - 1][m]
            for below in range(place):
                other = ordered[below]
                ordered[below] = value if value < other else other
                value = other if value < other else value
            ordered[place] = value
        node.estimate[m] = (ordered[(count - 1) >> 1] + ordered[count >> 1]) / 2
