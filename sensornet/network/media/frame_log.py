"""A record of what each radio did and when, with the bytes of its frames."""

import binascii
import struct
from array import array
from collections import Counter
from typing import NamedTuple

import numpy as np

from sensornet.network import framing
from sensornet.network.header import ACKNOWLEDGEMENT
from sensornet.network.infrastructure import Infrastructure
from sensornet.network.media.transmissions import Transmission
from sensornet.support.arrays import Arrays

EVENTS = ("backoff", "busy", "clear", "frame", "acknowledgement")
COLUMNS = (
    *("round", "event", "kind", "sender", "receiver", "fragment", "attempt", "channel"),
    *("start_ns", "end_ns", "air_bytes", "heard", "data"),
)
UNKNOWN = -1

_PAN, _EVERYONE, _ADDRESSES = 0xABCD, 0xFFFF, 0xFFFD
# Frame control: a data frame with short addresses in one PAN; its request for an answer; an answer.
_DATA, _ANSWER_WANTED, _ANSWER = 0x8841, 0x0020, 0x0002
# TSCH's frames are of version 2. Its answer has a time correction of 2 bytes, and names the
# frame's sender by the same short address, or else Wireshark cannot pair the two.
_VERSION_2, _ENHANCED_ANSWER, _TIME_CORRECTION = 0x2000, 0x2A02, 0x0F02
_FIRST_FRAGMENT, _LATER_FRAGMENT = 0xC000, 0xE000
# Wireshark takes a payload that starts with four zero bits for another protocol, and then for a
# malformed one. So estimates borrow the kind of acknowledgements, which have no payload.
_ESTIMATE_MARK = ACKNOWLEDGEMENT << 4
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class FrameAttempt(NamedTuple):
    """One attempt to send one frame."""

    transmission: Transmission
    link: int | None  # of a unicast copy
    fragment: int
    attempt: int = 0
    channel: int = UNKNOWN


class FrameLog:
    def __init__(self, infrastructure: Infrastructure) -> None:
        topology = infrastructure.topology
        self._receivers, self._is_acknowledged = topology.receivers, infrastructure.contends
        self._is_framed = infrastructure.link_model.framed and topology.nodes <= _ADDRESSES
        self._is_tsch = infrastructure.scenario.radio.medium == "tsch"
        self._rows = array("q")
        self._data = bytearray()
        self._frames, self._datagrams = Counter[int](), Counter[int]()  # by sender

    def wait(self, event: str, frame_attempt: FrameAttempt, start: int, end: int) -> None:
        self._add(event, frame_attempt, start, end, 0, None, b"")

    def frame(
        self,
        frame_attempt: FrameAttempt,
        start: int,
        end: int,
        size: int,
        heard: bool | None = None,
    ) -> None:
        """All tries of a frame must be noted before the sender's next frame."""
        if not frame_attempt.attempt:
            self._frames[frame_attempt.transmission.message.sender] += 1
            self._datagrams[frame_attempt.transmission.message.sender] += not frame_attempt.fragment
        fits = (
            self._is_framed
            and frame_attempt.transmission.message.length <= framing.LONGEST_DATAGRAM
        )
        self._add(
            "frame",
            frame_attempt,
            start,
            end,
            size,
            heard,
            self._data_frame(frame_attempt) if fits else b"",
        )

    def acknowledgement(
        self, frame_attempt: FrameAttempt, start: int, end: int, size: int, heard: bool
    ) -> None:
        number = self._sequence_number(frame_attempt)
        data = struct.pack("<HB", _ANSWER, number)
        if self._is_tsch:  # whose clocks are kept together, so the correction is 0
            address = frame_attempt.transmission.message.sender + 1
            fields = _ENHANCED_ANSWER, number, _PAN, address, _TIME_CORRECTION, 0
            data = struct.pack("<HBHHHH", *fields)
        self._add("acknowledgement", frame_attempt, start, end, size, heard, _with_checksum(data))

    def arrays(self) -> Arrays:
        """The column `data` holds each row's length in `frame_data`."""
        rows = np.array(self._rows, np.int64).reshape(-1, len(COLUMNS))
        return {"frames": rows, "frame_data": np.frombuffer(self._data, np.uint8)}

    def _add(
        self,
        event: str,
        frame_attempt: FrameAttempt,
        start: int,
        end: int,
        size: int,
        heard: bool | None,
        data: bytes,
    ) -> None:
        message = frame_attempt.transmission.message
        receiver = UNKNOWN if frame_attempt.link is None else self._receivers[frame_attempt.link]
        who = message.kind, message.sender, receiver
        if event == "acknowledgement":
            who = ACKNOWLEDGEMENT, receiver, message.sender
        what = message.round, EVENTS.index(event), *who, *frame_attempt[2:]
        self._rows.extend((*what, start, end, size, UNKNOWN if heard is None else heard, len(data)))
        self._data += data

    def _sequence_number(self, frame_attempt: FrameAttempt) -> int:
        return self._frames[frame_attempt.transmission.message.sender] % 256

    def _data_frame(self, frame_attempt: FrameAttempt) -> bytes:
        """A node's address is its number, from 1."""
        sender = frame_attempt.transmission.message.sender
        length = frame_attempt.transmission.message.length
        control, receiver = _DATA | _VERSION_2 * self._is_tsch, _EVERYONE
        if frame_attempt.link is not None:
            control |= _ANSWER_WANTED * self._is_acknowledged
            receiver = self._receivers[frame_attempt.link] + 1
        head = struct.pack(
            "<HBHHH", control, self._sequence_number(frame_attempt), _PAN, receiver, sender + 1
        )
        start, end = (framing.fragment_start(length, frame_attempt.fragment + n) for n in (0, 1))
        tag = self._datagrams[sender] % 2**16
        if start:
            head += struct.pack(">HHB", _LATER_FRAGMENT | length, tag, start // 8)
        elif end < length:
            head += struct.pack(">HH", _FIRST_FRAGMENT | length, tag)
        payload = bytearray(frame_attempt.transmission.payload.tobytes())
        payload[0] |= _ESTIMATE_MARK * (payload[0] < 0x10)
        return _with_checksum(head + payload[start:end])


def _with_checksum(frame: bytes) -> bytes:
    """The ITU-T CRC-16, which 802.15.4 takes from each byte's lowest bit on."""
    checksum = binascii.crc_hqx(frame.translate(_MIRRORED), 0)
    return frame + checksum.to_bytes(2).translate(_MIRRORED)
