"""What radios do within a slot, with Contiki-NG's timing. Times are in nanoseconds."""

from typing import NamedTuple

import numpy as np

from sensornet.compiler.compiled import entry
from sensornet.network import channel as rules
from sensornet.network import ledger
from sensornet.network.channel import Channel, Message
from sensornet.network.framing import (
    ACK_GUARD,
    ACK_SIZE,
    BYTE_TIME,
    CAPACITY,
    GUARD,
    OVERHEAD,
    frame_count,
    frame_size,
)
from sensornet.network.infrastructure import Infrastructure
from sensornet.network.media import frames
from sensornet.network.media.frame_log import FrameAttempt
from sensornet.network.media.medium import MacContext
from sensornet.network.media.transmissions import PLACEHOLDER, Transmission
from sensornet.network.piecewise import Piecewise, peak
from sensornet.support.arrays import Ints, indices

FRAME_START = 2_120_000
LATEST_END = FRAME_START + (OVERHEAD + CAPACITY) * BYTE_TIME
ACK_DELAY = 1_000_000


class Cell(NamedTuple):
    start: int
    channel: int  # its place in the hopping sequence


class _Hopping(NamedTuple):
    channel: Channel
    loss: Piecewise  # the trace's: all links on the first channel, then on the next; may be empty


