"""Spell out a strategy's parts as steps and exchanges."""

from collections.abc import Iterable, Iterator

from sensornet.compiler.reach import names_in
from sensornet.estimation.adaptation import adapt
from sensornet.estimation.attributes import layouts_of
from sensornet.estimation.central import centralized
from sensornet.estimation.knowledge import Knowledge
from sensornet.estimation.messages.estimates import estimates
from sensornet.estimation.messages.own import own_exchange
from sensornet.estimation.messages.yielded import yielded
from sensornet.estimation.recording import noting_weights
from sensornet.estimation.rejoining import silent_until_joined, taking_up
from sensornet.estimation.repair import repaired
from sensornet.estimation.sequence import Item, Step, chosen_step, steps_in
from sensornet.scenario.strategies import Send
from sensornet.scenario.values import Custom
from sensornet.steps.lengthening import hold_longer
from sensornet.steps.previous import remember
from sensornet.steps.samples import hold
from sensornet.steps.updates.projection import project


def on_sampling(known: Knowledge) -> list[Step]:
    if known.algorithm.lengthen:
        return [Step(hold_longer, {"window": known.holds.window, "earlier": known.holds.earlier})]
    projection = known.algorithm.projection
    window = projection.samples if projection else known.algorithm.every
    return [Step(hold, {"window": window})] if window > 1 else []


def sequence_of(known: Knowledge) -> list[Item]:
    parts = known.algorithm.parts
    keys = [f"{known.key}.strategy.{place}" for place in range(len(parts))]
    spelt = [
        [] if isinstance(part, Send) else list(_spelt_out(part, known, key))
        for part, key in zip(parts, keys, strict=True)
    ]
    if any("previous" in names_in(step.function) for step in _steps(spelt)) and not any(
        "previous" in getattr(step.function, "keeps", ()) for step in _steps(spelt)
    ):
        spelt[parts.index("adapt") if "adapt" in parts else 0].insert(0, Step(remember))
    for place, part in enumerate(parts):
        if isinstance(part, Send):  # what it can send depends on all the steps
            layouts = layouts_of([*on_sampling(known), *_steps(spelt)], known.topology, known.size)
            spelt[place].append(own_exchange(part, known, layouts, keys[place]))
    sequence = [item for items in spelt for item in items]
    listens = known.algorithm.rejoin == "listen"
    return list(silent_until_joined(sequence, known)) if listens else sequence


def _steps(spelt: list[list[Item]]) -> Iterator[Step]:
    return steps_in(item for items in spelt for item in items)


def _spelt_out(part: str | Custom, known: Knowledge, key: str) -> Iterable[Item]:
    algorithm = known.algorithm
    match part:
        case Custom():
            return [chosen_step(part, key)]
        case "adapt":
            return adapt(known)
        case "send":
            return [estimates(known), *[taking_up()] * (algorithm.rejoin == "listen")]
        case "combine":
            combiner = chosen_step(algorithm.combine, f"{known.key}.combine")
            return [noting_weights(combiner, known.infrastructure.scenario, known.topology)]
        case "sparsify" if algorithm.threshold:
            whole = "estimate" if isinstance(algorithm.threshold, Custom) else None
            return [
                chosen_step(algorithm.threshold, f"{known.key}.threshold", of=whole, into=whole)
            ]
        case "project" if algorithm.projection:
            return [Step(project, algorithm.projection.model_dump(exclude={"samples"}))]
        case "fuse" if known.tree:
            return (repaired if algorithm.routes == "repair" else centralized)(known, known.tree)
    return [yielded(known)] * algorithm.exchanges
