"""Find the keys that a scenario sets to no effect, because of what its other keys say."""

from collections.abc import Iterator

from sensornet.engines.point import Point
from sensornet.estimation.method import Method
from sensornet.network.clocks import sampling_periods
from sensornet.scenario.algorithm import Partial, Quantized, TopK
from sensornet.scenario.rules import Rule
from sensornet.study.warnings.radio import idle_radio_keys


def idle_keys(points: list[Point]) -> Iterator[str]:
    """A key may be there for only some points of a sweep, so one that any point uses passes."""
    first, *others = ([*_unused(point)] for point in points)
    yield from (warning for warning in first if all(warning in each for each in others))
    for point in points:
        for entrant in point.entrants:
            yield from _cancelled(entrant.method, point)


def _unused(point: Point) -> Iterator[str]:
    for entrant in point.entrants:
        algorithm = entrant.method.algorithm
        mirrors = algorithm.min_change or isinstance(algorithm.compression, Quantized)
        needs = {
            "max_age": (algorithm.missing == "last", 'missing = "last"'),
            "refresh": (mirrors, "min_change or quantized differences"),
            "forgetting": (algorithm.gradient == "learned", 'gradient = "learned"'),
            "assume": (algorithm.gradient not in ("plain", "learned"), "a gradient that uses B"),
            "step": (algorithm.uses_step, "an update that has a step"),
        }
        for key, (is_used, need) in needs.items():
            if algorithm.differs(key) and not is_used:
                yield f"{entrant.method.key}.{key} has no effect without {need}"
    yield from idle_radio_keys(point)


def _cancelled(method: Method, point: Point) -> Iterator[str]:
    algorithm, scenario, key = method.algorithm, point.scenario, method.key
    periods = sampling_periods(scenario, point.world.topology)
    gap = algorithm.every * int(periods.min() // point.infrastructure.period)
    ages = [phase.max_age for phase in method.program.phases if phase.keeps_late]
    if ages and max(ages) < gap:
        yield (
            f'{key}: missing = "last" has no effect, since a copy expires before the next '
            f"exchange. max_age counts rounds, so raise it to {gap} or more, such as {10 * gap}"
        )
    elif ages and algorithm.differs("max_age") and max(ages) > algorithm.max_age:
        yield f"{key}: min_change keeps copies for {max(ages)} rounds, whatever max_age says"
    choice = algorithm.compression
    if algorithm.refresh == 1 and (algorithm.min_change or isinstance(choice, Quantized)):
        yield f"{key}: refresh = 1 sends a whole estimate every time, so nothing is saved"
    if isinstance(choice, Partial | TopK) and choice.entries == method.size:
        yield f"{key}: compression.entries is all {method.size} entries, so nothing is saved"
    if algorithm.every > scenario.rounds:
        yield f"{key}: every ({algorithm.every}) is more than rounds, so nodes never adapt"
    is_unweighted = isinstance(algorithm.combine, Rule) and not algorithm.averages
    if is_unweighted and algorithm.missing == "renormalize":
        yield f'{key}: missing = "renormalize" has no effect, since this combiner does not use W'
