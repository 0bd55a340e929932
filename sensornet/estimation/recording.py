"""Average for the results: a number that nodes keep, and the weights that they combine with."""

import math
from dataclasses import replace

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.estimation.fields import ragged, regular
from sensornet.estimation.sequence import Step
from sensornet.scenario.schema import Scenario
from sensornet.steps.declare import Node
from sensornet.support.arrays import Floats, Ints
from sensornet.world.layout.topology import Topology

WEIGHTS = "sums_of_weights"  # by neighbour, and last how many times the node combined


def table_names(name: str) -> tuple[str, str]:
    """Each holds pairs of a sum and the number of its terms."""
    return f"{name} by round", f"{name} by node"


def recorder(name: str, scenario: Scenario, nodes: int) -> Step:
    by_round, by_node = table_names(name)
    shared = regular(nodes, 2 * scenario.rounds)._replace(first=np.zeros(nodes, np.int64))
    return Step(
        record,
        {"first_steady_round": scenario.first_steady_round},
        tables={by_round: shared, by_node: regular(nodes, 2)},
        aliases={"value": name, "by_round": by_round, "by_node": by_node},
    )


def record(node: Node, first_steady_round: int) -> None:
    if not math.isnan(node.value[0]):
        node.by_round[2 * node.round] += node.value[0]
        node.by_round[2 * node.round + 1] += 1
        if node.round >= first_steady_round:
            node.by_node[0] += node.value[0]
            node.by_node[1] += 1


def noting_weights(combiner: Step, scenario: Scenario, topology: Topology) -> Step:
    if not scenario.record.weights:
        return combiner
    room = {WEIGHTS: ragged(topology.in_degrees + 1)}
    return replace(combiner, tables=room, weighs_from=scenario.first_steady_round)


@kernel
def add_weights(sums: Floats, weights: Floats, senders: Ints) -> None:
    for place in range(weights.size):
        sums[senders[place]] += weights[place]
    sums[-1] += 1
