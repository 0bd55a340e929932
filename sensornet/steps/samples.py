"""A node's samples (u, x), and the rounds for which it holds them."""

import math

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import copy, dot
from sensornet.steps.declare import NEVER, Node, keeps
from sensornet.support.arrays import Floats


@kernel
def residual(sample: Floats, estimate: Floats) -> float:
    """e = x − uᵀθ; NaN where there was no reading."""
    return sample[estimate.size] - dot(estimate, sample)


@kernel
def count_readings(samples: Floats) -> int:
    count = 0
    for slot in range(len(samples)):
        count += not math.isnan(samples[slot, -1])
    return count


def has_reading(node: Node) -> bool:
    return count_readings(node.samples) > 0


@keeps(samples=lambda size, window: np.zeros((window, size + 1)), sampled_in=NEVER)
def hold(node: Node, window: int) -> None:
    """Keep the latest samples in a ring, with no reading for the rounds that the node missed."""
    for missed in range(max(int(node.sampled_in), node.round - window) + 1, node.round):
        node.samples[missed % window, -1] = np.nan
    copy(node.samples[node.round % window], node.sample)
    node.sampled_in = node.round


def recall(node: Node, slot: int) -> None:
    """Make a held sample the current one."""
    copy(node.sample, node.samples[slot])
