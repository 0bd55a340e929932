"""Each node's mean errors in each round, for `record.node_curves`."""

from typing import Any

import numpy as np

from sensornet.results import prediction_errors
from sensornet.results.statistics import decibels, ratio
from sensornet.results.totals import RunTotals


def columns(run_totals: RunTotals, nodes: Any, period: float) -> dict[str, Any]:
    """Over the stable runs. `nodes` is an array of their names."""
    sums = run_totals.sums.get("node_curves", np.zeros((5, 0, len(nodes))))
    rounds, places = np.indices(sums.shape[1:]).reshape(2, -1)
    sums = sums.reshape(len(sums), -1)
    return {
        "round": rounds,
        "time_s": (rounds + 1) * period,
        "node": nodes.take(places),
        "msd_db": decibels(ratio(*sums[:2])),
        **prediction_errors.levels(sums[2:]),
    }
