"""What an engine is handed: a world, its network, and the algorithms that compete in it."""

from dataclasses import dataclass
from typing import Any

from sensornet.estimation.guard import Checks
from sensornet.estimation.method import Method
from sensornet.network.infrastructure import Infrastructure
from sensornet.scenario.schema import Scenario
from sensornet.world.build import World


@dataclass(frozen=True, eq=False)
class Entrant:
    """One algorithm at one sweep point."""

    method: Method
    engine: str
    python_steps: frozenset[str] = frozenset()  # the names of users' steps that are not compiled
    checks: Checks = Checks()  # noqa: RUF009  (a tuple)

    @property
    def label(self) -> str:
        return self.method.algorithm.label


@dataclass(frozen=True, eq=False)
class Point:
    """One combination of swept values, ready to run."""

    swept: dict[str, Any]
    scenario: Scenario
    world: World
    infrastructure: Infrastructure
    entrants: tuple[Entrant, ...]
