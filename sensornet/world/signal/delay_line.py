"""Regressors that hold the last M values of one input, as the taps of an FIR filter do."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz

from sensornet.compiler.compiled import entry
from sensornet.compiler.vectors import copy
from sensornet.steps.samples import (
    measure,
    regressors_of,
    sample_length,
)
from sensornet.support import limits
from sensornet.support.arrays import Floats
from sensornet.world.noise import NoiseField
from sensornet.world.signal.parameter import Parameter
from sensornet.world.signal.regressors import Regressors
from sensornet.world.signal.samples import Block, SyntheticSamples, block_length, truth_of
from sensornet.world.streams import Purpose, generator


@dataclass(frozen=True, eq=False)
class DelayLineSamples:
    """The input is a[k] = ρ·a[k−1] + √(1 − ρ²)·w[k], and u is (a[k], …, a[k−M+1])."""

    parameter: Parameter
    variances: Floats  # of a and of w, at each node
    correlation: float
    fields: dict[int, NoiseField]

    def blocks(self, seed: int, run: int, rounds: int) -> Iterator[Block]:
        nodes, size = len(self.variances), self.parameter.size
        length = min(block_length(nodes, sample_length(size)), rounds)
        # A world of size 1 with θ₀ = 0 senses just the pairs (w, v) that are needed here.
        bare = SyntheticSamples(
            Parameter(np.zeros((1, 1))), Regressors(self.variances), self.fields
        )
        lines = self._full_lines(generator(seed, run, Purpose.DELAY_LINE))
        truths = self.parameter.blocks(seed, run, length)
        for first, pairs, _ in bare.blocks_of_length(length, seed, run, rounds):
            samples = np.empty((len(pairs), nodes, sample_length(size)))
            block = Block(first, samples, next(truths)[: len(pairs)])
            _shift(self.correlation, lines, pairs, block)
            lines = regressors_of(samples[-1]).copy()
            yield block

    def _full_lines(self, random: np.random.Generator) -> Floats:
        """Each node's u before the first round, so that the input is stationary from the start."""
        taps = random.standard_normal((self.parameter.size, len(self.variances)))
        for m in range(1, len(taps)):
            taps[m] = self.correlation * taps[m - 1] + np.sqrt(1 - self.correlation**2) * taps[m]
        return np.ascontiguousarray((taps * np.sqrt(self.variances)).T)


def delay_line_regressors(variances: Floats, correlation: float, size: int) -> Regressors:
    """Entries m and n have the covariance s·ρ^|m − n|."""
    if not correlation:
        return Regressors(variances)
    limits.refuse_past(
        limits.STORED_VALUES / 8,
        len(variances) * size**2,
        "entries of the regressors' covariances",
        "use fewer nodes, a smaller signal.size, or signal.delay_line.correlation = 0",
    )
    distinct = variances[:1] if np.ptp(variances) == 0 else variances
    return Regressors(variances, distinct[:, None, None] * toeplitz(correlation ** np.arange(size)))


@entry
def _shift(correlation: float, lines: Floats, pairs: Floats, block: Block) -> None:
    size, fresh = lines.shape[1], np.sqrt(1 - correlation**2)
    for row in range(len(pairs)):
        for node in range(len(lines)):
            sample = block.samples[row, node]
            before = block.samples[row - 1, node] if row else lines[node]
            copy(sample[1:size], before)
            sample[0] = correlation * before[0] + fresh * pairs[row, node, 0]
            truth = block.truth[row, truth_of(block.truth[row], node)]
            measure(sample, truth, pairs[row, node, 1])
