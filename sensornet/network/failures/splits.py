"""Whether failures have cut the network in two."""

import numpy as np

from sensornet.network import ledger
from sensornet.network.channel import Channel
from sensornet.network.failures.outages import DOWN
from sensornet.network.piecewise import values_at
from sensornet.support.arrays import Ints
from sensornet.world.layout.topology import Topology


def is_split(topology: Topology, channel: Channel, time: int, links: Ints) -> bool:
    """Whether some live node has no path to another at that time. Loss and sleep cut no path.

    `links` are the numbers that the topology's links have in the channel.
    """
    realization = channel.realization
    is_live = (values_at(realization.condition, time) < DOWN) & (channel.meter.empty_at > time)
    is_up = np.ones(topology.links, bool)
    if ledger.LINK_DOWN in realization.cause:  # outages are the first layer of loss
        is_up = values_at(realization.loss, time)[links] == 0
    if is_live.all() and is_up.all():
        return topology.components > 1
    return bool(topology.cut_off(is_live, is_up).any())
