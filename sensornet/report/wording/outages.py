"""What a sweep point's failures did, in words and columns."""

import numpy as np
import pandas as pd

from sensornet.report.wording.findings import Columns, Row
from sensornet.report.wording.text import (
    ABSENT,
    is_known,
    listed,
    number,
    quoted,
    seconds,
    shortened,
)

_CLEAR_DB, _NAMED = 1.0, 4


def with_rises(failures: pd.DataFrame) -> pd.DataFrame:
    """The failures that have a level before them to rise from, worst first."""
    rows = failures.assign(rise_db=failures["peak_db"] - failures["baseline_db"])
    return rows.dropna(subset="rise_db").sort_values("rise_db", ascending=False, kind="stable")


def worst_harm(failures: pd.DataFrame) -> str:
    """The two failures with the largest rise in error, and what they cost each algorithm."""
    if failures.empty:
        return ""
    rows = with_rises(failures)
    # An error that is well below its level before was still falling, which hides any harm.
    if rows.empty or rows["rise_db"].max() < _CLEAR_DB:
        is_harmless = len(rows) == len(failures) and rows["rise_db"].min() > -_CLEAR_DB
        return f"No failure raises the MSD by {_CLEAR_DB:g} dB." if is_harmless else ""
    worst, *others = (same for _, same in rows.groupby(["failure", "start_s"], sort=False))
    sentences = [_harm("failure" if failures["label"].is_unique else "worst failure", worst)]
    if others and others[0]["rise_db"].max() >= _CLEAR_DB:
        sentences.append(_harm("next worst" if others[1:] else "other", others[0]))
    return " ".join(sentences)


def _harm(which: str, rows: pd.DataFrame) -> str:
    first, costs = rows.iloc[0], map(_cost, rows.drop_duplicates("label").to_dict("records"))
    sentence = f"The {which} ({first['failure']}) costs {listed(list(costs), _NAMED)}."
    if overlaps := first.get("overlaps"):
        sentence += f" It overlaps {overlaps}, which may share the blame."
    return sentence


def in_steady_state(failures: pd.DataFrame, facts: Row) -> str:
    """Say so if the rounds that count as steady hold an outage, or the recovery from one."""
    if failures.empty:
        return ""
    end, period = facts["rounds"] * facts["period_s"], facts["period_s"]
    is_unhealed = failures["recovery_s"].isna() & failures["baseline_db"].notna()
    over = failures["end_s"].fillna(np.inf) + failures["recovery_s"].fillna(0)
    is_late = (over > end - facts["steady_rounds"] * period) | (
        is_unhealed & ~failures["is_random"]
    )
    is_lasting = (failures["start_s"] == 0) & failures["end_s"].isna() & ~failures["is_random"]
    held = failures[is_late & (failures["start_s"] < end) & ~is_lasting]
    if held.empty:
        return ""
    names = listed(list(held["failure"].unique()), 3)
    first = failures[failures["start_s"] == held["start_s"].min()].dropna(subset="baseline_db")
    before = ""
    if first["label"].nunique() > 1:
        before = (
            f"; just before it, {quoted(first['label'][first['baseline_db'].idxmin()])} was lowest"
        )
    return f"The steady rounds hold an outage ({names}){before}."


def columns(failures: pd.DataFrame) -> Columns:
    if failures.empty:
        return {}
    rows = failures.to_dict("records")
    overlaps = [shortened(row.get("overlaps", ""), 30) for row in rows]  # older results lack it
    return {
        "Failure": [row["failure"] + ", at random" * bool(row["is_random"]) for row in rows],
        "From": [seconds(row["start_s"]) for row in rows],
        "Until": [seconds(row["end_s"]) if is_known(row["end_s"]) else "the end" for row in rows],
        "Before (dB)": [number(row["baseline_db"], ".1f") for row in rows],
        "Peak (dB)": [number(row["peak_db"], ".1f") for row in rows],
        "Recovery": [_recovery(row) for row in rows],
    } | ({"Overlaps": overlaps} if any(overlaps) else {})


def _cost(row: Row) -> str:
    healing = f" (healed in {seconds(row['recovery_s'])})" if row["recovery_s"] > 0 else ""
    return f"{quoted(row['label'])} {max(row['rise_db'], 0):.1f} dB{healing}"


def _recovery(row: Row) -> str:
    if is_known(row["recovery_s"]):
        return seconds(row["recovery_s"])
    is_measurable = is_known(row["end_s"]) and is_known(row["baseline_db"]) and not row["is_random"]
    return "not in this run" if is_measurable and not row.get("overlaps") else ABSENT
