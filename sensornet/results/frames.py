"""The table of `record.frames`: what each radio did in the first run, in order of time."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sensornet.network.header import KINDS
from sensornet.network.media.frame_log import COLUMNS, EVENTS, UNKNOWN
from sensornet.results.totals import RunTotals
from sensornet.world.layout.topology import Topology


def frames_of(topology: Topology, run_totals: RunTotals) -> dict[str, Any]:
    if "frames" not in run_totals.first:
        return {"round": np.zeros(0, np.int64)}  # Optimisation: most studies have none.
    rows, data = run_totals.first["frames"], run_totals.first["frame_data"].tobytes()
    columns: dict[str, Any] = dict(zip(COLUMNS, rows.T, strict=True))
    bounds = np.cumsum([0, *columns["data"]])
    columns["data"] = np.array([data[start:end] for start, end in pairwise(bounds)], object)
    names = {"event": EVENTS, "kind": KINDS, "sender": topology.ids, "receiver": topology.ids}
    for name, words in names.items():
        columns[name] = pd.array(words, "string[pyarrow]").take(columns[name], allow_fill=True)
    for name in ("channel", "heard"):
        columns[name] = np.where(columns[name] == UNKNOWN, np.nan, columns[name])
    order = np.argsort(columns["start_ns"], kind="stable")
    return {name: values[order] for name, values in columns.items()}
