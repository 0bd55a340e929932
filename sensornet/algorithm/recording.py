"""Sums for the results: of a number that nodes keep, and of the weights that they combine with."""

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
WEIGHTS = f"{RECORDED}sums_of_weights"  # by neighbour, and last how many times the node combined


def recording_steps(algorithm: "PlannedAlgorithm") -> list[Step]:
    """Each table holds pairs of a sum and the number of its terms."""
    scenario, attributes, nodes = algorithm.scenario, algorithm.attributes, algorithm.topology.nodes
    steps = []
    for name in (name for name in scenario.record.state if name in attributes):
        if attributes[name].shape:
            raise InputError(f"record.state: {name} is an array in {algorithm.key}; name a number")
        by_round, by_node = f"{RECORDED}{name} by round", f"{RECORDED}{name} by node"
        attributes[by_node], shared = regular(nodes, 2), np.zeros(nodes, np.int64)
        attributes[by_round] = regular(nodes, 2 * scenario.rounds)._replace(first=shared)
        tables = {
            "value": NodeAttribute(name),
            "by_round": NodeAttribute(by_round),
            "by_node": NodeAttribute(by_node),
        }
        steps.append(Step(record, {**tables, "first_steady": scenario.first_steady_round}))
    return steps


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
