"""The most that an algorithm can send, which is what a medium must plan for."""

from typing import NamedTuple

import numpy as np

from sensornet.support.arrays import Flags, Ints
from sensornet.world.layout.topology import Topology


class Phase(NamedTuple):
    start: int  # ns from the round's start
    length: int
    links: Flags  # whose receivers must be ready for a message
    messages: Ints  # the most from each node
    longest: int  # bytes
    is_addressed: bool  # whether a message may be for only some of the sender's links

    def copies(self, topology: Topology, is_unicast: bool) -> Ints:
        """The most that each node transmits. Addressed messages are one, or one to a link."""
        receivers = np.bincount(topology.senders[self.links], minlength=topology.nodes)
        if not is_unicast:
            return self.messages * (receivers > 0)
        if self.is_addressed:
            return np.maximum(self.messages, receivers) * (receivers > 0)
        return self.messages * receivers


class Traffic(NamedTuple):
    key: str  # the algorithm's place in the scenario
    phases: tuple[Phase, ...]
    is_active: Flags  # by round: whether nodes exchange in it
    is_usual: bool  # whether nodes often send about that much

    def links_in_use(self, topology: Topology) -> Flags:
        return np.any([np.zeros(topology.links, bool), *(p.links for p in self.phases)], axis=0)
