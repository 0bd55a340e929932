"""Add up one algorithm's trials, in order of run, so that sums do not depend on the workers."""

from typing import Any

import numpy as np

from sensornet.algorithm.planned import Point
from sensornet.network import ledger
from sensornet.network.header import KINDS
from sensornet.network.moving.pair_ledger import ledger_ends
from sensornet.network.piecewise import FOREVER
from sensornet.results.scores import ScoreTotals
from sensornet.results.statistics import PairedCurves, margin_db, ratio
from sensornet.scenario.algorithm import Algorithm
from sensornet.support.arrays import Arrays, Floats, Ints

# A run diverged if it ends this many times worse than the worst that a stable one starts from.
_DIVERGENCE = 100.0
_OF_ALL_RUNS = (
    *("ages", "latency", "is_split", "neighbours_by_round", "neighbours_by_node"),
    *("state_time", "steady_time", "alive", "joules", "spent", "drain"),
    *("sending_time", "steady_processor"),
)
_OF_STABLE_RUNS = ("error_by_node", "prediction", "support", "node_curves")


class TrafficTotals:
    """One half of the ledger, summed over runs, by round and by node or link."""

    def __init__(self, name: str, columns: tuple[str, ...], rounds: int, places: int) -> None:
        self._name, self.columns = name, columns
        self.by_round = np.zeros((len(KINDS), len(columns), rounds), np.int64)
        self.by_place = np.zeros((len(KINDS), len(columns), places), np.int64)

    def add(self, trial: Arrays) -> Floats:
        """Returns this trial's totals by kind and column."""
        totals = np.zeros(self.by_round.shape[:2])
        if f"{self._name}_rows" in trial:
            rows = tuple(trial[f"{self._name}_rows"].T)
            self.by_round[rows] += trial[f"{self._name}_by_round"]
            self.by_place[rows] += trial[f"{self._name}_by_place"]
            totals[rows] = trial[f"{self._name}_by_round"].sum(axis=1)
        return totals


class RunTotals:
    def __init__(self, point: Point, algorithm: Algorithm) -> None:
        scenario, world = point.scenario, point.world
        self.algorithm = algorithm
        self._steady = slice(scenario.first_steady_round, None)
        forged, is_random = point.infrastructure.faults.largest_value, algorithm.start == "random"
        by_entry = max(is_random, forged**2, scenario.links.noise)
        self._scale = max(world.error_scale, world.parameter.size * by_entry)
        self.sent = TrafficTotals(
            "sent", ledger.SENT_COLUMNS, scenario.rounds, world.topology.nodes
        )
        self.ends = world.topology.senders, world.topology.receivers  # of the outcomes' places
        if scenario.has_motion:
            self.ends = ledger_ends(world.topology.nodes)
        self.outcomes = TrafficTotals(
            "outcome", ledger.OUTCOME_COLUMNS, scenario.rounds, len(self.ends[0])
        )
        self._has_msd = scenario.record.msd
        self.scores = [
            ScoreTotals(name, scenario.rounds, world.topology.nodes, self._steady)
            for name in scenario.record.scores
        ]
        self.most_neighbours: Ints | None = None  # by node, if the nodes move
        self.first: Arrays = {}
        self.sums: dict[str, Any] = {}
        self.live_nodes = np.zeros(scenario.rounds)
        self.stable_live_nodes = np.zeros(scenario.rounds)
        self._moments = np.zeros((3, scenario.rounds))  # of the MSD over runs: orders 0, 1 and 2
        self.against_controls: list[PairedCurves | None] = []  # None once either has diverged
        self.control_powers: list[list[float]] = []  # by run, each control's steady MSD
        self.powers: list[float] = []  # each run's steady MSD; NaN if it diverged
        self.diverged: list[bool] = []
        self.sent_totals: list[Floats] = []
        self.outcome_totals: list[Floats] = []
        self.joules: list[float] = []
        self.lifetimes: list[float] = []  # seconds until a battery is empty; NaN if none is

    @property
    def runs(self) -> int:
        return len(self.powers)

    def add(self, trial: Arrays) -> None:
        self.first = self.first or trial
        total, live = trial["error_by_round"]
        curve, has_nodes = ratio(total, live), live > 0
        diverged = self._has_diverged(total, trial)
        self.diverged.append(diverged)
        has_level = self._has_msd and not diverged
        self.powers.append(self._steady_mean(total, live) if has_level else np.nan)
        self._add_controls(trial, curve)
        for score in self.scores:
            score.add(trial, has_diverged=diverged)
        if (most := trial.get("most_neighbours")) is not None:
            known = self.most_neighbours
            self.most_neighbours = most if known is None else np.maximum(known, most)
        if has_level:
            curve = np.where(has_nodes, curve, 0)
            self.stable_live_nodes += live
            self._moments += (has_nodes, curve, curve * curve)
        recorded = (name for name in trial if name.startswith("recorded "))
        for name in _OF_ALL_RUNS + (() if diverged else (*_OF_STABLE_RUNS, *recorded)):
            if name in trial:
                self.sums[name] = self.sums.get(name, 0.0) + trial[name]
        self.live_nodes += live
        self.sent_totals.append(self.sent.add(trial))
        self.outcome_totals.append(self.outcomes.add(trial))
        self.joules.append(trial["spent"][-1])
        first_empty = trial["empty_at"].min()
        self.lifetimes.append(first_empty / 1e9 if first_empty < FOREVER else np.nan)

    def _steady_mean(self, total: Floats, live: Floats) -> float:
        steady = ratio(total, live)[self._steady][live[self._steady] > 0]
        with np.errstate(over="ignore"):
            return float(steady.mean()) if steady.size else np.nan

    def divergence_level(self, truth_power: float) -> float:
        return float(_DIVERGENCE * max(self._scale, truth_power))

    def _has_diverged(self, total: Floats, trial: Arrays) -> bool:
        power = self._steady_mean(total, trial["error_by_round"][1])
        ceiling = self.divergence_level(trial["truth_power"][0]) if self._has_msd else np.inf
        return bool(power > ceiling or not (total < 1e150).all())

    def _add_controls(self, trial: Arrays, curve: Floats) -> None:
        """A control scores the same nodes as its run does."""
        count = sum(name.startswith("control ") for name in trial)
        totals = [trial[f"control {order}"] for order in range(count)]
        if self.runs == 1:
            self.against_controls = [PairedCurves(len(curve)) for _ in totals]
        live = trial["error_by_round"][1]
        self.control_powers.append([self._steady_mean(total, live) for total in totals])
        for order, total in enumerate(totals):
            if self.diverged[-1] or self._has_diverged(total, trial):
                self.against_controls[order] = None
            if pair := self.against_controls[order]:
                pair.add(curve, ratio(total, live))

    def curve(self) -> tuple[Floats, Floats]:
        """The mean MSD after each round over the stable runs, and its margin in dB."""
        count, total, squares = self._moments
        mean = ratio(total, count)
        variance = np.maximum(ratio(squares - total * mean, count - 1), 0)
        return mean, margin_db(np.sqrt(variance) / np.maximum(mean, 1e-300), count)
