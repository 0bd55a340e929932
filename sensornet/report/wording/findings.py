"""What a study found, in the sentences and columns that the terminal and the page share."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from sensornet.report.wording.text import (
    ABSENT,
    is_known,
    number,
    percentage,
    quantity,
    quoted,
    seconds,
    with_margin,
)
from sensornet.results.store import Results
from sensornet.support.words import counted

Row = Mapping[str, Any]
Columns = dict[str, list[str]]

_REPLAY = "In a replay, MSD is the distance to a batch fit; judge by prediction error too."
RECORDED = "All runs share one recording, so the intervals leave out its noise."
_NOTABLE_SAVING, _CLOSE_DB = 0.005, 1.0
_COLUMNS_WITH_MARGINS = 3


def setting(facts: Row) -> str:
    """`facts` describe a sweep point, as in the manifest."""
    return (
        f"{counted(facts['nodes'], 'node')}, {counted(facts['edges'], 'link')}, "
        f"a parameter of size {facts['size']:,}; "
        f"{counted(facts['runs'], 'run')} of {counted(facts['rounds'], 'round')}"
    )


def engines(results: Results) -> str:
    labels = results.summary.groupby("engine", sort=False)["label"].unique()
    if len(labels) == 1:
        return f"Ran on the {labels.index[0]} engine."
    return f"Ran on the events engine ({', '.join(labels['events'])}) and the rounds engine."


def remarks(results: Results) -> list[str]:
    """What a reader must know of a study on a recording."""
    points, swept = results.manifest["points"], results.manifest["points"][0]["swept"]
    is_recorded = results.manifest["scenario"].get("recording") or "recording" in swept
    has_intervals = results.summary["msd_high_db"].notna().any()
    is_fitted = any(facts.get("is_truth_fitted", facts["is_replay"]) for facts in points)
    return [_REPLAY] * is_fitted + [RECORDED] * bool(is_recorded and has_intervals)


def most_accurate(rows: list[Row]) -> str:
    """`rows` are those of one sweep point."""
    first, stable = rows[0], [row for row in rows if is_known(row["msd_db"])]
    if not stable:
        cause = "runs diverged" if first["diverged_runs"] else "every node was down by then"
        return f"No algorithm reached a steady state, because {cause}."
    best = min(stable, key=lambda row: row["msd_db"])
    cost = f"{quantity(best['air_bytes'], 'B')} on air and {quantity(best['joules'], 'J')}"
    rank = "has the lowest MSD: it " if len(stable) > 1 else ""
    sentence = f"{quoted(best['label'])} {rank}reaches {best['msd_db']:.1f} dB for {cost}."
    if is_known(best["lifetime_s"]):
        sentence += f" Its first battery is empty after {_lifetime(best)}."
    return sentence


def thrift(rows: list[Row]) -> tuple[str, bool]:
    """The best way to send less than the first algorithm, and whether it keeps its accuracy."""
    first, stable = rows[0], [row for row in rows if is_known(row["msd_db"])]
    best = min(stable, key=lambda row: row["msd_db"], default=first)
    savers = [row for row in stable if row["saving"] >= _NOTABLE_SAVING]
    close = [row for row in savers if row["difference_db"] <= _CLOSE_DB]
    if close:
        rival = min(close, key=lambda row: (row["air_bytes"], row["msd_db"]))
    else:
        rival = min(savers, key=lambda row: row["msd_db"], default=best)
    if rival is first or not is_known(rival["difference_db"]):
        return "", False
    against, name = quoted(first["label"]), quoted(rival["label"])
    sentence = f"Against {against}, {name} {_traffic(rival, first)}, {_gap(rival)}"
    if close and best is not first and (price := rival["msd_db"] - best["msd_db"]) > _CLOSE_DB:
        sentence += f", though {price:.1f} dB above that of {quoted(best['label'])}"
    return f"{sentence}.", bool(close)


def headline(summary: pd.DataFrame, *, with_difference: bool = False) -> Columns:
    """Accuracy and cost, for rows of the summary."""
    rows, is_rival = summary.to_dict("records"), summary["point"].duplicated()

    def against_first(cells: list[str]) -> list[str]:
        return [cell if rival else "" for cell, rival in zip(cells, is_rival, strict=True)]

    columns = {"MSD (dB)": [accuracy(row) for row in rows]}
    if with_difference and is_rival.any():
        columns["Against the first (dB)"] = against_first(
            [with_margin(row["difference_db"], row["difference_high_db"], "+") for row in rows]
        )
    if summary["prediction_error_db"].notna().any():
        columns["Prediction error (dB)"] = [number(r["prediction_error_db"], ".2f") for r in rows]
    columns["Rounds to settle"] = [settling(row) for row in rows]
    columns["Bytes on air"] = [quantity(row["air_bytes"], "B") for row in rows]
    if is_rival.any():
        columns["Bytes saved"] = against_first([number(row["saving"], "z.1%") for row in rows])
    columns["Energy"] = [quantity(row["joules"], "J") for row in rows]
    if summary["lifetime_s"].notna().any():
        columns["First empty battery"] = [_lifetime(row) for row in rows]
    return columns


def levels(summary: pd.DataFrame) -> list[str]:
    """Each row's MSD, as a cell of a sweep's table. Only a few algorithms leave room for ±."""
    is_roomy = summary["label"].nunique() <= _COLUMNS_WITH_MARGINS
    rows = summary if is_roomy else summary.assign(msd_high_db=None)
    return [accuracy(row) for row in rows.to_dict("records")]


def traffic(summary: pd.DataFrame) -> Columns:
    """The measures of messages and the radio that are not plain for every row."""
    measures: dict[str, tuple[str, Callable[[float], str]]] = {
        "messages": ("Messages", lambda value: number(value, ",.0f")),
        "delivery_ratio": ("Delivered", lambda value: number(value, ".1%")),
        "retries": ("Retries", lambda value: number(value, ",.0f")),
        "latency_s": ("Latency", lambda value: quantity(value, "s")),
        "age_rounds": ("Age of estimates (rounds)", lambda value: number(value, ".2f")),
        "channel_use": ("Channel use", percentage),
        "slots_per_round": ("Slots a round", lambda value: number(value, ",.0f")),
        "duty_cycle": ("Radio on", percentage),
        "mean_current_a": ("Mean current", lambda value: quantity(value, "A")),
        "settling_bytes": ("Bytes to settle", lambda value: quantity(value, "B")),
        "settling_joules": ("Energy to settle", lambda value: quantity(value, "J")),
    }
    return {
        heading: [show(value) for value in summary[name]]
        for name, (heading, show) in measures.items()
        if name in summary
        and (summary[name].dropna() != (1 if name == "delivery_ratio" else 0)).any()
    }


def _traffic(row: Row, first: Row) -> str:
    spent, reference = row["air_bytes"], first["air_bytes"]
    if not spent:
        return "sends nothing"
    if not reference:
        return f"sends {quantity(spent, 'B')} more"
    if abs(row["saving"]) < _NOTABLE_SAVING:
        return "sends as many bytes"
    factor = max(spent / reference, reference / spent)
    amount = f"{factor:,.1f} times" if factor >= 2 else f"{abs(row['saving']):.0%}"
    return f"sends {amount} {'fewer' if spent < reference else 'more'} bytes"


def _gap(row: Row) -> str:
    difference = row["difference_db"]
    if row["difference_low_db"] <= 0 <= row["difference_high_db"] or abs(difference) < 0.005:
        return "with no clear difference in MSD"
    return f"with an MSD {abs(difference):.2f} dB {'higher' if difference > 0 else 'lower'}"


def accuracy(row: Row) -> str:
    if row["diverged_runs"]:
        return f"diverged {row['diverged_runs']}/{row['runs']}"
    return with_margin(row["msd_db"], row["msd_high_db"])


def _lifetime(row: Row) -> str:
    return seconds(round(row["lifetime_s"], 1))


def settling(row: Row) -> str:
    if is_known(row["settling_rounds"]):
        return f"{row['settling_rounds']:,.0f}"
    return ABSENT if row["diverged_runs"] else "never"
