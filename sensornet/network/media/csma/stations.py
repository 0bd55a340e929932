"""Each node's medium access, as a machine of stages. Times are in nanoseconds.

A station holds one message, and sends it one frame at a time. Each stage is a function that
returns the next stage, its time, and its priority among the events of that time.
"""

from typing import NamedTuple

import numpy as np

from sensornet.compiler.compiled import entry, kernel
from sensornet.network import channel as rules
from sensornet.network.channel import UNHARMED, Channel, Message
from sensornet.network.clocks import true_time
from sensornet.network.framing import (
    ACK_SIZE,
    BYTE_TIME,
    PHY_OVERHEAD,
    TURNAROUND,
    frame_count,
    frame_size,
)
from sensornet.network.ledger import CHANNEL_BUSY
from sensornet.network.media import frames
from sensornet.network.media.csma import air, twister
from sensornet.network.media.csma.agenda import (
    AT_ONCE,
    FRAME_END,
    TIMER,
    Agenda,
    enter,
    has_due,
    new_agenda,
    take_first,
)
from sensornet.network.media.csma.air import Air, new_air
from sensornet.network.media.paths import Paths
from sensornet.network.piecewise import FOREVER
from sensornet.scenario.radio import Radio
from sensornet.scenario.values import nanoseconds
from sensornet.support.arrays import Ints
from sensornet.world.layout.topology import Topology
from sensornet.world.streams import subkey

BACKOFF_UNIT = 320_000  # aUnitBackoffPeriod
BACKOFF_EXPONENTS = (3, 4, 5, 5, 5)  # macMinBE up to macMaxBE, 1 + macMaxCSMABackoffs times
ASSESSMENT = 128_000
ACK_WAIT = 864_000  # macAckWaitDuration
SHORT_FRAME = 18  # aMaxSIFSFrameSize
SHORT_GAP, LONG_GAP = 192_000, 640_000  # SIFS and LIFS

BACK_OFF, ASSESS, TURN_ROUND, START, STAY_ON_AIR, END, REACT, RETRY = range(8)
NEXT_FRAME, HAND_OVER, NEXT_COPY, IDLE = range(8, 12)
STAGES, NOTHING_DUE = 12, -1
_UNSENT = -1

Next = tuple[int, int, int]


class Stations(NamedTuple):
    channel: Channel
    air: Air
    agenda: Agenda
    jitter: int
    retries: int
    is_watched: bool  # whether `advance` reports each assessment and each frame
    reverse: Ints  # by link, or −1
    windows: Ints  # by phase and node, the time for which a radio that sleeps is on; else empty
    # A node has a place for each receiver of its message, and a last one for an acknowledgement.
    first_place: Ints
    link: Ints
    outcome: Ints  # the cause for which the first of the message's frames was lost
    latest: Ints  # that of the current frame's latest try, unless an earlier one arrived
    # By node:
    stage: Ints
    message: Ints
    random: Ints
    receivers: Ints
    accepted_at: Ints
    ready_at: Ints  # the next backoff starts no sooner
    copy: Ints
    fragment: Ints
    attempt: Ints
    assessments: Ints  # that found the channel busy, in this attempt
    is_handed_over: Ints
    talker: Ints  # the node itself, or the receiver while it acknowledges
    start: Ints  # of the latest backoff or frame
    end: Ints  # of the frame, if its talker lasts
    is_heard: Ints  # whether it reached all that it was for
    gives_up_at: Ints  # waiting for the acknowledgement


