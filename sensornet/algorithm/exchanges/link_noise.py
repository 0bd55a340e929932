"""Gaussian noise on each value that a node receives. A zero or a gap is no value, and gets none."""

import numpy as np

from sensornet.compiler.primitives import reals_in
from sensornet.steps.declare import StepNode
from sensornet.support.arrays import Floats
from sensornet.world.streams import fill_normal, subkey


def add_noise(
    node: StepNode,
    row: Floats,
    sender: int,
    noise_key: int,
    spare: Floats,
    deviations: Floats,
    stream: int,
    has_tag: bool,
) -> None:
    key = subkey(subkey(noise_key, node.round), node.number << 32 | int(sender))
    key = subkey(key, stream << 32 | (int(row[-1]) if has_tag else 0))
    values = row[: row.size - has_tag]
    for first in range(0, values.size, spare[0].size * 2):
        part = values[first : first + spare[0].size * 2]
        normals = reals_in(spare[0].view(np.uint8), np.float32, part.size + part.size % 2)
        fill_normal(subkey(key, first), normals)
        for m in range(part.size):
            part[m] += deviations[first + m] * np.float64(normals[m]) * (part[m] != 0)
