"""The keys of an algorithm that have no meaning for some readings, or for nodes that move."""

import inspect
from typing import TYPE_CHECKING

from sensornet.errors import InputError
from sensornet.scenario.algorithm import Algorithm
from sensornet.scenario.rules import Rule
from sensornet.steps.samples import SampleForm
from sensornet.support.words import counted

if TYPE_CHECKING:
    from sensornet.algorithm.planned import PlannedAlgorithm


def refuse_for_readings(config: Algorithm, form: SampleForm) -> None:
    if form.is_scalar:
        return
    adapts, rule = "adapt" in config.parts, getattr(config.update, "rule", None)
    is_own_update = not isinstance(config.update, Rule)
    found = {
        f'strategy = "{config.family}"': config.family in ("central", "projection"),
        f'update = "{rule}"': adapts and rule and not (config.is_lms and form.has_regressor),
        "node.direction": adapts and is_own_update and config.follows_gradient,
        f'gradient = "{config.gradient}"': config.differs("gradient"),
        "sharing": config.sharing is not None,
        "every": config.every > 1,
    }
    given = (
        f"readings of {counted(form.values, 'value')}" if form.has_regressor else "no regressors"
    )
    remedy = "Use plain LMS, or steps" if form.has_regressor else "Write an update or steps"
    for name in (name for name, applies in found.items() if applies):
        raise InputError(
            f"algorithm.{config.label}: {name} is for one reading and its regressor, and "
            f"signal.data gives {given}. {remedy} of your own"
        )


def refuse_for_motion(algorithm: "PlannedAlgorithm") -> None:
    """Each of these ties a node to particular neighbours."""
    config = algorithm.config
    found = {
        'strategy = "central"': config.family == "central",
        f'gradient = "{config.gradient}"': config.gradient not in ("plain", "weighted"),
        "sharing": config.sharing is not None,
        "a matrix of weights": not algorithm.weights_rule,
        'combine = "adaptive"': getattr(config.combine, "rule", None) == "adaptive",
        "an exchange with each": any(getattr(part, "each", False) for part in config.parts),
    }
    for step in (config.update, config.combine, config.compression, *config.parts):
        function = getattr(step, "function", None)
        for name, first in getattr(getattr(function, "func", function), "keeps", {}).items():
            by_neighbour = callable(first) and "neighbours" in inspect.signature(first).parameters
            found[f"keeping {name} by neighbours"] = by_neighbour
    for name in (name for name, applies in found.items() if applies):
        raise InputError(
            f"{algorithm.key}: {name} needs neighbours that stay the same; remove it, or "
            "network.motion"
        )
