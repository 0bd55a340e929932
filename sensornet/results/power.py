"""What nodes draw in the steady state, and how long their batteries would last."""

from typing import Any

import numpy as np

from sensornet.algorithm.planned import Point
from sensornet.network.energy.meters import watts
from sensornet.results.statistics import ratio
from sensornet.results.totals import RunTotals
from sensornet.support.arrays import Floats


def by_node(point: Point, run_totals: RunTotals) -> dict[str, Floats]:
    times = run_totals.sums["steady_time"]
    drain = run_totals.sums.get("drain", np.zeros(times.shape[1]))
    return _draw(point, times) | {"projected_lifetime_s": ratio(run_totals.runs, drain)}


def of_network(point: Point, run_totals: RunTotals) -> dict[str, Any]:
    drain, ids = run_totals.sums.get("drain", np.zeros(1)), point.world.topology.ids
    draw = _draw(point, run_totals.sums["steady_time"].sum(axis=1))
    return {name: float(value) for name, value in draw.items()} | {
        "projected_lifetime_s": float(ratio(run_totals.runs, drain.max())),
        "first_empty_node": ids[drain.argmax()] if drain.any() else "",
    }


def _draw(point: Point, times: Floats) -> dict[str, Floats]:
    """Over the time for which nodes are up. `times` has a row for each state."""
    energy, alive = point.scenario.energy, times.sum(axis=0)
    return {
        "mean_current_a": ratio(watts(energy) @ times / energy.voltage, alive),
        "duty_cycle": ratio(times[:2].sum(axis=0), alive),
    }
