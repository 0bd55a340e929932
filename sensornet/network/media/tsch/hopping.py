"""How far all slots have moved along the hopping sequence, after some number of exchanges.

One channel for each exchange meets them all, unless a node sends only in every 2nd or 16th. Nodes
that share a slot must keep their different channels, so any further move is the same for all.
"""

import itertools
import math

from sensornet.world.streams import uniform


def for_cycle(exchanges: int, channels: int, cycle: int) -> int:
    """Where the nodes' turns repeat with this cycle, each meets all channels equally often."""
    span = math.gcd(cycle, channels ** cycle.bit_length())  # its factors that `channels` shares
    extra = next(n for n in itertools.count() if math.gcd(span + n, channels) == 1)
    return exchanges + extra * (exchanges // span)


def for_any_pattern(exchanges: int, channels: int) -> int:
    """Each pass through the sequence starts at a pseudo-random place."""
    return exchanges + int(uniform(0, exchanges // channels) * channels)
