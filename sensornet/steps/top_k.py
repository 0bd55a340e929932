"""Send only the k entries of the estimate that are largest in size. Of equal ones, the first."""

import math

from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import count_within
from sensornet.steps.declare import StepNode
from sensornet.support.arrays import Floats

_STRIDE = 2_654_435_761  # a prime, so that it visits every entry, and in no sorted order


def keep_largest(node: StepNode, entries: int) -> None:
    """NaN counts as the largest, so that neighbours see a divergence."""
    values, edge = node.estimate, _least_kept(node.estimate, entries)
    left, ties_left = entries, entries - (values.size - count_within(values, edge))
    for m in range(values.size):
        is_tie = abs(values[m]) == edge
        is_kept = (left > 0) & ((not abs(values[m]) <= edge) | (is_tie & (ties_left > 0)))
        left, ties_left = left - is_kept, ties_left - is_tie
        node.compressed[m] = values[m] if is_kept else 0.0


@kernel
def _least_kept(values: Floats, entries: int) -> float:
    """The size of the k-th largest. Each entry that could still be it narrows the bounds.

    Optimisation: a few counts over the whole vector are quicker than sorting's branches.
    """
    too_small, least, m, stride = -1.0, math.inf, 0, _STRIDE % values.size
    for _ in range(values.size):
        size = abs(values[m])
        if too_small < size < least:
            if values.size - count_within(values, size) < entries:
                least = size
            else:
                too_small = size
        m += stride if m + stride < values.size else stride - values.size
    return least
