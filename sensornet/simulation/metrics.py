"""How close the nodes are to the truth. The observer keeps this; no node sees it."""

import math
from typing import NamedTuple

import numpy as np

from sensornet.algorithm.planned import Point
from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import dot, squared_distance, two_dots
from sensornet.scenario.schema import Scenario
from sensornet.steps.samples import value_of
from sensornet.support.arrays import Arrays, Floats, Ints
from sensornet.world.build import World
from sensornet.world.signal.samples import truth_of


class Metrics(NamedTuple):
    """Means are kept as two rows: a sum, and the number of its terms. Unwanted ones are empty."""

    first_steady_round: int
    has_msd: bool  # if not, the error is ‖θ‖², which serves only to show an overflow
    predicted_values: int  # of each reading; 0 if there is no regressor or no truth to predict with
    by_round: Floats  # of the squared error, over live nodes
    by_node: Floats  # over the steady rounds
    by_slice: Floats  # (2, slices of the run, N)
    truth_power: Floats  # [0]: the largest ‖θ₀‖² so far
    # Before the update: the sum of e², its count, and the sum of (uᵀ(θ₀ − θ))².
    prediction: Floats  # (rounds, 1 or N, 3)
    support: Floats  # (3, rounds): entries that are non-zero in the truth, the estimate, and both
    followed_node: int
    followed_entries: Ints
    followed: Floats  # (2, rounds, entries): the truth and the estimate
    slices: int  # to report. For nodes' curves, `by_slice` has one for each round.
    has_node_curves: bool


def slice_bounds(rounds: int, slices: int) -> Ints:
    """The first round of each slice of time, and last where they all end."""
    return -(-np.arange(slices + 1) * rounds // max(slices, 1))


def new_metrics(point: Point, run: int, slices: int) -> Metrics:
    scenario, world = point.scenario, point.world
    record, rounds, topology = scenario.record, scenario.rounds, world.topology
    entries = record.entries if run == 0 else ()
    return Metrics(
        first_steady_round=scenario.first_steady_round,
        has_msd=record.msd,
        predicted_values=world.form.values if record.msd and world.form.has_regressor else 0,
        by_round=np.zeros((2, rounds)),
        by_node=np.zeros((2, topology.nodes)),
        by_slice=np.zeros((2, rounds if record.node_curves else slices, topology.nodes)),
        truth_power=np.zeros(1),
        prediction=np.zeros((rounds, topology.nodes if record.node_curves else 1, 3)),
        support=np.zeros((3, rounds * record.support)),
        followed_node=topology.find_node(record.node, "record.node") if record.node else 0,
        followed_entries=np.array(entries, np.int64) - 1,
        followed=np.full((2, rounds, len(entries)), np.nan),
        slices=slices,
        has_node_curves=record.node_curves,
    )


def arrays_of(metrics: Metrics) -> Arrays:
    """What a trial keeps of it."""
    arrays = {
        "error_by_round": metrics.by_round,
        "error_by_node": metrics.by_node,
        "error_by_slice": metrics.by_slice,
        "truth_power": metrics.truth_power,
        "prediction": metrics.prediction.sum(axis=1).T,
        "support": metrics.support,
        "followed": metrics.followed,
    }
    if metrics.has_node_curves:
        starts = slice_bounds(metrics.by_round.shape[1], metrics.slices)[:-1]
        arrays["error_by_slice"] = np.add.reduceat(metrics.by_slice, starts, axis=1)
        arrays["node_curves"] = np.concatenate(
            [metrics.by_slice, metrics.prediction.transpose(2, 0, 1)]
        )
    return arrays


def curve_values(scenario: Scenario, world: World) -> int:
    """How many numbers one algorithm's metrics hold for `record.node_curves`."""
    return 5 * scenario.rounds * world.topology.nodes * scenario.record.node_curves


@kernel
def score_prediction(
    metrics: Metrics, node: int, round: int, estimate: Floats, sample: Floats, truths: Floats
) -> None:
    """Errors are summed over the values of a reading."""
    truth, values, has_read = truths[truth_of(truths, node)], metrics.predicted_values, False
    sums = metrics.prediction[round, min(node, metrics.prediction.shape[1] - 1)]
    for which in range(values):
        reading = value_of(sample, estimate.size, values, which)
        if not math.isnan(reading):
            predicted, noiseless = two_dots(estimate, truth, sample[which * estimate.size :])
            error, excess, has_read = reading - predicted, noiseless - predicted, True
            sums[0] += error * error
            sums[2] += excess * excess
    sums[1] += has_read


@kernel
def score_estimate(
    metrics: Metrics, node: int, round: int, estimate: Floats, truths: Floats
) -> None:
    truth = truths[truth_of(truths, node)]
    error = squared_distance(estimate, truth) if metrics.has_msd else dot(estimate, estimate)
    _add(metrics.by_round, round, error)
    if metrics.by_round[1, round] == 1 or len(truths) > 1:  # once a round for each θ₀
        metrics.truth_power[0] = max(metrics.truth_power[0], dot(truth, truth))
    if round >= metrics.first_steady_round:
        _add(metrics.by_node, node, error)
    if metrics.by_slice.size:
        part = round * metrics.by_slice.shape[1] // metrics.by_round.shape[1]
        _add(metrics.by_slice[:, part], node, error)
    if metrics.support.size:
        for m in range(truth.size):
            metrics.support[0, round] += truth[m] != 0
            metrics.support[1, round] += estimate[m] != 0
            metrics.support[2, round] += truth[m] != 0 and estimate[m] != 0
    if node == metrics.followed_node:
        for column, m in enumerate(metrics.followed_entries):
            metrics.followed[0, round, column] = truth[m]
            metrics.followed[1, round, column] = estimate[m]


@kernel
def _add(mean: Floats, place: int, value: float) -> None:
    mean[0, place] += value
    mean[1, place] += 1
