"""Measured links: K7 traces, and tables of sender, receiver and delivery probability."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sensornet.files.checks.order import doubt_order
from sensornet.files.loading import load_tables
from sensornet.files.origin import Origin, listing
from sensornet.files.readers.silences import LINK, SERIES, UNKNOWN_CHANNEL, with_silences
from sensornet.files.tables.header import Vocabulary
from sensornet.files.tables.ids import index_nodes
from sensornet.files.tables.joining import joined
from sensornet.files.tables.numbers import RATIO
from sensornet.files.tables.square import PAIR
from sensornet.files.tables.table import Table
from sensornet.files.times.columns import TIME_IN_PARTS, time_columns
from sensornet.files.times.unwrapping import read_ordered_times
from sensornet.scenario.source import Source
from sensornet.support.arrays import Floats, Ints
from sensornet.support.words import counted

_VOCABULARY: Vocabulary = {
    "sender": ("source", *PAIR["source"]),
    "receiver": ("target", *PAIR["target"]),
    "probability": ("pdr", "prr", "delivery", "deliveryratio", "deliveryprobability", "prob", "p"),
    "channel": (),
    **TIME_IN_PARTS,
}
# Duplicated frames push measured ratios a little past 1. Much more is a percentage or a mistake.
_LARGEST_RATIO = 1.5
_RARE = 0.05  # the share of samples that files may share unremarked, as at their ends


@dataclass(frozen=True)
class Trace:
    """Directed links. Link k has the samples `starts[k]:starts[k + 1]` of the last two arrays."""

    ids: tuple[str, ...]
    senders: Ints
    receivers: Ints
    starts: Ints
    times: Floats  # seconds from the earliest row; 0 for each link's first sample
    delivery: Floats  # holds from its time until the link's next
    duration: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    by_channel: dict[int, "Trace"] = field(default_factory=dict)  # each on its own, if asked for


def read_trace(
    source: Source, key: str, channels: Sequence[int] | None = None, by_channel: bool = False
) -> Trace:
    """Each link's delivery ratio over time, merged over `channels` (by default all)."""
    origin = Origin(source, key)
    table = joined([*map(_with_names, load_tables(source, _VOCABULARY, origin))], origin)
    ends = [table.require(name) for name in LINK]
    aggregate = table.is_empty(ends[0]) | table.is_empty(ends[1])
    table = table.without(aggregate, "Rows without a sender or a receiver")
    ids, pairs = index_nodes(table, ends)
    origin.warn_of_spelling(ids)
    samples = _samples(table, pairs)
    _warn_of_overlap(samples, table)
    duration = float(samples["time"].max())
    if channels is not None:
        samples = _on_channels(samples, channels, origin)
    samples = _usable(with_silences(samples, ids, channels, origin), origin)
    merged = _as_trace(samples, ids, duration)
    origin.note(f"Read {counted(len(merged.senders), 'directed link')} between {len(ids):,} nodes.")
    apart = samples[samples["channel"] != UNKNOWN_CHANNEL].groupby("channel") if by_channel else ()
    parts = {int(number): _as_trace(rows, ids, duration) for number, rows in apart}
    return replace(merged, notes=origin.notes, warnings=origin.warnings, by_channel=parts)


def _as_trace(samples: pd.DataFrame, ids: tuple[str, ...], duration: float) -> Trace:
    merged = _merge_channels(samples)
    firsts = np.flatnonzero(merged["time"] == 0)
    return Trace(
        ids=ids,
        senders=merged["sender"].to_numpy()[firsts],
        receivers=merged["receiver"].to_numpy()[firsts],
        starts=np.append(firsts, len(merged)),
        times=merged["time"].to_numpy(copy=True),
        delivery=merged["delivery"].to_numpy(copy=True),
        duration=duration,
        notes=(),
        warnings=(),
    )


def _with_names(table: Table) -> Table:
    if table.header:
        return table
    if table.width != 3:
        cause = f"it has {table.width} columns and no header"
        remedy = f"Give sender, receiver and probability, or set {table.origin.key}.columns"
        raise table.origin.error(cause, remedy)
    return table.named([*LINK, "probability"])


