"""Steps as a user would write them, for the benchmark to compile and time."""

from typing import Any

import numpy as np

import sensornet


def normalized(node: Any, epsilon: float) -> None:
    error = node.measurement - node.regressor @ node.estimate
    power = epsilon + node.regressor @ node.regressor
    node.estimate += node.step * error / power * node.regressor


def average(node: Any, heard: Any, weights: Any) -> None:
    node.estimate = (1 - weights.sum()) * node.estimate + weights @ heard


def stacked_mean(node: Any, heard: Any) -> None:
    node.estimate = np.vstack((node.estimate, heard)).mean(axis=0)


MINE = {
    "label": "mine",
    "strategy": "atc",
    "step": 0.2,
    "update": {"function": normalized, "epsilon": 1e-3},
    "combine": average,
}
STACKING = MINE | {"combine": stacked_mean}


@sensornet.keeps(levels=lambda size: np.zeros(size))
def two_levels(node: Any, lower: int) -> None:
    node.levels = lower + (node.regressor > 0)


def listen(node: Any, heard: Any, weights: Any) -> None:
    node.estimate += 1e-9 * (weights @ heard)


def sending_levels(bits: int | str | None, lower: int) -> dict[str, Any]:
    message = {"send": "levels", "bits": {"levels": bits} if bits else {}}
    parts = ["adapt", {"function": two_levels, "lower": lower}, message, listen]
    return {"label": "mine", "step": 0.1, "strategy": parts}
