"""Warnings before a study runs: what is allowed, but is unlikely to do what was meant."""

import math
from collections.abc import Iterator

import numpy as np

from sensornet import theory
from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.compiler.node_uses import attributes_used
from sensornet.network.failures.outages import affected
from sensornet.scenario.algorithm import MatchedStep, TopK
from sensornet.scenario.section import Section
from sensornet.scenario.values import Custom, nanoseconds
from sensornet.study.predicting.linear import linear_model
from sensornet.study.warnings.connections import connection_warnings
from sensornet.study.warnings.idle_keys import idle_keys
from sensornet.study.warnings.radio import radio_warnings
from sensornet.world.build import World


def warnings_of(points: list[Point]) -> list[str]:
    found = (warning for point in points for warning in _warnings(point))
    return list(dict.fromkeys([*found, *idle_keys(points)]))


def _warnings(point: Point) -> Iterator[str]:
    scenario = point.scenario
    yield from connection_warnings(point)
    yield from point.world.warnings
    if sum(isinstance(loss, float) for loss in scenario.links.losses) > 1:
        yield "links.loss lists probabilities that all apply at once; to try each, use [sweep]"
    for failure in scenario.failure:
        if failure.start >= scenario.duration:
            yield f"the failure of {failure.subject} starts after the last round"
    yield from _overridden_keys(point)
    yield from _awkward_sleep(point)
    yield from radio_warnings(point)
    for algorithm in point.algorithms:
        if algorithm.can_be_late and not point.infrastructure.link_model.exponential_delay:
            phase = np.diff(algorithm.stage_times).min() / 1e9
            yield (
                f"{algorithm.key}: messages can take longer than a phase ({phase:g} s) and be late"
            )
        nonzeros, choice = point.world.parameter.most_nonzeros, algorithm.config.compression
        if isinstance(choice, TopK) and choice.entries < nonzeros:
            yield (
                f"{algorithm.key}: top-k sends {choice.entries} entries, but θ₀ has {nonzeros} "
                'non-zeros, so the estimate will be biased. Send more, or use scheme = "partial"'
            )
        gains = algorithm.step_sizes * algorithm.precision.own
        yield from point.world.algorithm_warnings(scenario.noise, algorithm.config, gains)
        yield from _own_steps(algorithm)
        if instability := _instability(algorithm, point.world):
            yield f"{algorithm.key}: {instability}, so expect it to diverge. {_remedy(algorithm)}"


def _overridden_keys(point: Point) -> Iterator[str]:
    """Keys that stand in for a column of the nodes file, where that column is complete."""
    scenario, columns = point.scenario, point.world.topology.node_columns
    defaults: list[tuple[str, Section | None, str, str]] = [
        ("signal", scenario.signal, "regressor_variance", "regressor_variance"),
        ("energy", scenario.energy, "battery", "battery"),
        ("clocks", scenario.clocks, "offset", "clock_offset"),
        ("clocks", scenario.clocks, "drift", "clock_drift"),
    ]
    fields: list[tuple[str, Section | None]] = [("noise", scenario.noise)]
    fields += [("noise.change", change) for change in scenario.noise.change]
    fields += [(f"algorithm.{each.label}.assume", each.assume) for each in scenario.algorithm]
    defaults += [(table, field, "variance", "noise_variance") for table, field in fields]
    for table, section, key, column in defaults:
        is_given = section is not None and key in section.given()
        if is_given and column in columns and not np.isnan(columns[column]).any():
            yield f"{table}.{key} has no effect, since the nodes file gives each node's {column}"


def _awkward_sleep(point: Point) -> Iterator[str]:
    scenario = point.scenario
    if (sleep := scenario.clocks.sleep) is None:
        return
    period, (awake, cycle) = nanoseconds(scenario.links.period), sleep.spans(scenario.links.period)
    if awake % period or cycle % period:
        yield (
            "clocks.sleep: a node loses each round that its sleep cuts into. Make awake and "
            "asleep whole multiples of links.period"
        )
    for algorithm in point.algorithms:
        for key, hold, when in _lasting_holds(algorithm):
            if awake < math.gcd(cycle, hold * period):
                yield (
                    f"{algorithm.key}: some nodes can sleep through every exchange, {when}. "
                    f"Make {key} share no factor with the rounds in a sleep cycle"
                )


