"""The tables of docs/examples/sending-less.md, on a seed that nothing was tuned on.

python analysis/burden.py worlds     each algorithm of `paced` in the four worlds
python analysis/burden.py changes    the same algorithms, where none was tuned
python analysis/burden.py stopping   the winner of `frugal`, against a rival that is switched off
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

import sensornet

FRESH = {"seed": 2026, "runs": 100}
ROUNDS, SIZE, NONZEROS = 1200, 50, 6
STILL = {"size": SIZE, "nonzeros": NONZEROS}


def worlds() -> pd.DataFrame:
    algorithms = sensornet.read_scenario("paced").algorithm
    tuned = next(each for each in algorithms if each.label == "tuned")
    whole = tuned.given() | {"label": "tuned, without top-k", "compression": None}
    summary = sensornet.run("paced", FRESH | {"algorithm": [*algorithms, whole]}).summary
    summary["margin_db"] = summary["difference_high_db"] - summary["difference_db"]
    columns = ["msd_db", "difference_db", "margin_db", "settling_rounds", "air_bytes"]
    table = summary.set_index(["label", "point"])[[*columns, "memory_bytes"]]
    return table.assign(mean_bytes=table.groupby("label")["air_bytes"].transform("mean"))


def jump(change: Any) -> dict[str, Any]:
    """Six entries of 1, to which `change` is added at round 600."""
    path = np.zeros((ROUNDS, SIZE))
    path[:, :NONZEROS] = 1
    path[ROUNDS // 2 :, : len(change)] += change
    return {"signal": {"trajectory": path}}


def changes() -> pd.DataFrame:
    cases: dict[str, dict[str, Any]] = {
        "24 non-zeros": {"signal.nonzeros": 24},
        "a jump": jump([-1, -1, -1, 0, 0, 0, 1, 1, 1]),
        "a restart": {"failure": [{"node": 6, "start": 600, "end": 610, "restart": "reset"}]},
        "ten times the rounds": {"rounds": 10 * ROUNDS, "steady_rounds": 8000, "runs": 10},
        "20% loss": {"links.loss": 0.2},
        "50 non-zeros": {"signal.nonzeros": 50},
        "a small jump": jump([0.1] * NONZEROS),
        "entries of 1 and 0.03": {"signal": {"values": [1] * 3 + [0.03] * 3 + [0] * 44}},
    }
    cases["ten times the rounds, walking"] = cases["ten times the rounds"] | {
        "signal.motion": {"variance": 1e-5}
    }
    cases["13 non-zeros"] = {"signal.nonzeros": 13}
    for variance in (1e-6, 3e-7):
        cases[f"a walk of {variance:g}"] = {"signal.motion": {"variance": variance}}
    for name in ("a jump", "a restart"):
        cases[f"{name}, last 300 rounds"] = cases[name] | {"steady_rounds": 300}
    warnings.filterwarnings("ignore", ".*top-k sends")  # as the table shows
    usual = FRESH | {"runs": 30, "sweep": {}, "signal": STILL, "record.harm": False}
    tables = {
        name: sensornet.run("paced", usual | case).summary.set_index("label")["msd_db"]
        for name, case in cases.items()
    }
    return pd.DataFrame(tables).T


def stopping() -> pd.DataFrame:
    """The bytes that each has sent when its mean curve first reaches the level of `asc`."""
    labels = ("asc", "paper-tuned", "tuned")
    algorithms = [a for a in sensornet.read_scenario("frugal").algorithm if a.label in labels]
    results = sensornet.run("frugal", FRESH | {"links.loss": 0.0, "algorithm": algorithms})
    table = results.summary.set_index("label")[["msd_db", "air_bytes"]]
    for label, curve in results.curves.groupby("label"):
        last = curve["round"][curve["msd_db"] <= table["msd_db"]["asc"]].min()
        ledger = results.round_ledger.query("label == @label and round <= @last")
        table.loc[label, ["rounds", "bytes_by_then"]] = last + 1, ledger["air_bytes"].sum()
    return table


if __name__ == "__main__":
    tables = {"worlds": worlds, "changes": changes, "stopping": stopping}
    if len(sys.argv) != 2 or sys.argv[1] not in tables:
        sys.exit(__doc__)
    print(tables[sys.argv[1]]().round(2).to_string())