def new_stations(
    channel: Channel,
    topology: Topology,
    paths: Paths,
    radio: Radio,
    windows: Ints,
    is_watched: bool,
) -> Stations:
    nodes = np.arange(topology.nodes + 1)
    by_place = dict.fromkeys(("link", "outcome", "latest"), topology.links + topology.nodes)
    sizes = dict.fromkeys(Stations._fields[Stations._fields.index("stage") :], topology.nodes)
    arrays = {name: np.zeros(size, np.int64) for name, size in (sizes | by_place).items()}
    arrays["message"] = np.zeros((topology.nodes, len(Message._fields)), np.int64)
    return Stations(
        channel,
        new_air(paths),
        new_agenda(topology.nodes),
        nanoseconds(radio.jitter),
        radio.retries,
        is_watched,
        topology.find_links(topology.receivers, topology.senders),
        windows,
        np.searchsorted(topology.senders, nodes) + nodes,
        **arrays | {"random": np.zeros((topology.nodes, twister.STATE_SIZE), np.uint32)},
    )


@entry
def take(stations: Stations, message: Message, links: Ints, accepted_at: int, now: int) -> None:
    """Give an idle station its next message."""
    node, first = message.sender, stations.first_place[message.sender]
    for field in range(len(message)):
        stations.message[node, field] = message[field]
    for column in range(links.size):
        stations.link[first + column], stations.outcome[first + column] = links[column], UNHARMED
        stations.latest[first + column] = _UNSENT
    stations.receivers[node], stations.accepted_at[node] = links.size, accepted_at
    # Links key their draws by non-negative numbers, which leaves the negative ones for nodes.
    twister.seed(stations.random[node], subkey(rules.key_of(stations.channel, message), -2 - node))
    jitter = int(twister.fraction(stations.random[node]) * stations.jitter)
    stations.ready_at[node] = max(stations.ready_at[node], accepted_at + jitter)
    stations.stage[node], stations.copy[node] = NEXT_COPY, -1
    enter(stations.agenda, node, now, AT_ONCE)


@entry
def advance(stations: Stations, until: int) -> int:
    """Run up to `until`, or until there is news: then return node × STAGES + stage."""
    while has_due(stations.agenda, until):
        node = take_first(stations.agenda)
        stage = stations.stage[node]
        if stage == IDLE:
            return int(node * STAGES + stage)
        coming, time, priority = _act(stations, node, stage, stations.agenda.time[node])
        stations.stage[node] = coming
        enter(stations.agenda, node, time, priority)
        if stage == HAND_OVER or (stations.is_watched and stage in (ASSESS, END)):
            return int(node * STAGES + stage)
    return NOTHING_DUE


@kernel
def _act(stations: Stations, node: int, stage: int, now: int) -> Next:
    if stage == BACK_OFF:
        return _back_off(stations, node, now)
    if stage == ASSESS:
        return _assess(stations, node, now)
    if stage == TURN_ROUND:
        return _turn_round(stations, node, now)
    if stage == START:
        return _start(stations, node, now)
    if stage == STAY_ON_AIR:
        return _stay_on_air(stations, node, now)
    if stage == END:
        return _end(stations, node, now)
    if stage == REACT:
        return _react(stations, node, now)
    if stage == RETRY:
        return _retry(stations, node, now)
    if stage == NEXT_FRAME:
        return _next_frame(stations, node, now)
    if stage == HAND_OVER:
        return _hand_over(stations, node, now)
    return _next_copy(stations, node, now)


@kernel
def _next_copy(stations: Stations, node: int, now: int) -> Next:
    stations.copy[node] += 1
    if stations.copy[node] == (
        stations.receivers[node] if stations.channel.link_model.unicast else 1
    ):
        return IDLE, now, AT_ONCE
    stations.fragment[node] = stations.attempt[node] = stations.assessments[node] = 0
    stations.is_handed_over[node] = False
    return BACK_OFF, now, AT_ONCE


@kernel
def _back_off(stations: Stations, node: int, now: int) -> Next:
    slots = twister.bits(stations.random[node], BACKOFF_EXPONENTS[stations.assessments[node]])
    stations.start[node], stations.talker[node] = max(stations.ready_at[node], now), node
    return ASSESS, stations.start[node] + slots * BACKOFF_UNIT + ASSESSMENT, TIMER


