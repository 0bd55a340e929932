"""The changes to a network that can be ranked: sets of failures, and new links."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.errors import InputError
from sensornet.network.failures.outages import affected
from sensornet.network.infrastructure import Infrastructure
from sensornet.scenario.failures import Failure
from sensornet.scenario.schema import Scenario
from sensornet.study.plan import engine_for
from sensornet.support import limits
from sensornet.support.arrays import Flags
from sensornet.world.layout.building import trace_ends
from sensornet.world.layout.topology import Topology

NodeName = int | str
Suspects = Literal["links", "nodes", "both"] | Sequence[NodeName | Sequence[NodeName]]


@dataclass(frozen=True)
class FailureSet:
    """Links and nodes that fail together, for good. With none, it is the network as it is."""

    failures: tuple[Failure, ...] = ()

    def __str__(self) -> str:
        return " + ".join(failure.subject for failure in self.failures) or "no failure"

    @property
    def parts(self) -> list[tuple[str, ...]]:
        """The two ends of each link, and each node alone."""
        return [failure.link or (str(failure.node),) for failure in self.failures]

    @property
    def is_redundant(self) -> bool:
        """A failed node takes its links with it."""
        nodes = {failure.node for failure in self.failures}
        return any(nodes.intersection(failure.link or ()) for failure in self.failures)

    def live_nodes(self, topology: Topology) -> Flags:
        is_live = np.ones(topology.nodes, bool)
        is_live[[topology.index[each.node] for each in self.failures if each.node]] = False
        return is_live

    def dead_links(self, topology: Topology) -> Flags:
        is_live = self.live_nodes(topology)
        is_dead = ~(is_live[topology.senders] & is_live[topology.receivers])
        for failure in self.failures:
            if failure.link:
                is_dead[affected(failure, topology, "of")] = True
        return np.asarray(is_dead)

    def applied_to(self, point: Point) -> Point:
        """They are numbered last, so that the scenario's own random failures keep their draws."""
        if not self.failures:
            return point
        failures = dict(enumerate((*point.scenario.failure, *self.failures)))
        infrastructure = point.infrastructure.with_failures(failures)
        # Each set's first run would otherwise repeat the checks of users' steps.
        return replace(point, infrastructure=infrastructure, check_share=0)


@dataclass(frozen=True)
class NewLink:
    ends: tuple[str, str]
    length: float

    def __str__(self) -> str:
        return f"link {'–'.join(self.ends)}"

    @property
    def parts(self) -> list[tuple[str, ...]]:
        return [self.ends]

    def applied_to(self, point: Point) -> Point:
        """Weights and routes follow the new graph. The noise field and the step sizes stay."""
        topology = point.world.topology
        topology = topology.with_link(*(topology.index[name] for name in self.ends))
        world, algorithms = replace(point.world, topology=topology), []
        infrastructure = Infrastructure(point.scenario, topology)
        for old in point.algorithms:
            try:
                new = PlannedAlgorithm(old.config, world, infrastructure)
                new.medium.check()
            except InputError as error:
                raise InputError(f"add: with {self}, {error}") from None
            new.step_sizes, new.engine = old.step_sizes, engine_for(new, point.scenario.engine)
            algorithms.append(new)
        return replace(
            point,
            world=world,
            infrastructure=infrastructure,
            algorithms=tuple(algorithms),
            check_share=0,
        )


Change: TypeAlias = FailureSet | NewLink


def lasting_outages(scenario: Scenario, topology: Topology) -> tuple[Flags, Flags]:
    """The nodes that are live, and the links that are up, once those that fail for good have."""
    is_live, is_up = np.ones(topology.nodes, bool), np.ones(topology.links, bool)
    for failure in scenario.failure:
        is_lasting = failure.end is None and failure.start < scenario.duration
        if is_lasting and not (failure.is_drawn or failure.is_fault):
            flags = is_live if failure.is_of_nodes else is_up
            flags[affected(failure, topology, "failure")] = False
    return is_live, is_up


def single_failures(point: Point, of: Suspects, start: float | str) -> list[Failure]:
    scenario, topology = point.scenario, point.world.topology
    if isinstance(of, str):
        links = [
            (topology.ids[one], topology.ids[other])
            for one, other in sorted(topology.edges.tolist())
        ]
        choices: dict[str, Sequence[Any]] = {
            "links": links,
            "nodes": topology.ids,
            "both": [*topology.ids, *links],
        }
        if of not in choices:
            raise InputError(f'of is {of!r}; give "links", "nodes", "both" or a list')
        of = choices[of]
    if not len(of):
        raise InputError("of: there is nothing to fail; name a node or a link")
    limits.refuse_past(limits.RANKED, len(of), "failures to rank", "list the ones to try")
    failures: dict[Any, Failure] = {}  # by what fails, whichever end of a link is named first
    for name in of:
        failure = Failure(**{"link" if np.ndim(name) else "node": name, "start": start})
        affected(failure, topology, "of")
        failures.setdefault(failure.node or frozenset(failure.link or ()), failure)
    if failure.start >= scenario.duration:
        raise InputError(f"start ({failure.start:g} s) is after the last round; lower it")
    return list(failures.values())


def new_links(point: Point, distance: float) -> list[NewLink]:
    """Between the nodes that lie within that distance, and have no link either way."""
    topology = point.world.topology
    for algorithm in point.algorithms:
        _require_weights_by_rule(algorithm)
    geometry = topology.placed("add")
    pairs = geometry.pairs_within(distance, "lower add")
    pairs = pairs[(topology.find_links(*pairs.T) < 0) & (topology.find_links(*pairs.T[::-1]) < 0)]
    if not len(pairs):
        raise InputError(f"add: all nodes within {distance:g} of each other have a link; raise it")
    if topology.trace is not None:
        traced = set(map(frozenset, trace_ends(topology.trace, topology.ids).tolist()))
        pairs = pairs[[frozenset(pair) in traced for pair in pairs.tolist()]]
        if not len(pairs):
            raise InputError(
                "add: links.trace has no delivery for any new link, so none would carry a message. "
                "Describe the loss with links.loss or radio.budget instead"
            )
    limits.refuse_past(limits.RANKED, len(pairs), "links to add", "lower add")
    pairs = np.array(sorted(pairs.tolist()))
    return [
        NewLink((topology.ids[one], topology.ids[other]), float(length))
        for (one, other), length in zip(pairs, geometry.distances(*pairs.T), strict=True)
    ]


def _require_weights_by_rule(algorithm: PlannedAlgorithm) -> None:
    if algorithm.weights.link.any() and not algorithm.weights_rule:
        raise InputError(
            f"add: {algorithm.key} has a matrix of weights, which gives a new link none. Name a "
            'rule for weights, such as "uniform"'
        )
