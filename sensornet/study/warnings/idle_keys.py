"""Find the keys that a scenario sets to no effect, because of what its other keys say."""

from collections.abc import Iterator

from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.compiler.reach import names_in
from sensornet.network.clocks import sampling_periods
from sensornet.scenario.algorithm import Partial, Quantized, TopK
from sensornet.scenario.rules import Rule
from sensornet.study.warnings.radio import idle_radio_keys


def idle_keys(points: list[Point]) -> Iterator[str]:
    """A key may be there for only some points of a sweep, so one that any point uses passes."""
    first, *others = ([*_unused(point)] for point in points)
    yield from (warning for warning in first if all(warning in each for each in others))
    for point in points:
        for algorithm in point.algorithms:
            yield from _cancelled(algorithm, point)


def _unused(point: Point) -> Iterator[str]:
    for algorithm in point.algorithms:
        config = algorithm.config
        mirrors = config.min_change or isinstance(config.compression, Quantized)
        needs = {
            "max_age": (config.missing == "last", 'missing = "last"'),
            "refresh": (mirrors, "min_change or quantized differences"),
            "forgetting": (config.gradient == "learned", 'gradient = "learned"'),
            "assume": (config.gradient not in ("plain", "learned"), "a gradient that uses B"),
            "step": (config.uses_step, "an update that has a step"),
        }
        for key, (is_used, need) in needs.items():
            if config.differs(key) and not is_used:
                yield f"{algorithm.key}.{key} has no effect without {need}"
    steps = (step for each in point.algorithms for step in each.users_steps if not step.is_score)
    if isinstance(point.scenario.network.motion, str) and not any(
        "position" in names_in(step.function) for step in steps
    ):
        yield 'network.motion = "steps" has no effect without a step that assigns node.position'
    yield from idle_radio_keys(point)


def _cancelled(algorithm: PlannedAlgorithm, point: Point) -> Iterator[str]:
    config, scenario, key = algorithm.config, point.scenario, algorithm.key
    periods = sampling_periods(scenario, point.world.topology)
    gap = algorithm.schedule.first_hold * int(periods.min() // point.infrastructure.period)
    ages = [
        max(phase.max_age, (phase.max_silence + 1) * algorithm.schedule.last_hold - 1)
        if config.min_change
        else phase.max_age
        for phase in algorithm.phases
        if phase.missing == "last"
    ]
    if ages and max(ages) < gap:
        yield (
            f'{key}: missing = "last" has no effect, since a copy expires before the next '
            f"exchange. max_age counts rounds, so raise it to {gap} or more, such as {10 * gap}"
        )
    elif ages and config.differs("max_age") and max(ages) > config.max_age:
        yield f"{key}: min_change keeps copies for {max(ages)} rounds, whatever max_age says"
    choice = config.compression
    if config.refresh == 1 and (config.min_change or isinstance(choice, Quantized)):
        yield f"{key}: refresh = 1 sends a whole estimate every time, so nothing is saved"
    if isinstance(choice, Partial | TopK) and choice.entries == algorithm.size:
        yield f"{key}: compression.entries is all {algorithm.size} entries, so nothing is saved"
    if not algorithm.schedule.is_due.any():
        yield f"{key}: every ({config.every}) is more than rounds, so nodes never adapt"
    is_unweighted = isinstance(config.combine, Rule) and not config.averages
    if is_unweighted and config.missing == "renormalize":
        yield f'{key}: missing = "renormalize" has no effect, since this combiner does not use W'
