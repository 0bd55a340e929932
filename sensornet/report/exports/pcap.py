"""Recorded frames as packet captures, for Wireshark."""

import struct
from pathlib import Path

import pandas as pd

from sensornet.errors import InputError
from sensornet.report.figures.selection import Selection
from sensornet.results.store import Results
from sensornet.support.atomic import replacing

_NANOSECOND_PCAP, _VERSION, _LONGEST, _WITH_CHECKSUM = 0xA1B23C4D, (2, 4), 127, 195
_PHY_BYTES = 6  # go on air before what a capture holds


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
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(
            struct.pack("<IHHiIII", _NANOSECOND_PCAP, *_VERSION, 0, 0, _LONGEST, _WITH_CHECKSUM)
        )
        for start, size, data in frames[["start_ns", "air_bytes", "data"]].itertuples(index=False):
            sent = data[: max(size - _PHY_BYTES, 0)]
            file.write(struct.pack("<IIII", *divmod(start, 10**9), len(sent), len(data)) + sent)
