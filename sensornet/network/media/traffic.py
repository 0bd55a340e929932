"""The most that an algorithm can send, which is what a medium must plan for."""

from typing import NamedTuple

import numpy as np

from sensornet.network.channel import Message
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
    is_generator: bool  # whose messages have no known length before it runs
    may_skip: bool  # whether a node can choose to send nothing in an exchange
    most_skipped: int  # exchanges in a row, where the algorithm states that

    def links_in_use(self, topology: Topology) -> Flags:
        return np.any([np.zeros(topology.links, bool), *(p.links for p in self.phases)], axis=0)


class ExpectedLengths:
    """By phase, the longest message that receivers listen for in one run.

    A generator has room for far more than it usually sends. Whoever deployed it would know its
    messages, so its receivers expect the longest that it has sent so far.
    """

    def __init__(self, traffic: Traffic) -> None:
        self._learns = traffic.is_generator
        self.by_phase = [0 if self._learns else phase.longest for phase in traffic.phases]

    def note(self, message: Message) -> None:
        if self._learns:
            self.by_phase[message.phase] = max(self.by_phase[message.phase], message.length)
