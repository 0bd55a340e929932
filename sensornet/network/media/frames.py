"""What the media that send frame by frame have in common. Times are in nanoseconds."""

import math

from sensornet.compiler.compiled import entry, kernel
from sensornet.network import channel as rules
from sensornet.network import ledger
from sensornet.network.channel import Channel, Frames, Message
from sensornet.network.header import ACKNOWLEDGEMENT
from sensornet.network.media.medium import MacContext
from sensornet.network.media.transmissions import (
    OUTCOME,
    PLACEHOLDER,
    Transmission,
    settle_reception,
    shared_moment,
)
from sensornet.support.arrays import Ints


class MessageCounter:
    """Enters a message in the ledger, and later hands it to those who have all its frames."""

    def __init__(self, context: MacContext) -> None:
        self.accept = context.bind(_accept, context.channel, PLACEHOLDER.message, PLACEHOLDER.links)
        self._finish = context.bind(
            _finish, context.channel, PLACEHOLDER.message, PLACEHOLDER.links, 0, PLACEHOLDER.table
        )
        self._land = context.land

    def hand_over(self, transmission: Transmission, causes: Ints | int, now: int) -> None:
        """`causes` are those of its loss on each link, or 0."""
        transmission.table[OUTCOME] = causes
        self._land(
            transmission,
            self._finish(transmission.message, transmission.links, now, transmission.table),
        )


def copy_for(transmission: Transmission, column: int) -> Transmission:
    """A unicast copy, which lands on its own."""
    return Transmission(
        transmission.message, transmission.payload, transmission.links[column : column + 1]
    )


@entry
def _accept(channel: Channel, message: Message, links: Ints) -> None:
    rules.count_message(channel, message, links)
    rules.count_receptions(channel, message, links)


@entry
def _finish(channel: Channel, message: Message, links: Ints, now: int, table: Ints) -> int:
    last = Frames(rules.key_of(channel, message), 0, 0, now, now, 0)
    for column in range(links.size):
        settle_reception(channel, message, links[column], last, table[:, column])
    return shared_moment(table)


@kernel
def stoppage(channel: Channel, node: int, since: int, now: int) -> int:
    """The outcome of what a node took on at `since`, if it or the run has stopped by now, or 0."""
    stops_at, horizon = rules.works_until(channel, node, since), channel.realization.clocks.horizon
    if stops_at <= min(now, horizon):
        return rules.absence(channel, node, stops_at, stops_at)
    return ledger.IN_FLIGHT if now >= horizon else 0


@kernel
def time_working(channel: Channel, node: int, start: int, end: int) -> int:
    return max(min(end, rules.works_until(channel, node, start)) - start, 0)


@kernel
def count_frame(
    channel: Channel, message: Message, serial: int, start: int, stop: int, end: int
) -> Frames:
    """Count a frame that was to last until `end`, and that its sender kept up until `stop`.

    `serial` differs between all tries of a message's frames, so that each meets its own loss.
    """
    time = stop - start
    rules.count_frames(channel, message, 1, math.ceil(time / channel.link_model.byte_time), time)
    return Frames(rules.key_of(channel, message), serial, 1, start, end - 1, time)


@kernel
def count_retry(channel: Channel, message: Message) -> None:
    counts = channel.ledger
    ledger.count_sent(counts, message.sender, message.kind, message.round, ledger.RETRIES, 1)


@kernel
def answer_to(message: Message, receiver: int) -> Message:
    number = rules.place_in_round(message.kind, message.serial)  # tells its answers apart
    return Message(receiver, ACKNOWLEDGEMENT, message.round, number, 0, 0, 0, 0)
