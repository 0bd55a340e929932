"""A node whose round is a user's generator: each `yield` sends, waits, and returns what came."""

import inspect
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from sensornet.compiler.nodes import as_real
from sensornet.errors import blaming_function
from sensornet.network.header import ESTIMATE, MEASUREMENT
from sensornet.scenario.values import Custom
from sensornet.simulation.events.sensor_node import SensorNode
from sensornet.simulation.run import RESTARTED
from sensornet.steps.declare import NEVER
from sensornet.support.arrays import Floats
from sensornet.support.docstrings import lists_attributes
from sensornet.world.layout.topology import Id

if TYPE_CHECKING:
    from sensornet.simulation.events.engine import EventEngine


@lists_attributes
class Node:
    """The `node` that your own generator is given. A step's `node` is a `StepNode` instead.

    An algorithm's `strategy` can be one generator function, which runs one round of one node. Each
    `yield` sends a vector to the neighbours, waits for the deadline, and returns a dictionary of
    the vectors that arrived, by their sender's id. `yield None` listens without sending. A
    generator may use any Python, but is never compiled, and so is much slower than steps.

    Assign to `estimate`, and keep your own state in `memory`. The rest is for reading.

    Example:
        Each node adapts by least mean squares, and takes the median of the estimates at hand.

        >>> import numpy as np
        >>> import sensornet
        >>> def median(node: sensornet.Node):
        ...     error = node.measurement - node.regressor @ node.estimate
        ...     adapted = node.estimate + node.step * error * node.regressor
        ...     heard = yield adapted
        ...     node.estimate = np.median([adapted, *heard.values()], axis=0)
        >>> scenario = sensornet.Scenario(
        ...     runs=3,
        ...     rounds=150,
        ...     network={"nodes": 6, "layout": "ring"},
        ...     signal={"size": 4},
        ...     algorithm=[{"label": "median", "strategy": median, "step": 0.1}],
        ... )
        >>> print(f"{sensornet.run(scenario, jobs=1).summary['msd_db'][0]:.1f} dB")
        -33.7 dB
    """

    __slots__ = ("estimate", "id", "measurement", "memory", "regressor", "round", "step", "weights")

    id: str
    """The node's id, as text."""
    round: int
    """The number of this round, counted from 0."""
    estimate: Floats
    """θ, the node's estimate of the parameter. Its error is measured at the end of each
    round."""
    regressor: Floats
    """u, this round's regressor."""
    measurement: Any
    """x, this round's reading: one number, or a vector of several values. It is NaN where a
    recording has a gap."""
    step: float
    """μ, this node's step size."""
    weights: dict[str, float]
    """The combination weight of each neighbour and of the node itself, by id."""
    memory: dict[str, Any]
    """A dictionary for whatever you keep from round to round. A restart with
    `restart = "reset"` empties it."""


class GeneratorNode(SensorNode):
    def __init__(self, number: int, engine: "EventEngine") -> None:
        super().__init__(number, engine)
        state, algorithm = engine.state, engine.state.algorithm
        topology, config = algorithm.topology, algorithm.config
        assert isinstance(config.strategy, Custom)
        self._strategy, self._key = config.strategy.bound(), f"{algorithm.key}.strategy"
        self._exchanges, self._ids = config.exchanges, topology.ids
        if self._exchanges:
            self._yielded = state.values["yielded"].reshape(topology.nodes, -1)[number]
            self._yielded_sizes = state.values["yielded_size"]
        self._steps: Any = None
        self._message: Floats | None = None
        self._sent: Counter[int] = Counter()  # this round's messages, by kind

        self._links_in = topology.by_receiver[slice(*state.first_neighbour[number : number + 2])]
        node = self._node = Node()
        node.id, node.step = Id(topology.ids[number]), float(algorithm.step_sizes[number])
        node.weights = {
            Id(topology.ids[topology.senders[link]]): float(algorithm.weights.link[link])
            for link in self._links_in
        }
        node.weights[node.id], node.memory = float(algorithm.weights.own[number]), {}

    def sample(self, round: int) -> None:
        super().sample(round)
        if self._activity & RESTARTED:
            self._node.memory = {}

    def compute(self, stage: int) -> None:
        """Run to the next `yield`."""
        if self.time_left() < 0:
            return
        node = self._node
        with blaming_function(self._key):
            if stage == 0:
                node.round, node.estimate = self.round, self.estimate.copy()
                node.regressor, node.measurement = self.regressor.copy(), self.measurement
                steps = self._strategy(node)
                self._steps = steps if inspect.isgenerator(steps) else None
                self._sent.clear()
            self._message = self._next_message(stage)
            self.estimate[:] = as_real(node.estimate, self.estimate.shape, "node.estimate")
        super().compute(stage)

    def send(self, phase: int) -> None:
        self.phase = phase
        if self._message is not None and self._links[phase].size and self.time_left() > 0:
            size = self._message.size
            self._yielded[:size], self._yielded_sizes[self.number] = self._message, size
            kind = ESTIMATE if size == self.estimate.size else MEASUREMENT
            length = self._engine.compose(self.number, self.round, phase, 0)
            self.transmit(kind, self._sent[kind], length)
            self._sent[kind] += 1

    def _next_message(self, stage: int) -> Floats | None:
        arrived = self._empty_inbox() if stage else None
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

    def _empty_inbox(self) -> dict[str, Floats]:
        """All of a generator's phases share one inbox."""
        rows, inbox = self.inbox, self._engine.inboxes[self.phase]
        taken = self._links_in[inbox.round[self._links_in] == self.round]
        inbox.round[taken] = inbox.row_round[inbox.row[taken]] = NEVER
        return {Id(self._ids[sender]): row[: int(row[-1])].copy() for sender, row in rows.items()}
