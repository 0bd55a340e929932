"""Sums for the results: of users' scores, of a number that nodes keep, and of their weights."""

import inspect
import math
from typing import TYPE_CHECKING

import numpy as np

from sensornet.algorithm.attributes import ragged, regular
from sensornet.algorithm.parts import NodeAttribute, Step
from sensornet.compiler.compiled import kernel
from sensornet.errors import InputError
from sensornet.steps.declare import StepNode
from sensornet.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from sensornet.algorithm.planned import PlannedAlgorithm

RECORDED = "recorded "  # starts the name of each attribute that a trial keeps
SCORE = "score "  # and its name: the attribute that takes its latest value
WEIGHTS = f"{RECORDED}sums_of_weights"  # by neighbour, and last how many times the node combined


def recording_steps(algorithm: "PlannedAlgorithm") -> list[Step]:
    attributes, steps = algorithm.attributes, []
    for name in (name for name in algorithm.scenario.record.state if name in attributes):
        if attributes[name].shape:
            raise InputError(f"record.state: {name} is an array in {algorithm.key}; name a number")
        steps.append(_summing(algorithm, name))
    return steps


def score_steps(algorithm: "PlannedAlgorithm") -> list[Step]:
    steps = []
    for name, score in algorithm.scenario.record.scores.items():
        key = f"record.scores.{name}"
        if hasattr(score.function, "keeps"):
            raise InputError(f"{key}: a score only reads the node; let a step keep what it needs")
        try:
            inspect.signature(score.function).bind("node", "truth", **(score.model_extra or {}))
        except TypeError as error:
            raise InputError(
                f'{key}: the function must take the node, the truth and the keys beside "function" '
                f"({error})"
            ) from None
        steps.append(
            Step.chosen(score, f"{algorithm.key}: {key}", result=NodeAttribute(SCORE + name))
        )
    return steps


def with_sums(algorithm: "PlannedAlgorithm", scores: list[Step]) -> list[Step]:
    """Each score's step, and then the one that adds up what it gave."""
    steps: list[Step] = []
    for name, step in zip(algorithm.scenario.record.scores, scores, strict=True):
        algorithm.attributes[SCORE + name] = regular(algorithm.topology.nodes)
        steps += step, _summing(algorithm, SCORE + name)
    return steps


def table_name(attribute: str, place: str) -> str:
    """That of its sums by "round" or by "node", which are pairs of a sum and its terms' number."""
    return f"{RECORDED}{attribute} by {place}"


def _summing(algorithm: "PlannedAlgorithm", name: str) -> Step:
    scenario, attributes, nodes = algorithm.scenario, algorithm.attributes, algorithm.topology.nodes
    by_round, by_node = table_name(name, "round"), table_name(name, "node")
    attributes[by_node], shared = regular(nodes, 2), np.zeros(nodes, np.int64)
    attributes[by_round] = regular(nodes, 2 * scenario.rounds)._replace(first=shared)
    tables = {
        "value": NodeAttribute(name),
        "by_round": NodeAttribute(by_round),
        "by_node": NodeAttribute(by_node),
    }
    return Step(record, {**tables, "first_steady": scenario.first_steady_round})


def record(
    node: StepNode, value: Floats, by_round: Floats, by_node: Floats, first_steady: int
) -> None:
    if not math.isnan(value[0]):
        by_round[2 * node.round] += value[0]
        by_round[2 * node.round + 1] += 1
        if node.round >= first_steady:
            by_node[0] += value[0]
            by_node[1] += 1


def combiner_step(algorithm: "PlannedAlgorithm") -> Step:
    """Only a built-in combiner is known to leave in `weights` those that it used."""
    step = Step.chosen(algorithm.config.combine, f"{algorithm.key}.combine", is_combiner=True)
    if algorithm.scenario.record.weights and not step.key and step.asks_for("weights"):
        algorithm.attributes[WEIGHTS] = ragged(algorithm.topology.in_degrees + 1)
        step.notes_weights = True
    return step


@kernel
def add_weights(sums: Floats, weights: Floats, senders: Ints) -> None:
    for place in range(weights.size):
        sums[senders[place]] += weights[place]
    sums[-1] += 1
