"""Users' own scores over runs. They can have any sign, so means and intervals are linear."""

from typing import Any

import numpy as np

from sensornet.algorithm.recording import SCORE, table_name
from sensornet.results.statistics import margin, mean_with_interval, ratio
from sensornet.scenario.schema import SCORE_PREFIX
from sensornet.support.arrays import Arrays, Floats


class ScoreTotals:
    """One score of one algorithm. A round's value is the mean over the nodes that gave one."""

    def __init__(self, name: str, rounds: int, nodes: int, steady: slice) -> None:
        self.column, self._attribute, self._steady = SCORE_PREFIX + name, SCORE + name, steady
        self.by_run: list[float] = []  # the mean of the steady rounds; NaN if none has a value
        self._has_diverged = False
        self._by_node = np.zeros(2 * nodes)
        self._asked = 0.0  # how often in the steady rounds
        self._count, self._mean, self._spread = np.zeros((3, rounds))  # as in Welford's method

    @np.errstate(all="ignore")  # a score can be infinite
    def add(self, trial: Arrays, *, has_diverged: bool) -> None:
        self._has_diverged |= has_diverged
        if has_diverged:
            self.by_run.append(np.nan)
            return
        total, count = trial[table_name(self._attribute, "round")].reshape(-1, 2).T
        curve, is_scored = ratio(total, count), count > 0
        steady = curve[self._steady][is_scored[self._steady]]
        self.by_run.append(float(steady.mean()) if steady.size else np.nan)
        self._by_node += trial[table_name(self._attribute, "node")]
        self._asked += trial["error_by_round"][1, self._steady].sum()
        self._count += is_scored
        change = np.where(is_scored, curve - self._mean, 0)
        self._mean += change / np.maximum(self._count, 1)
        self._spread += change * np.where(is_scored, curve - self._mean, 0)

    @np.errstate(all="ignore")
    def summary(self, first: "ScoreTotals") -> dict[str, float]:
        """As with the MSD, one run that diverged leaves no figure."""
        own, reference = self._known(), first._known()
        return {
            **_with_interval(self.column, own),
            **_with_interval(f"{self.column}_difference", own - reference),
            f"{self.column}_share": self._by_node[1::2].sum() / np.float64(self._asked),
        }

    @np.errstate(all="ignore")
    def curve(self) -> dict[str, Floats]:
        mean = np.where(self._count > 0, self._mean, np.nan)
        half = margin(np.sqrt(ratio(self._spread, self._count - 1)), self._count)
        name = self.column
        return {name: mean, f"{name}_low": mean - half, f"{name}_high": mean + half}

    def by_node(self) -> dict[str, Any]:
        means = ratio(self._by_node[::2], self._by_node[1::2])
        return {self.column: np.nan if self._has_diverged else means}

    def _known(self) -> Floats:
        return np.full(len(self.by_run), np.nan) if self._has_diverged else np.array(self.by_run)


def _with_interval(name: str, values: Floats) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), mean_with_interval(values), strict=True))
