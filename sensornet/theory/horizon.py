"""The mean error over given rounds of a run, whether or not it has settled by then.

After k rounds the moment is P₀ + Σ_{j<k} Fʲ(P₁ − P₀). Arnoldi's method finds a few dozen directions
that hold all of that sum. Among them F is a small matrix, whose powers are quick to take.
"""

import numpy as np

from sensornet.support.arrays import Floats
from sensornet.theory.model import LinearModel
from sensornet.theory.moments import DeclinedError
from sensornet.theory.recursion import Recursion

MOST_DIRECTIONS = 160
MOST_STORED = 50_000_000
"""The most entries in all the directions together."""

AGREEMENT = 1e-6
"""The answer stands when a few more directions change no node's error by this share."""

_CHECKED_EVERY = 8  # directions


def node_msd_over(model: LinearModel, rounds: range) -> Floats | None:
    """Each node's MSD, as a mean over those rounds. None where the theory declines or overflows."""
    try:
        recursion = Recursion(model)
    except DeclinedError:
        return None
    one_round, moments, noise = recursion.round(model.steps), recursion.moments, recursion.noise()
    first = one_round(recursion.start()) + noise  # no move of θ₀ precedes the first round
    change = (one_round(first + recursion.move()) + noise - first).ravel()
    most = min(MOST_DIRECTIONS, MOST_STORED // change.size)
    basis, reduced = np.empty((most + 1, change.size)), np.zeros((most + 1, most))
    if not (length := np.linalg.norm(change)):
        return moments.node_msd(first)
    basis[0], earlier = change / length, np.full(model.nodes, np.nan)
    for count in range(1, most + 1):
        following = one_round(basis[count - 1].reshape(moments.shape)).ravel()
        for _ in range(2):  # once leaves too much rounding
            overlaps = basis[:count] @ following
            following = following - overlaps @ basis[:count]
            reduced[:count, count - 1] += overlaps
        rest = reduced[count, count - 1] = np.linalg.norm(following)
        is_complete = rest < 1e-13 or count >= rounds.stop
        if is_complete or count % _CHECKED_EVERY == 0:
            with np.errstate(all="ignore"):
                moved = length * _mean_of_sums(reduced[:count, :count], rounds) @ basis[:count]
                found = moments.node_msd(first + moved.reshape(moments.shape))
                if is_complete or (np.abs(found - earlier) < AGREEMENT * found).all():
                    return found if (np.isfinite(found) & (found > 0)).all() else None
            earlier = found
        basis[count] = following / rest
    return None


def _mean_of_sums(matrix: Floats, rounds: range) -> Floats:
    """The mean over k in `rounds` of s_k = Σ_{j<k} Aʲe₁."""
    size = len(matrix)
    # One round takes (s, t, 1) to (As + e₁, t + s, 1), so t adds up the sums so far.
    advance = np.eye(2 * size + 1)
    advance[:size, :size], advance[size:-1, :size], advance[0, -1] = matrix, np.eye(size), 1
    state = np.linalg.matrix_power(advance, rounds.start)[:, -1].copy()
    state[size:-1] = 0
    return np.asarray((np.linalg.matrix_power(advance, len(rounds)) @ state)[size:-1] / len(rounds))
