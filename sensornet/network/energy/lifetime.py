"""How long batteries last if a run's steady rounds go on for ever."""

import math

import numpy as np

from sensornet.network.clocks import clock_bounds, sampling_periods
from sensornet.network.energy.meters import Meter
from sensornet.network.piecewise import FOREVER
from sensornet.scenario.schema import Scenario
from sensornet.scenario.values import nanoseconds
from sensornet.support.arrays import Arrays, Flags
from sensornet.world.layout.topology import Topology


def steady_stretch(scenario: Scenario, topology: Topology, is_active: Flags) -> tuple[int, int]:
    """The rounds after which it starts and ends: the steady ones, cut to whole cycles of
    exchanging, sampling and sleeping, and to the time in which all nodes run."""
    period, (offset, drift) = nanoseconds(scenario.links.period), clock_bounds(scenario, topology)
    ends = np.flatnonzero(is_active[: int(scenario.rounds * (1 - drift.max()))])
    if not ends.size:
        return -1, scenario.rounds - 1
    starts, last = np.append(-1, ends[:-1]), int(ends[-1])
    first = max(scenario.first_steady_round, offset.max() / scenario.links.period)
    starts = starts[starts >= min(first - 1, starts[-1])]
    cycles = np.unique(sampling_periods(scenario, topology)).tolist()
    if sleep := scenario.clocks.sleep:
        cycles.append(sleep.spans(scenario.links.period)[1])
    cycle = min(math.lcm(period, *cycles) // period, scenario.rounds + 1)
    return int(starts[np.argmax((last - starts) % cycle == 0)]), last


def readings(meter: Meter, period: int) -> Arrays:
    """What a run leaves of its meters. `drain` is the inverse of each node's life, in 1/s."""
    before, after, final = meter.state_time
    # A stretch has no reading if it had no rounds, or if the node's battery was empty by then.
    after = np.where(after.any(axis=0), after, before)
    arrays: Arrays = {
        "state_time": np.where(final.any(axis=0), final, after),
        "steady_time": after - before,
        "alive": meter.alive,
        "joules": meter.joules,
        "spent": meter.spent,
        "empty_at": meter.empty_at,
    }
    if meter.battery.min() < np.inf:
        duty = meter.duty
        span = (duty.steady_until - duty.steady_after) * period
        power, left = meter.watts @ (after - before) / span, meter.battery - meter.joules
        has_charge = meter.empty_at == FOREVER
        with np.errstate(divide="ignore", invalid="ignore"):
            life = meter.spent.size * period / 1e9 + left / power
        arrays["drain"] = 1 / np.where(has_charge, life, meter.empty_at / 1e9)
    return arrays
