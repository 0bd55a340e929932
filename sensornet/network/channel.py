"""What becomes of a message on each link. Both engines and all media decide it here.

All times are in nanoseconds.
"""

import math
from typing import NamedTuple

from sensornet.compiler.compiled import kernel
from sensornet.network import ledger
from sensornet.network.clocks import Clocks, true_time
from sensornet.network.energy.meters import Meter
from sensornet.network.failures.outages import DOWN, SLEEPING
from sensornet.network.framing import bytes_on_air, frame_count
from sensornet.network.ledger import Ledger, count_outcome, count_sent
from sensornet.network.piecewise import FOREVER, Piecewise, peak, zero_until
from sensornet.support.arrays import Floats, Ints
from sensornet.world.streams import subkey, uniform

UNHARMED = 0  # not yet lost to any cause
NOISE_FLOOR, HOPPING = 64, 65  # key their draws apart from those of any layer of loss


class LinkModel(NamedTuple):
    """What stays the same in every run."""

    receiver: Ints
    draw_number: Ints  # by link: what keys its draws. At rest, that is the link's own number.
    unicast: bool
    framed: bool
    delay: Ints  # the fixed part, by link
    uniform_delay: float  # the span of a further uniform delay
    exponential_delay: float  # the mean of a further exponential one
    byte_time: float
    takes_time: bool  # whether time on air adds to the delay
    log_survival: Floats  # by link, of a byte against the noise floor; empty if there is none


class ChannelRealization(NamedTuple):
    """What is drawn for one run, and is the same for all its algorithms."""

    key: int
    loss: Piecewise  # all links of the first layer, then all of the next
    cause: Ints  # of each layer
    nodes_fail: bool  # or sleep, or have batteries
    condition: Piecewise
    clocks: Clocks


class PendingReceptions(NamedTuple):
    """By link, the messages that are yet to be settled in bulk."""

    frames: Ints  # 0 where there is none
    time_on_air: Ints  # 0 where it adds no delay
    lost: Ints  # working space
    in_use: Ints  # [0]: no link from this one on has any


class Channel(NamedTuple):
    link_model: LinkModel
    realization: ChannelRealization
    ledger: Ledger
    meter: Meter
    pending: PendingReceptions


class Message(NamedTuple):
    """All about a message but its payload."""

    sender: int
    kind: int
    round: int
    serial: int  # among the sender's messages of this kind and round
    length: int
    phase_start: int  # on each node's own clock
    deadline: int  # likewise
    phase: int  # of the round


@kernel
def works_until(channel: Channel, node: int, time: int) -> int:
    """When the node first fails, sleeps or has no charge, from `time` on."""
    if not channel.realization.nodes_fail:
        return FOREVER
    return min(
        zero_until(channel.realization.condition, node, time), int(channel.meter.empty_at[node])
    )


@kernel
def worst_condition(channel: Channel, node: int, start: int, end: int) -> float:
    if not channel.realization.nodes_fail:
        return 0.0
    if channel.meter.empty_at[node] <= end:
        return DOWN
    return peak(channel.realization.condition, node, start, end)


@kernel
def absence(channel: Channel, node: int, start: int, end: int) -> int:
    """The cause of loss, if this node is not awake from `start` to `end`."""
    condition = worst_condition(channel, node, start, end)
    return ledger.NODE_DOWN if condition >= DOWN else ledger.ASLEEP if condition == SLEEPING else 0


@kernel
def message_key(realization: ChannelRealization, kind: int, round: int, number: int) -> int:
    """Keyed by kind and not by phase, so that different algorithms meet the same losses."""
    return subkey(realization.key, round << 24 | place_in_round(kind, number))


@kernel
def place_in_round(kind: int, number: int) -> int:
    """Tells a node's messages of one round apart. It decides every draw, so it must not change."""
    high_kind, low_kind = kind >> 2, kind & 3
    return (high_kind << 23) | (number << 2) | low_kind


@kernel
def key_of(channel: Channel, message: Message) -> int:
    return message_key(channel.realization, message.kind, message.round, message.serial)


@kernel
def frame_draw(channel: Channel, key: int, link: int, layer: int, frame: int) -> float:
    """Layers are keyed from the last, so that an outage, which comes first, shifts no draw."""
    number, layers = int(channel.link_model.draw_number[link]), channel.realization.cause.size
    return uniform(key, (number << 32 | layers - layer << 24) + frame)


