"""Send only the k entries of the estimate that are largest in size."""

import math

from sensornet.compiler.vectors import fill
from sensornet.steps.declare import StepNode


def keep_largest(node: StepNode, entries: int) -> None:
    values, kept = node.estimate, node.compressed
    fill(kept, 0.0)
    for _ in range(entries):
        best, largest = -1, 0.0
        for m in range(values.size):
            if kept[m] == 0 and (abs(values[m]) > largest or math.isnan(values[m])):
                best, largest = m, abs(values[m])
        if best < 0:
            return
        kept[best] = values[best]
