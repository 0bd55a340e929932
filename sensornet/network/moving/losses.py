"""What the links of moving nodes lose. Each round's probabilities are set as it begins.

A link lasts from when its ends meet until they part, and has no memory of an earlier meeting.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from sensornet.network import ledger
from sensornet.network.failures.outages import outages
from sensornet.network.moving.graph import RoundGraph
from sensornet.network.piecewise import constant
from sensornet.scenario.failures import Failure
from sensornet.scenario.links import BurstLoss, DistanceLoss
from sensornet.scenario.schema import Scenario
from sensornet.scenario.values import nanoseconds
from sensornet.support.arrays import Flags, Floats, Indices, indices
from sensornet.world.layout.topology import Topology
from sensornet.world.streams import Purpose, generator

Model = Callable[[Indices, int], Floats | Flags]  # for some links in a round


class MovingLosses:
    """Its layers are in the order that they have at rest, so they make the same draws.

    The positions of `topology` must be those of the round.
    """

    def __init__(
        self,
        scenario: Scenario,
        topology: Topology,
        failures: Mapping[int, Failure],
        graph: RoundGraph,
        run: int,
    ) -> None:
        self._scenario, self._topology, self._graph, self._run = scenario, topology, graph, run
        self._outages = [
            self._outage(failure, number)
            for number, failure in failures.items()
            if not failure.is_of_nodes
        ]
        layers: list[tuple[int, float | Model]] = []
        if self._outages:
            layers.append((ledger.LINK_DOWN, self._is_down))
        for model in scenario.links.losses:
            if isinstance(model, DistanceLoss):
                layers.append((ledger.DISTANCE, partial(self._by_distance, model)))
            elif isinstance(model, float) and model:
                layers.append((ledger.RANDOM, model))
        bursts = [model for model in scenario.links.losses if isinstance(model, BurstLoss)]
        layers += [(ledger.BURST, self._bursts(m, n)) for n, m in enumerate(bursts) if m.rate]

        self.cause = indices([cause for cause, _ in layers])
        steady = [model if isinstance(model, float) else 0.0 for _, model in layers]
        self.schedule = constant(np.repeat(steady, graph.sender.size))
        values = self.schedule.value.reshape(len(layers), graph.sender.size)
        self._changing = [(values[n], m) for n, (_, m) in enumerate(layers) if callable(m)]

    def begin(self, round: int) -> None:
        for values, model in self._changing:
            values[self._graph.links] = model(self._graph.links, round)

    def _by_distance(self, model: DistanceLoss, links: Indices, round: int) -> Floats:
        ends = self._graph.sender[links], self._graph.receiver[links]
        return model.at(self._topology.placed("links.loss").distances(*ends))

    def _bursts(self, model: BurstLoss, number: int) -> Model:
        fail, recover = model.transitions(self._scenario.links.period)
        random = generator(self._scenario.seed, self._run, Purpose.LOSS_MODEL, number)
        chain = _Chain(self._graph, random)
        return lambda links, round: chain.step(links, round, model.rate, fail, 1 - recover)

    def _is_down(self, links: Indices, round: int) -> Flags:
        is_down = np.zeros(links.size, bool)
        for outage in self._outages:
            is_down |= np.asarray(outage(links, round), bool)
        return is_down

    def _outage(self, failure: Failure, number: int) -> Model:
        """It holds in the rounds that start during it."""
        scenario, graph = self._scenario, self._graph
        period, key = nanoseconds(scenario.links.period), (scenario.seed, self._run, number)
        whole = failure
        if failure.each:  # whose links fail one by one, within its span
            whole = failure.model_copy(update={"mtbf": None, "mttr": None, "share": None})
        _, starts, ends = outages(whole, np.zeros((1, 1), int), scenario.rounds * period, key)
        if failure.each:
            affects = self._one_by_one(failure, number)
        else:
            name, nodes = (
                ("link", failure.link) if failure.link else ("partition", failure.partition)
            )
            is_named = np.zeros(self._topology.nodes, int)
            is_named[self._topology.find_nodes(nodes or (), f"failure.{number}.{name}")] = 1
            named_ends = 2 if failure.link else 1

            def affects(links: Indices, round: int) -> Flags:
                return is_named[graph.sender[links]] + is_named[graph.receiver[links]] == named_ends

        def is_down(links: Indices, round: int) -> Floats | Flags:
            holds = ((starts <= round * period) & (round * period < ends)).any()
            return affects(links, round) * holds

        return is_down

    def _one_by_one(self, failure: Failure, number: int) -> Model:
        """A new link is among the share by chance, and is down as often as an old one would be."""
        graph, seed, period = self._graph, self._scenario.seed, self._scenario.links.period
        chosen, down = (
            _Chain(graph, generator(seed, self._run, purpose, number))
            for purpose in (Purpose.FAILING_SHARE, Purpose.FAILURE)
        )

        def affects(links: Indices, round: int) -> Flags:
            upward = links[links % 2 == 0]  # both ways fail together
            chosen.step(upward, round, 1.0 if failure.share is None else failure.share, 0, 1)
            if not (failure.mtbf and failure.mttr):
                return chosen.is_on[links - links % 2]
            rate, since = (
                1 / failure.mtbf + 1 / failure.mttr,
                max(round * period - failure.start, 0),
            )
            usual, memory = 1 / failure.mtbf / rate, math.exp(-rate * min(since, period))
            by_now, fails = usual * -math.expm1(-rate * since), usual * (1 - memory)
            down.step(upward, round, by_now, fails, fails + memory)
            return chosen.is_on[links - links % 2] & down.is_on[links - links % 2]

        return affects


class _Chain:
    """A Markov chain of two states for each link, which steps once a round."""

    def __init__(self, graph: RoundGraph, random: np.random.Generator) -> None:
        self._graph, self._random = graph, random
        self.is_on = np.zeros(graph.sender.size, bool)

    def step(self, links: Indices, round: int, if_new: float, if_off: float, if_on: float) -> Flags:
        """The last three are its chances of being on."""
        is_new = self._graph.met_in[links // 2] == round
        chance = np.where(is_new, if_new, np.where(self.is_on[links], if_on, if_off))
        self.is_on[links] = is_on = self._random.random(links.size) < chance
        return is_on
