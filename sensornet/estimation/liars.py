"""A node that lies packs its messages from a forged copy, and keeps its own state as it is."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np

from sensornet.compiler.vectors import copy, fill
from sensornet.estimation.fields import Layout, ragged
from sensornet.estimation.knowledge import Knowledge
from sensornet.estimation.sequence import Exchange, Item, Step
from sensornet.network.failures.faults import Faults
from sensornet.steps.declare import Node
from sensornet.support.arrays import Floats


def with_liars(sequence: list[Item], layouts: Mapping[str, Layout], known: Knowledge) -> list[Item]:
    faults = known.infrastructure.faults
    if not faults.has_byzantine_nodes:
        return sequence
    rounds = np.zeros(known.topology.nodes, np.int64)
    rounds[faults.suspects] = known.infrastructure.scenario.rounds

    @cache  # an exchange that recurs must stay one
    def forged(exchange: Exchange) -> Exchange:
        told = {name: f"{name} as told" for name in exchange.carries}
        telling = [
            Step(
                tell,
                tables={forgery: ragged(layouts[name].length), "lies by round": ragged(rounds)},
                drawn={"lies by round": partial(_lies, faults)},
                aliases={"truth": name, "told": forgery, "lies": "lies by round"},
            )
            for name, forgery in told.items()
        ]
        packing = [
            replace(step, aliases=told | {k: told.get(v, v) for k, v in step.aliases.items()})
            for step in exchange.pack
        ]
        return replace(exchange, pack=(*telling, *packing))

    return [item if isinstance(item, Step) else forged(item) for item in sequence]


def _lies(faults: Faults, seed: int, run: int) -> Floats:
    return faults.draw(run).sends.T.ravel()


def tell(node: Node) -> None:
    if node.lies.size and not math.isnan(node.lies[node.round]):
        fill(node.told, node.lies[node.round])
    else:
        copy(node.told, node.truth)
