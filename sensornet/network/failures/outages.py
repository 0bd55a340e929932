"""When links and nodes are down, and when nodes sleep."""

from collections.abc import Mapping

import numpy as np

from sensornet.errors import InputError
from sensornet.network.clocks import Clocks, round_at, true_times
from sensornet.network.piecewise import (
    FOREVER,
    Intervals,
    Piecewise,
    alternate,
    constant,
    from_intervals,
    refuse_too_many,
)
from sensornet.scenario.failures import Failure
from sensornet.scenario.links import Sleep
from sensornet.scenario.schema import Scenario
from sensornet.scenario.values import nanoseconds
from sensornet.support.arrays import Ints
from sensornet.world.layout.topology import Topology
from sensornet.world.streams import Purpose, generator

# A node's condition. Where several apply, the highest holds.
AWAKE, SLEEPING, DOWN, WIPED = 0.0, 1.0, 2.0, 3.0


class Failures:
    """`failures` are by their numbers in the scenario, which decide their draws."""

    def __init__(
        self, scenario: Scenario, topology: Topology, failures: Mapping[int, Failure]
    ) -> None:
        self._scenario, self._topology, self._failures = scenario, topology, failures
        self._groups = affected_by_each(failures, topology)
        duration = scenario.duration
        for number, failure in failures.items():
            if failure.mtbf and failure.mttr:
                cycle = failure.mtbf + failure.mttr
                refuse_too_many(self._groups[number].size, duration, cycle, f"failure.{number}")
        if sleep := scenario.clocks.sleep:
            _require_a_waking_round(sleep, scenario.links.period)
            refuse_too_many(topology.nodes, duration, sleep.awake + sleep.asleep, "clocks.sleep")

    @property
    def are_drawn(self) -> bool:
        """Whether the schedules differ from run to run."""
        is_any_drawn = any(failure.is_drawn for failure in self._failures.values())
        return is_any_drawn or self._scenario.clocks.sleep is not None

    def schedules(self, run: int, clocks: Clocks) -> tuple[Piecewise, Piecewise | None]:
        """Each node's condition, and 1 for each link while it is down."""
        nodes: list[tuple[float, Intervals]] = []
        links: list[tuple[float, Intervals]] = []
        for number, failure in self._failures.items():
            if failure.is_fault:
                continue
            key = self._scenario.seed, run, number
            intervals = outages(failure, self._groups[number], clocks.horizon, key)
            if failure.is_of_nodes:
                nodes.append((WIPED if failure.restart == "reset" else DOWN, intervals))
            else:
                links.append((1.0, intervals))
        if self._scenario.clocks.sleep:
            nodes.append((SLEEPING, self._naps(self._scenario.clocks.sleep, run, clocks)))
        count = self._topology.nodes
        return (
            from_intervals(count, nodes) if nodes else constant(np.zeros(count)),
            from_intervals(self._topology.links, links) if links else None,
        )

    def _naps(self, sleep: Sleep, run: int, clocks: Clocks) -> Intervals:
        """Each node times them by its own clock, as it does its rounds."""
        awake, cycle = sleep.spans(self._scenario.links.period)
        period, asleep = clocks.period, cycle - awake
        random = generator(self._scenario.seed, run, Purpose.SLEEP)
        lead = random.integers(-(-cycle // period), size=self._topology.nodes) * period
        last = max(round_at(clocks, node, clocks.horizon) for node in range(len(lead))) + 1
        wakings = np.arange(0, last * period + 2 * cycle + 1, cycle) - lead[:, None]
        node, shown = np.repeat(np.arange(len(lead)), wakings.shape[1]), wakings.ravel()
        start, end = (true_times(clocks, node, time).clip(0) for time in (shown - asleep, shown))
        return Intervals(node, start, end)


def _require_a_waking_round(sleep: Sleep, period: float) -> None:
    if sleep.spans(period)[0] < nanoseconds(period):
        raise InputError(
            f"clocks.sleep.awake ({sleep.awake:g} s) is shorter than a round ({period:g} s), so no "
            "node would finish one. Shorten links.period; or, to rest only the radio, remove "
            'clocks.sleep and keep energy.listen = "scheduled"'
        )


def affected_by_each(failures: Mapping[int, Failure], topology: Topology) -> dict[int, Ints]:
    return {n: affected(failure, topology, f"failure.{n}") for n, failure in failures.items()}


def affected(failure: Failure, topology: Topology, key: str) -> Ints:
    """The nodes or directed links that fail, with a row for each set that fails together."""
    if failure.each == "node":
        return np.arange(topology.nodes)[:, None]
    if failure.node is not None:
        return np.array([[topology.find_node(failure.node, f"{key}.node")]])
    if failure.region is not None:
        distances = topology.placed(f"{key}.region").distances_from(np.array(failure.region.centre))
        if distances.min() > failure.region.radius:
            raise InputError(f"{key}.region holds no node; the nearest is {distances.min():g} away")
        return np.flatnonzero(distances <= failure.region.radius)[None]
    if failure.partition is not None:
        side = topology.find_nodes(failure.partition, f"{key}.partition")
        cut = np.isin(topology.senders, side) != np.isin(topology.receivers, side)
        if not cut.any():
            raise InputError(f"{key}.partition cuts no link; list the nodes of one side only")
        return np.flatnonzero(cut)[None]
    edges = topology.edges
    if failure.link is not None:
        edges = topology.find_nodes(failure.link, f"{key}.link")[None]
    both_ways = np.c_[topology.find_links(*edges.T), topology.find_links(*edges.T[::-1])]
    if (both_ways < 0).all(axis=1).any():
        raise InputError(f"{key}.link: there is no {failure.subject}; the two are not neighbours")
    # A one-way link stands in for its absent reverse.
    return np.where(both_ways < 0, both_ways[:, ::-1], both_ways)


def outages(failure: Failure, groups: Ints, horizon: int, key: tuple[int, int, int]) -> Intervals:
    """`key` is the seed, the run and the failure's number."""
    (count, members), (seed, run, number) = groups.shape, key
    start = nanoseconds(failure.start)
    end = FOREVER if failure.end is None else nanoseconds(failure.end)
    if failure.mtbf and failure.mttr:
        random = generator(seed, run, Purpose.FAILURE, number)
        up, down = failure.mtbf * 1e9, failure.mttr * 1e9
        intervals = alternate(
            np.asarray(start + random.exponential(up, count)),
            lambda shape: random.exponential(down, shape),
            lambda shape: random.exponential(up, shape),
            min(end, horizon + 1e9),
        )
    else:
        intervals = Intervals(np.arange(count), np.full(count, start), np.full(count, end))
    if failure.share is not None:
        # The order does not depend on the share, so a larger share includes a smaller one.
        turn = generator(seed, run, Purpose.FAILING_SHARE, number).permutation(count)
        is_chosen = turn[intervals.element] < failure.how_many_of(count)
        intervals = Intervals(*(column[is_chosen] for column in intervals))
    return Intervals(
        groups[intervals.element].ravel(),
        intervals.start.repeat(members),
        intervals.end.repeat(members),
    )
