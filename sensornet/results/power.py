"""What nodes draw in the steady state, and how long their batteries would last."""

from typing import Any

import numpy as np

from sensornet.algorithm.planned import Point
from sensornet.network.energy import meters
from sensornet.network.energy.batteries import capacities, leaks
from sensornet.network.energy.stack import has_stack, processor_of
from sensornet.network.media.medium import Medium
from sensornet.results.statistics import ratio
from sensornet.results.totals import RunTotals
from sensornet.scenario.energy import Energy
from sensornet.scenario.schema import Scenario
from sensornet.support.arrays import Floats


def by_node(point: Point, run_totals: RunTotals) -> dict[str, Floats]:
    energy, sums = point.scenario.energy, run_totals.sums
    times, processor = sums["steady_time"], sums["steady_processor"]
    capacity = capacities(energy, point.world.topology)
    return _draw(energy, times, processor) | {
        "projected_lifetime_s": _lives(run_totals),
        **_currents_by_use(energy, times, processor),
        "self_discharge_a": leaks(energy, capacity) / energy.voltage,
        "battery_joules": np.where(np.isfinite(capacity), capacity, np.nan),
    }


def of_network(point: Point, medium: Medium, run_totals: RunTotals) -> dict[str, Any]:
    sums, lives = run_totals.sums, _lives(run_totals)
    times, processor = sums["steady_time"].sum(axis=1), sums["steady_processor"].sum()
    draw = _draw(point.scenario.energy, times, processor)
    first = None if np.isnan(lives).all() else int(np.nanargmin(lives))
    left_out = "" if first is None else _left_out(point.scenario)
    return {name: float(value) for name, value in draw.items()} | {
        "projected_lifetime_s": np.nan if first is None else float(lives[first]),
        "first_empty_node": "" if first is None else point.world.topology.ids[first],
        "life_leaves_out": left_out,
        "life_is_bound": bool(left_out) and not medium.listens_too_long()[first],
    }


def _lives(run_totals: RunTotals) -> Floats:
    drain, runs = run_totals.sums.get("drain", np.zeros((2, len(run_totals.sums["alive"]))))
    return ratio(runs, drain)


def _left_out(scenario: Scenario) -> str:
    if not has_stack(scenario):
        return "stack"
    return "" if any(processor_of(scenario)) else "processor"


def _draw(energy: Energy, times: Floats, processor_joules: Floats) -> dict[str, Floats]:
    """Over the time for which nodes are up. `times` has a row for each activity."""
    is_on = np.isin(meters.states_of_activities(energy), (meters.TRANSMIT, meters.RECEIVE))
    currents = _currents_by_use(energy, times, processor_joules)
    return {
        "mean_current_a": np.sum([*currents.values()], axis=0),
        "duty_cycle": ratio(times[is_on].sum(axis=0), times.sum(axis=0)),
    }


def _currents_by_use(energy: Energy, times: Floats, processor_joules: Floats) -> dict[str, Floats]:
    charge, alive = (meters.radio_currents(energy) * times.T).T, times.sum(axis=0)
    processor = 1e9 * processor_joules / energy.voltage  # ampere-nanoseconds, like the others
    uses = {
        "sending_a": charge[meters.SENDING],
        "receiving_a": charge[meters.RECEIVING],
        "listening_a": charge[meters.LISTENING] + charge[meters.WAKING],
        "upkeep_a": charge[meters.STACK_SENDING :].sum(axis=0) + processor,
        "sleep_a": charge[meters.RESTING],
        "board_a": energy.board_current * alive,
    }
    return {name: ratio(amount, alive) for name, amount in uses.items()}
