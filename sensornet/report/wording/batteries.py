"""How long batteries would last, in sentences and columns."""

from typing import Any

import pandas as pd

from sensornet.report.wording.swept import only_swept_value
from sensornet.report.wording.text import (
    ABSENT,
    is_known,
    percentage,
    quantity,
    quoted,
    shortened,
)
from sensornet.results.store import Results

LIFE = "projected_lifetime_s"
_SPANS = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "minutes": 60, "s": 1}


def unit_for(seconds: float) -> tuple[str, float]:
    """The largest that fits twice, and its length in seconds."""
    return next((pair for pair in _SPANS.items() if seconds >= 2 * pair[1]), ("s", 1))


def lifespan(seconds: Any) -> str:
    if not is_known(seconds):
        return ABSENT
    unit, span = unit_for(seconds)
    amount = seconds / span
    return f"{amount:,.{1 if amount < 20 else 0}f} {unit}"


def are_projected(summary: pd.DataFrame) -> bool:
    """Folders of the first release lack the column."""
    return LIFE in summary and bool(summary[LIFE].notna().any())


def columns(summary: pd.DataFrame) -> dict[str, list[str]]:
    if not are_projected(summary):
        return {}
    return {
        "Battery life": [lifespan(life) for life in summary[LIFE]],
        "First empty node": [shortened(node, 24) or ABSENT for node in summary["first_empty_node"]],
        "Mean current": [quantity(current, "A") for current in summary["mean_current_a"]],
        "Radio on": [percentage(share) for share in summary["duty_cycle"]],
    }


def at_point(summary: pd.DataFrame) -> str:
    if not are_projected(summary):
        return ""
    lives = summary.set_index("label")[LIFE].dropna()
    longest, shortest = lifespan(lives.max()), lifespan(lives.min())
    if len(lives) == len(summary) and longest == shortest:
        return f"The first battery would be empty after {longest}."
    sentence = f"The first battery would be empty after {longest} for {quoted(lives.idxmax())}"
    if longest != shortest:
        sentence += f", and after {shortest} for {quoted(lives.idxmin())}"
    return f"{sentence}."


def over_sweep(results: Results) -> str:
    if not are_projected(results.summary):
        return ""
    lives = results.summary.dropna(subset=LIFE).sort_values(LIFE, kind="stable")
    shortest, longest = lives.iloc[0], lives.iloc[-1]
    if lifespan(shortest[LIFE]) == lifespan(longest[LIFE]):
        return f"The first battery would be empty after {lifespan(longest[LIFE])}."
    where = only_swept_value(results, longest["point"])
    return (
        f"The first battery would last longest for {quoted(longest['label'])}{where}: "
        f"{lifespan(longest[LIFE])}."
    )
