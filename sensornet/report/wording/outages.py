"""What a sweep point's failures did, in words and columns."""

from typing import Any

import numpy as np
import pandas as pd

from sensornet.report.wording import scores
from sensornet.report.wording.findings import Columns, Row
from sensornet.report.wording.swept import only_swept_value
from sensornet.report.wording.text import (
    ABSENT,
    is_known,
    listed,
    number,
    quoted,
    seconds,
    shortened,
    with_margin,
)
from sensornet.results.store import Results

_NOTABLE_DB, _NOTHING_DB = 1.0, 0.05


def with_harm(rows: pd.DataFrame) -> pd.DataFrame:
    """Those of `failures` or `summary` whose harm was measured, worst first."""
    if "harm_db" not in rows:  # earlier releases measured none
        return rows.assign(harm_db=np.nan, harm_low_db=np.nan, harm_high_db=np.nan)[:0]
    return rows.dropna(subset="harm_db").sort_values("harm_db", ascending=False, kind="stable")


def numbered(failures: pd.DataFrame) -> pd.DataFrame:
    """With each one's place in the scenario, since two can have the same name."""
    return failures.assign(number=failures.groupby(["point", "label"]).cumcount())


def worst_harm(failures: pd.DataFrame, summary: pd.DataFrame) -> str:
    """The largest clear harm, and what that failure does to the algorithm that it harms least."""
    singly, together = _as_stated(numbered(failures)), _as_stated(summary)
    if together.empty:
        return ""
    is_alone = failures["label"].is_unique
    if len(notable := _notable(singly)):
        worst = notable.iloc[0]
        subject = f"The {'failure' if is_alone else 'worst failure'} ({worst['failure']}) raises"
        return _harm(subject, worst, singly[singly["number"] == worst["number"]])
    if not is_alone and len(notable := _notable(together)):
        return _harm("Together, the failures raise", notable.iloc[0], together)
    if len(together) < len(summary):  # some runs diverged, and a warning tells of that
        return ""
    subject = f"The failure ({failures['failure'].iloc[0]}) does" if is_alone else "The failures do"
    measured = pd.concat([rows[["harm_db", "harm_high_db"]] for rows in (singly, together)])
    if not measured["harm_db"].any():
        return f"{subject} not raise the MSD at all."
    if measured.max(axis=None) < _NOTABLE_DB:
        return f"{subject} not raise the MSD by as much as {_NOTABLE_DB:g} dB."
    return f"{subject} not clearly raise the MSD by {_NOTABLE_DB:g} dB; more runs would tell."


def over_sweep(results: Results) -> str:
    """The largest harm at any point, if it stands well clear of its interval."""
    rows = _as_stated(results.summary)
    if (rows := rows[_stands_above(rows, _NOTABLE_DB)]).empty:
        return ""
    worst = rows.iloc[0]
    where = only_swept_value(results, worst["point"])
    return f"Failures raise {_amount(worst)}{where}."


def _as_stated(rows: pd.DataFrame) -> pd.DataFrame:
    """Worst first, with the figure that a lead would state as `db`, and its interval's `low` end.

    Over a long stretch the largest rise is partly noise. So for a failure that lasts, that figure
    is the steady rise, unless a peak stands well above it.
    """
    rows = with_harm(rows)
    rows = rows.assign(db=rows["harm_db"], low=rows["harm_low_db"], is_steady=False)
    if "steady_rise_db" in rows:
        steady = rows["steady_rise_db"]
        is_steady = (
            rows["end_s"].isna() & steady.notna() & ~_stands_above(rows, steady + _NOTABLE_DB)
        )
        rows = rows.assign(
            db=rows["db"].mask(is_steady, steady),
            low=rows["low"].mask(is_steady, rows["steady_rise_low_db"]),
            is_steady=is_steady,
        )
    return rows.sort_values("db", ascending=False, kind="stable")


def _stands_above(rows: pd.DataFrame, level: Any) -> pd.Series:
    """By twice the margin, which is about Bonferroni's for the largest of some hundred rounds."""
    margin = (rows["harm_high_db"] - rows["harm_db"]).fillna(0)
    return rows["harm_db"] - 2 * margin > level


def _notable(rows: pd.DataFrame) -> pd.DataFrame:
    least = np.where(rows["is_steady"], _NOTHING_DB, _NOTABLE_DB)
    return rows[(rows["db"] >= least) & ~(rows["low"] <= 0)]


