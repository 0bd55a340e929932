"""Spell out a strategy as steps and exchanges, and list the steps at a message's two ends."""

import math
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from sensornet.algorithm.adaptation import adapt
from sensornet.algorithm.centralized.fixed import on_fixed_routes
from sensornet.algorithm.centralized.repair import on_repaired_routes
from sensornet.algorithm.exchanges.estimates import estimates
from sensornet.algorithm.exchanges.link_noise import add_noise
from sensornet.algorithm.exchanges.users import own_exchange, yielded
from sensornet.algorithm.parts import HEARING, Exchange, NodeAttribute, Step
from sensornet.algorithm.recording import combiner_step, recording_steps, score_steps, with_sums
from sensornet.compiler.reach import names_in
from sensornet.errors import InputError
from sensornet.scenario.algorithm import Partial, Quantized
from sensornet.scenario.strategies import Send
from sensornet.scenario.values import Custom
from sensornet.steps.lengthening import hold_longer
from sensornet.steps.previous import remember
from sensornet.steps.rejoin import adopt_heard, has_joined, wake
from sensornet.steps.samples import hold
from sensornet.steps.updates.projection import project

if TYPE_CHECKING:
    from sensornet.algorithm.planned import PlannedAlgorithm

_PATIENCE = 10  # exchanges, beyond those that a whole estimate can take on perfect links


def assemble(algorithm: "PlannedAlgorithm") -> tuple[list[Step], list[Step | Exchange], list[Step]]:
    """The steps that follow each sample, the sequence that ends each hold, and those that score."""
    parts, on_sampling = algorithm.config.parts, _on_sampling(algorithm)
    scores = score_steps(algorithm)
    keys = [f"{algorithm.key}.strategy.{place}" for place in range(len(parts))]
    spelt = [_spelt_out(algorithm, part, key) for part, key in zip(parts, keys, strict=True)]
    if _needs_previous([*_steps_in(spelt), *scores]):
        spelt[parts.index("adapt") if "adapt" in parts else 0].insert(0, Step(remember))
    if algorithm.config.rejoin == "listen":
        spelt[0].insert(0, _waking(algorithm))
    algorithm.attributes.declare([*on_sampling, *_steps_in(spelt)])
    for place, part in enumerate(parts):
        if isinstance(part, Send):  # only now, since it can send what any step keeps
            spelt[place].append(own_exchange(algorithm, part, keys[place]))
    sequence = list(chain(*spelt))
    _settle_hearing(sequence)
    return on_sampling, [*sequence, *recording_steps(algorithm)], with_sums(algorithm, scores)


def sending_steps(algorithm: "PlannedAlgorithm", exchange: Exchange) -> list[Step]:
    steps = []
    if algorithm.config.rejoin == "listen":
        steps.append(Step(has_joined))  # even its residuals would mislead, as its estimate does
    encode = exchange.codec.encode
    encode = replace(encode, settings={**encode.settings, "values": NodeAttribute(exchange.source)})
    return [*steps, *exchange.before, encode]


def receiving_steps(algorithm: "PlannedAlgorithm", exchange: Exchange) -> list[Step]:
    steps = [exchange.codec.decode]
    if variance := algorithm.scenario.links.noise:
        # Keyed by kind and not by phase, so that different algorithms meet the same noise.
        alike = [each for each in algorithm.exchanges if each.kind == exchange.kind]
        stream = 16 * (alike.index(exchange) + 1) + exchange.kind  # there are fewer than 16 kinds
        is_whole = exchange.codec.is_whole
        deviations = np.full(exchange.row_length, math.sqrt(variance))
        if is_whole is not None:
            deviations[is_whole] = 0
        noise = {"deviations": deviations, "has_tag": exchange.codec.has_tag}
        steps.append(Step(add_noise, noise | {"stream": stream}))
    return [replace(step, hears=exchange) for step in (*steps, *exchange.after)]


def _on_sampling(algorithm: "PlannedAlgorithm") -> list[Step]:
    config, schedule = algorithm.config, algorithm.schedule
    if config.lengthen:
        return [Step(hold_longer, {"window": schedule.last_hold, "held": schedule.rounds_held})]
    window = config.projection.samples if config.projection else schedule.last_hold
    return [Step(hold, {"window": window})] if window > 1 else []


def _spelt_out(
    algorithm: "PlannedAlgorithm", part: str | Custom | Send, key: str
) -> list[Step | Exchange]:
    config = algorithm.config
    match part:
        case Custom():
            return [Step.chosen(part, key)]
        case "adapt":
            return adapt(algorithm)
        case "send" if config.rejoin == "listen":
            return [estimates(algorithm), Step(adopt_heard)]
        case "send":
            return [estimates(algorithm)]
        case "combine":
            return [combiner_step(algorithm)]
        case "sparsify" if config.threshold:
            result = "estimate" if isinstance(config.threshold, Custom) else None
            return [Step.chosen(config.threshold, f"{algorithm.key}.threshold", result=result)]
        case "project" if config.projection:
            return [Step(project, config.projection.model_dump(exclude={"samples"}))]
        case "fuse" if algorithm.tree and config.routes == "repair":
            return on_repaired_routes(algorithm, algorithm.tree)
        case "fuse" if algorithm.tree:
            return on_fixed_routes(algorithm, algorithm.tree)
        case "generator":
            return [yielded(algorithm)] * config.exchanges
    return []


def _steps_in(spelt: list[list[Step | Exchange]]) -> list[Step]:
    steps: list[Step] = []
    for each in chain(*spelt):
        if isinstance(each, Exchange):
            steps += *each.before, each.codec.encode, each.codec.decode, *each.after
        else:
            steps.append(each)
    return steps


def _needs_previous(steps: list[Step]) -> bool:
    if any("previous" in getattr(step.function, "keeps", ()) for step in steps):
        return False  # it is then a step's own
    return any("previous" in names_in(step.function) for step in steps)


def _waking(algorithm: "PlannedAlgorithm") -> Step:
    config, patience = algorithm.config, _PATIENCE
    if isinstance(config.compression, Partial):
        patience *= math.ceil(algorithm.size / config.compression.entries)
    if config.min_change or isinstance(config.compression, Quantized):
        patience += config.refresh
    return Step(wake, {"patience": patience, "exchanges": algorithm.schedule.exchanges_before})


def _settle_hearing(sequence: list[Step | Exchange]) -> None:
    """A step hears the list's latest exchange. Only failing that does a user's step hear one that
    other steps made for themselves, and a combiner never does."""
    private = {each.hears for each in sequence if isinstance(each, Step)}
    latest_listed = latest = None
    for each in sequence:
        for step in each.before if isinstance(each, Exchange) else [each]:
            step.hears = step.hears or latest_listed
            if step.hears is None and step.key and not step.is_combiner:
                step.hears = latest
            if step.asks_for(*HEARING) and step.hears is None:
                raise InputError(
                    f"{step.key} takes what the node heard, but no exchange is before it in the "
                    "strategy's list"
                )
        if isinstance(each, Exchange):
            latest = each
            if each not in private:
                latest_listed = each
