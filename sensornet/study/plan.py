"""Everything that can be settled, and refused, before a study runs."""

from typing import Any

from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.errors import InputError
from sensornet.network.infrastructure import Infrastructure
from sensornet.results.harm import controls_of
from sensornet.scenario.explain import nearest
from sensornet.scenario.overrides import sweep_points
from sensornet.scenario.schema import Scenario
from sensornet.simulation.metrics import curve_values
from sensornet.simulation.rounds import obstacle
from sensornet.simulation.state import stored_values
from sensornet.study.predicting.matching import matched_step_sizes
from sensornet.support import limits
from sensornet.world.build import World, build_world

# Sweeping any other key leaves the world as it is.
_WORLD_KEYS = ("seed", "rounds", "network", "noise", "signal", "recording", "record.msd")
_WORLD_LINK_KEYS = (
    "links.period",
    "links.trace",
    "radio.budget",
    "radio.path_loss",
    "radio.medium",
)


def plan(scenario: Scenario) -> list[Point]:
    worlds: dict[tuple[float, ...], World] = {}
    points = []
    for swept, single in sweep_points(scenario):
        identity: tuple[float, ...] = tuple(
            id(value) for key, value in swept.items() if _shapes_world(key)
        )
        if budget := single.radio.budget:  # whose noise floor can follow energy.radio
            identity += (budget.noise_dbm,)
        if identity not in worlds:
            worlds[identity] = build_world(single)
        points.append(_prepare(swept, single, worlds[identity]))
    return points


def _shapes_world(key: str) -> bool:
    return key in ("links", "radio", "record") or key.startswith(_WORLD_KEYS + _WORLD_LINK_KEYS)


def _prepare(swept: dict[str, Any], scenario: Scenario, world: World) -> Point:
    if not world.truth_size:
        record = scenario.record.model_copy(update={"msd": False})
        scenario = scenario.model_copy(update={"record": record})
    infrastructure = Infrastructure(scenario, world.topology)
    _check_record(scenario, world)
    algorithms = plan_algorithms(scenario, world, infrastructure)
    return Point(swept, scenario, world, infrastructure, algorithms)


def plan_algorithms(
    scenario: Scenario, world: World, infrastructure: Infrastructure
) -> tuple[PlannedAlgorithm, ...]:
    algorithms = [PlannedAlgorithm(config, world, infrastructure) for config in scenario.algorithm]
    for algorithm in algorithms:
        algorithm.engine = engine_for(algorithm, scenario.engine)
    stored = sum(stored_values(algorithm, algorithm.engine) for algorithm in algorithms)
    limits.refuse_past(
        limits.STORED_VALUES,
        stored + 16 * scenario.rounds * len(algorithms),
        "numbers held in a run",
        'use fewer nodes, links, entries or algorithms, or engine = "rounds"',
    )
    limits.refuse_past_memory(stored + len(algorithms) * _counted_values(scenario, world))
    for algorithm in algorithms:
        if algorithm.config.every > 1 and infrastructure.has_slow_nodes:
            raise InputError(
                f"{algorithm.key}.every needs all nodes to share one period; remove it"
            )
    kept = {name for each in algorithms for name in each.attributes if name.isidentifier()}
    for name in set(scenario.record.state) - kept:
        raise InputError(
            f"record.state: no algorithm keeps {name!r}; {nearest(name, sorted(kept))}"
        )
    for algorithm, step_sizes in zip(
        algorithms, matched_step_sizes(algorithms, world), strict=True
    ):
        algorithm.step_sizes = step_sizes
        algorithm.medium.check()
    return tuple(algorithms)


def _counted_values(scenario: Scenario, world: World) -> int:
    """For one algorithm: a trial's ledger and curves, their sums over runs, and the tables."""
    by_round = 210 + 24 * (len(controls_of(scenario)) + len(scenario.record.scores))
    curves = by_round * scenario.rounds + 8 * curve_values(scenario, world)
    return curves + 64 * world.topology.links + 200 * scenario.runs


def engine_for(algorithm: PlannedAlgorithm, wanted: str) -> str:
    reason = obstacle(algorithm)
    if reason and algorithm.scenario.has_motion:  # its links change between two whole rounds
        raise InputError(f"{algorithm.key}: network.motion does not work with {reason}")
    if wanted == "rounds" and reason:
        raise InputError(
            f'{algorithm.key}: the rounds engine cannot reproduce {reason}; set engine = "auto"'
        )
    if wanted == "auto":
        return "events" if reason else "rounds"
    return wanted


def _check_record(scenario: Scenario, world: World) -> None:
    for key in ("entries", "support", "node_curves"):
        if scenario.record.differs(key) and not scenario.record.msd:
            raise InputError(f"record.{key} needs a true parameter, and there is none; remove it")
    limits.refuse_past(
        limits.STORED_VALUES / 4,
        len(scenario.algorithm) * curve_values(scenario, world),
        "numbers for record.node_curves",
        "remove that key, or use fewer rounds, nodes or algorithms",
    )
    if scenario.record.node is not None:
        world.topology.find_node(scenario.record.node, "record.node")
    if (entry := max(scenario.record.entries, default=0)) > world.parameter.size:
        raise InputError(f"record.entries: there is no entry {entry} in {world.parameter.size}")
