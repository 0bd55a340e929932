"""Assemble the channel of a scenario: its fixed parts once, and the rest for each run."""

import math
from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from sensornet.errors import InputError
from sensornet.network import framing, ledger
from sensornet.network.channel import Channel, ChannelRealization, LinkModel, PendingReceptions
from sensornet.network.clocks import (
    clock_bounds,
    draw_clocks,
    in_nanoseconds,
    is_synchronous,
    sampling_periods,
)
from sensornet.network.energy.batteries import capacities
from sensornet.network.energy.meters import DutyCycle, most_watts, new_meter
from sensornet.network.failures.faults import Faults
from sensornet.network.failures.losses import Losses
from sensornet.network.failures.outages import Failures
from sensornet.network.media.paths import Paths, build_paths, log_survivals
from sensornet.network.moving.near_pairs import Room
from sensornet.network.piecewise import stacked
from sensornet.scenario.failures import Failure
from sensornet.scenario.links import ExponentialDelay, UniformDelay
from sensornet.scenario.schema import Scenario
from sensornet.scenario.values import nanoseconds
from sensornet.support.arrays import Floats, indices
from sensornet.world.layout.topology import Topology
from sensornet.world.streams import Purpose, stream_key


class Infrastructure:
    """The links, failures, clocks and batteries that all algorithms of a scenario share."""

    def __init__(self, scenario: Scenario, topology: Topology) -> None:
        self.scenario, self.topology = scenario, topology
        self.period = nanoseconds(scenario.links.period)
        self.contends = scenario.radio.medium != "ideal"  # for the air, or for its slots
        _check_medium(scenario)
        self.fixed_delay = int(in_nanoseconds(np.array(_delays(scenario)[0])))  # of every link
        self.link_model = _link_model(scenario, topology, self.contends)
        self.losses = Losses(scenario, topology)
        self.room = Room(topology) if scenario.has_motion else None
        self._set_failures(dict(enumerate(scenario.failure)))
        self._batteries = capacities(scenario.energy, topology)
        self.has_batteries = self._can_run_out()
        self.is_synchronous = is_synchronous(scenario, topology)
        self.has_slow_nodes = bool((sampling_periods(scenario, topology) != self.period).any())

    def _set_failures(self, failures: Mapping[int, Failure]) -> None:
        self.failures = failures
        # The links of moving nodes fail in `moving/losses.py`.
        planned = {n: each for n, each in failures.items() if each.is_of_nodes or not self.room}
        self._outages = Failures(self.scenario, self.topology, planned)
        for number, failure in failures.items():
            named = failure.link or failure.partition or ()
            self.topology.find_nodes(named, f"failure.{number}")
        self.faults = Faults(self.scenario, self.topology, failures)
        vars(self).pop("_constant_realization", None)

    def with_failures(self, failures: Mapping[int, Failure]) -> "Infrastructure":
        """The same, but for these failures. One that keeps its number keeps its draws."""
        other = copy(self)
        other._set_failures(failures)
        return other

    def _can_run_out(self) -> bool:
        """Optimisation: batteries that must outlast the run serve only to project a lifetime."""
        offset, drift = clock_bounds(self.scenario, self.topology)
        longest = (offset + (1 + drift) * self.scenario.duration).max() * (1 + 1e-6)
        return bool((self._batteries <= most_watts(self.scenario, self._batteries) * longest).any())

    @cached_property
    def paths(self) -> Paths:
        return build_paths(self.scenario, self.topology)

    @cached_property
    def mean_delivery(self) -> Floats:
        """The share of full frames that each link delivers, failures and collisions aside."""
        delivery = self.losses.mean_survival()
        if (by_byte := log_survivals(self.scenario, self.topology)).size:
            delivery *= np.exp(framing.bytes_on_air(framing.CAPACITY) * by_byte)
        return delivery

    def realization(self, run: int) -> ChannelRealization:
        if self._constant_realization is None:
            return self._draw_realization(run)
        return self._constant_realization._replace(key=self._key(run))

    @cached_property
    def _constant_realization(self) -> ChannelRealization | None:
        """Optimisation: in most studies, only the key differs from run to run."""
        is_drawn = self.losses.are_drawn or self._outages.are_drawn or not self.is_synchronous
        return None if is_drawn else self._draw_realization(0)

    @property
    def constants(self) -> list[Any]:
        """The records that every run's channel shares."""
        if (same := self._constant_realization) is None:
            return [self.link_model]
        return [self.link_model, same.loss, same.condition, same.clocks]

    def _key(self, run: int) -> int:
        return stream_key(self.scenario.seed, run, Purpose.LINKS)

    def _draw_realization(self, run: int) -> ChannelRealization:
        clocks = draw_clocks(self.scenario, self.topology, run)
        condition, outages = self._outages.schedules(run, clocks)
        layers = self.losses.layers(run, clocks.horizon)
        if outages is not None:
            layers.insert(0, (ledger.LINK_DOWN, outages))
        return ChannelRealization(
            key=self._key(run),
            loss=stacked([schedule for _, schedule in layers]),
            cause=indices([cause for cause, _ in layers]),
            nodes_fail=self.has_batteries or bool(condition.value.any()),
            condition=condition,
            clocks=clocks,
        )

    def channel(
        self,
        realization: ChannelRealization,
        duty: DutyCycle,
        slices: int,
        link_model: LinkModel | None = None,
    ) -> Channel:
        """A channel with an empty ledger, for one algorithm in one run."""
        link_model = link_model or self.link_model
        nodes, links = self.topology.nodes, link_model.receiver.size
        counts = ledger.new_ledger(nodes, links, self.scenario.rounds, slices)
        meter = new_meter(self.scenario, duty, self._batteries)
        pending = PendingReceptions(
            frames=np.zeros(links, np.int32),
            time_on_air=np.zeros(links, np.int64),
            lost=np.zeros(links, np.int8),
            in_use=np.array([links]),
        )
        return Channel(link_model, realization, counts, meter, pending)

    def time_on_air(self, length: int) -> int:
        return round(self._size(length) * self.link_model.byte_time)

    def _size(self, length: int) -> int:
        return framing.bytes_on_air(length) if self.link_model.framed else length

    def longest_delay(self, length: int) -> float:
        """The most nanoseconds that a message of this length can take if it never backs off."""
        link_model = self.link_model
        if link_model.exponential_delay:
            return math.inf
        on_air, radio = self.time_on_air(length) * link_model.takes_time, self.scenario.radio
        jitter = nanoseconds(radio.jitter) if radio.medium == "csma" else 0
        fixed = link_model.delay.max(initial=self.fixed_delay)
        return jitter + on_air + int(fixed) + link_model.uniform_delay

    def message_loss(self, length: int) -> Floats:
        """Each link's chance of losing such a message, where losses are steady."""
        frames = framing.frame_count(length) if self.link_model.framed else 1
        survival = self.losses.steady_survival() ** frames
        if self.link_model.log_survival.size:
            survival *= np.exp(self._size(length) * self.link_model.log_survival)
        return 1 - survival


