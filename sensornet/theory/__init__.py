"""What the estimates will do, worked out without running the network."""

from sensornet.theory.horizon import node_msd_over
from sensornet.theory.mean import mean_step_limit, spectral_radius, step_for_rate
from sensornet.theory.mean_square import (
    Prediction,
    is_mean_square_stable,
    mean_square_step_limit,
    predict,
)
from sensornet.theory.model import LinearModel

__all__ = [
    "LinearModel",
    "Prediction",
    "is_mean_square_stable",
    "mean_square_step_limit",
    "mean_step_limit",
    "node_msd_over",
    "predict",
    "spectral_radius",
    "step_for_rate",
]
