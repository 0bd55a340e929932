"""What an algorithm's nodes are told of their network before it starts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensornet.estimation.holds import Holds, holds_of
from sensornet.estimation.routes import Tree, build_tree
from sensornet.estimation.weights import Weighting, build_weights, identity
from sensornet.network.codec import HEADER
from sensornet.network.infrastructure import Infrastructure
from sensornet.network.values import WIDTHS
from sensornet.scenario.algorithm import Algorithm
from sensornet.scenario.schema import Scenario
from sensornet.support.arrays import Floats
from sensornet.world.build import World
from sensornet.world.layout.topology import Topology
from sensornet.world.noise import NoiseField, build_field


@dataclass(frozen=True, eq=False)
class Knowledge:
    algorithm: Algorithm
    infrastructure: Infrastructure
    size: int  # M
    weights: Weighting  # W
    sharing: Weighting  # Q
    precision: Weighting  # the entries of B that the gradient uses
    edge_terms: Floats  # by link: the part of b_ii that goes when its measurement is missing
    tree: Tree | None  # the routes of centralized LMS

    @property
    def topology(self) -> Topology:
        return self.infrastructure.topology

    @property
    def key(self) -> str:
        return f"algorithm.{self.algorithm.label}"

    @property
    def width(self) -> int:
        """The bytes of a value in a message."""
        return WIDTHS[self.algorithm.precision]

    @cached_property
    def holds(self) -> Holds:
        return holds_of(self.algorithm, self.infrastructure.scenario.rounds)

    def dense_length(self, values: int) -> int:
        return HEADER + values * self.width


def knowledge_of(algorithm: Algorithm, world: World, infrastructure: Infrastructure) -> Knowledge:
    topology, key, scenario = (
        world.topology,
        f"algorithm.{algorithm.label}",
        infrastructure.scenario,
    )
    weights = sharing = identity(topology)
    if algorithm.family not in ("alone", "central"):
        rule, rule_key = algorithm.weights, f"{key}.weights"
        if rule is None:
            rule, rule_key = scenario.network.weights, "network.weights"
        weights = build_weights(rule, topology, rule_key, by_sender=False)
    if algorithm.sharing is not None:
        sharing = build_weights(algorithm.sharing, topology, f"{key}.sharing", by_sender=True)
    field = _assumed_field(algorithm, scenario, world)
    precision, edge_terms = _precision(algorithm, field, topology), np.zeros(topology.links)
    if algorithm.gradient == "gmrf" and algorithm.family != "central":
        is_later = topology.senders > topology.receivers
        precision = precision._replace(link=precision.link * is_later)
    if algorithm.missing_measurement == "condition":
        covariances = field.covariances(topology.senders, topology.receivers)
        edge_terms = -precision.link * covariances / field.variances[topology.receivers]
    tree = None
    if algorithm.family == "central":
        name = algorithm.centre
        centre = None if name is None else topology.find_node(name, f"{key}.centre")
        tree = build_tree(topology, centre)
    size = world.parameter.size
    return Knowledge(algorithm, infrastructure, size, weights, sharing, precision, edge_terms, tree)


def _assumed_field(algorithm: Algorithm, scenario: Scenario, world: World) -> NoiseField:
    if algorithm.assume is None:
        return world.field
    key = f"algorithm.{algorithm.label}.assume"
    return build_field(scenario.noise.amended(algorithm.assume), world.topology, key)


def _precision(algorithm: Algorithm, field: NoiseField, topology: Topology) -> Weighting:
    if algorithm.gradient in ("plain", "learned"):
        return identity(topology)
    if algorithm.gradient == "weighted":
        return identity(topology)._replace(own=1 / field.variances)
    matrix = field.precision
    return Weighting(matrix.diagonal(), topology.on_links(matrix, "the dependency edge"))