def _harm(subject: str, worst: pd.Series, same: pd.DataFrame) -> str:
    sentence, least = f"{subject} {_amount(worst)}", same.iloc[-1]
    if least["label"] == worst["label"]:
        return f"{sentence}."
    if least["db"] < _NOTHING_DB or least["low"] <= 0:
        return f"{sentence}, with no clear harm to {quoted(least['label'])}."
    return f"{sentence}, and {_amount(least)}."


def _amount(row: pd.Series) -> str:
    if row["is_steady"]:
        return f"the steady MSD of {quoted(row['label'])} by {row['db']:.1f} dB"
    return f"the MSD of {quoted(row['label'])} by up to {row['db']:.1f} dB"


def remarks(results: Results) -> list[str]:
    """What a reader must know of the failures to read the other figures."""
    failures, sentences = results.failures, []
    held = [
        name
        for point, rows in failures.groupby("point")
        for name in _in_steady_rounds(rows, results.manifest["points"][point])
    ]
    if held:
        names = listed(list(dict.fromkeys(held)), 3)
        measure = scores.measure(results)
        sentences.append(f"The steady rounds hold an outage ({names}), so {measure} includes it.")
    lumped = set(with_harm(results.summary)["point"]) - set(with_harm(failures)["point"])
    if lumped:
        count = failures[failures["point"].isin(lumped)].groupby(["point", "label"]).size().max()
        sentences.append(
            f"The failures' harm was measured only all together. To measure each, which repeats "
            f"every run that many times, set record.harm = {count}."
        )
    return sentences


def _in_steady_rounds(failures: pd.DataFrame, facts: Row) -> list[str]:
    """Those that are under way, or not yet healed, in part of the rounds that count as steady."""
    end, period = facts["rounds"] * facts["period_s"], facts["period_s"]
    over = failures["end_s"].fillna(np.inf) + failures["recovery_s"].fillna(0)
    is_late = (over > end - facts["steady_rounds"] * period) | _is_unhealed(failures)
    is_lasting = (failures["start_s"] == 0) & failures["end_s"].isna() & ~failures["is_random"]
    is_harmless = failures.get("harm_db", np.nan) == 0
    is_held = is_late & (failures["start_s"] < end) & ~(is_lasting | is_harmless)
    return list(failures["failure"][is_held])


def _is_unhealed(failures: pd.DataFrame) -> pd.Series:
    """Repaired, but never recovered. Earlier releases judged that by the level before."""
    if "harm_db" in failures:
        is_measured = failures["harm_db"].notna()
    else:
        is_measured = failures["baseline_db"].notna() & (failures.get("overlaps", "") == "")
    is_repaired = failures["end_s"].notna() & ~failures["is_random"].astype(bool)
    return is_measured & is_repaired & failures["recovery_s"].isna()


def columns(failures: pd.DataFrame) -> Columns:
    if failures.empty:
        return {}
    rows = failures.to_dict("records")
    cells = {
        "Failure": [f"{r['failure']}, at random" if r["is_random"] else r["failure"] for r in rows],
        "From": [seconds(row["start_s"]) for row in rows],
        "Until": [seconds(row["end_s"]) if is_known(row["end_s"]) else "the end" for row in rows],
    }
    if len(with_harm(failures)):
        cells["Harm (dB)"] = [with_margin(row["harm_db"], row["harm_high_db"], "z") for row in rows]
        if failures["end_s"].isna().any():
            cells["Steady rise (dB)"] = [
                with_margin(row["steady_rise_db"], row["steady_rise_high_db"], "z") for row in rows
            ]
    else:
        cells["Before (dB)"] = [number(row["baseline_db"], ".1f") for row in rows]
    cells["Peak (dB)"] = [number(row["peak_db"], ".1f") for row in rows]
    cells["Recovery"] = [
        "not in this run" if is_unhealed else seconds(row["recovery_s"])
        for row, is_unhealed in zip(rows, _is_unhealed(failures), strict=True)
    ]
    if any(overlaps := [shortened(row.get("overlaps", ""), 30) for row in rows]):
        cells["Overlaps"] = overlaps
    return {heading: column for heading, column in cells.items() if set(column) != {ABSENT}}
