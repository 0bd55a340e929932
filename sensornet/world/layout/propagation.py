"""The link budget: how strongly nodes hear each other, and what that does to a bit."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from sensornet.compiler.compiled import entry, kernel
from sensornet.scenario.radio import Budget
from sensornet.support.arrays import Floats, Ints
from sensornet.world.layout.geometry import Geometry
from sensornet.world.streams import Purpose, stream_key, uniform

FLAWLESS = 4.0  # from this ratio to noise on, 1 − BER rounds to 1
_FULL_FRAME_BITS = 8 * 133
_NEGLIGIBLE_DB = 20.0  # a signal this far below the noise adds 1% to it
_DEVIATIONS = 4  # of shadowing, past which no link is looked for


@kernel
def bit_error_rate(sinr: float) -> float:
    """For O-QPSK at 2.4 GHz, from the linear ratio of signal to noise (IEEE 802.15.4)."""
    total, binomial = 0.0, -16.0
    for k in range(2, 17):
        binomial *= (k - 17) / k
        total += binomial * math.exp(20 * sinr * (1 / k - 1))
    return min(max(total / 30, 0.0), 0.5)


def linear(level_db: Floats | float) -> Floats:
    return 10 ** (np.asarray(level_db) / 10)


class Propagation:
    """Log-distance path loss, with log-normal shadowing that is the same both ways."""

    def __init__(self, budget: Budget, exponent: float, geometry: Geometry, seed: int) -> None:
        self.budget, self._exponent, self._geometry = budget, exponent, geometry
        self._key = stream_key(seed, 0, Purpose.SHADOWING)
        self._metres = 1000 if geometry.geographic else 1

    def received_dbm(self, senders: Ints, receivers: Ints) -> Floats:
        budget = self.budget
        metres = np.maximum(self._metres * self._geometry.distances(senders, receivers), 1)
        level = budget.power_dbm - budget.loss_at_1m_db - 10 * self._exponent * np.log10(metres)
        if budget.shadowing_db:
            pairs = np.minimum(senders, receivers) << 32 | np.maximum(senders, receivers)
            level += budget.shadowing_db * ndtri(_draws(self._key, pairs))
        return level

    def linked_pairs(self) -> Ints:
        """Those between which noise alone lets at least half of all full frames through."""
        pairs = self._pairs_above(self._linked_dbm() - _DEVIATIONS * self.budget.shadowing_db)
        return pairs[self.received_dbm(*pairs.T) >= self._linked_dbm()]

    def audible_pairs(self) -> Ints:
        """Optimisation: leaving out the rest keeps the cost linear in the nodes."""
        floor = min(self.budget.noise_dbm, self.budget.busy_dbm)
        return self._pairs_above(floor - _NEGLIGIBLE_DB)

    def _linked_dbm(self) -> float:
        ratio = brentq(lambda snr: (1 - bit_error_rate(snr)) ** _FULL_FRAME_BITS - 0.5, 0.1, 4)
        return self.budget.noise_dbm + max(10 * math.log10(ratio), self.budget.lock_db)

    def _pairs_above(self, level_dbm: float) -> Ints:
        """By their distance, without shadowing."""
        margin = self.budget.power_dbm - self.budget.loss_at_1m_db - level_dbm
        if margin < 0:
            return np.zeros((0, 2), np.int64)
        decades = min(margin / (10 * self._exponent or 1e-9), 100)
        remedy = "lower radio.budget.power_dbm, or raise radio.path_loss"
        return self._geometry.pairs_within(10**decades / self._metres, remedy)


@entry
def _draws(key: int, positions: Ints) -> Floats:
    draws = np.empty(positions.size)
    for place in range(positions.size):
        draws[place] = uniform(key, positions[place])
    return draws