def _lasting_holds(algorithm: PlannedAlgorithm) -> Iterator[tuple[str, int, str]]:
    """Each length that holds keep for a while, with the key that sets it, and when."""
    schedule, lengthen = algorithm.schedule, algorithm.config.lengthen
    if lengthen is None or schedule.last_hold == schedule.first_hold:
        yield "every", schedule.first_hold, "and never learn"
        return
    if lengthen.after > schedule.first_hold:
        yield "every", schedule.first_hold, "until holds lengthen"
    if schedule.last_hold == lengthen.longest:
        yield "lengthen.longest", schedule.last_hold, "once holds have lengthened"


def _own_steps(algorithm: PlannedAlgorithm) -> Iterator[str]:
    config, hold = algorithm.config, algorithm.schedule.first_hold
    listed = [s for s in algorithm.users_steps if f"{algorithm.key}.strategy." in str(s.key)]
    for step in listed if hold > 1 else ():
        used = attributes_used(step.function)
        if used & {"measurement", "regressor"} and "samples" not in used:
            advice = '. To use them all, give it as update, and put "adapt" in its place'
            yield (
                f"{step.key} runs once in {hold} rounds, and sees only the last of their samples"
                + ("" if "adapt" in config.parts else advice)
            )
    combines_in_list = "combine" not in config.parts and any(s.asks_for("heard") for s in listed)
    if algorithm.scenario.record.weights and (
        isinstance(config.combine, Custom) or combines_in_list
    ):
        yield (
            f"record.weights leaves out {algorithm.key}, since only its own combiner knows what "
            "weights it uses. To see one, keep it as a number, and name that in record.state"
        )


def _instability(algorithm: PlannedAlgorithm, world: World) -> str | None:
    """Judged on perfect links and without thresholds, which leave stability as it is."""
    model = linear_model(algorithm, world)
    if model is None:
        return None
    step, every = algorithm.step_sizes.max(), algorithm.config.every
    bound = theory.mean_step_limit(model) / every
    is_exact = every == 1 and world.has_fresh_regressors
    if algorithm.step_sizes.min() >= bound and theory.spectral_radius(model) >= 1:
        limit = theory.mean_square_step_limit(model) if is_exact else None
        tighter = f", and the mean-square limit, {limit:.3g}" if limit and limit < bound else ""
        return f"the step {step:g} is past the stability bound in the mean, {bound:.3g}{tighter}"
    if is_exact and theory.is_mean_square_stable(model) is False:
        limit = theory.mean_square_step_limit(model)
        if limit and step < limit:  # stable, but too slow for the theory to see it settle
            return None
        past = f" (the stability limit for a common step is {limit:.3g})" if limit else ""
        return f"the step {step:g} is mean-square unstable{past}"
    return None


def _remedy(algorithm: PlannedAlgorithm) -> str:
    config = algorithm.config
    if config.gradient in ("plain", "learned") or isinstance(config.step, MatchedStep):
        return "Lower the step"
    return (
        f"Lower the step: the {config.gradient} gradient divides by the noise's variance. "
        'step = { match = "LABEL" } finds the one that learns as fast as another algorithm'
    )


def steady_outages(point: Point) -> float | None:
    """How many outages of its rarest random failure all runs can expect in their steady rounds.

    The runs themselves cannot tell: those that miss a rare outage agree all the better.
    """
    scenario, counts = point.scenario, []
    steady = scenario.first_steady_round * scenario.links.period
    for failure in scenario.failure:
        end = min(failure.end or scenario.duration, scenario.duration)
        if failure.mtbf and failure.mttr and (span := end - max(failure.start, steady)) > 0:
            suspects = 1
            if failure.each:
                suspects = failure.how_many_of(len(affected(failure, point.world.topology, "")))
            under_way = failure.mttr * (failure.start < steady)
            counts.append(suspects * (span + under_way) / (failure.mtbf + failure.mttr))
    return scenario.runs * min(counts) if counts else None