@kernel
def _assess(stations: Stations, node: int, now: int) -> Next:
    """A frame that cannot go on air takes the rest of the copy with it."""
    cause = frames.stoppage(stations.channel, node, stations.accepted_at[node], now)
    if not cause:
        _listen(stations, node, now - ASSESSMENT, now)
        if stations.windows.size and now - ASSESSMENT >= _window_end(stations, node):
            stations.channel.meter.wakings[node] += 1
        if air.is_clear_since(stations.air, node, now - ASSESSMENT):
            return TURN_ROUND, now, AT_ONCE
        stations.assessments[node] += 1
        if stations.assessments[node] < len(BACKOFF_EXPONENTS):
            return BACK_OFF, now, AT_ONCE
        cause = CHANNEL_BUSY
    if stations.is_handed_over[node]:
        return NEXT_COPY, now, AT_ONCE
    first, last = places(stations, node)
    for place in range(first, last):
        stations.outcome[place] = stations.outcome[place] or cause
    return HAND_OVER, now, AT_ONCE


@kernel
def _turn_round(stations: Stations, node: int, now: int) -> Next:
    talker = stations.talker[node]
    size = frame_size(_message(stations, node).length, stations.fragment[node])
    stations.start[node] = now + TURNAROUND
    stations.end[node] = now + TURNAROUND + (size if talker == node else ACK_SIZE) * BYTE_TIME
    air.deafen(stations.air, talker, now, stations.end[node] + TURNAROUND)
    return START, now + TURNAROUND, TIMER


@kernel
def _start(stations: Stations, node: int, now: int) -> Next:
    talker = stations.talker[node]
    cause = frames.stoppage(stations.channel, talker, now - TURNAROUND, now)
    if not cause:
        air.begin_frame(stations.air, talker, now)
        return STAY_ON_AIR, now, AT_ONCE
    first, last = _audience(stations, node)
    for place in range(first, last):
        stations.latest[place] = stations.latest[place] and cause
    stations.is_heard[node] = False
    return REACT, now, AT_ONCE


@kernel
def _stay_on_air(stations: Stations, node: int, now: int) -> Next:
    """Until the frame ends, or its talker stops. An empty battery is known only at a reading."""
    channel, clocks = stations.channel, stations.channel.realization.clocks
    stop = rules.works_until(channel, stations.talker[node], stations.start[node])
    stop, reading = min(stop, stations.end[node]), FOREVER
    if now < clocks.horizon:
        reading = min(now - now % clocks.period + clocks.period, clocks.horizon)
    return (END, stop, FRAME_END) if stop <= reading else (STAY_ON_AIR, reading, TIMER)


@kernel
def _end(stations: Stations, node: int, now: int) -> Next:
    """Outages and loss models take precedence over what the air did."""
    channel, talker, start = stations.channel, stations.talker[node], stations.start[node]
    air.end_frame(stations.air, talker, now)
    _keep_on(stations, node, start if talker == node else start - TURNAROUND, now)
    message, attempt = _message(stations, node), stations.attempt[node]
    serial = attempt * frame_count(message.length) + stations.fragment[node]
    if talker != node:
        message = frames.answer_to(message, talker)
    elif attempt:
        frames.count_retry(channel, message)
    frame = frames.count_frame(channel, message, serial, start, now, stations.end[node])
    first, last = _audience(stations, node)
    stations.is_heard[node] = first < last
    for place in range(first, last):
        link = stations.link[place]
        path = stations.air.paths.of_link[link]
        cause = stations.air.cause[path]
        if not cause and stations.air.survival[path] < 1:
            draw = twister.fraction(stations.random[node])
            cause = air.bit_errors(stations.air, path, now - start, draw)
        cause = rules.listen(channel, talker, link, frame) or cause
        stations.latest[place] = stations.latest[place] and cause
        stations.is_heard[node] &= not cause
    return REACT, now, AT_ONCE


