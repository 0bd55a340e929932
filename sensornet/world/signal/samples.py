"""Draw what the nodes sense: x = uᵀθ₀ + v."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from sensornet.compiler.compiled import entry, kernel
from sensornet.compiler.vectors import copy_scaled, dot
from sensornet.steps.samples import (
    measure,
    measurements_of,
    regressors_of,
    sample_length,
)
from sensornet.support.arrays import Floats
from sensornet.world.noise import Factor, NoiseField, correlate
from sensornet.world.signal.parameter import Parameter
from sensornet.world.signal.regressors import Regressors
from sensornet.world.streams import Purpose, fill_normal, stream_key, subkey

_BLOCK_VALUES = 2**16  # half a megabyte, which stays in the processor's cache


class Block(NamedTuple):
    """Consecutive rounds of one run. No value depends on where the blocks are cut."""

    first_round: int
    samples: Floats  # (rounds, N, a sample)
    truth: Floats  # (rounds, 1, M), or (rounds, N, M) where each node has its own θ₀

    @property
    def rounds(self) -> range:
        return range(self.first_round, self.first_round + len(self.samples))

    @property
    def regressors(self) -> Floats:
        """A view, of (rounds, N, M). This and the next are for samples of the scalar form."""
        return regressors_of(self.samples)

    @property
    def measurements(self) -> Floats:
        """A view, of (rounds, N). NaN means no reading."""
        return measurements_of(self.samples)


class Samples(Protocol):
    """A source of data. It yields new `samples` each time, so a wrapper may change them."""

    def blocks(self, seed: int, run: int, rounds: int) -> Iterator[Block]: ...


@kernel
def truth_of(truths: Floats, node: int) -> int:
    """The node's row in one round's truth."""
    return min(node, len(truths) - 1)


def block_length(nodes: int, each: int) -> int:
    """In rounds, for samples of `each` numbers."""
    return max(_BLOCK_VALUES // (nodes * each), 1)


@dataclass(frozen=True, eq=False)
class SyntheticSamples:
    """Gaussian regressors, and noise from the field in force at each round."""

    parameter: Parameter
    regressors: Regressors
    fields: dict[int, NoiseField]  # by first round, in order

    def blocks(self, seed: int, run: int, rounds: int) -> Iterator[Block]:
        length = block_length(len(self.regressors.variances), sample_length(self.parameter.size))
        return self.blocks_of_length(min(length, rounds), seed, run, rounds)

    def blocks_of_length(self, length: int, seed: int, run: int, rounds: int) -> Iterator[Block]:
        nodes, size = len(self.regressors.variances), self.parameter.size
        key = stream_key(seed, run, Purpose.SAMPLES)
        spans = list(zip(self.fields.items(), [*self.fields, rounds][1:], strict=True))
        truths = self.parameter.blocks(seed, run, length)
        for first in range(0, rounds, length):
            truth = next(truths)[: rounds - first]
            samples = np.empty((len(truth), nodes, sample_length(size)))
            for (start, field), end in spans:
                part = slice(max(start - first, 0), max(end - first, 0))
                block = Block(first + part.start, samples[part], truth[part])
                if len(block.truth):
                    _draw(key, self._roots, field.factor, block)
            yield Block(first, samples, truth)

    @cached_property
    def _roots(self) -> Floats:
        """Square roots of the covariances: (N, 1, 1) for white regressors."""
        if self.regressors.covariances is None:
            return np.sqrt(self.regressors.variances).reshape(-1, 1, 1)
        return np.linalg.cholesky(self.regressors.covariances)


@entry
def _draw(key: int, roots: Floats, factor: Factor, block: Block) -> None:
    rounds, nodes, width = block.samples.shape
    size = block.truth.shape[2]
    # Whole vectors of 32 leave the processor no remainder to draw one by one.
    normals = np.empty(-(-nodes * width // 32) * 32, np.float32)
    noise = np.empty(nodes)
    for row in range(rounds):
        fill_normal(subkey(key, block.first_round + row), normals)
        correlate(factor, normals[nodes * size :], noise)
        _measure(normals, roots, noise, block.truth[row], block.samples[row])


@kernel
def _measure(normals: Floats, roots: Floats, noise: Floats, truth: Floats, samples: Floats) -> None:
    size = truth.shape[1]
    for node in range(noise.size):
        white, regressor = normals[node * size : (node + 1) * size], samples[node, :size]
        root = roots[min(node, len(roots) - 1)]
        if len(root) == 1:
            copy_scaled(regressor, root[0, 0], white)
        else:
            for m in range(size):
                regressor[m] = dot(root[m], white)
    for node in range(noise.size):
        measure(samples[node], truth[truth_of(truth, node)], noise[node])
