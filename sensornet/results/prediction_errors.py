"""How well estimates predict the next sample: the MSE, of e, and the EMSE, of uᵀ(θ₀ − θ)."""

from typing import Any

import numpy as np

from sensornet import theory
from sensornet.algorithm.planned import Point
from sensornet.results.statistics import decibels, ratio
from sensornet.results.totals import RunTotals
from sensornet.support.arrays import Floats


def steady(point: Point, run_totals: RunTotals, prediction: theory.Prediction) -> dict[str, Any]:
    """The summary's columns. As with the MSD, one run that diverged leaves no level."""
    sums = np.zeros(3)
    if not any(run_totals.diverged):
        sums = run_totals.sums["prediction"][:, point.scenario.first_steady_round :].sum(axis=1)
    found = {name: float(level) for name, level in levels(sums).items()}
    by_node = prediction.node_emse, prediction.node_mse
    return {
        "prediction_error_db": found["mse_db"] if point.world.is_replay else np.nan,
        **found,
        **_predicted(*(None if errors is None else errors.mean() for errors in by_node)),
    }


def by_round(point: Point, run_totals: RunTotals, prediction: theory.Prediction) -> dict[str, Any]:
    """The curves' columns, over the stable runs."""
    found = levels(run_totals.sums.get("prediction", np.zeros(3)))
    found |= _predicted(prediction.emse_curve, prediction.mse_curve)
    return found | ({"prediction_error_db": found["mse_db"]} if point.world.is_replay else {})


def _predicted(emse: Any, mse: Any) -> dict[str, Any]:
    errors = {"theory_emse_db": emse, "theory_mse_db": mse}
    return {name: np.nan if error is None else decibels(error) for name, error in errors.items()}


def levels(sums: Floats) -> dict[str, Any]:
    errors, count, excesses = sums
    return {"emse_db": decibels(ratio(excesses, count)), "mse_db": decibels(ratio(errors, count))}
