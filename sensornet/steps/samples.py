"""A node's samples, and the rounds for which it holds them.

A sample is one row: the regressor u, then the measurement x, which is NaN where there was no
reading. It is stored and sent so. Only the functions at the top of this file know that order.
"""

import math
from typing import Any

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import copy, dot
from sensornet.steps.declare import NEVER, StepNode, keeps
from sensornet.support.arrays import Floats, Ints


@kernel
def sample_length(size: int) -> int:
    return size + 1


def regressors_of(samples: Floats) -> Floats:
    """A view, for an array whose last axis is a sample."""
    return samples[..., :-1]


def measurements_of(samples: Floats) -> Floats:
    """A view, likewise."""
    return samples[..., -1]


def as_samples(regressors: Any, measurements: Any) -> Floats:
    samples = np.empty((*np.shape(measurements), sample_length(np.shape(regressors)[-1])))
    regressors_of(samples)[...], measurements_of(samples)[...] = regressors, measurements
    return samples


@kernel
def measurement_of(sample: Floats, size: int) -> float:
    """The row may go on after the sample."""
    return sample[size]


@kernel
def measure(sample: Floats, truth: Floats, noise: float) -> None:
    """x = uᵀθ₀ + v, for a sample that has its regressor."""
    sample[truth.size] = dot(truth, sample) + noise


@kernel
def is_reading(sample: Floats) -> bool:
    return not math.isnan(sample[-1])


@kernel
def erase(sample: Floats) -> None:
    sample[-1] = np.nan


@kernel
def residual(sample: Floats, estimate: Floats) -> float:
    """e = x − uᵀθ; NaN where there was no reading."""
    return measurement_of(sample, estimate.size) - dot(estimate, sample)


@kernel
def count_readings(samples: Floats) -> int:
    count = 0
    for slot in range(len(samples)):
        count += is_reading(samples[slot])
    return count


@kernel
def rows_used(samples: Floats) -> int:
    """Up to the last reading."""
    count = len(samples)
    while count and not is_reading(samples[count - 1]):
        count -= 1
    return count


def has_reading(node: StepNode) -> bool:
    return count_readings(node.samples) > 0


@keeps(samples=lambda size, window: np.zeros((window, sample_length(size))), sampled_in=NEVER)
def hold(node: StepNode, window: int) -> None:
    """Keep the latest samples in a ring, with no reading for the rounds that the node missed."""
    for missed in range(max(int(node.sampled_in), node.round - window) + 1, node.round):
        erase(node.samples[missed % window])
    copy(node.samples[node.round % window], node.sample)
    node.sampled_in = node.round


def recall(node: StepNode, slot: int) -> None:
    """Make a held sample the current one."""
    copy(node.sample, node.samples[slot])


def recall_current(node: StepNode, held: Ints) -> None:
    copy(node.sample, node.samples[held[node.round]])


def recall_latest(node: StepNode) -> None:
    """Make the hold's latest reading the current one, if it has any."""
    used = rows_used(node.samples)
    if used:
        copy(node.sample, node.samples[used - 1])
