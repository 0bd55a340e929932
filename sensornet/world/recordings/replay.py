"""The two ways in which a recording supplies the samples of a run."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import triu

from sensornet.steps.samples import regressors_of
from sensornet.support.arrays import Flags, Floats, Sparse
from sensornet.world.signal.samples import Block, Samples, block_length


@dataclass(frozen=True, eq=False)
class RecordedNoise:
    """The regressors and θ₀ of a synthetic world, with recorded v."""

    synthetic: Samples
    noise: Floats  # (rounds, N)

    def blocks(self, seed: int, run: int, rounds: int) -> Iterator[Block]:
        for block in self.synthetic.blocks(seed, run, rounds):
            signal = np.einsum("...m,...m->...", block.regressors, block.truth)
            block.measurements[:] = signal + self.noise[block.first_round :][: len(signal)]
            yield block


@dataclass(frozen=True, eq=False)
class Replay:
    """Recorded u and x, the same in every run. Unless θ₀ is known, their batch fit stands in."""

    samples: Floats  # (rounds, N, M + 1)
    truth: Floats  # (1, M) or (N, M)

    def blocks(self, seed: int, run: int, rounds: int) -> Iterator[Block]:
        length = block_length(*self.samples.shape[1:])
        for first in range(0, rounds, length):
            samples = self.samples[first : min(first + length, rounds)].copy()
            yield Block(first, samples, np.tile(self.truth, (len(samples), 1, 1)))

    def overshooting(self, gains: Floats) -> Flags:
        """Where the factor 1 − gain·‖u‖² that an update puts on the error has a power above 1."""
        regressors = regressors_of(self.samples)
        factors = 1 - gains * np.einsum("knm,knm->kn", regressors, regressors)
        return np.asarray((factors**2).mean(axis=0) > 1)

    def nonconvex(self, precision: Sparse) -> Flags:
        """Where the Hessian of V_i, b_ii·R_ii + Σ_{j>i} b_ij·(R_ij + R_ji), is not semidefinite."""
        regressors = regressors_of(self.samples).swapaxes(0, 1)
        half = triu(precision) + triu(precision, 1)
        weighted = (half @ regressors.reshape(len(regressors), -1)).reshape(regressors.shape)
        moments = regressors.mT @ weighted
        curvatures = np.linalg.eigvalsh(moments + moments.mT)
        return curvatures[:, 0] < -1e-9 * abs(curvatures).max(axis=1)


def sample_covariances(samples: Floats) -> Floats:
    """Each node's E[uuᵀ] over all rows. A gap counts as u = 0, since it slows the node as much."""
    regressors = regressors_of(samples).swapaxes(0, 1)
    return regressors.mT @ regressors / len(samples)
