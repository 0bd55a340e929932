"""An [[algorithm]] table fitted to one network, and the sweep point that holds several."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sensornet.algorithm import assembly
from sensornet.algorithm.attributes import Attributes
from sensornet.algorithm.centralized.routes import Tree, build_tree, expected_transmissions
from sensornet.algorithm.codecs.bits import WIDTHS
from sensornet.algorithm.codecs.dense import dense_length
from sensornet.algorithm.parts import Exchange, Step
from sensornet.algorithm.refusals import refuse_for_motion, refuse_for_readings
from sensornet.algorithm.schedule import schedule_of
from sensornet.algorithm.weights import assumed_precision, combination_and_sharing
from sensornet.errors import InputError
from sensornet.network.infrastructure import Infrastructure
from sensornet.network.media.catalogue import MEDIA
from sensornet.network.media.medium import Medium
from sensornet.network.media.traffic import Phase, Traffic
from sensornet.scenario.algorithm import Algorithm
from sensornet.scenario.schema import Scenario
from sensornet.support.arrays import Floats
from sensornet.world.build import World


class PlannedAlgorithm:
    """A round's period is cut into equal phases, one for each exchange.

    Stage p is the start of phase p, and the deadline of the one before. A node takes the stage's
    steps, then sends. The last stage ends the round, and sends nothing.
    """

    def __init__(self, config: Algorithm, world: World, infrastructure: Infrastructure) -> None:
        self.config, self.infrastructure = config, infrastructure
        self.scenario, self.topology = infrastructure.scenario, world.topology
        self.label, self.key = config.label, f"algorithm.{config.label}"
        self.engine: str = self.scenario.engine  # the plan settles "auto"
        self.size, self.width = world.parameter.size, WIDTHS[config.precision]  # M; bytes a value
        self.form, self.truth_size = world.form, world.truth_size
        refuse_for_readings(config, self.form)
        if self.scenario.has_motion:
            refuse_for_motion(self)

        self.weights, self.sharing = combination_and_sharing(config, self.scenario, self.topology)
        self.precision, self.edge_terms = assumed_precision(config, self.scenario, world)
        self.tree = self._routing_tree()
        self.schedule = schedule_of(config.every, config.lengthen, self.scenario.rounds)

        self.attributes = Attributes(self.topology, self.form, self.scenario.network.motion)
        self.on_sampling, sequence, self.scoring = assembly.assemble(self)
        self.exchanges = list(dict.fromkeys(x for x in sequence if isinstance(x, Exchange)))
        self.stages: list[list[Step]] = [[]]
        self.phases: list[Exchange] = []
        for part in sequence:
            if isinstance(part, Step):
                self.stages[-1].append(part)
            elif self._takes_a_phase(part):
                self.phases.append(part)
                self.stages.append([])
        period, phases = infrastructure.period, len(self.phases)
        self.stage_times = np.array([period * p // phases for p in range(phases)] + [period])  # ns

        used = list(dict.fromkeys(self.phases))
        self.sending = {each: assembly.sending_steps(self, each) for each in used}
        self.receiving = {each: assembly.receiving_steps(self, each) for each in used}
        groups = [self.on_sampling, *self.stages, self.scoring]
        groups += *self.sending.values(), *self.receiving.values()
        self.steps = [step for group in groups for step in group]
        self.step_sizes = self._stated_step_sizes()  # μ

    def _takes_a_phase(self, exchange: Exchange) -> bool:
        """A generator always waits, and nodes that move may find links where they had none."""
        may_find_links = self.scenario.has_motion and exchange.weights is self.weights
        return bool(exchange.links.any()) or may_find_links or self.config.family == "custom"

    def _routing_tree(self) -> Tree | None:
        if self.config.family != "central":
            return None
        centre, costs = None, None
        if self.config.centre is not None:
            centre = self.topology.find_node(self.config.centre, f"{self.key}.centre")
        if self.config.route_metric == "etx":
            costs = expected_transmissions(self.topology, self.infrastructure.mean_delivery)
        return build_tree(self.topology, centre, costs)

    def _stated_step_sizes(self) -> Floats:
        """A matched one is left at zero, since only the theory can find it."""
        stated, topology, key = self.config.step, self.topology, f"{self.key}.step"
        if isinstance(stated, tuple):
            if len(stated) != topology.nodes:
                raise InputError(
                    f"{key} lists {len(stated)} steps; give one for each of {topology.nodes} nodes"
                )
            return np.array(stated)
        if stated == "per-node":
            sizes = topology.column("step", np.nan)
            if np.isnan(sizes).any():
                name = topology.ids[np.isnan(sizes).argmax()]
                raise InputError(f"{key}: the nodes file has no step for node {name!r}")
            return sizes
        return np.full(topology.nodes, stated if isinstance(stated, float) else 0.0)

    @property
    def common_step_size(self) -> float | None:
        is_common = self.config.step is not None and (self.step_sizes == self.step_sizes[0]).all()
        return float(self.step_sizes[0]) if is_common else None

    @property
    def weights_rule(self) -> str:
        """That of W, unless it is a matrix."""
        stated = (
            self.scenario.network.weights if self.config.weights is None else self.config.weights
        )
        return stated if isinstance(stated, str) else ""

    @property
    def users_steps(self) -> list[Step]:
        return [step for step in self.steps if step.key]

    def exchange_of(self, kind: int) -> Exchange | None:
        """The first of this kind that takes a phase."""
        return next((phase for phase in self.phases if phase.kind == kind), None)

    @cached_property
    def can_be_late(self) -> bool:
        """Whether any message can miss its deadline on ideal links."""
        delays = [self.infrastructure.longest_delay(phase.codec.longest) for phase in self.phases]
        return bool((np.array(delays) > np.diff(self.stage_times)).any())

    @cached_property
    def medium(self) -> Medium:
        """It is told the most that the algorithm can send."""
        is_generator, is_repaired = self.config.family == "custom", self.config.routes == "repair"
        phases = []
        for number, exchange in enumerate(self.phases):
            links, longest = exchange.links, exchange.codec.longest
            if (tree := self.tree) and not is_repaired:
                sending_depth = abs(tree.height - number)  # up from the leaves, then down again
                links = links & (tree.depth[self.topology.senders] == sending_depth)
            if is_generator:  # which may yield as many values as its row holds
                longest = dense_length(exchange.row_length - 1, self.width)
            start, end = self.stage_times[number : number + 2].tolist()
            messages = exchange.most_messages(self.topology.nodes)
            phases.append(
                Phase(start, end - start, links, messages, longest, exchange.is_addressed)
            )
        is_usual = not (is_generator or is_repaired) and all(x.codec.is_usual for x in self.phases)
        skipped = min((exchange.max_silence for exchange in self.phases), default=0)
        has_flag = any(getattr(part, "when", None) for part in self.config.parts)
        may_skip = is_generator or has_flag or self.config.min_change is not None
        traffic = Traffic(
            self.key, tuple(phases), self.schedule.is_due, is_usual, is_generator, may_skip, skipped
        )
        return MEDIA[self.scenario.radio.medium](self.infrastructure, traffic)


@dataclass(frozen=True, eq=False)
class Point:
    """One combination of swept values, ready to run."""

    swept: dict[str, Any]
    scenario: Scenario
    world: World
    infrastructure: Infrastructure
    algorithms: tuple[PlannedAlgorithm, ...]
    # For users' steps; see `study/compiling.py`.
    python_steps: Mapping[str, frozenset[str]] = field(default_factory=dict)  # by label
    check_share: float = 0.0  # of a study's checks against Python, for each algorithm
    suspect_call: int = -1  # one more call to check