@kernel
def count_message(channel: Channel, message: Message, links: Ints) -> int:
    """Count a message. Returns how many copies are transmitted."""
    node, kind, round = message.sender, message.kind, message.round
    copies = links.size if channel.link_model.unicast else 1
    count_sent(channel.ledger, node, kind, round, ledger.MESSAGES, copies)
    count_sent(channel.ledger, node, kind, round, ledger.PAYLOAD_BYTES, copies * message.length)
    return copies


@kernel
def count_receptions(channel: Channel, message: Message, links: Ints) -> None:
    for link in links:
        count_outcome(channel.ledger, link, message.kind, message.round, ledger.RECEPTIONS)


@kernel
def count_frames(channel: Channel, message: Message, frames: int, size: int, time: int) -> None:
    """Count frames that went on air, `size` bytes in all, and the `time` that they took."""
    node, kind, round = message.sender, message.kind, message.round
    count_sent(channel.ledger, node, kind, round, ledger.FRAMES, frames)
    count_sent(channel.ledger, node, kind, round, ledger.AIR_BYTES, size)
    channel.meter.transmitting[node] += time


class Frames(NamedTuple):
    """Consecutive frames on air."""

    key: int  # of their message
    first: int
    how_many: int
    start: int
    end: int  # the last instant that they occupy
    listening: int  # the time that a receiver spends on them


@kernel
def draw_for_link(frames: Frames, link: int, purpose: int) -> float:
    """One for all these frames together."""
    return uniform(frames.key, (int(link) << 32 | purpose << 24) + frames.first)


@kernel
def transmit(channel: Channel, message: Message, links: Ints, now: int) -> Frames:
    """Put a whole message on ideal links, which never wait and never interfere."""
    link_model, copies = channel.link_model, count_message(channel, message, links)
    frames = frame_count(message.length) if link_model.framed else 1
    size = bytes_on_air(message.length) if link_model.framed else message.length
    time = int(size * link_model.byte_time + 0.5)
    count_frames(channel, message, copies * frames, copies * size, copies * time)
    if channel.meter.duty.wakes_for_messages:
        channel.meter.wakings[message.sender] += 1
    end = now + max(time - 1, 0) if link_model.takes_time else now
    return Frames(key_of(channel, message), 0, frames, now, end, time)


@kernel
def listen(channel: Channel, sender: int, link: int, frames: Frames) -> int:
    """Charge the receiver for listening. Returns the cause if any of the frames is lost."""
    realization, receiver = channel.realization, channel.link_model.receiver[link]
    cause = absence(channel, receiver, frames.start, frames.end)
    if cause:
        return cause
    channel.meter.frames_due[receiver] += frames.listening
    channel.meter.wakings[receiver] += channel.meter.duty.wakes_for_messages
    cause = absence(channel, sender, frames.start, frames.end)
    if cause:
        return cause
    for layer in range(realization.cause.size):
        element = layer * channel.link_model.receiver.size + link
        probability = peak(realization.loss, element, frames.start, frames.end)
        for frame in range(frames.first, frames.first + frames.how_many):
            if frame_draw(channel, frames.key, link, layer, frame) < probability:
                return int(realization.cause[layer])
    if channel.link_model.log_survival.size:
        size = frames.listening / channel.link_model.byte_time
        if draw_for_link(frames, link, NOISE_FLOOR) >= math.exp(
            size * channel.link_model.log_survival[link]
        ):
            return ledger.DISTANCE
    return UNHARMED


@kernel
def arrival_time(channel: Channel, link: int, frames: Frames) -> int:
    link_model = channel.link_model
    time = int(frames.start + link_model.delay[link]) + (
        frames.listening if link_model.takes_time else 0
    )
    if link_model.uniform_delay or link_model.exponential_delay:
        draw = uniform(frames.key, int(link_model.draw_number[link]) << 32)
        time += int(
            link_model.uniform_delay * draw - link_model.exponential_delay * math.log1p(-draw)
        )
    return time


@kernel
def arrive(channel: Channel, message: Message, link: int, time: int) -> int:
    """Count and return the outcome of a message that reaches its receiver at `time`."""
    clocks, receiver = channel.realization.clocks, channel.link_model.receiver[link]
    outcome = ledger.IN_FLIGHT if time > clocks.horizon else absence(channel, receiver, time, time)
    if outcome == UNHARMED:
        in_time = time <= true_time(clocks, receiver, message.deadline)
        outcome = ledger.DELIVERED if in_time else ledger.LATE
        sent_at = true_time(clocks, message.sender, message.phase_start)
        channel.ledger.latency[0] += time - sent_at
    count_outcome(channel.ledger, link, message.kind, message.round, outcome)
    return outcome
