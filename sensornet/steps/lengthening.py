"""Holds that lengthen. One of H rounds adapts by ψ = θ + μ·(every / H)·Σ (direction)."""

import numpy as np

from sensornet.compiler.vectors import copy, scale
from sensornet.steps.declare import NEVER, Node, keeps
from sensornet.support.arrays import Ints


@keeps(samples=lambda size, window: np.zeros((window, size + 1)), held_since=NEVER)
def hold_longer(node: Node, window: int, earlier: Ints) -> None:
    """Keep this hold's samples from the first row on. All other rows have no reading."""
    slot = earlier[node.round]
    if node.held_since != node.round - slot:
        node.held_since = node.round - slot
        for row in range(window):
            node.samples[row, -1] = np.nan
    copy(node.samples[slot], node.sample)


def shorten_direction(node: Node, every: int, earlier: Ints) -> None:
    scale(node.direction, every / (earlier[node.round] + 1))
