"""Holds that lengthen. One of H rounds adapts by ψ = θ + μ·(every / H)·Σ (direction)."""

import numpy as np

from sensornet.compiler.vectors import copy, scale
from sensornet.steps.declare import NEVER, StepNode, keeps
from sensornet.steps.samples import erase, sample_length
from sensornet.support.arrays import Ints


@keeps(samples=lambda size, window: np.zeros((window, sample_length(size))), held_since=NEVER)
def hold_longer(node: StepNode, window: int, held: Ints) -> None:
    """Keep this hold's samples from the first row on. All other rows have no reading."""
    slot = held[node.round]
    if node.held_since != node.round - slot:
        node.held_since = node.round - slot
        for row in range(window):
            erase(node.samples[row])
    copy(node.samples[slot], node.sample)


def shorten_direction(node: StepNode, every: int, held: Ints) -> None:
    scale(node.direction, every / (held[node.round] + 1))
