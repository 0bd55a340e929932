"""Measure what a change does to an algorithm's MSD: by the exact theory, or by paired runs."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sensornet import theory
from sensornet.algorithm.planned import Point
from sensornet.results.drift import drift
from sensornet.results.statistics import decibels, paired_difference, ratio, relative
from sensornet.results.totals import RunTotals
from sensornet.study.predicting.predictions import exact_model, with_dead_links
from sensornet.study.ranking.changes import Change, FailureSet, NewLink, lasting_outages
from sensornet.study.trial import arrays_of_algorithm, run_trial
from sensornet.support.arrays import Flags, Floats

BY_THEORY, BY_RUNS = "theory", "runs"
_DRIFT_RUNS = 10


class Task(NamedTuple):
    point: int
    algorithm: int
    change: Change
    runs: int
    tries_theory: bool  # and takes the runs only if that declines
    keeps_nodes: bool = False

    def __str__(self) -> str:
        return f"“{self.change}”"


class Effect(NamedTuple):
    """What one change does to one algorithm."""

    change: Change
    row: dict[str, Any]
    deviations: (
        Floats  # each run's relative error with the change, less that without; none if exact
    )
    node_rises: Floats | None  # in dB

    @property
    def severity(self) -> tuple[int, float]:
        """A change that makes runs diverge is the worst of all."""
        difference = self.row["difference_db"]
        return self.row["diverged_runs"], -math.inf if math.isnan(difference) else difference


class DriftTask(NamedTuple):
    """Asks whether the unchanged network has settled by its steady rounds."""

    point: int
    algorithm: int


class Bench:
    """What every worker holds: the points, and the errors of their unchanged networks.

    Errors have the shape (runs, 2, nodes): each node's summed steady error, and its live rounds.
    They are infinite where a run diverged. The theory gives one run of one round.
    """

    def __init__(self, points: list[Point]) -> None:
        self._points = points
        self._simulated: dict[tuple[int, int, int], Floats] = {}
        self._exact: dict[tuple[int, int], Floats | None] = {}
        self._models: dict[tuple[int, int], theory.LinearModel | str] = {}

    def answer(self, task: Task | DriftTask) -> Effect | str | None:
        point = self._points[task.point]
        point = replace(point, algorithms=(point.algorithms[task.algorithm],))
        if isinstance(task, DriftTask):
            return _drift(point)
        if task.tries_theory and (effect := self._by_theory(point, task)):
            return effect
        key = task.point, task.algorithm, task.runs
        if key not in self._simulated:
            self._simulated[key] = _simulated(point, task.runs)
        changed = _simulated(task.change.applied_to(point), task.runs)
        return _effect(point, task, changed, self._simulated[key], BY_RUNS)

    def _by_theory(self, point: Point, task: Task) -> Effect | None:
        key = task.point, task.algorithm
        if key not in self._exact:
            self._exact[key] = self._predicted(point, task._replace(change=FailureSet()))
        if (intact := self._exact[key]) is None:
            return None
        changed = self._predicted(point, task)
        return None if changed is None else _effect(point, task, changed, intact, BY_THEORY)

    def _predicted(self, point: Point, task: Task) -> Floats | None:
        change, (algorithm,), scenario = task.change, point.algorithms, point.scenario
        if isinstance(change, NewLink):
            changed = change.applied_to(point)
            model = exact_model(changed, changed.algorithms[0])
        else:
            key = task.point, task.algorithm
            if key not in self._models:
                self._models[key] = exact_model(point, algorithm)
            if not isinstance(model := self._models[key], str):
                is_dead = change.dead_links(algorithm.topology)
                model = with_dead_links(model, point, algorithm, is_dead)
        if isinstance(model, str):
            return None
        errors = theory.node_msd_over(model, range(scenario.first_steady_round, scenario.rounds))
        if errors is None or errors.mean() > _divergence_level(point, model):
            return None  # how many runs diverge is for the runs to tell
        return np.array([[errors, np.ones_like(errors)]])


def _divergence_level(point: Point, model: theory.LinearModel) -> float:
    truth_power = model.initial.diagonal().sum() + model.walk * model.size * point.scenario.rounds
    return RunTotals(point, point.algorithms[0].config).divergence_level(truth_power)


def _simulated(point: Point, runs: int) -> Floats:
    run_totals, errors = RunTotals(point, point.algorithms[0].config), []
    for run in range(runs):
        run_totals.add(arrays := arrays_of_algorithm(run_trial([point], (0, run)), 0))
        errors.append(np.where(run_totals.diverged[-1], np.inf, arrays["error_by_node"]))
    return np.array(errors)


def _drift(point: Point) -> str | None:
    scenario, run_totals = point.scenario, RunTotals(point, point.algorithms[0].config)
    for run in range(min(scenario.runs, _DRIFT_RUNS)):
        run_totals.add(arrays_of_algorithm(run_trial([point], (0, run)), 0))
    mean, margin = run_totals.curve()
    times, level = np.arange(1, scenario.rounds + 1) * scenario.links.period, decibels(mean)
    outages = [(each.start, each.end or math.nan, math.nan) for each in scenario.failure]
    curve = np.array([times, level, level - margin, level + margin])
    return drift(curve, outages, scenario.rounds - scenario.first_steady_round)


def _effect(point: Point, task: Task, changed: Floats, intact: Floats, method: str) -> Effect:
    topology, change = point.world.topology, task.change
    is_live: Flags = np.ones(topology.nodes, bool)
    if isinstance(change, FailureSet):
        is_live = change.live_nodes(topology)
    # A failed node is left out of both sides, or losing a poor node would look like a gain.
    after, before = (
        np.where(np.isinf(errors), np.nan, errors) * is_live for errors in (changed, intact)
    )
    powers, reference = ratio(*after.sum(axis=2).T), ratio(*before.sum(axis=2).T)
    difference, low, high = paired_difference(powers, reference)
    rises = decibels(ratio(*after.sum(axis=0))) - decibels(ratio(*before.sum(axis=0)))
    row = {
        "failure": str(change),
        "difference_db": difference,
        "difference_low_db": difference if method == BY_THEORY else low,
        "difference_high_db": difference if method == BY_THEORY else high,
        "msd_db": float(decibels(powers.mean())),
        **_extreme_node("worst_node", topology.ids, rises, sign=1),
        "diverged_runs": int(np.isinf(changed).any(axis=(1, 2)).sum()),
        "method": method,
    }
    if isinstance(change, NewLink):
        row |= {"length": change.length, **_extreme_node("best_node", topology.ids, rises, sign=-1)}
    else:
        was_live, was_up = lasting_outages(point.scenario, topology)
        is_cut_off = topology.cut_off(was_live & is_live, was_up & ~change.dead_links(topology))
        row["cut_off_nodes"] = int((is_cut_off & ~topology.cut_off(was_live, was_up)).sum())
    deviations = relative(powers) - relative(reference) if method == BY_RUNS else np.zeros(0)
    return Effect(change, row, deviations, rises if task.keeps_nodes else None)


def _extreme_node(name: str, ids: tuple[str, ...], rises: Floats, sign: int) -> dict[str, Any]:
    if np.isnan(rises).all():
        return {name: None, f"{name}_difference_db": math.nan}
    node = int(np.nanargmax(sign * rises))
    return {name: ids[node], f"{name}_difference_db": float(rises[node])}
