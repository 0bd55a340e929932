"""A sparse precision matrix with cycles, on given links only.

scikit-learn's graphical lasso cannot forbid an entry, so it only chooses the edges. It is shown
correlations that the links alone explain, any edge that it still puts off the links is dropped,
and the entries of the other edges are then found by maximum likelihood.
"""

import warnings
from contextlib import suppress

import numpy as np

from sensornet.support.arrays import Flags, Floats

_PENALTIES = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01)
_LEAST_EIGENVALUE = 1e-3
_SWEEPS, _TOLERANCE = 500, 1e-8


def lasso_precision(correlations: Floats, links: Flags, rows: int) -> tuple[Floats, float]:
    """The precision for unit variances, and its penalty: the best by Schwarz's criterion."""
    correlations = _positive_definite(correlations)
    explained = _completed(correlations, links)
    candidates = {1.0: np.eye(len(links))}  # no correlation survives a penalty of 1
    for penalty in _PENALTIES if links.any() else ():
        with suppress(FloatingPointError):  # the solver gives up on a nearly singular problem
            edges = links & _chosen_edges(explained, penalty)
            precision = np.linalg.inv(_completed(correlations, edges))
            precision = (precision + precision.T) / 2 * (edges | np.eye(len(edges), dtype=bool))
            if np.linalg.eigvalsh(precision)[0] > 0:
                candidates[penalty] = precision

    def criterion(penalty: float) -> float:
        precision = candidates[penalty]
        misfit = (precision * correlations).sum() - np.linalg.slogdet(precision).logabsdet
        return float(rows * misfit + np.log(rows) * np.count_nonzero(precision) / 2)

    best = min(candidates, key=criterion)
    return candidates[best], best


def _chosen_edges(correlations: Floats, penalty: float) -> Flags:
    from sklearn.covariance import graphical_lasso  # slow to import
    from sklearn.exceptions import ConvergenceWarning

    # Only the pattern is used, and that settles long before the values do.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        _, precision = graphical_lasso(correlations, penalty, max_iter=30)
    return precision != 0


def _positive_definite(correlations: Floats) -> Floats:
    """Gaps give each pair its own rows, and the pairs need not then agree with each other."""
    values, vectors = np.linalg.eigh(correlations)
    repaired = (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
    return repaired / np.sqrt(np.outer(repaired.diagonal(), repaired.diagonal()))


def _completed(correlations: Floats, edges: Flags) -> Floats:
    """The matrix that agrees on the edges, and whose inverse is zero off them (Dempster, 1972).

    Each node in turn is regressed on its neighbours, which then explain all its correlations.
    """
    completed = correlations.copy()
    for _ in range(_SWEEPS):
        before = completed.copy()
        for node, near in enumerate(map(np.flatnonzero, edges)):
            slopes = np.linalg.solve(completed[np.ix_(near, near)], correlations[near, node])
            completed[node] = completed[:, node] = slopes @ completed[near]
            completed[node, node] = 1.0
        if abs(completed - before).max() < _TOLERANCE:
            break
    return completed
