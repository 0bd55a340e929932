"""A node's samples, and the rounds for which it holds them.

A sample is one row: the regressor u, then the measurement x, which is NaN where there was no
reading. It is stored and sent so. A reading of P values has P regressors, and then the P values.
Only the top of this file knows that order.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import copy, dot
from sensornet.steps.declare import NEVER, StepNode, keeps
from sensornet.support.arrays import Floats, Ints


class SampleForm(NamedTuple):
    """What a sample holds. The functions below this class are for the scalar form."""

    size: int  # M
    shape: tuple[int, ...] = ()  # of the measurement: a number, or (P,)
    has_regressor: bool = True

    @property
    def is_scalar(self) -> bool:
        """Whether it is the paper's: one number, and its regressor."""
        return self.has_regressor and not self.shape

    @property
    def values(self) -> int:
        return math.prod(self.shape)

    @property
    def regressor_shape(self) -> tuple[int, ...]:
        return (*self.shape, self.size if self.has_regressor else 0)

    @property
    def first_value(self) -> int:
        return math.prod(self.regressor_shape)

    @property
    def length(self) -> int:
        return self.first_value + self.values

    def regressors(self, samples: Floats) -> Floats:
        """A view, for an array whose last axis is a sample."""
        return samples[..., : self.first_value].reshape(*samples.shape[:-1], *self.regressor_shape)

    def readings(self, samples: Floats) -> Floats:
        """A view, whose last axis has the values even if there is only one."""
        return samples[..., self.first_value :]


@kernel
def value_of(sample: Floats, size: int, values: int, which: int) -> float:
    """One of the `values` of a reading. Its regressor starts at `which` × `size`."""
    return sample[values * size + which]


@kernel
def has_value(readings: Floats) -> bool:
    count = 0
    for which in range(readings.size):
        count += not math.isnan(readings[which])
    return count > 0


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
