"""How long batteries would last, in sentences and columns."""

from typing import Any

import pandas as pd

from sensornet.report.wording.sweep_line import Line
from sensornet.report.wording.text import (
    ABSENT,
    is_known,
    listed,
    percentage,
    quantity,
    quoted,
    shortened,
)
from sensornet.results.store import Results

LIFE = "projected_lifetime_s"
# A sweep of one of these asks how long batteries last.
_POWER_KEYS = ("energy", "radio.medium", "links.period")
_SPANS = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "minutes": 60, "s": 1}
_NAMED, _SPELT_OUT = 4, 3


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
    """Where batteries ran out in every run, that is told in place of a projection."""
    if not are_projected(summary) or summary["lifetime_s"].notna().all():
        return ""
    return f"The first battery would be empty after {_lives(summary.set_index('label')[LIFE])}."


def is_the_question(results: Results) -> bool:
    return bool(over_sweep(results)) and Line(results).key.startswith(_POWER_KEYS)


def over_sweep(results: Results) -> str:
    if not are_projected(results.summary):
        return ""
    line = Line(results)
    if (lives := line.table(LIFE).dropna(how="all")).empty:
        return ""
    if len(lives) <= _SPELT_OUT:
        first, *others = (f"{_lives(row)} with {line.key} = {n}" for n, row in lives.iterrows())
        return f"The first battery would be empty after {'; and after '.join([first, *others])}."
    spans = [
        f"{lifespan(own.min())} to {lifespan(own.max())} for {quoted(label)} "
        f"(longest at {own.idxmax()})"
        for label, own in lives.dropna(axis=1, how="all").items()
    ]
    return f"{line.course}, the first battery lasts {listed(spans, _NAMED)}."


def _lives(by_label: pd.Series) -> str:
    parts = [f"{lifespan(life)} for {quoted(label)}" for label, life in by_label.dropna().items()]
    return listed(parts, _NAMED)
