"""What a study found, in the sentences and columns that the terminal and the page share."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from sensornet.report.wording import scores
from sensornet.report.wording.text import (
    ABSENT,
    is_known,
    number,
    percentage,
    quantity,
    quoted,
    seconds,
    shortened,
    with_margin,
)
from sensornet.results.store import Results, batches, has_msd, rows_at
from sensornet.support.words import counted

Row = Mapping[str, Any]
Columns = dict[str, list[str]]

_REPLAY = "In a replay, MSD is the distance to a batch fit; judge by prediction error too."
RECORDED = "All runs share one recording, so the intervals leave out its noise."
_COLUMNS_WITH_MARGINS = 3


def setting(facts: Row) -> str:
    """`facts` describe a sweep point, as in the manifest."""
    network = f"{counted(facts['nodes'], 'node')}, {counted(facts['edges'], 'link')}"
    if facts.get("has_motion"):
        network = counted(facts["nodes"], "moving node")
    parameter = f", a parameter of size {facts['size']:,}" * facts.get("has_msd", True)
    return (
        f"{network}{parameter}; "
        f"{counted(facts['runs'], 'run')} of {counted(facts['rounds'], 'round')}"
    )


def engines(results: Results) -> str:
    labels = results.summary.groupby("engine", sort=False)["label"].unique()
    if len(labels) == 1:
        return f"Ran on the {labels.index[0]} engine."
    return f"Ran on the events engine ({', '.join(labels['events'])}) and the rounds engine."


def remarks(results: Results) -> list[str]:
    """What a reader must know of a study on a recording, and of its scores."""
    points, swept = results.manifest["points"], results.manifest["points"][0]["swept"]
    is_recorded = results.manifest["scenario"].get("recording") or "recording" in swept
    is_fitted = any(facts.get("is_truth_fitted", facts["is_replay"]) for facts in points)
    applies = {_REPLAY: is_fitted, RECORDED: is_recorded and has_intervals(results.summary)}
    on_recording = [remark for remark, does_apply in applies.items() if does_apply]
    return on_recording + scores.left_out(results, unequally=False)


def fewer_bytes(share: float, reference: str) -> str:
    """What an algorithm sends, from its bytes as a share of the reference's."""
    if not share:
        return f"nothing, unlike {quoted(reference)}"
    amount = f"{1 / share:,.1f} times" if share <= 0.5 else f"{1 - share:.0%}"
    return f"{amount} fewer bytes than {quoted(reference)}"


def why_no_msd(results: Results, summary: pd.DataFrame) -> str:
    """`summary` holds the rows that have none."""
    if summary["diverged_runs"].any():
        return "runs diverged"
    point, label = summary.iloc[0][["point", "label"]]
    timeline = rows_at(results, "node_timeline", [point])
    last = timeline[timeline["label"] == label].tail(results.manifest["points"][point]["nodes"])
    is_faulty = last.reindex(columns=["faulty"], fill_value=False)["faulty"]  # 1.0.0 had no faults
    if not is_faulty.any():
        return "every node was down in the last rounds"
    state = "faulty" if is_faulty.all() else "down or faulty"
    return f"every node was {state} in the last rounds, and the MSD leaves such nodes out"


def headline(results: Results, summary: pd.DataFrame, *, with_difference: bool = False) -> Columns:
    """Accuracy and cost, for rows of the summary."""
    rows, is_rival = summary.to_dict("records"), summary["point"].duplicated()

    def against_first(cells: list[str]) -> list[str]:
        return [cell if rival else "" for cell, rival in zip(cells, is_rival, strict=True)]

    columns, shows_msd = {}, has_msd(results)
    if shows_msd:
        columns["MSD (dB)"] = [accuracy(row) for row in rows]
    if shows_msd and with_difference and is_rival.any():
        columns["Against the first (dB)"] = against_first(
            [with_margin(row["difference_db"], row["difference_high_db"], "+") for row in rows]
        )
    if summary["prediction_error_db"].notna().any():
        columns["Prediction error (dB)"] = [number(r["prediction_error_db"], ".2f") for r in rows]
    own = scores.columns(results, summary, with_difference=with_difference)
    columns = own | columns if scores.leading(results) else columns | own
    if shows_msd:
        columns["Rounds to settle"] = [
            settling(row) if has_msd(results, row["point"]) else ABSENT for row in rows
        ]
    if has_motion(results):
        columns["Mean neighbours"] = [number(row["mean_neighbours"], ".2f") for row in rows]
    columns["Bytes on air"] = [quantity(row["air_bytes"], "B") for row in rows]
    if is_rival.any():
        columns["Bytes saved"] = against_first([number(row["saving"], "z.1%") for row in rows])
    columns["Energy"] = [quantity(row["joules"], "J") for row in rows]
    if summary["lifetime_s"].notna().any():
        columns["First empty battery"] = [_lifetime(row) for row in rows]
    if can_split(summary):
        columns["Runs split"] = [percentage(row["split_share"]) for row in rows]
    return columns


def has_intervals(summary: pd.DataFrame) -> bool:
    return bool(summary.filter(regex="^(msd_high_db|score_.*_high)$").notna().any(axis=None))


def has_motion(results: Results) -> bool:
    return any(facts.get("has_motion") for facts in results.manifest["points"])


def can_split(summary: pd.DataFrame) -> bool:
    """Earlier releases did not count splits."""
    return "split_share" in summary and bool(summary["split_share"].any())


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


def accuracy(row: Row) -> str:
    if row["diverged_runs"]:
        return f"diverged {row['diverged_runs']}/{row['runs']}"
    return with_margin(row["msd_db"], row["msd_high_db"])


def burden(results: Results, summary: pd.DataFrame) -> Columns:
    """What the nodes bear. Earlier releases did not measure it."""
    if "memory_bytes" not in summary:
        return {}
    return {
        "Steady bytes a round": [quantity(rate, "B") for rate in summary["steady_bytes_per_round"]],
        "Busiest node": list(_busiest_nodes(results, summary)),
        "Its bytes on air": [quantity(sent, "B") for sent in summary["busiest_node_bytes"]],
        "Most memory at a node": [quantity(kept, "B") for kept in summary["memory_bytes"]],
    }


def _busiest_nodes(results: Results, summary: pd.DataFrame) -> Iterator[str]:
    ties: dict[tuple[int, str], int] = {}
    for nodes in batches(results, "nodes", list(summary["point"].unique())):
        for key, sent in nodes.groupby(["point", "label"], observed=True)["air_bytes"]:
            ties[key] = (sent == sent.max()).sum()
    for point, label, node in summary[["point", "label", "busiest_node"]].to_numpy():
        if not node:
            yield ABSENT
        else:
            yield shortened(node, 24) if ties[point, label] == 1 else f"{ties[point, label]:,} tie"


def _lifetime(row: Row) -> str:
    return seconds(round(row["lifetime_s"], 1))


def settling(row: Row) -> str:
    if is_known(row["settling_rounds"]):
        return f"{row['settling_rounds']:,.0f}"
    return ABSENT if row["diverged_runs"] else "never"