class Radios:
    def __init__(self, infrastructure: Infrastructure, context: MacContext) -> None:
        topology, bind, channel = infrastructure.topology, context.bind, context.channel
        hopping, nodes = _Hopping(channel, infrastructure.losses.by_channel), np.zeros(1, np.int64)
        self._stoppage = bind(_stoppage, channel, 0, 0, 0)
        self._listen = bind(_listen, channel, nodes, 0, 0, 0)
        self._transmit = bind(
            _transmit, hopping, PLACEHOLDER.message, 0, 0, 0, 0, PLACEHOLDER.links, nodes
        )
        self._receivers, self._nodes = topology.receivers, np.arange(topology.nodes)[:, None]
        self._reverse = topology.find_links(topology.receivers, topology.senders)
        self._log, self._numbers = context.log, infrastructure.losses.channels
        self._is_unicast = channel.link_model.unicast

    def send(
        self, transmission: Transmission, cells: list[list[Cell]], listeners: Ints, since: int
    ) -> tuple[Ints, int]:
        """Send one copy in its cells. Returns the cause of its loss on each link, or 0, and the
        time at which that is settled."""
        count, time = frame_count(transmission.message.length), since
        causes = np.zeros(transmission.links.size, np.int64)
        for fragment in range(count):
            latest, settled = self._try_in_turn(
                transmission, fragment, cells[fragment], listeners, since
            )
            causes, time = np.where(causes, causes, latest), max(time, settled)
        self.listen_in_vain([cell for tries in cells[count:] for cell in tries], listeners)
        return causes, time

    def listen_in_vain(self, cells: list[Cell], listeners: Ints) -> None:
        for cell in cells:
            self._listen(listeners, cell.start + FRAME_START - GUARD, 2 * GUARD, 1)

    def _try_in_turn(
        self,
        transmission: Transmission,
        fragment: int,
        cells: list[Cell],
        listeners: Ints,
        since: int,
    ) -> tuple[Ints, int]:
        """The latest try gives the cause of a frame's loss, unless an earlier one arrived."""
        link = transmission.links.item(0) if self._is_unicast else None
        latest, settled, used = np.ones(transmission.links.size, np.int64), since, 0
        for attempt, cell in enumerate(cells):
            if cause := self._stoppage(
                transmission.message.sender, since, cell.start + FRAME_START
            ):
                latest = np.where(latest, cause, 0)
                break
            frame_attempt, used = (
                FrameAttempt(transmission, link, fragment, attempt, self._numbers[cell.channel]),
                used + 1,
            )
            causes, end = self._frame(frame_attempt, cell, listeners)
            if latest.any():
                latest, settled = np.where(latest, causes, 0), end
            if link is None or self._is_acknowledged(frame_attempt, cell, end, not causes[0]):
                break
        self.listen_in_vain(cells[used:], listeners)
        return latest, settled

    def _frame(self, frame_attempt: FrameAttempt, cell: Cell, listeners: Ints) -> tuple[Ints, int]:
        """Listeners whom it is not for spend as long on it as on an empty slot."""
        message = frame_attempt.transmission.message
        links = frame_attempt.transmission.links
        start = cell.start + FRAME_START
        if links.size < listeners.size:
            addressed = self._receivers[links]
            self.listen_in_vain([cell], np.setdiff1d(listeners, addressed))
            listeners = addressed
        self._listen(listeners, start - GUARD, GUARD, 1)
        self._listen(self._nodes[message.sender], start, 0, 1)
        size = frame_size(message.length, frame_attempt.fragment)
        causes = np.zeros(links.size, np.int64)
        stop = self._transmit(
            message, _serial(frame_attempt), start, size, cell.channel, links, causes
        )
        if self._log:
            self._log.frame(
                frame_attempt, start, stop, -((start - stop) // BYTE_TIME), not causes.any()
            )
        return causes, stop

    def _is_acknowledged(
        self, frame_attempt: FrameAttempt, cell: Cell, end: int, has_arrived: bool
    ) -> bool:
        message = frame_attempt.transmission.message
        link = frame_attempt.transmission.links
        start = end + ACK_DELAY
        receiver, back = self._receivers.item(link[0]), self._reverse[link]
        back, causes = indices(back[back >= 0]), np.zeros(1, np.int64)
        is_answered = has_arrived and not self._stoppage(receiver, end, start)
        waiting = ACK_GUARD if is_answered and back.size else 2 * ACK_GUARD
        self._listen(self._nodes[message.sender], start - ACK_GUARD, waiting, 0)
        if not is_answered:
            return False
        answer = frames.answer_to(message, receiver)
        stop = self._transmit(
            answer, _serial(frame_attempt), start, ACK_SIZE, cell.channel, back, causes
        )
        is_heard = bool(back.size and not causes[0])
        if self._log:
            self._log.acknowledgement(
                frame_attempt, start, stop, -((start - stop) // BYTE_TIME), is_heard
            )
        return is_heard


def _serial(frame_attempt: FrameAttempt) -> int:
    return (
        frame_attempt.attempt * frame_count(frame_attempt.transmission.message.length)
        + frame_attempt.fragment
    )


@entry
def _stoppage(channel: Channel, node: int, since: int, now: int) -> int:
    return frames.stoppage(channel, node, since, now)


@entry
def _listen(channel: Channel, nodes: Ints, start: int, duration: int, wakings: int) -> None:
    for node in nodes:
        channel.meter.waiting[node] += frames.time_working(channel, node, start, start + duration)
        channel.meter.wakings[node] += wakings * (rules.works_until(channel, node, start) > start)


@entry
def _transmit(
    hopping: _Hopping,
    message: Message,
    serial: int,
    start: int,
    size: int,
    place: int,
    links: Ints,
    causes: Ints,
) -> int:
    """Fill in the cause of the frame's loss on each link, and return when it stops."""
    channel, sender, end = hopping.channel, message.sender, start + size * BYTE_TIME
    stop = start + frames.time_working(channel, sender, start, end)
    frame = frames.count_frame(channel, message, serial, start, stop, end)
    if message.length and serial >= frame_count(message.length):
        frames.count_retry(channel, message)
    meter = channel.meter
    (meter.frames if message.length else meter.acks_sent)[sender] += 1
    for column in range(links.size):
        link = links[column]
        causes[column] = rules.listen(channel, sender, link, frame)
        receiver = channel.link_model.receiver[link]
        if not rules.absence(channel, receiver, frame.start, frame.end):
            (meter.frames if message.length else meter.acks_heard)[receiver] += 1
        if hopping.loss.value.size and not causes[column]:
            loss = peak(
                hopping.loss, place * channel.link_model.receiver.size + link, start, end - 1
            )
            is_lost = rules.draw_for_link(frame, link, rules.HOPPING) < loss
            causes[column] = ledger.TRACE * is_lost
    return stop
