"""What keeps the exact theory from describing an algorithm at a sweep point."""

from collections.abc import Iterator

from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.scenario.failures import Failure
from sensornet.scenario.section import Section
from sensornet.study.predicting.linear import nonlinearity

# Any other key that leaves its default is declined, so a new one is never predicted wrongly.
_ALGORITHM_KEYS = {
    *("label", "step", "weights", "sharing", "assume", "centre", "route_metric", "start"),
    # Only some values, which `obstacles` tells apart:
    *("strategy", "update", "combine", "gradient", "precision", "every"),
    # Without effect until a message is lost:
    *("missing", "missing_measurement", "routes"),
    # Without effect but for one that is declined:
    *("forgetting", "max_age", "refresh"),
}
_LINK_KEYS = {
    "period",
    "delay",
    "bit_rate",
    "loss",
    "framing",
    "cast",
    "trace",
    "trace_channels",
    "trace_end",
}


def obstacles(point: Point, algorithm: PlannedAlgorithm) -> Iterator[str]:
    """All but those that depend on which messages can be lost."""
    config, scenario, infrastructure = algorithm.config, point.scenario, point.infrastructure
    tree = algorithm.tree
    yield from filter(None, [nonlinearity(config)])
    yield from (f"the key {key}" for key in _unknown_keys(config, _ALGORITHM_KEYS))
    yield from (f"the key links.{key}" for key in _unknown_keys(scenario.links, _LINK_KEYS))
    found = {
        "held rounds (every)": config.every > 1,
        "the learned gradient": config.gradient == "learned",
        "rounding to float16": config.precision == "float16",
        str(point.world.irregularity): point.world.irregularity,
        "failures other than links that are always down": not all(
            map(_is_dead_link, scenario.failure)
        ),
        "a study with no MSD": not scenario.record.msd,
        "nodes that move": scenario.has_motion,
        "sleeping nodes": scenario.clocks.sleep,
        "batteries": infrastructure.has_batteries,
        "asynchrony": infrastructure.has_slow_nodes or not infrastructure.is_synchronous,
        f"the {scenario.radio.medium.upper()} medium": infrastructure.contends,
        "loss that comes in bursts or changes": not infrastructure.losses.are_steady,
        "late messages": algorithm.can_be_late,
        "nodes without a route": tree is not None and (tree.depth < 0).any(),
    }
    yield from (name for name, applies in found.items() if applies)


def _is_dead_link(failure: Failure) -> bool:
    """Links that are down from the start, for good and in every run are only a loss of 1."""
    is_lasting = failure.start == 0 and failure.end is None
    return is_lasting and not (failure.is_of_nodes or failure.is_drawn)


def _unknown_keys(table: Section, known: set[str]) -> list[str]:
    return [key for key in type(table).model_fields if key not in known and table.differs(key)]
