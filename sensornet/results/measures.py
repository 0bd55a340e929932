"""The figures that sum up one algorithm at one sweep point."""

import math
from typing import Any

import numpy as np

from sensornet.algorithm.planned import Point
from sensornet.algorithm.schedule import schedule_of
from sensornet.network import ledger
from sensornet.network.header import ACKNOWLEDGEMENT, ESTIMATE, MEASUREMENT, RELAY, REPAIR
from sensornet.results.harm import rounds_of
from sensornet.results.statistics import decibels, level_with_interval, paired_difference, ratio
from sensornet.results.totals import RunTotals
from sensornet.scenario.algorithm import Algorithm
from sensornet.support.arrays import Flags, Floats

_RELAPSE_ROUNDS, _RELAPSE_DB = 20, 3.0


def accuracy(point: Point, run_totals: RunTotals, first: RunTotals) -> dict[str, Any]:
    """`first` is the point's first algorithm, with which the others are compared."""
    powers = np.array(run_totals.powers)
    level, low, high = level_with_interval(powers)
    difference, least, most = paired_difference(powers, np.array(first.powers))
    return {
        "msd_db": level,
        "msd_low_db": low,
        "msd_high_db": high,
        "difference_db": difference,
        "difference_low_db": least,
        "difference_high_db": most,
        "runs": run_totals.runs,
        "diverged_runs": sum(run_totals.diverged),
        **cost_of_target(point, run_totals),
    }


def traffic(sent: Floats, outcomes: Floats) -> dict[str, Any]:
    """The ledger's totals, from counts whose last two axes are kind and column."""
    payloads, sums = sent[..., ledger.PAYLOAD_BYTES], sent.sum(axis=-2)
    return {
        "messages": sums[..., ledger.MESSAGES],
        "frames": sums[..., ledger.FRAMES],
        "estimate_bytes": payloads[..., ESTIMATE],
        "measurement_bytes": payloads[..., MEASUREMENT] + payloads[..., RELAY],
        "repair_bytes": payloads[..., REPAIR],
        "air_bytes": sums[..., ledger.AIR_BYTES],
        "retries": sums[..., ledger.RETRIES],
        "acknowledgements": sent[..., ACKNOWLEDGEMENT, ledger.FRAMES],
        **fates(outcomes.sum(axis=-2)),
    }


def fates(outcomes: Floats) -> dict[str, Any]:
    """Name the counts, whose last axis is the column, and sum the causes as `lost`."""
    named = dict(zip(ledger.OUTCOME_COLUMNS, np.moveaxis(outcomes, -1, 0), strict=True))
    lost = outcomes[..., ledger.FIRST_CAUSE :].sum(axis=-1)
    return {"receptions": None, "delivered": None, "lost": lost} | named


def burden(point: Point, run_totals: RunTotals, first: RunTotals) -> dict[str, Any]:
    totals = traffic(
        np.mean(run_totals.sent_totals, axis=0), np.mean(run_totals.outcome_totals, axis=0)
    )
    reference = np.mean(first.sent_totals, axis=0)[:, ledger.AIR_BYTES].sum()
    scenario, topology, sums = point.scenario, point.world.topology, run_totals.sums
    transmitting = sums["sending_time"] / 1e9 / run_totals.runs
    heard = transmitting[topology.senders].sum()
    if (neighbours := sums.get("neighbours_by_node")) is not None:
        heard = transmitting @ neighbours / (scenario.rounds * run_totals.runs)
    audible = transmitting.sum() + heard
    arrivals = (totals["delivered"] + totals["late"]) * run_totals.runs
    measures = totals | {
        "saving": 1 - ratio(totals["air_bytes"], reference),
        "delivery_ratio": ratio(totals["delivered"], totals["receptions"]),
        "latency_s": ratio(sums["latency"][0] / 1e9, arrivals),
        "age_rounds": ratio(sums["ages"][1], sums["ages"][0]),
        "channel_use": audible / (topology.nodes * scenario.duration),
        "joules": np.mean(run_totals.joules),
        "lifetime_s": np.mean(run_totals.lifetimes),
    }
    return {name: float(value) for name, value in measures.items()}


def bytes_by_node(run_totals: RunTotals) -> Floats:
    """On air, as a mean over runs."""
    return np.asarray(run_totals.sent.by_place[:, ledger.AIR_BYTES].sum(axis=0) / run_totals.runs)


def peak_burden(point: Point, run_totals: RunTotals) -> dict[str, Any]:
    """The rate that goes on once the network has settled, and the node that bears most."""
    steady = run_totals.sent.by_round[:, ledger.AIR_BYTES, point.scenario.first_steady_round :]
    by_node = bytes_by_node(run_totals)
    return {
        "steady_bytes_per_round": steady.sum(axis=0).mean() / run_totals.runs,
        "busiest_node": point.world.topology.ids[by_node.argmax()] if by_node.any() else "",
        "busiest_node_bytes": by_node.max(),
    }


def settling_round(curve: Floats, target_db: float, first_steady: int, is_out: Flags) -> int | None:
    """The first round at the target from which the curve stays there, but for passing outages."""
    counts = ~(is_out | np.isnan(curve))
    powers, window = np.where(counts, curve, 0), np.ones(_RELAPSE_ROUNDS)
    # Means over the rounds to come, so that neither noise nor the descent passes for a relapse.
    ahead = ratio(
        *(np.convolve(terms, window)[_RELAPSE_ROUNDS - 1 :] for terms in (powers, counts))
    )
    relapses = np.flatnonzero(decibels(ahead) > target_db + _RELAPSE_DB)
    calm = int(relapses[-1]) + 1 if relapses.size else 0
    reached = calm + np.flatnonzero(decibels(curve[calm:]) <= target_db)
    if not reached.size:
        return None
    rest = slice(max(reached[0], first_steady), None)
    ends_above = decibels(ratio(powers[rest].sum(), counts[rest].sum())) > target_db
    return None if ends_above else int(reached[0])


def passing_outages(point: Point, algorithm: Algorithm, curve: Floats) -> Flags:
    """The rounds from each failure until the curve is at the target after its repair, if it is."""
    scenario, is_out = point.scenario, np.zeros(len(curve), bool)
    if not scenario.failure:
        return is_out
    at_target = np.flatnonzero(decibels(curve) <= scenario.target_db)
    exchanges = np.flatnonzero(schedule_of(algorithm.every, algorithm.lengthen, len(curve)).is_due)
    for failure in scenario.failure:
        first, resumed = rounds_of(failure, scenario)
        # Nodes that hold their samples feel a fault only at their next exchange.
        for felt in exchanges[exchanges >= resumed][:1]:
            for back in at_target[at_target >= felt][:1]:
                is_out[first:back] = True
    return is_out


def cost_of_target(point: Point, run_totals: RunTotals) -> dict[str, float]:
    scenario, curve = point.scenario, run_totals.curve()[0]
    is_out = passing_outages(point, run_totals.algorithm, curve)
    settled = settling_round(curve, scenario.target_db, scenario.first_steady_round, is_out)
    costs = (math.nan,) * 3
    if settled is not None and not any(run_totals.diverged):
        rounds = settled + 1
        on_air = run_totals.sent.by_round[:, ledger.AIR_BYTES, :rounds].sum()
        costs = (
            rounds,
            on_air / run_totals.runs,
            run_totals.sums["spent"][rounds - 1] / run_totals.runs,
        )
    return dict(zip(("settling_rounds", "settling_bytes", "settling_joules"), costs, strict=True))
