"""Messages on their way, for an engine that delivers them as events."""

from collections.abc import Callable

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.network.channel import Channel, Frames, Message, arrival_time
from sensornet.network.clocks import true_time
from sensornet.network.ledger import count_outcome
from sensornet.support.arrays import Bytes, Ints

# The rows of a transmission's table, which has a column for each receiver.
OUTCOME, ARRIVAL, MOMENT = range(3)

# A moment is twice the time at which a receiver is handed a message, plus 1 if that comes after
# the steps that nodes take at that time.
NO_MOMENT, MANY_MOMENTS = -1, -2


class Transmission:
    __slots__ = ("links", "message", "payload", "table")

    def __init__(self, message: Message, payload: Bytes, links: Ints) -> None:
        self.message, self.payload, self.links = message, payload, links
        self.table: Ints = np.zeros((3, links.size), np.int64)


# It gives `bind` the types.
PLACEHOLDER = Transmission(Message(*[0] * 8), np.zeros(1, np.uint8), np.zeros(1, np.uint32))

# Called once for each transmission, when its table is filled in, with the moment that all share.
Landing = Callable[[Transmission, int], None]


@kernel
def settle_reception(
    channel: Channel, message: Message, link: int, frames: Frames, column: Ints
) -> None:
    """After a message's last frames: count a lost reception, or time one that survived."""
    column[MOMENT] = NO_MOMENT
    if column[OUTCOME]:
        count_outcome(channel.ledger, link, message.kind, message.round, column[OUTCOME])
        return
    column[ARRIVAL] = arrival_time(channel, link, frames)
    # A receiver whose clock is behind holds the message until it reaches the same phase.
    ready = true_time(
        channel.realization.clocks, channel.link_model.receiver[link], message.phase_start
    )
    column[MOMENT] = max(2 * column[ARRIVAL], 2 * ready + 1)


@kernel
def shared_moment(table: Ints) -> int:
    shared = NO_MOMENT
    for moment in table[MOMENT]:
        if moment != NO_MOMENT:
            shared = moment if shared in (NO_MOMENT, moment) else MANY_MOMENTS
    return shared