def _samples(table: Table, pairs: Ints) -> pd.DataFrame:
    ratio, channel = table.require("probability"), table.find("channel")
    when = time_columns(table, np.ravel_multi_index(tuple(pairs.T), (pairs.max() + 1,) * 2))
    table.note_ignored([*map(table.find, LINK), ratio, channel, *when])
    delivery = table.numbers(ratio, RATIO)
    remedy = 'Give 0 to 1, or end the name of a column of percentages with "(%)"'
    table.check(ratio, (delivery < 0) | (delivery > _LARGEST_RATIO), "is not a probability", remedy)
    table.origin.count("Ratios above 1 read as 1", (delivery > 1).sum())
    samples = pd.DataFrame(pairs, columns=LINK).assign(
        channel=np.nan if channel is None else table.numbers(channel),
        time=0.0,
        delivery=np.minimum(delivery, 1),
    )
    samples = samples.fillna({"channel": UNKNOWN_CHANNEL})
    if when:
        series = samples.groupby(SERIES).ngroup().to_numpy()
        times = samples["time"] = read_ordered_times(table, when, series)
        doubt_order(table, when, times, series, delivery)
    return samples


def _warn_of_overlap(samples: pd.DataFrame, table: Table) -> None:
    """Files that measure the same links at the same times may be alternatives, not parts."""
    if len(table.files) < 2:
        return
    slots = samples.drop(columns="delivery").assign(file=table.grid.files).drop_duplicates()
    if slots.drop(columns="file").duplicated().mean() > _RARE:
        table.origin.warn(
            "its files have samples of the same links at the same times, which were averaged",
            "Give full dates and times, or list the files under [sweep] to try each",
        )


def _on_channels(samples: pd.DataFrame, channels: Sequence[int], origin: Origin) -> pd.DataFrame:
    """The samples on some channels. One on an unknown channel stands for any."""
    kept = samples[samples["channel"].isin([*channels, UNKNOWN_CHANNEL])]
    if kept.empty:
        present = listing((f"{number:g}" for number in np.unique(samples["channel"])), 16)
        cause = f"it has no sample on the channels {list(channels)}"
        raise origin.error(cause, f"Choose among {present}")
    return kept


def _usable(samples: pd.DataFrame, origin: Origin) -> pd.DataFrame:
    looped = samples["sender"] == samples["receiver"]
    missing = samples["delivery"].isna() & ~looped
    dead = ~(samples.groupby(LINK)["delivery"].transform("max") > 0) & ~looped & ~missing
    origin.note_ignored("Self-links", looped.sum())
    origin.note_ignored("Rows without a probability", missing.sum())
    origin.note_ignored("Rows of links that never deliver", dead.sum())
    usable = samples[~(looped | missing | dead)]
    if usable.empty:
        raise origin.error("no link in it ever delivers", "Check the column of probabilities")
    return usable


def _merge_channels(samples: pd.DataFrame) -> pd.DataFrame:
    """Per link, the mean over its channels of each one's latest sample, wherever that changes."""
    samples = samples.groupby([*SERIES, "time"], as_index=False)["delivery"].mean()
    # The sum over channels moves by each sample's change; a first sample counts from time 0.
    change = samples.groupby(SERIES)["delivery"].diff()
    first, weight = change.isna(), _weights(samples)
    moves = samples.assign(
        time=samples["time"].mask(first, 0.0),
        delivery=change.fillna(samples["delivery"]) * weight,
        channels=first * weight,
    )
    moves = moves[first | (change != 0)].groupby([*LINK, "time"])[["delivery", "channels"]].sum()
    totals = moves.groupby(level=LINK).cumsum()
    # Rounding removes the running sum's residue, so that an outage is exactly 0.
    mean = (totals["delivery"] / totals["channels"]).round(12).clip(0, 1)
    return mean.rename("delivery").reset_index()


def _weights(samples: pd.DataFrame) -> pd.Series:
    """That of each sample's channel. A hopping radio uses all channels alike.

    Samples on an unknown channel weigh by their number against all the others, so that a rare
    one, held for long, cannot outweigh the rest.
    """
    groups = samples.groupby([*LINK, samples["channel"] == UNKNOWN_CHANNEL])["channel"]
    return groups.transform("size") / groups.transform("nunique")
