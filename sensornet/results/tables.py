"""Turn a sweep point's totals over runs into rows of the tidy tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sensornet import theory
from sensornet.algorithm.memory import memory_bytes
from sensornet.algorithm.planned import Point
from sensornet.algorithm.recording import table_name
from sensornet.network.energy.meters import STATES
from sensornet.network.header import KINDS
from sensornet.results import measures, node_curves, power, prediction_errors, timelines, weights
from sensornet.results.frames import frames_of
from sensornet.results.harm import Harms
from sensornet.results.statistics import decibels, ratio
from sensornet.results.totals import RunTotals, TrafficTotals
from sensornet.scenario.content import cell
from sensornet.support.arrays import Floats
from sensornet.world.layout.topology import Topology

Columns = dict[str, Any]


def tables_of(
    number: int, point: Point, all_totals: list[RunTotals], predictions: list[theory.Prediction]
) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "edges", pd.DataFrame({"point": number, **_edges(point)})
    topology, rounds = point.world.topology, point.scenario.rounds
    for algorithm, run_totals, prediction in zip(
        point.algorithms, all_totals, predictions, strict=True
    ):
        by_node = prediction.node_msd
        if by_node is None:
            by_node = np.full(topology.nodes, np.nan)
        harms = Harms(point.scenario, run_totals)
        memory = memory_bytes(algorithm, run_totals.most_neighbours)
        summary = {
            "engine": [algorithm.engine],
            "step": algorithm.common_step_size or np.nan,
            **{key: [cell(key, value)] for key, value in point.swept.items() if key != "engine"},
            **measures.accuracy(point, run_totals, all_totals[0]),
            "theory_msd_db": decibels(by_node.mean()),
            **prediction_errors.steady(point, run_totals, prediction),
            **measures.burden(point, run_totals, all_totals[0]),
            **power.of_network(point, algorithm.medium, run_totals),
            "slots_per_round": np.array([algorithm.medium.slots], float),
            **harms.of_all_failures(),
            "split_share": run_totals.sums["is_split"] / run_totals.runs,
            **measures.peak_burden(point, run_totals),
            "memory_bytes": memory.max(),
            "mean_neighbours": _neighbours(point, run_totals)[
                point.scenario.first_steady_round :
            ].mean(),
        }
        for score, first in zip(run_totals.scores, all_totals[0].scores, strict=True):
            summary |= score.summary(first)
        nodes = {"node": _names(topology, np.arange(topology.nodes))}
        links = _ends(topology, run_totals)
        by_round = {"round": np.arange(rounds)}
        tables = {
            "summary": summary,
            "curves": _curves(point, run_totals, prediction)
            | _recorded(point, run_totals, "round"),
            "runs": _runs(run_totals),
            "nodes": nodes
            | _nodes(point, run_totals, by_node)
            | power.by_node(point, run_totals)
            | _recorded(point, run_totals, "node")
            | {"air_bytes": measures.bytes_by_node(run_totals), "memory_bytes": memory},
            "node_ledger": _ledger(
                nodes, run_totals.runs, (run_totals.sent, run_totals.sent.by_place)
            ),
            "link_ledger": _ledger(
                links, run_totals.runs, (run_totals.outcomes, run_totals.outcomes.by_place)
            ),
            "round_ledger": _ledger(
                by_round,
                run_totals.runs,
                *(
                    (traffic_totals, traffic_totals.by_round)
                    for traffic_totals in (run_totals.sent, run_totals.outcomes)
                ),
            ),
            "failures": harms.by_failure(),
            "rises": harms.by_round(),
            "node_timeline": timelines.of_nodes(point, run_totals, nodes["node"]),
            "link_timeline": timelines.of_links(point, run_totals, nodes["node"]),
            "tracking": _tracking(point, run_totals),
            "weights": weights.columns(run_totals, nodes["node"], topology),
            "node_curves": node_curves.columns(
                run_totals, nodes["node"], point.scenario.links.period
            ),
            "frames": frames_of(topology, run_totals),
        }
        for score in run_totals.scores:
            tables["curves"] |= score.curve()
            tables["runs"][score.column] = score.by_run
            tables["nodes"] |= score.by_node()
        for name, columns in tables.items():
            yield (
                name,
                pd.DataFrame({"point": number, "label": algorithm.label, **columns}, copy=False),
            )


def _names(topology: Topology, nodes: Any, *, allow_fill: bool = False) -> Any:
    return pd.array(topology.ids, dtype="string[pyarrow]").take(nodes, allow_fill=allow_fill)


def _ends(topology: Topology, run_totals: RunTotals) -> Columns:
    """A sender of −1 stands for all together, and has no name."""
    senders, receivers = run_totals.ends
    return {
        "sender": _names(topology, senders, allow_fill=True),
        "receiver": _names(topology, receivers),
    }


def _edges(point: Point) -> Columns:
    topology, (sources, targets) = point.world.topology, point.world.topology.edges.T
    couplings = topology.on_links(point.world.field.precision, "the dependency edge")
    return {
        "source": _names(topology, sources),
        "target": _names(topology, targets),
        "is_dependency": np.append(couplings, 0)[topology.find_links(sources, targets)] != 0,
    }


def _curves(point: Point, run_totals: RunTotals, prediction: theory.Prediction) -> Columns:
    (mean, margin), rounds = run_totals.curve(), np.arange(point.scenario.rounds)
    columns = {
        "round": rounds,
        "time_s": (rounds + 1) * point.scenario.links.period,
        "msd_db": decibels(mean),
        "msd_low_db": decibels(mean) - margin,
        "msd_high_db": decibels(mean) + margin,
        "theory_msd_db": np.nan if prediction.curve is None else decibels(prediction.curve),
        "live_nodes": run_totals.live_nodes / run_totals.runs,
        "joules": np.diff(run_totals.sums["spent"], prepend=0) / run_totals.runs,
    }
    columns |= prediction_errors.by_round(point, run_totals, prediction)
    if point.scenario.has_motion:
        columns["mean_neighbours"] = _neighbours(point, run_totals)
    if "support" in run_totals.sums:
        in_truth, in_estimate, in_both = run_totals.sums["support"]
        entries = run_totals.stable_live_nodes * point.world.parameter.size
        columns["nonzeros_found"] = ratio(in_both, in_truth)
        columns["zeros_found"] = 1 - ratio(in_estimate - in_both, entries - in_truth)
    return columns


def _neighbours(point: Point, run_totals: RunTotals) -> Floats:
    """By round, how many nodes one can hear when all work, as a mean over nodes and runs."""
    topology = point.world.topology
    if (links := run_totals.sums.get("neighbours_by_round")) is None:
        return np.full(point.scenario.rounds, topology.links / topology.nodes)
    return links / (run_totals.runs * topology.nodes)


def _recorded(point: Point, run_totals: RunTotals, place: str) -> Columns:
    """The means of `record.state`, by "round" or by "node"; NaN where nodes do not keep it."""
    sums = {
        name: run_totals.sums.get(table_name(name, place)) for name in point.scenario.record.state
    }
    return {
        f"mean_{name}": np.nan if pairs is None else ratio(pairs[::2], pairs[1::2])
        for name, pairs in sums.items()
    }


def _runs(run_totals: RunTotals) -> Columns:
    counts = measures.traffic(np.array(run_totals.sent_totals), np.array(run_totals.outcome_totals))
    return {
        "run": np.arange(run_totals.runs),
        "msd_db": decibels(np.array(run_totals.powers)),
        "diverged": run_totals.diverged,
        **{name: values.astype(np.int64) for name, values in counts.items()},
        "joules": run_totals.joules,
        "lifetime_s": run_totals.lifetimes,
    }


def _nodes(point: Point, run_totals: RunTotals, predicted: Floats) -> Columns:
    topology = point.world.topology
    geometry, errors = topology.geometry, np.full(topology.nodes, np.nan)
    x = y = errors
    if geometry is not None:
        x, y = geometry.x_and_y
    if point.scenario.record.msd and not any(run_totals.diverged):
        errors = ratio(*run_totals.sums["error_by_node"])
    seconds = run_totals.sums["state_time"] / 1e9 / run_totals.runs
    return {
        "x": x,
        "y": y,
        "faulty": np.isin(np.arange(topology.nodes), point.infrastructure.faults.suspects),
        "msd_db": decibels(errors),
        "theory_msd_db": decibels(predicted),
        **{f"{state}_s": times for state, times in zip(STATES, seconds, strict=True)},
        "alive_s": run_totals.sums["alive"] / 1e9 / run_totals.runs,
        "joules": run_totals.sums["joules"] / run_totals.runs,
    }


def _ledger(places: Columns, runs: int, *books: tuple[TrafficTotals, Any]) -> Columns:
    """Means over runs, with a row for each kind and place that has any count."""
    kind, place = np.nonzero(np.any([counts[:, :2].any(axis=1) for _, counts in books], axis=0))
    columns = {name: values[place] for name, values in places.items()}
    columns["kind"] = pd.array(KINDS, dtype="string[pyarrow]").take(kind)
    for traffic_totals, counts in books:
        means = counts[kind, :, place] / runs
        is_outcomes = "receptions" in traffic_totals.columns
        columns |= (
            measures.fates(means)
            if is_outcomes
            else dict(zip(traffic_totals.columns, means.T, strict=True))
        )
    return columns


def _tracking(point: Point, run_totals: RunTotals) -> Columns:
    truth, estimate = run_totals.first.get("followed", np.zeros((2, 0, 0)))
    entries = np.array(point.scenario.record.entries, np.int64)
    return {
        "round": np.arange(len(truth)).repeat(len(entries)),
        "entry": np.tile(entries, len(truth)),
        "truth": truth.ravel(),
        "estimate": estimate.ravel(),
    }
