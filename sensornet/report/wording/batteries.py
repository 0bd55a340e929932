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
from sensornet.scenario.energy import YEAR

LIFE = "projected_lifetime_s"
_LEFT_OUT = {
    "stack": (
        "A life of “at most” is an upper bound, since it counts only the radio's work for the "
        "algorithm. Under TSCH, set energy.stack to count a real stack as well."
    ),
    "processor": (
        "Where there is a stack, its radio time is counted but not its processor, whose charge is "
        "known only for the cc2650."
    ),
}
_SPANS = {"years": YEAR, "days": 86400, "hours": 3600, "minutes": 60, "s": 1}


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


def _left_out(summary: pd.DataFrame) -> pd.Series:
    """Earlier releases counted no stack, and their folders lack the column."""
    return summary.reindex(columns=["life_leaves_out"], fill_value="stack")["life_leaves_out"]


def _lives(summary: pd.DataFrame) -> pd.Series:
    """Each row's, in words."""
    is_bound = (_left_out(summary) == "stack") & summary[LIFE].notna()
    spans = summary[LIFE].map(lifespan)
    return spans.mask(is_bound, "at most " + spans)


def remarks(results: Results) -> list[str]:
    if not are_projected(results.summary):
        return []
    left_out = set(_left_out(results.summary.dropna(subset=LIFE)))
    return [remark for part, remark in _LEFT_OUT.items() if part in left_out]


def columns(summary: pd.DataFrame) -> dict[str, list[str]]:
    if not are_projected(summary):
        return {}
    return {
        "Battery life": list(_lives(summary)),
        "First empty node": [shortened(node, 24) or ABSENT for node in summary["first_empty_node"]],
        "Mean current": [quantity(current, "A") for current in summary["mean_current_a"]],
        "Radio on": [percentage(share) for share in summary["duty_cycle"]],
    }


def at_point(summary: pd.DataFrame) -> str:
    if not are_projected(summary):
        return ""
    rows = summary.set_index("label").dropna(subset=LIFE)
    lives = rows[LIFE]
    longest, shortest = _lives(rows)[[lives.idxmax(), lives.idxmin()]]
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
    longest, spans = lives.iloc[-1], _lives(lives)
    if spans.iloc[0] == spans.iloc[-1]:
        return f"The first battery would be empty after {spans.iloc[-1]}."
    where = only_swept_value(results, longest["point"])
    return (
        f"The first battery would last longest for {quoted(longest['label'])}{where}: "
        f"{spans.iloc[-1]}."
    )
