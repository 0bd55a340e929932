"""The mean weight that each node gave to each estimate, for `record.weights`."""

from typing import Any

import numpy as np

from sensornet.algorithm.recording import WEIGHTS
from sensornet.results.statistics import ratio
from sensornet.results.totals import RunTotals
from sensornet.support.arrays import Ints
from sensornet.world.layout.topology import Topology


def columns(run_totals: RunTotals, nodes: Any, topology: Topology) -> dict[str, Any]:
    """A row for each link and each node. `nodes` is an array of their names."""
    everyone, order = np.arange(topology.nodes), topology.by_receiver
    senders: Ints = everyone[:0]
    receivers: Ints = everyone[:0]
    means = np.zeros(0)
    if (sums := run_totals.sums.get(WEIGHTS)) is not None:
        counted = np.cumsum(topology.in_degrees + 1) - 1
        senders, receivers = topology.senders[order], topology.receivers[order]
        means = ratio(np.delete(sums, counted), sums[counted][receivers])
        own = 1 - np.bincount(receivers, means, topology.nodes)
        senders, receivers = np.r_[senders, everyone], np.r_[receivers, everyone]
        means = np.r_[means, own]
    return {"sender": nodes.take(senders), "receiver": nodes.take(receivers), "weight": means}
