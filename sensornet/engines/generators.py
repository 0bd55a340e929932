"""A sensor whose round is a user's generator: each `yield` sends, waits, and returns what came."""

import inspect
from collections import Counter
from typing import Any

import numpy as np

from sensornet.compiler.nodes import as_real
from sensornet.engines.sensor import Sensor, Surroundings
from sensornet.engines.simulation import RESTARTED
from sensornet.errors import blaming_function
from sensornet.estimation.runtime import Runtime
from sensornet.network.codec import ESTIMATE, MEASUREMENT
from sensornet.scenario.values import Custom
from sensornet.steps.declare import NEVER
from sensornet.support.arrays import Floats
from sensornet.world.layout.topology import Id


class Node:
    """What your own generator sees of its node. Assign to `estimate`; the rest is for reading."""

    __slots__ = ("estimate", "id", "measurement", "memory", "regressor", "round", "step", "weights")

    id: str
    round: int
    """Counted from 0."""
    estimate: Floats
    regressor: Floats
    """u, for this round."""
    measurement: float
    """x, for this round; NaN where a recording has a gap."""
    step: float
    weights: dict[str, float]
    """The combination weight of each neighbour and of the node itself, by id."""
    memory: dict[str, Any]
    """Yours to keep things in from round to round. A restart that loses state empties it."""


class GeneratorSensor(Sensor):
    def __init__(self, number: int, surroundings: Surroundings, runtime: Runtime) -> None:
        super().__init__(number, surroundings)
        method, nodes = runtime.method, runtime.nodes
        topology, weights = method.known.topology, method.known.weights
        assert isinstance(method.algorithm.strategy, Custom)
        self._strategy, self._key = method.algorithm.strategy.bound(), f"{method.key}.strategy"
        self._exchanges, self._port = method.algorithm.exchanges, nodes.ports[-1]
        self._estimate, self._own_sample = nodes.estimate[number], nodes.sample[number]
        if self._exchanges:
            self._yielded = runtime.values["yielded"].reshape(topology.nodes, -1)[number]
            self._yielded_sizes = runtime.values["yielded_size"]
        self._steps: Any = None
        self._message: Floats | None = None
        self._sent: Counter[int] = Counter()  # this round's messages, by kind

        first, last = method.neighbourhood.first_neighbour[number : number + 2]
        links = method.neighbourhood.incoming[first:last]
        self._senders = {link: Id(topology.ids[topology.senders[link]]) for link in links}
        node = self._node = Node()
        node.id, node.step, node.memory = Id(topology.ids[number]), float(method.steps[number]), {}
        node.weights = {name: float(weights.link[link]) for link, name in self._senders.items()}
        node.weights[node.id] = float(weights.own[number])

    def _sample(self, round: int, samples: Floats, truth: Floats) -> None:
        super()._sample(round, samples, truth)
        if self._state & RESTARTED:
            self._node.memory = {}

    def _compute(self, round: int, stage: int) -> None:
        """Run to the next `yield`."""
        if self._time_left() < 0:
            return
        node = self._node
        with blaming_function(self._key):
            if stage == 0:
                sample = self._own_sample.copy()
                node.round, node.estimate = round, self._estimate.copy()
                node.regressor, node.measurement = sample[:-1], float(sample[-1])
                steps = self._strategy(node)
                self._steps = steps if inspect.isgenerator(steps) else None
                self._sent.clear()
            self._message = self._next_message(round, stage)
            self._estimate[:] = as_real(node.estimate, self._estimate.shape, "node.estimate")
        self._calls.compute(self._number, round, stage)

    def _send(self, round: int, phase: int) -> None:
        if self._message is not None and self._links[-1].size and self._time_left() > 0:
            size = self._message.size
            self._yielded[:size], self._yielded_sizes[self._number] = self._message, size
            kind = ESTIMATE if size == self._estimate.size else MEASUREMENT
            length = self._calls.compose(self._number, round, phase, 0)
            self._post(round, phase, kind, self._sent[kind], length)
            self._sent[kind] += 1

    def _next_message(self, round: int, stage: int) -> Floats | None:
        arrived = self._collect(round) if stage else None
        if self._steps is None:
            return None
        try:
            message = self._steps.send(arrived)
        except StopIteration:
            self._steps = None
            return None
        try:
            return self._as_values(message, stage)
        except (TypeError, ValueError) as error:
            self._steps.throw(error)  # so that the error names the line of the `yield`
            raise

    def _as_values(self, message: object, stage: int) -> Floats | None:
        if stage == self._exchanges:
            raise ValueError(f"it yields more than {stage} times in a round; raise exchanges")
        if message is None:
            return None
        if np.iscomplexobj(message):  # type: ignore[arg-type]
            raise ValueError("it sends complex values; send their real and imaginary parts")
        values, longest = np.array(message, float).ravel(), self._yielded.size
        if values.size > longest:
            raise ValueError(
                f"it sends {values.size} values, and a message holds {longest}; for more, write "
                "the strategy as a list of steps"
            )
        return values

    def _collect(self, round: int) -> dict[str, Floats]:
        """Empty the inbox."""
        arrived, port = dict[str, Floats](), self._port
        for link, sender in self._senders.items():
            if port.round[link] == round:
                row = port.values[port.row[link]]
                arrived[sender] = row[: int(row[-1])].copy()
                port.round[link] = port.row_round[port.row[link]] = NEVER
        return arrived
