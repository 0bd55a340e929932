"""How close the nodes are to the truth. The observer keeps this; no node sees it."""

import math
from typing import NamedTuple

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.compiler.vectors import dot, squared_distance, two_dots
from sensornet.engines.point import Point
from sensornet.scenario.schema import Scenario
from sensornet.support.arrays import Arrays, Flags, Floats, Ints
from sensornet.world.build import World
from sensornet.world.signal.samples import truth_of


class Score(NamedTuple):
    """Means are kept as two rows: a sum, and the number of its terms. Unwanted ones are empty."""

    first_steady_round: int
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
    suspect: Ints  # each node's column in the next, or −1; empty where no node is ever faulty
    is_faulty: Flags  # by round


def new_score(point: Point, run: int, slices: int) -> Score:
    scenario, world, faults = point.scenario, point.world, point.infrastructure.faults
    record, rounds, topology = scenario.record, scenario.rounds, world.topology
    entries = record.entries if run == 0 else ()
    suspect = np.full(topology.nodes * bool(faults.suspects.size), -1)
    suspect[faults.suspects] = np.arange(faults.suspects.size)
    return Score(
        first_steady_round=scenario.first_steady_round,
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
        suspect=suspect,
        is_faulty=faults.draw(run).is_faulty if suspect.size else np.zeros((0, 0), bool),
    )


def arrays_of(score: Score) -> Arrays:
    """What a trial keeps of it."""
    arrays = {
        "error_by_round": score.by_round,
        "error_by_node": score.by_node,
        "error_by_slice": score.by_slice,
        "truth_power": score.truth_power,
        "prediction": score.prediction.sum(axis=1).T,
        "support": score.support,
        "followed": score.followed,
    }
    if score.has_node_curves:
        starts = -(-np.arange(score.slices) * score.by_round.shape[1] // max(score.slices, 1))
        arrays["error_by_slice"] = np.add.reduceat(score.by_slice, starts, axis=1)
        arrays["node_curves"] = np.concatenate(
            [score.by_slice, score.prediction.transpose(2, 0, 1)]
        )
    return arrays


def curve_values(scenario: Scenario, world: World) -> int:
    """How many numbers one algorithm's score holds for `record.node_curves`."""
    return 5 * scenario.rounds * world.topology.nodes * scenario.record.node_curves


@kernel
def is_honest(score: Score, node: int, round: int) -> bool:
    if not score.suspect.size or score.suspect[node] < 0:
        return True
    return not score.is_faulty[round, score.suspect[node]]


@kernel
def score_prediction(
    score: Score, node: int, round: int, estimate: Floats, sample: Floats, truths: Floats
) -> None:
    reading = sample[estimate.size]
    if not math.isnan(reading) and is_honest(score, node, round):
        predicted, noiseless = two_dots(estimate, truths[truth_of(truths, node)], sample)
        error, excess = reading - predicted, noiseless - predicted
        sums = score.prediction[round, min(node, score.prediction.shape[1] - 1)]
        sums[0] += error * error
        sums[1] += 1
        sums[2] += excess * excess


@kernel
def score_estimate(score: Score, node: int, round: int, estimate: Floats, truths: Floats) -> None:
    truth = truths[truth_of(truths, node)]
    error = squared_distance(estimate, truth)
    _add(score.by_round, round, error)
    if score.by_round[1, round] == 1 or len(truths) > 1:  # once a round for each θ₀
        score.truth_power[0] = max(score.truth_power[0], dot(truth, truth))
    if round >= score.first_steady_round:
        _add(score.by_node, node, error)
    if score.by_slice.size:
        part = round * score.by_slice.shape[1] // score.by_round.shape[1]
        _add(score.by_slice[:, part], node, error)
    if score.support.size:
        for m in range(truth.size):
            score.support[0, round] += truth[m] != 0
            score.support[1, round] += estimate[m] != 0
            score.support[2, round] += truth[m] != 0 and estimate[m] != 0
    if node == score.followed_node:
        for column, m in enumerate(score.followed_entries):
            score.followed[0, round, column] = truth[m]
            score.followed[1, round, column] = estimate[m]


@kernel
def _add(mean: Floats, place: int, value: float) -> None:
    mean[0, place] += value
    mean[1, place] += 1
