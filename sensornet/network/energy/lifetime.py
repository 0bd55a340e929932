"""How long batteries last if a run's steady rounds go on for ever."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensornet.network.clocks import clock_bounds, rounds_in_cycle
from sensornet.network.energy.meters import SENDING, STATES, Meter, Stretch
from sensornet.network.failures.outages import affected
from sensornet.network.piecewise import FOREVER
from sensornet.scenario.schema import Scenario
from sensornet.scenario.values import nanoseconds
from sensornet.support.arrays import Arrays, Flags, Floats, Ints
from sensornet.world.layout.topology import Topology


def stretches(scenario: Scenario, topology: Topology, is_active: Flags) -> tuple[Stretch, Stretch]:
    """The steady one, and the lasting one.

    The first is the steady rounds, cut to whole cycles of exchanging, sampling and sleeping, and
    to the time in which all nodes run. An outage that ends does not come back, so the second is
    the longest part without one that holds a cycle, or else the latest earlier such part.
    """
    offset, drift = clock_bounds(scenario, topology)
    ends = np.flatnonzero(is_active[: int(scenario.rounds * (1 - drift.max()))])
    if not ends.size:
        whole = Stretch(-1, scenario.rounds - 1)
        return whole, whole
    every = np.append(-1, ends)  # the bounds of the holds
    every = every[every >= min(offset.max() / scenario.links.period - 1, every[-2])]
    bounds = every[every >= min(scenario.first_steady_round - 1, every[-2])]
    cycle = min(rounds_in_cycle(scenario, topology), scenario.rounds + 1)

    steady = _whole_cycles(bounds, cycle) or Stretch(int(bounds[0]), int(bounds[-1]))
    calm = filter(None, (_whole_cycles(part, cycle) for part in _calm_parts(scenario, bounds)))
    if lasting := max(calm, key=lambda each: each.until - each.after, default=None):
        return steady, lasting
    if not is_calm(scenario, steady):
        for part in _calm_parts(scenario, every):
            latest = part[part >= part[-1] - (steady.until - steady.after)]
            if lasting := _whole_cycles(latest, cycle) or _whole_cycles(part, cycle):
                return steady, lasting
    return steady, steady


def is_calm(scenario: Scenario, stretch: Stretch) -> bool:
    return not _has_passing_outage(scenario, np.array(stretch)).any()


def _calm_parts(scenario: Scenario, bounds: Ints) -> list[Ints]:
    """The latest first."""
    return np.split(bounds, np.flatnonzero(_has_passing_outage(scenario, bounds)) + 1)[::-1]


def _whole_cycles(bounds: Ints, cycle: int) -> Stretch | None:
    starts = bounds[:-1][(bounds[-1] - bounds[:-1]) % cycle == 0]
    return Stretch(int(starts[0]), int(bounds[-1])) if starts.size else None


def _has_passing_outage(scenario: Scenario, bounds: Ints) -> Flags:
    """For each hold between two bounds."""
    times = (bounds + 1) * nanoseconds(scenario.links.period)
    is_hit = np.zeros(bounds.size - 1, bool)
    for failure in scenario.failure:
        if failure.end is not None and not failure.is_fault:
            start, end = nanoseconds(failure.start), nanoseconds(failure.end)
            is_hit |= (start < times[1:]) & (times[:-1] < end)
    return is_hit


def uptimes(scenario: Scenario, topology: Topology) -> Floats:
    """The share of the time after the run for which each node is up, by the failures that never
    end. One that strikes only a share of the nodes may spare any, so it does not count."""
    uptime = np.ones(topology.nodes)
    for failure in scenario.failure:
        lasts = failure.end is None and failure.start < scenario.duration
        if lasts and failure.is_of_nodes and not failure.is_fault and failure.share in (None, 1):
            mtbf, mttr = failure.mtbf, failure.mttr
            nodes = affected(failure, topology, "failure").ravel()
            uptime[nodes] *= mtbf / (mtbf + mttr) if mtbf and mttr else 0
    return uptime


def readings(meter: Meter, period: int) -> Arrays:
    """What a run leaves of its meters."""
    # A stretch has no reading if it had no rounds, or if the node's battery was empty by then.
    was_read = np.asarray(meter.activity_time.any(axis=1))
    times, steady_times = _whole_and_within(meter.activity_time, was_read)
    _, steady_processor = _whole_and_within(meter.processor_joules, was_read)
    state_times = [times[meter.states == state].sum(axis=0) for state in range(len(STATES))]
    arrays: Arrays = {
        "state_time": np.array(state_times),
        "sending_time": times[SENDING],
        "steady_time": steady_times,
        "steady_processor": steady_processor,
        "alive": meter.alive,
        "joules": meter.joules,
        "spent": meter.spent,
        "empty_at": meter.empty_at,
    }
    if meter.battery.min() < np.inf:
        arrays["drain"] = _drain(meter, meter.spent.size * period / 1e9)
    return arrays


def _whole_and_within(values: NDArray[Any], was_read: Flags) -> tuple[NDArray[Any], NDArray[Any]]:
    """A total over the run and over a stretch, from its three readings."""
    before, after, final = values
    after = np.where(was_read[1], after, before)
    return np.where(was_read[2], final, after), after - before


def _drain(meter: Meter, duration: float) -> Floats:
    """Two rows: the inverse of each node's life in 1/s, and whether this run can tell it.

    A node that was down for all of the lasting stretch is judged by the rest of the run.
    """
    was_read = meter.lasting_totals[:, 1] > 0
    _, (joules, alive) = _whole_and_within(meter.lasting_totals, was_read)
    can_tell = (meter.alive > 0) | (meter.duty.uptime == 0)
    left = meter.battery - meter.joules - meter.leak * duration
    with np.errstate(divide="ignore", invalid="ignore"):
        while_up = 1e9 * np.where(alive, joules / alive, meter.joules / meter.alive)
        life = duration + left / (np.nan_to_num(while_up) * meter.duty.uptime + meter.leak)
    life[meter.duty.uptime == 0] = np.inf  # no battery ends a node that is down for good
    drain = 1 / np.where(meter.empty_at == FOREVER, life, meter.empty_at / 1e9)
    return np.array([drain * can_tell, can_tell])