def _delays(scenario: Scenario) -> tuple[float, float, float]:
    """In seconds: the fixed part, the span of a uniform one, and the mean of an exponential one."""
    delay = scenario.links.delay
    if isinstance(delay, UniformDelay):
        return delay.low, delay.high - delay.low, 0.0
    return (0.0, 0.0, delay.mean) if isinstance(delay, ExponentialDelay) else (delay, 0.0, 0.0)


def _link_model(scenario: Scenario, topology: Topology, contends: bool) -> LinkModel:
    links, (fixed, span, mean) = scenario.links, _delays(scenario)
    is_csma = scenario.radio.medium == "csma"
    return LinkModel(
        receiver=indices(topology.receivers),
        draw_number=indices(np.arange(topology.links)),
        unicast=links.cast == "unicast",
        framed=contends or links.framing == "802.15.4",
        delay=in_nanoseconds(fixed + topology.link_column("delay")),
        uniform_delay=span * 1e9,
        exponential_delay=mean * 1e9,
        byte_time=8e9 / (links.bit_rate or framing.BIT_RATE),
        takes_time=contends or links.bit_rate is not None,
        # CSMA weighs noise and interference together, bit by bit.
        log_survival=np.zeros(0) if is_csma else log_survivals(scenario, topology),
    )


def _check_medium(scenario: Scenario) -> None:
    radio, links = scenario.radio, scenario.links
    if radio.medium != "ideal":
        if links.bit_rate not in (None, framing.BIT_RATE):
            raise InputError(
                f"links.bit_rate: the {radio.medium.upper()} medium runs at 250000; remove the key"
            )
    elif radio.jitter and "medium" not in radio.model_fields_set:
        raise InputError('radio.jitter is for the CSMA medium; set radio.medium = "csma"')
