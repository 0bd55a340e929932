"""The links that delivered the least of what was sent over them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import bdtr

from sensornet.report.wording.findings import Columns
from sensornet.report.wording.text import listed, shortened
from sensornet.results.store import Results, batches

_NAMED, _LISTED = 3, 8
_ENDS = ["sender", "receiver"]
_NOT_THE_LINKS_DOING = ["lost_node_down", "lost_asleep", "in_flight"]
_CAUSES = {
    "late": "lateness",
    "lost_link_down": "outages",
    "lost_collision": "collisions",
    "lost_half_duplex": "a receiver that was sending",
    "lost_channel_busy": "a busy channel",
    "lost_queue_full": "a full queue",
}


def weakest_first(results: Results, points: Sequence[int]) -> pd.DataFrame:
    """A row for each directed link, with its counts summed over those points and all algorithms."""
    parts, runs = [], [facts["runs"] for facts in results.manifest["points"]]
    for rows in batches(results, "link_ledger", points):
        if len(rows := rows.dropna(subset="sender") if len(rows) else rows):  # of all senders
            own = rows.groupby([*_ENDS, "point", "label"], sort=False).sum(numeric_only=True)
            own["tried"] = own["receptions"] - own[_NOT_THE_LINKS_DOING].sum(axis=1)
            own["draws"] = own["tried"] * np.take(runs, own.index.get_level_values("point"))
            parts.append(_by_link(own))
    if not parts:
        return pd.DataFrame()
    links = _by_link(pd.concat(parts)).reset_index()
    links = links[links["draws"] > 0.5]
    links = links.assign(share=links["delivered"] / links["tried"])
    failures = results.manifest["scenario"]["failure"]
    is_drawn = any(each.get("share") is not None or each.get("mtbf") for each in failures)
    links["in_random_spells"] = links["lost_burst"] + links["lost_link_down"] * is_drawn
    return links.sort_values("share", kind="stable")


def _by_link(counts: pd.DataFrame) -> pd.DataFrame:
    """Algorithms and points meet the same random draws, so those do not add up."""
    groups = counts.groupby(level=_ENDS, sort=False)
    return groups.sum().assign(draws=groups["draws"].max())


def sentence(links: pd.DataFrame) -> str:
    """`links` are as from `weakest_first`."""
    if links.empty:
        return ""
    if (weak := _lossy(links)).empty:
        return "No link lost a message between working nodes."
    named = weak.head(_NAMED)
    parts = [f"{name} ({s:.1%})" for name, s in zip(_names(named), named["share"], strict=True)]
    usual = links["delivered"].sum() / links["tried"].sum()
    subject = "link is" if len(named) == 1 else "links are"
    text = f"By messages delivered, the weakest {subject} {listed(parts)}"
    text += f", against {usual:.1%} over all links."
    share, draws = links.iloc[0][["share", "draws"]].astype(float)
    if 2 * named["in_random_spells"].sum() > (named["tried"] - named["delivered"]).sum():
        text += " They lost most to outages or bursts at random, so other runs may name others."
    elif len(links) * bdtr(round(share * draws), round(draws), usual) > 0.05:
        text += " Chance alone can explain that."
    return text


def columns(links: pd.DataFrame) -> Columns:
    if links.empty or (weak := _lossy(links).head(_LISTED)).empty:
        return {}
    causes = weak.filter(regex="^lost_|^late$").drop(columns=_NOT_THE_LINKS_DOING, errors="ignore")
    return {
        "Link": _names(weak),
        "Delivered": [f"{share:.1%}" for share in weak["share"]],
        "Mostly lost to": [
            _CAUSES.get(cause, f"{cause.removeprefix('lost_')} loss")
            for cause in causes.idxmax(axis=1)
        ],
    }


def _lossy(links: pd.DataFrame) -> pd.DataFrame:
    return links[links["share"] < 1 - 1e-9]


def _names(links: pd.DataFrame) -> list[str]:
    ends = zip(links["sender"], links["receiver"], strict=True)
    return [f"{shortened(sender, 30)} → {shortened(receiver, 30)}" for sender, receiver in ends]
