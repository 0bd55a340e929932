"""The line through a sweep that a report leads with."""

from typing import Any

import numpy as np
import pandas as pd

from sensornet.report.wording.text import is_known, point_name, swept_value
from sensornet.results.statistics import paired_difference
from sensornet.results.store import Results, batches, rows_at, swept_keys
from sensornet.scenario.overrides import swept_number

_TIE_DB = 0.1


def values_of(results: Results, key: str) -> dict[str, Any]:
    """The key's distinct values, by name and in the order given."""
    values = (facts["swept"][key] for facts in results.manifest["points"])
    return {swept_value(value): value for value in values}


def numbers_of(results: Results, key: str) -> dict[str, float] | None:
    """The same as numbers, with times in seconds, if they all are numbers."""
    numbers = {name: swept_number(key, value) for name, value in values_of(results, key).items()}
    is_numeric = all(is_known(n) and not isinstance(n, bool) for n in numbers.values())
    return numbers if is_numeric else None


def varied_keys(results: Results) -> list[str]:
    """The swept keys that take more than one value."""
    return [key for key in swept_keys(results) if len(values_of(results, key)) > 1]


def main_key(results: Results) -> str:
    """The numeric key with the most values, if there is one."""
    return max(
        varied_keys(results),
        key=lambda key: (numbers_of(results, key) is not None, len(values_of(results, key))),
    )


class Line:
    """The points that differ from the first only in the main key, in that key's order."""

    def __init__(self, results: Results) -> None:
        self._results, self.key = results, main_key(results)
        swept = [facts["swept"] for facts in results.manifest["points"]]
        self._held = {key: swept[0][key] for key in varied_keys(results) if key != self.key}
        points = {
            swept_value(values[self.key]): point
            for point, values in enumerate(swept)
            if all(values[key] == value for key, value in self._held.items())
        }
        numbers = numbers_of(results, self.key)
        self.is_numeric = numbers is not None
        self.names = sorted(points, key=numbers.__getitem__) if numbers else list(points)
        self.points = [points[name] for name in self.names]

    @property
    def course(self) -> str:
        """How a sentence about the line begins."""
        held = f" (with {point_name(self._held)})" if self._held else ""
        if self.is_numeric:
            return f"As {self.key} goes from {self.names[0]} to {self.names[-1]}{held}"
        return f"Over the values of {self.key}{held}"

    def table(self, column: str) -> pd.DataFrame:
        """A row for each value, and a column for each algorithm."""
        rows = rows_at(self._results, "summary", self.points)
        table = rows.pivot(index="point", columns="label", values=column)
        return table.loc[self.points, rows["label"].unique()].set_axis(self.names)

    def reigns(self) -> list[tuple[list[str], list[str]]]:
        """Stretches of values, each with the algorithms that no other clearly beats in it."""
        unbeaten = {
            point: _contenders(runs)
            for batch in batches(self._results, "runs", self.points)
            for point, runs in batch.groupby("point")
        }
        reigns: list[tuple[list[str], list[str]]] = []
        for name, point in zip(self.names, self.points, strict=True):
            contenders = unbeaten[point]
            if reigns and (kept := [label for label in reigns[-1][1] if label in contenders]):
                reigns[-1] = [*reigns[-1][0], name], kept
            elif contenders:
                reigns.append(([name], contenders))
        return reigns


def _contenders(runs: pd.DataFrame) -> list[str]:
    powers = {
        label: 10 ** (levels.to_numpy() / 10)
        for label, levels in runs.groupby("label", sort=False)["msd_db"]
        if levels.notna().all()
    }
    best = min(powers.values(), key=np.mean, default=np.zeros(0))
    gaps = {label: paired_difference(own, best) for label, own in powers.items()}
    return [label for label, (gap, low, _) in gaps.items() if gap < _TIE_DB or low <= 0]
