"""The fastest script that people write by hand: the job of `baselines.py` as loops under Numba.

It has no messages, no clock and no ledger. Losses are draws, and estimates are read where they lie.
"""

import numba
import numpy as np
from baselines import DEVIATIONS, HEARS, LOSS, NODES, NOISE_ROOT, SIZE, STEP, TRUTH
from numpy.typing import NDArray

_OTHERS = HEARS & ~np.eye(NODES, dtype=bool)
_FIRST, _NEIGHBOURS = np.append(0, np.cumsum(_OTHERS.sum(axis=1))), np.nonzero(_OTHERS)[1].copy()


def numba_loop(rounds: int, runs: int) -> NDArray[np.float64]:
    random, errors = np.random.default_rng(1), np.zeros(rounds)
    for _ in range(runs):
        _add_run(random, errors)
    return errors / (runs * NODES)


@numba.njit(fastmath=True)
def _add_run(random: np.random.Generator, errors: NDArray[np.float64]) -> None:
    estimates, adapted = np.zeros((NODES, SIZE)), np.zeros((NODES, SIZE))
    regressor = np.empty(SIZE)
    for round in range(errors.size):
        noise = NOISE_ROOT @ random.standard_normal(NODES)
        for node in range(NODES):
            error = noise[node]
            for m in range(SIZE):
                regressor[m] = DEVIATIONS[node] * random.standard_normal()
            for m in range(SIZE):
                error += regressor[m] * (TRUTH[m] - estimates[node, m])
            for m in range(SIZE):
                adapted[node, m] = estimates[node, m] + STEP * error * regressor[m]
        for node in range(NODES):
            weight = 1 / (_FIRST[node + 1] - _FIRST[node] + 1)
            for m in range(SIZE):
                estimates[node, m] = adapted[node, m]
            for other in _NEIGHBOURS[_FIRST[node] : _FIRST[node + 1]]:
                if random.random() >= LOSS:
                    for m in range(SIZE):
                        estimates[node, m] += weight * (adapted[other, m] - adapted[node, m])
            squares = 0.0
            for m in range(SIZE):
                squares += (estimates[node, m] - TRUTH[m]) ** 2
            errors[round] += squares
