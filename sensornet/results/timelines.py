"""The first run in slices of time, for the report's map."""

from typing import Any

import numpy as np

from sensornet.algorithm.planned import Point
from sensornet.results.statistics import decibels, ratio
from sensornet.results.totals import RunTotals
from sensornet.simulation.metrics import slice_bounds
from sensornet.support.arrays import Floats


def of_nodes(point: Point, run_totals: RunTotals, nodes: Any) -> dict[str, Any]:
    """Each node's error, and where it is if it moves. `nodes` is an array of their names."""
    total, live = run_totals.first.get("error_by_slice", np.zeros((2, 0, 0)))
    slices, count = total.shape
    # Infinite where an estimate overflowed, so that NaN is left to mean a node that was down.
    errors = ratio(np.where(np.isnan(total), np.inf, total), live)
    faults, is_faulty = point.infrastructure.faults, np.zeros(total.shape, bool)
    if slices and faults.suspects.size:
        starts = slice_bounds(point.scenario.rounds, slices)[:-1]
        is_faulty[:, faults.suspects] = np.logical_or.reduceat(faults.draw(0).is_faulty, starts)
    columns = {
        "time_s": _times(point, slices).repeat(count),
        "node": nodes.take(np.tile(np.arange(count), slices)),
        "msd_db": decibels(errors).ravel(),
        "faulty": is_faulty.ravel(),
    }
    if not point.scenario.record.msd:
        columns |= {"msd_db": np.nan, "live": (live > 0).ravel() * 1.0}
    if (places := run_totals.first.get("places")) is not None:
        columns |= {"x": places[:, 0].ravel(), "y": places[:, 1].ravel()}
    return columns


def of_links(point: Point, run_totals: RunTotals, nodes: Any) -> dict[str, Any]:
    """Each link's share delivered. If nodes move, a slice has the links of its last round."""
    first, topology = run_totals.first, point.world.topology
    slices = first["error_by_slice"].shape[1] if "error_by_slice" in first else 0
    if "moving_links" in first:
        number, senders, receivers, receptions, delivered = first["moving_links"]
    else:
        receptions, delivered = first.get("timeline", np.zeros((2, 0, 0)))
        number, links = np.indices(receptions.shape).reshape(2, -1)
        senders, receivers = topology.senders[links], topology.receivers[links]
    return {
        "time_s": _times(point, slices)[number],
        "sender": nodes.take(senders),
        "receiver": nodes.take(receivers),
        "delivery_ratio": ratio(delivered, receptions).ravel(),
    }


def _times(point: Point, slices: int) -> Floats:
    return slice_bounds(point.scenario.rounds, slices)[1:] * point.scenario.links.period
