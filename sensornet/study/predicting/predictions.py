"""What the theory says of each algorithm in a plan, or why it says nothing."""

from dataclasses import replace
from typing import Any

import numpy as np

from sensornet import theory
from sensornet.algorithm.codecs.dense import dense_length
from sensornet.algorithm.exchanges.measurements import has_cross
from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.network.failures.outages import affected
from sensornet.network.header import ESTIMATE, HEADER, MEASUREMENT, RELAY
from sensornet.results.statistics import decibels
from sensornet.steps.samples import sample_length
from sensornet.study.predicting.coverage import obstacles
from sensornet.study.predicting.linear import linear_model
from sensornet.support.arrays import Flags, Floats

_QUICK_NODES, _QUICK_ENTRIES = 100, 300


def exact_model(point: Point, algorithm: PlannedAlgorithm) -> theory.LinearModel | str:
    """The model that matches the simulation, or the reason that none does."""
    model = linear_model(algorithm, point.world)
    if (beyond := next(obstacles(point, algorithm), None)) or model is None:
        return f"No theory covers {beyond}."
    if _forwarding_adds_loss(point, algorithm):
        return "No theory covers loss where forwarding adds a frame."
    return with_dead_links(model, point, algorithm, np.zeros(algorithm.topology.links, bool))


def with_dead_links(
    model: theory.LinearModel, point: Point, algorithm: PlannedAlgorithm, is_dead: Flags
) -> theory.LinearModel | str:
    """An exact model with the scenario's losses and dead links, and these dead links too."""
    is_dead = is_dead.copy()
    for failure in point.scenario.failure:
        is_dead[affected(failure, algorithm.topology, "failure")] = True
    kinds = ESTIMATE, MEASUREMENT, RELAY
    losses = [_message_loss(point, algorithm, kind, is_dead) for kind in kinds]
    if losses[0] is not None and algorithm.config.missing != "self":
        return f'No theory covers loss with missing = "{algorithm.config.missing}".'
    if losses[1] is not None and algorithm.config.missing_measurement != "drop":
        return 'No theory covers loss with missing_measurement = "condition".'
    if any(loss is not None for loss in losses) and algorithm.config.routes != "fixed":
        return 'No theory covers loss with routes = "repair".'
    return replace(model, estimate_loss=losses[0], measurement_loss=losses[1], relay_loss=losses[2])


def quick_predictions(point: Point) -> list[theory.Prediction]:
    """For each algorithm, with its learning curve; empty where that would hold up the study."""
    if not _is_quick_to_predict(point):
        return [_prediction("The theory of so large a network has its own command.")] * len(
            point.algorithms
        )
    return [_prediction(exact_model(point, e), point.scenario.rounds) for e in point.algorithms]


def _prediction(model: theory.LinearModel | str, rounds: int = 0) -> theory.Prediction:
    if isinstance(model, str):
        return theory.Prediction(reason=model)
    return theory.predict(model, rounds)


def _is_quick_to_predict(point: Point) -> bool:
    """Past these sizes the theory takes longer than most simulations; it has its own command."""
    nodes, covariances = point.world.topology.nodes, point.world.regressors.covariances
    if covariances is not None and len(covariances) > 1:
        return nodes <= _QUICK_NODES and nodes * point.world.parameter.size <= _QUICK_ENTRIES
    return nodes <= _QUICK_NODES


def prediction_row(point: Point, algorithm: PlannedAlgorithm) -> dict[str, Any]:
    """The step limits are those on perfect links wherever the links are beyond the theory."""
    exact = exact_model(point, algorithm)
    prediction = _prediction(exact)
    core = linear_model(algorithm, point.world) if isinstance(exact, str) else exact
    every, by_node = algorithm.config.every, prediction.node_msd
    has_limit = core is not None and every == 1 and point.world.has_fresh_regressors
    return {
        "step": algorithm.common_step_size,
        "msd_db": _level(by_node),
        "emse_db": _level(prediction.node_emse),
        "mse_db": _level(prediction.node_mse),
        "node_msd_db": None if by_node is None else decibels(by_node).tolist(),
        "small_step_msd_db": _level(prediction.small_step_node_msd),
        "mean_step_limit": core and theory.mean_step_limit(core) / every,
        "mean_square_step_limit": theory.mean_square_step_limit(core)
        if core and has_limit
        else None,
        "note": prediction.reason,
    }


def _level(by_node: Floats | None) -> float | None:
    return None if by_node is None else float(decibels(by_node.mean()))


def _forwarding_adds_loss(point: Point, algorithm: PlannedAlgorithm) -> bool:
    if (tree := algorithm.tree) is None or tree.height <= 1:
        return False
    return bool(
        (_sample_loss(point, algorithm) != _longest_loss(point, algorithm, MEASUREMENT)).any()
    )


def _message_loss(point: Point, algorithm: PlannedAlgorithm, kind: int, is_dead: Flags) -> Any:
    """The probability of losing this kind of message on each link, or None if it is always 0."""
    if (exchange := algorithm.exchange_of(kind)) is None:
        return None
    topology, loss = point.world.topology, _longest_loss(point, algorithm, kind)
    if kind == RELAY:
        # A node with no later dependency neighbours relays only its own sample.
        is_long = has_cross(algorithm)[topology.senders]
        loss = loss * is_long + _sample_loss(point, algorithm) * ~is_long
    loss = np.where(is_dead, 1.0, loss) * exchange.links
    return topology.as_matrix(loss) if loss.any() else None


def _longest_loss(point: Point, algorithm: PlannedAlgorithm, kind: int) -> Floats:
    exchange = algorithm.exchange_of(kind)
    return point.infrastructure.message_loss(exchange.codec.longest if exchange else HEADER)


def _sample_loss(point: Point, algorithm: PlannedAlgorithm) -> Floats:
    """That of a message with one sample and nothing else."""
    length = dense_length(sample_length(algorithm.size), algorithm.width)
    return point.infrastructure.message_loss(length)
