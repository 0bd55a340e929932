"""What a missing row of a trace means: a channel that was not heard, or one never measured."""

import json
from collections.abc import Iterable, Sequence

import pandas as pd

from sensornet.files.origin import Origin, listing

UNKNOWN_CHANNEL = -1
LINK = ["sender", "receiver"]
SERIES = [*LINK, "channel"]


def with_silences(
    samples: pd.DataFrame, ids: tuple[str, ...], chosen: Sequence[int] | None, origin: Origin
) -> pd.DataFrame:
    """Add a delivery of 0 for each link and channel that was measured, and has no row.

    A sender was measured on a channel if any node heard it there. All senders were, if the
    header of a K7 trace lists the channel and any row has it. A link with a sample on an unknown
    channel is left as it is, since that sample stands for any.
    """
    rows = samples[samples["sender"] != samples["receiver"]]
    is_known = rows["channel"] != UNKNOWN_CHANNEL
    measured = rows[is_known & rows["delivery"].notna()]
    by_link = rows.assign(is_known=is_known).groupby(LINK)
    is_judged = by_link["is_known"].any() & (by_link["delivery"].max() > 0)
    channels = measured[["channel"]].drop_duplicates()
    pairs = is_judged[is_judged].index.to_frame(index=False).merge(channels, how="cross")
    missing = pairs[~_is_among(pairs, rows[SERIES])]
    listed = _listed_channels(origin.json_lines)
    is_silent = missing["channel"].isin(listed) | _is_among(
        missing, measured[["sender", "channel"]]
    )
    has_unknown = _is_among(missing, rows.loc[~is_known, LINK])
    _warn_of_unknown(missing[is_silent & has_unknown], ids, origin)
    missing, is_silent = missing[~has_unknown], is_silent[~has_unknown]
    if len(measured):
        unused = listed.intersection(chosen or listed).difference(channels["channel"])
        _warn_of_unused(sorted(unused), origin)
    origin.count("Pairs of link and channel with no row, read as silent", is_silent.sum())
    _warn_of_unmeasured(missing[~is_silent], ids, origin)
    if not is_silent.any():
        return samples
    return pd.concat([samples, missing[is_silent].assign(time=0.0, delivery=0.0)]).reset_index(
        drop=True
    )


def _is_among(rows: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    keys = pd.MultiIndex.from_frame(rows[others.columns])
    return pd.Series(keys.isin(pd.MultiIndex.from_frame(others.drop_duplicates())), rows.index)


def _listed_channels(headers: Iterable[str]) -> set[int]:
    """The header is optional, so one that is damaged lists none."""
    listed: set[int] = set()
    for header in headers:
        try:
            listed.update(map(int, json.loads(header)["channels"]))
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            continue
    return listed


def _warn_of_unknown(pairs: pd.DataFrame, ids: tuple[str, ...], origin: Origin) -> None:
    if pairs.empty:
        return
    links = listing(f"{ids[a]} → {ids[b]}" for a, b in pairs[LINK].drop_duplicates().to_numpy())
    origin.warn(
        f"a row with an empty channel stands for all channels of the link {links}, also for those "
        "on which it was measured and never heard",
        "If they were silent, give that row its channel, or delete it",
    )


def _warn_of_unused(channels: list[int], origin: Origin) -> None:
    if channels:
        origin.warn(
            f"no row has a delivery on the channels {listing(map(str, channels))} of its header. "
            "They count as never measured, and are not used",
            "If nothing was heard there, add one row with a delivery of 0 for each. Otherwise, "
            "name the others in links.trace_channels",
        )


def _warn_of_unmeasured(pairs: pd.DataFrame, ids: tuple[str, ...], origin: Origin) -> None:
    if pairs.empty:
        return
    senders = listing(ids[sender] for sender in pairs["sender"].unique())
    channel = pairs["channel"].iloc[0]
    origin.warn(
        f"no row has the sender {senders} on some channels, such as {channel:g}. Those count as "
        "never measured, and each link gets the mean of its other channels",
        "If they were measured and nothing was heard, add rows with a delivery of 0",
    )
