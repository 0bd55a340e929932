"""Gaussian noise on each value that a node receives. A zero or a gap is no value, and gets none."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np

from sensornet.compiler.primitives import reals_in
from sensornet.estimation.fields import regular
from sensornet.estimation.knowledge import Knowledge
from sensornet.estimation.sequence import Exchange, Item, Step
from sensornet.steps.declare import Node
from sensornet.support.arrays import Floats
from sensornet.world.streams import Purpose, fill_normal, stream_key, subkey


def with_noise(sequence: list[Item], known: Knowledge) -> list[Item]:
    variance, earlier = known.infrastructure.scenario.links.noise, Counter[int]()
    if not variance:
        return sequence

    @cache  # an exchange that recurs must stay one
    def noisy(exchange: Exchange) -> Exchange:
        # Keyed by kind and not by phase, so that different algorithms meet the same noise.
        earlier[exchange.kind] += 1
        stream = earlier[exchange.kind] << 4 | exchange.kind
        step = Step(
            add_noise,
            {"deviation": math.sqrt(variance), "stream": stream, "has_tag": exchange.has_tag},
            tables={"noise key": regular(known.topology.nodes)},
            drawn={"noise key": _key},
            aliases={"key": "noise key"},
        )
        filling, *rest = exchange.unpack
        return replace(exchange, unpack=(filling, step, *rest), has_own_rows=True)

    return [item if isinstance(item, Step) else noisy(item) for item in sequence]


def _key(seed: int, run: int) -> Floats:
    return np.array([float(stream_key(seed, run, Purpose.RECEPTION) >> 10)])


def add_noise(
    node: Node,
    row: Floats,
    sender: int,
    spare: Floats,
    deviation: float,
    stream: int,
    has_tag: bool,
) -> None:
    key = subkey(subkey(int(node.key[0]), node.round), node.number << 32 | int(sender))
    key = subkey(key, stream << 32 | (int(row[-1]) if has_tag else 0))
    values = row[: row.size - has_tag]
    for first in range(0, values.size, spare[0].size * 2):
        part = values[first : first + spare[0].size * 2]
        normals = reals_in(spare[0].view(np.uint8), np.float32, part.size + part.size % 2)
        fill_normal(subkey(key, first), normals)
        for m in range(part.size):
            part[m] += deviation * np.float64(normals[m]) * (part[m] != 0)