@kernel
def _react(stations: Stations, node: int, now: int) -> Next:
    """A receiver acknowledges at once, with no backoff. Its radio is free: it heard the whole
    frame, so it has neither sent nor found silence since."""
    is_heard, is_answer = stations.is_heard[node], stations.talker[node] != node
    if not stations.channel.link_model.unicast or (is_answer and is_heard):
        return NEXT_FRAME, now, AT_ONCE
    if not is_answer:
        stations.gives_up_at[node] = now + ACK_WAIT
    if not is_heard:
        _listen(stations, node, now, stations.gives_up_at[node])
        return RETRY, stations.gives_up_at[node], TIMER
    link = stations.link[places(stations, node)[0]]
    stations.talker[node] = stations.channel.link_model.receiver[link]
    stations.link[stations.first_place[node + 1] - 1] = stations.reverse[link]
    is_last = stations.fragment[node] + 1 == frame_count(_message(stations, node).length)
    return (
        (HAND_OVER if is_last and not stations.is_handed_over[node] else TURN_ROUND),
        now,
        AT_ONCE,
    )


@kernel
def _retry(stations: Stations, node: int, now: int) -> Next:
    stations.attempt[node] += 1
    stations.assessments[node] = 0
    return (BACK_OFF if stations.attempt[node] <= stations.retries else NEXT_FRAME), now, AT_ONCE


@kernel
def _next_frame(stations: Stations, node: int, now: int) -> Next:
    length, (first, last) = _message(stations, node).length, places(stations, node)
    for place in range(first, last):
        stations.outcome[place] = stations.outcome[place] or stations.latest[place]
        stations.latest[place] = _UNSENT
    is_short = frame_size(length, stations.fragment[node]) - PHY_OVERHEAD <= SHORT_FRAME
    stations.ready_at[node] = now + (SHORT_GAP if is_short else LONG_GAP)
    stations.fragment[node] += 1
    stations.attempt[node] = stations.assessments[node] = 0
    stations.talker[node] = node
    if stations.fragment[node] < frame_count(length):
        return BACK_OFF, now, AT_ONCE
    return (NEXT_COPY if stations.is_handed_over[node] else HAND_OVER), now, AT_ONCE


@kernel
def _hand_over(stations: Stations, node: int, now: int) -> Next:
    """A unicast copy is delivered when its last frame first arrives, before that is answered."""
    stations.is_handed_over[node] = True
    return (NEXT_COPY if stations.talker[node] == node else TURN_ROUND), now, AT_ONCE


@kernel
def places(stations: Stations, node: int) -> tuple[int, int]:
    """Those of the receivers that share the frames of the current copy."""
    first = stations.first_place[node] + stations.copy[node]
    return first, first + (1 if stations.channel.link_model.unicast else stations.receivers[node])


@kernel
def _audience(stations: Stations, node: int) -> tuple[int, int]:
    """The places that the frame on air is for. An answer on a one-way link has none."""
    if stations.talker[node] == node:
        return places(stations, node)
    place = stations.first_place[node + 1] - 1
    return place, place + int(stations.link[place] >= 0)


@kernel
def _message(stations: Stations, node: int) -> Message:
    row = stations.message[node]
    return Message(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7])


@kernel
def _listen(stations: Stations, node: int, start: int, end: int) -> None:
    stations.channel.meter.waiting[node] += frames.time_working(stations.channel, node, start, end)
    _keep_on(stations, node, start, end)


@kernel
def _keep_on(stations: Stations, node: int, start: int, end: int) -> None:
    """Once its window has closed, a sender's radio is on only while it is in use."""
    if stations.windows.size:
        start = max(start, _window_end(stations, node))
        if start < end:
            channel = stations.channel
            channel.meter.window[node] += frames.time_working(channel, node, start, end)


@kernel
def _window_end(stations: Stations, node: int) -> int:
    """In the phase of the message that it holds."""
    message = _message(stations, node)
    start = true_time(stations.channel.realization.clocks, node, message.phase_start)
    return int(start + stations.windows[message.phase, node])
