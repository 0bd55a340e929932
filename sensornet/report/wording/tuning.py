"""What a tuning found, in the sentences and columns that the terminal and the page share."""

import json
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import pandas as pd

from sensornet.report import terminal
from sensornet.report.wording import findings
from sensornet.report.wording.findings import Columns, Row
from sensornet.report.wording.text import (
    ABSENT,
    is_known,
    listed,
    point_name,
    quantity,
    quoted,
    shortened,
    with_margin,
)

if TYPE_CHECKING:
    from sensornet.study.tuning.tuner import Tuning

_POINTS_SHOWN = 8
_UNITS = {"air_bytes": "B", "joules": "J"}


def verdict(tuning: "Tuning") -> list[str]:
    """The answer first, then how far it can be trusted."""
    rows = tuning.summary.to_dict("records")
    sentences = [_success(tuning) if tuning.is_met else _failure(tuning)]
    if not tuning.keys:
        sentences.append(f"Nothing did better than {quoted(rows[0]['label'])} itself.")
    if tuning.is_interrupted:
        sentences.append("The search was interrupted, so a whole one may find better.")
    if tuning.goal.matches_settling and tuning.summary["allowed_rounds"].isna().any():
        sentences.append(
            f"Where {quoted(rows[0]['label'])} never reaches target_db, settling has no limit."
        )
    if tuning.is_met and (broken := _broken_by(tuning)):
        sentences.append(
            f"It fails with {listed(broken)}. Tune with --robust to make those part of the goal."
        )
    elif tuning.is_met and len(tuning.hardships):
        holds = "meets the target" if tuning.goal.budget is None else "stays within the budget"
        sentences.append(f"It also {holds} with {listed(list(tuning.hardships['case'].unique()))}.")
    if tuning.goal.budget is not None and tuning.goal.is_robust:
        sentences.append(
            "The search lowered the highest MSD of all cases, at some cost to the rest."
        )
    sentences.append(f"{tuning.candidates:,} different candidates were tried.")
    runs = f"{rows[0]['runs']:,} runs"
    if len(tuning.hardships) and (fewer := tuning.hardships["runs"].max()) != rows[0]["runs"]:
        runs += f" ({fewer:,} for each harder case)"
    if not tuning.is_fresh:
        return [
            *sentences,
            f"The figures are from {runs} on the search's own data, so new data may do worse.",
        ]
    is_recorded = tuning.scenario.recording is not None
    runs += " and recorded rows" if is_recorded else ""
    sentences.append(f"The figures are from {runs} that the search never saw, with 95% intervals.")
    return [*sentences, findings.RECORDED] if is_recorded else sentences


def _success(tuning: "Tuning") -> str:
    goal, (like, tuned) = tuning.goal, _halves(tuning.summary)
    name, unit = quoted(like["label"].iloc[0]), _UNITS[goal.cost]
    spent = f"{'at most ' * (len(tuned) > 1)}{quantity(tuned[goal.cost].max(), unit)}"
    spent += " on air" * (unit == "B")
    where = " at every point of the sweep" * (len(tuned) > 1)
    if goal.budget is not None:
        level = f"{tuned['msd_db'].max():.1f} dB"
        return f"Within {quantity(goal.budget, 'B')}, “tuned” reaches {level}{where}, for {spent}."
    aim = f"matches {name}" if goal.msd_db is None else f"reaches {goal.msd_db:g} dB or better"
    factor = tuned["times_fewer"].min()
    if not is_known(factor) or abs(factor - 1) < 0.005:
        return f"“tuned” {aim}{where} for {spent}."
    size = f"{factor:,.1f} times" if factor >= 2 else f"{abs(1 / factor - 1):.0%}"
    side = "more" if factor < 1 else "fewer" if unit == "B" else "less"
    what = "bytes" if unit == "B" else "energy"
    return f"“tuned” {aim}{where} for {spent}: {size} {side} {what} than {name} needs."


def _broken_by(tuning: "Tuning") -> list[str]:
    rows = _halves(tuning.hardships)[1].to_dict("records")
    return list(dict.fromkeys(row["case"] for row in rows if not row["is_met"]))


def _failure(tuning: "Tuning") -> str:
    tuned = _halves(pd.concat([tuning.summary.assign(case=""), tuning.hardships]))[1]
    missed = tuned[~tuned["is_met"].astype(bool)].head(1)
    (name,), (row,) = case_names(tuning, missed), missed.to_dict("records")
    where = f", with {name}," if name else ""
    return f"Nothing that was tried meets the target. The nearest{where} {_miss(tuning, row)}."


