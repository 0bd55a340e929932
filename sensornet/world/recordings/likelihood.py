"""Weigh samples that have gaps by a noise field: its likelihood, and generalized least squares."""

import math

import numpy as np
from scipy.sparse import eye_array, kron
from scipy.sparse.linalg import splu

from sensornet.errors import InputError
from sensornet.support.arrays import Floats, Sparse

_CHUNK_ENTRIES = 500_000


def log_likelihood(precision: Sparse, noise: Floats) -> float:
    """The log density of the readings present in (rows, N), for each row."""
    products, log_determinant = _weighted_products(precision, noise[..., None])
    constant = np.count_nonzero(~np.isnan(noise)) * math.log(2 * math.pi)
    return float(log_determinant - products[0, 0] - constant) / (2 * len(noise))


def least_squares(precision: Sparse, samples: Floats) -> Floats:
    """The θ that best explains (rows, N, M + 1) under noise with this precision."""
    products, _ = _weighted_products(precision, samples)
    normal, scale = products[:-1, :-1], np.sqrt(products.diagonal()[:-1])
    if not scale.all() or np.linalg.eigvalsh(normal / np.outer(scale, scale))[0] < 1e-12:
        raise InputError(
            "recording: the regressors are linearly dependent, or the rows too few, so no one θ "
            "fits best; remove one of recording.regressors, lower recording.lags, or use more rows"
        )
    return np.linalg.solve(normal, products[:-1, -1])


def _weighted_products(precision: Sparse, samples: Floats) -> tuple[Floats, float]:
    """Σ ZᵀC⁻¹Z and Σ ln det C⁻¹ over rows, for the samples Z present and their covariance C.

    With gaps g among the readings r, C⁻¹ is the Schur complement B_rr − B_rg·B_gg⁻¹·B_gr.
    """
    width, length = samples.shape[2], max(_CHUNK_ENTRIES // precision.nnz, 1)
    products = np.zeros((width, width))
    log_determinant = len(samples) * _log_determinant(splu(precision.tocsc()).U)
    for first in range(0, len(samples), length):
        # Optimisation: one block-diagonal system serves many rows, whatever their gaps.
        rows = samples[first : first + length]
        blocks = kron(eye_array(len(rows)), precision, format="csr")
        stacked = rows.reshape(-1, width)
        gaps, filled = np.flatnonzero(np.isnan(stacked[:, -1])), np.nan_to_num(stacked)
        weighted = blocks @ filled
        products += filled.T @ weighted
        if gaps.size:
            among_gaps = splu(blocks[gaps][:, gaps].tocsc())
            products -= weighted[gaps].T @ among_gaps.solve(weighted[gaps])
            log_determinant -= _log_determinant(among_gaps.U)
    return products, log_determinant


def _log_determinant(upper_factor: Sparse) -> float:
    return float(np.log(abs(upper_factor.diagonal())).sum())
