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
LEFT_OUT = "life_leaves_out"
IS_BOUND = "life_is_bound"
# By what a life leaves out, from the most complete.
_COUNTED = {"": "a stack and its processor are", "processor": "a stack is", "stack": "no stack is"}
# By that, and by whether the life is an upper bound.
_REMARKS = {
    ("stack", True): (
        "With no stack, a life is “at most” that long, since it counts only the radio's work for "
        "the algorithm. Under TSCH, set energy.stack to count a real stack as well."
    ),
    ("stack", False): (
        "A life with no stack and no “at most” could be longer or shorter. Its radio listens for "
        "the worst clock drift or the latest retry, which can cost more than a real protocol. "
        'Set radio.medium = "tsch" and energy.stack to count one.'
    ),
    ("processor", True): (
        "With a stack, a life of “at most” counts its radio time but not its processor, whose "
        "charge is known only for the cc2650."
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


def completeness(summary: pd.DataFrame) -> pd.DataFrame:
    """What each row's life leaves out, and whether it is an upper bound. Earlier releases counted
    no stack, and their folders lack the columns."""
    defaults = {LEFT_OUT: "stack", IS_BOUND: summary[LIFE].notna()}
    return pd.DataFrame(
        {name: summary.get(name, default) for name, default in defaults.items()}
    ).fillna({LEFT_OUT: ""})


def _lives(summary: pd.DataFrame) -> pd.Series:
    """Each row's, in words."""
    spans = summary[LIFE].map(lifespan)
    return spans.mask(completeness(summary)[IS_BOUND], "at most " + spans)


def remarks(results: Results) -> list[str]:
    if not are_projected(results.summary):
        return []
    kinds = set(completeness(results.summary.dropna(subset=LIFE)).itertuples(index=False))
    found = [remark for kind, remark in _REMARKS.items() if kind in kinds]
    if len({left_out for left_out, _ in kinds}) > 1:
        found.append("Lives that leave out different things cannot be compared.")
    return found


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
    """Only the most complete lives are ranked: the others would win by what they leave out."""
    if not are_projected(results.summary):
        return ""
    rows = results.summary.dropna(subset=LIFE).sort_values(LIFE, kind="stable")
    left_out = completeness(rows)[LEFT_OUT]
    least = min(left_out, key=list(_COUNTED).index)
    lives, subject, where = rows[left_out == least], "The first battery", ""
    longest, spans = lives.iloc[-1], _lives(lives)
    is_part, is_ranked = len(lives) < len(rows), spans.iloc[0] != spans.iloc[-1]
    if is_part:
        subject = f"Where {_COUNTED[least]} counted, the first battery"
    if is_ranked or (is_part and lives["point"].nunique() == 1):
        where = only_swept_value(results, longest["point"])
    if not is_ranked:
        return f"{subject} would be empty after {spans.iloc[-1]}{where}."
    return f"{subject} would last longest for {quoted(longest['label'])}{where}: {spans.iloc[-1]}."