def _miss(tuning: "Tuning", row: Row) -> str:
    goal, misses = tuning.goal, []
    if not is_known(row["msd_db"]):
        return f"has no steady state in {row['diverged_runs']} of {row['runs']} runs"
    if goal.budget is None:
        gap = row["difference_db"] if goal.msd_db is None else row["msd_db"] - goal.msd_db
        misses += [f"reaches {row['msd_db']:.1f} dB, which is {gap:.2f} dB too high"] * (gap > 0)
    elif row["air_bytes"] > goal.budget:
        misses.append(f"needs {quantity(row['air_bytes'], 'B')} on air")
    if is_known(allowed := row["allowed_rounds"]) and not row["settling_rounds"] <= allowed:
        misses.append(f"does not settle within {allowed:,.0f} rounds")
    return ", and ".join(misses)


def key_lines(tuning: "Tuning") -> list[str]:
    return [
        f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in tuning.keys.items()
    ]


def case_names(tuning: "Tuning", table: pd.DataFrame) -> list[str]:
    rows = table.to_dict("records")
    return ["; ".join(filter(None, [row.get("case"), _place(tuning, row)])) for row in rows]


def columns(tuning: "Tuning", table: pd.DataFrame) -> Columns:
    """For the summary or the hardships, whose rows come in pairs."""
    rows, cost = table.to_dict("records"), tuning.goal.cost

    def for_winner(cells: list[str]) -> list[str]:
        return [cell * (place % 2) for place, cell in enumerate(cells)]

    return {
        "Algorithm": [row["label"] for row in rows],
        "MSD (dB)": [findings.accuracy(row) for row in rows],
        "Difference (dB)": for_winner(
            [with_margin(row["difference_db"], row["difference_high_db"], "+") for row in rows]
        ),
        "Rounds to settle": [findings.settling(row) for row in rows],
        "Energy" if cost == "joules" else "Bytes on air": [
            quantity(row[cost], _UNITS[cost]) for row in rows
        ],
        "Times less": for_winner([_factor(row) for row in rows]),
        "Target": for_winner(["met" if row["is_met"] else "missed" for row in rows]),
    }


def print_tuning(tuning: "Tuning") -> None:
    terminal.print_prose(verdict(tuning))
    for line in key_lines(tuning):
        terminal.print_line(f"  {line}")
    terminal.print_line()
    terminal.print_table(_short_table(tuning))
    terminal.print_line()
    if len(tuning.summary) > 2:
        terminal.print_line(
            "A harder case is shown where it compares worst. The page has every row."
        )


def _short_table(tuning: "Tuning") -> Columns:
    """A row for the winner at each point, and one for each harder case."""
    given, harder = (_halves(table)[1] for table in (tuning.summary, tuning.hardships))
    names = [_place(tuning, row) or "as given" for row in given.to_dict("records")]
    if len(given) > _POINTS_SHOWN:
        given, names = _worst(given).head(1), [f"the worst of {len(given):,} points"]
    if len(harder):
        harder = _worst(harder).drop_duplicates("case").sort_index()
        names += list(harder["case"])
    rows, cost = pd.concat([given, harder]).to_dict("records"), tuning.goal.cost
    like = shortened(tuning.summary["label"].iloc[0], 16)
    return {
        "Case": names,
        "MSD (dB)": [findings.accuracy(row | {"msd_high_db": None}) for row in rows],
        f"Against {like} (dB)": [
            with_margin(row["difference_db"], row["difference_high_db"], "+") for row in rows
        ],
        "Energy" if cost == "joules" else "Bytes on air": [
            quantity(row[cost], _UNITS[cost]) for row in rows
        ],
        "Target": [_outcome(row) for row in rows],
    }


def _worst(rows: pd.DataFrame) -> pd.DataFrame:
    order = {"is_met": True, "difference_db": False}
    return rows.sort_values(list(order), ascending=list(order.values()), na_position="first")


def _outcome(row: Row) -> str:
    if row["is_met"]:
        return "met"
    is_late = (
        is_known(row["allowed_rounds"]) and not row["settling_rounds"] <= row["allowed_rounds"]
    )
    return "missed: slow" if is_late and row["difference_db"] <= 0 else "missed"


def as_data(tuning: "Tuning") -> dict[str, Any]:
    facts = ("is_met", "is_interrupted", "is_fresh", "candidates", "keys", "warnings")
    tables = ("summary", "hardships", "front")
    return {name: getattr(tuning, name) for name in facts} | {
        name: getattr(tuning, name).to_dict("records") for name in tables
    }


def _halves(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    return table.iloc[::2], table.iloc[1::2]


def _place(tuning: "Tuning", row: Row) -> str:
    return point_name({key: _as_given(row[key]) for key in tuning.scenario.sweep})


def _as_given(cell: Any) -> Any:
    """A swept table or list is held in its cell as JSON."""
    if isinstance(cell, str) and cell.startswith(("{", "[")):
        with suppress(ValueError):
            return json.loads(cell)
    return cell


def _factor(row: Row) -> str:
    if not is_known(factor := row["times_fewer"]):
        return ABSENT
    margin = f" ± {row['times_fewer_high'] - factor:,.1f}"
    return f"{factor:,.1f}{margin}".removesuffix(" ± 0.0")
