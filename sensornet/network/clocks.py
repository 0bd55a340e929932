"""When each node's rounds and phases begin. All times are in nanoseconds."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.errors import InputError
from sensornet.scenario.schema import Scenario
from sensornet.scenario.values import nanoseconds
from sensornet.support.arrays import Floats, Ints
from sensornet.world.layout.topology import Topology
from sensornet.world.streams import Purpose, generator


class Clocks(NamedTuple):
    period: int
    synchronous: bool
    offset: Ints
    drift: Floats  # positive is slow
    sampling_period: Ints
    horizon: int  # when the last node ends its last round


@kernel
def true_time(clocks: Clocks, node: int, shown: int) -> int:
    """The time at which this node's clock shows `shown`."""
    if clocks.synchronous:
        return shown
    return int(clocks.offset[node] + shown + int(shown * clocks.drift[node]))


def true_times(clocks: Clocks, nodes: Ints, shown: Ints) -> Ints:
    if clocks.synchronous:
        return shown
    return np.fromiter(map(partial(true_time, clocks), nodes, shown), np.int64)


@kernel
def round_at(clocks: Clocks, node: int, time: int) -> int:
    return int((time - clocks.offset[node]) / (1 + clocks.drift[node]) / clocks.period)


@kernel
def samples_in(clocks: Clocks, node: int, round: int) -> bool:
    """A slower node works in the first round that starts at or after each of its sampling times."""
    own = clocks.sampling_period[node]
    return bool(own == clocks.period or round * clocks.period % own < clocks.period)


def clock_bounds(
    scenario: Scenario, topology: Topology, *, as_stated: bool = False
) -> tuple[Floats, Floats]:
    """Each node's largest offset, in seconds, and drift. TSCH keeps the clocks together."""
    is_free = as_stated or scenario.radio.medium != "tsch"
    offsets = topology.column("clock_offset", scenario.clocks.offset)
    return offsets * is_free, np.abs(
        topology.column("clock_drift", scenario.clocks.drift)
    ) * is_free


def is_synchronous(scenario: Scenario, topology: Topology) -> bool:
    return not np.any(clock_bounds(scenario, topology))


def sampling_periods(scenario: Scenario, topology: Topology) -> Ints:
    periods = in_nanoseconds(topology.column("period", scenario.links.period))
    if periods.min() < nanoseconds(scenario.links.period):
        raise InputError(
            f"network.nodes: node {topology.ids[periods.argmin()]!r} has a period shorter than "
            "links.period; set links.period to the shortest one"
        )
    return periods


def rounds_in_cycle(scenario: Scenario, topology: Topology) -> int:
    """After these, all nodes' sampling and sleeping repeat."""
    period = nanoseconds(scenario.links.period)
    cycles = np.unique(sampling_periods(scenario, topology)).tolist()
    if sleep := scenario.clocks.sleep:
        cycles.append(sleep.spans(scenario.links.period)[1])
    return math.lcm(period, *cycles) // period


def draw_clocks(scenario: Scenario, topology: Topology, run: int) -> Clocks:
    period, synchronous = nanoseconds(scenario.links.period), is_synchronous(scenario, topology)
    offset: Ints = np.zeros(topology.nodes, np.int64)
    drift: Floats = np.zeros(topology.nodes)
    if not synchronous:
        draws = generator(scenario.seed, run, Purpose.CLOCKS).random((2, topology.nodes))
        offset = in_nanoseconds(topology.column("clock_offset", scenario.clocks.offset * draws[0]))
        drift = topology.column("clock_drift", scenario.clocks.drift * (2 * draws[1] - 1))
    end = scenario.rounds * period
    clocks = Clocks(period, synchronous, offset, drift, sampling_periods(scenario, topology), end)
    if synchronous:
        return clocks
    return clocks._replace(horizon=max(true_time(clocks, n, end) for n in range(topology.nodes)))


def in_nanoseconds(seconds: Floats) -> Ints:
    return np.asarray(np.rint(seconds * 1e9), np.int64)
