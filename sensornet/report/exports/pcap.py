"""Recorded frames as packet captures, for Wireshark."""

import struct
from pathlib import Path

import pandas as pd

from sensornet.errors import InputError
from sensornet.report.figures.selection import Selection
from sensornet.results.store import Results
from sensornet.support.atomic import replacing

_NANOSECOND_PCAP, _VERSION, _LONGEST = 0xA1B23C4D, (2, 4), 127
_PHY_BYTES = 6  # go on air before what a capture holds
_PLAIN_ACK_BYTES = _PHY_BYTES + 5
_WITH_CHECKSUM, _WITH_TAP_HEADER = 195, 283  # link types
_TAP_HEADER = struct.Struct("<HH HHB3x HHHBx")  # its version and length, and then two fields
_CHECKSUM_FIELD, _16_BITS, _CHANNEL_FIELD, _PAGE = (0, 1), 1, (3, 3), 0  # fields: type and length


def save_pcaps(results: Results, path: Path, point: int) -> list[Path]:
    """A file for each algorithm, numbered in the study's order if there are several."""
    shown = Selection(results, [point])
    if not shown.has("frames", "event"):
        raise InputError(f"{path}: no frame was recorded; run the study with record.frames = true")
    frames = shown.rows("frames").query("event in ('frame', 'acknowledgement')")
    if not frames["data"].map(len).all():
        raise InputError(
            f'{path}: a capture needs 802.15.4 frames. Set links.framing = "802.15.4", with '
            "messages of at most 2,047 bytes and at most 65,533 nodes"
        )
    paths = []
    for number, label in enumerate(shown.keys, 1):
        paths.append(path.with_stem(f"{path.stem}-{number}") if len(shown.keys) > 1 else path)
        _write(frames[frames["label"] == label], paths[-1])
    return paths


def _write(frames: pd.DataFrame, path: Path) -> None:
    """A frame that its sender cut short is captured only that far."""
    hops = frames["channel"].notna().any()
    longest, link_type = _LONGEST, _WITH_CHECKSUM
    if hops:
        longest, link_type = _LONGEST + _TAP_HEADER.size, _WITH_TAP_HEADER
    rows = frames[["event", "start_ns", "air_bytes", "channel", "data"]].itertuples(index=False)
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(struct.pack("<IHHiIII", _NANOSECOND_PCAP, *_VERSION, 0, 0, longest, link_type))
        for event, start, size, channel, data in rows:
            # The ledger counts a plain acknowledgement, and leaves the rest of TSCH's to the stack.
            is_whole = event == "acknowledgement" and size == _PLAIN_ACK_BYTES
            sent = data if is_whole else data[: max(size - _PHY_BYTES, 0)]
            head = _tap_header(int(channel)) if hops else b""
            lengths = len(head + sent), len(head + data)
            file.write(struct.pack("<IIII", *divmod(start, 10**9), *lengths) + head + sent)


def _tap_header(channel: int) -> bytes:
    """A trace may number its channels as it likes, and the field has 16 bits."""
    fields = *_CHECKSUM_FIELD, _16_BITS, *_CHANNEL_FIELD, channel % 2**16, _PAGE
    return _TAP_HEADER.pack(0, _TAP_HEADER.size, *fields)
