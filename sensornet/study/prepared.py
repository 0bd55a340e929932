"""A study before it runs."""

import itertools
import warnings
from collections.abc import Mapping
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sensornet.algorithm.planned import Point
from sensornet.errors import ScenarioWarning
from sensornet.results.folder import holds_other_study
from sensornet.scenario.content import plain
from sensornet.scenario.loading import ScenarioLike, blaming, read_scenario
from sensornet.scenario.schema import Scenario
from sensornet.study.plan import plan
from sensornet.study.predicting.predictions import prediction_row
from sensornet.study.warnings.scenario import warnings_of
from sensornet.support.identity.digests import digest

Settings = Mapping[str, Any] | None


class Study:
    """A scenario that has been read, planned and warned of."""

    def __init__(self, scenario: ScenarioLike, settings: Settings) -> None:
        self.scenario: Scenario = read_scenario(scenario, settings)
        with blaming(scenario):
            self.points: list[Point] = plan(self.scenario)
        self.warnings = warnings_of(self.points)
        for warning in self.warnings:
            warnings.warn(warning, ScenarioWarning, stacklevel=3)

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.points)

    def predictions(self) -> list[dict[str, Any]]:
        return [
            {"label": algorithm.label, **plain(point.swept), **prediction_row(point, algorithm)}
            for point in self.points
            for algorithm in point.algorithms
        ]

    def own_folder(self, stem: Path) -> Path:
        """The first of `stem`, `stem-2` and so on that holds nothing but this study."""
        numbered = (stem.with_name(f"{stem.name}-{number}") for number in range(2, 1000))
        candidates = itertools.chain([stem], numbered)
        return next(
            (path for path in candidates if not holds_other_study(path, self.fingerprint)), stem
        )


def fingerprint(points: list[Point]) -> str:
    """The number of runs is left out, so that more runs extend a study."""
    return digest([version("sensornet"), *(_decisive(point.scenario) for point in points)])


def _decisive(scenario: Scenario) -> Any:
    return {key: value for key, value in plain(scenario).items() if key not in ("runs", "title")}
