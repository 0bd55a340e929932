"""How much each node must keep from one round to the next."""

import numpy as np

from sensornet.algorithm.planned import PlannedAlgorithm
from sensornet.support.arrays import Floats, Ints

_BYTES_A_VALUE = 4
# Every node has these. `samples` holds the current sample, of which the rest are parts.
_UNCOUNTED = {"sample", "regressor", "measurement", "step", "compressed", "position"}


def memory_bytes(algorithm: PlannedAlgorithm, most_neighbours: Ints | None = None) -> Floats:
    """By node: its estimate, its samples, all that its steps keep, and copies of its neighbours'.

    Settings and weights are left out, and so are messages that are used in the round that they
    arrive. NaN for a generator, whose memory can hold anything. Nodes that move need copies for
    the most neighbours that they had.
    """
    topology = algorithm.topology
    if algorithm.config.family == "custom":
        return np.full(topology.nodes, np.nan)
    values = np.zeros(topology.nodes)
    for name, attribute in algorithm.attributes.items():
        if name.isidentifier() and name not in _UNCOUNTED:  # the others are the simulator's own
            values += attribute.length
    for exchange in dict.fromkeys(algorithm.phases):
        if exchange.max_age or exchange.max_silence or exchange.codec.builds_on_copy:
            copies = topology.sum_incoming(exchange.links * 1.0)
            values += exchange.row_length * (copies if most_neighbours is None else most_neighbours)
    return _BYTES_A_VALUE * values
