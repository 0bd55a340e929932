"""Loss models. Each gives every directed link a probability of losing a frame, over time."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensornet.errors import InputError, blaming_function
from sensornet.files import Trace
from sensornet.network import ledger
from sensornet.network.clocks import in_nanoseconds
from sensornet.network.piecewise import (
    Piecewise,
    alternate,
    constant,
    from_intervals,
    from_pieces,
    means_until,
    refuse_too_many,
    stacked,
)
from sensornet.scenario.links import BurstLoss, DistanceLoss
from sensornet.scenario.schema import Scenario
from sensornet.scenario.values import Custom, nanoseconds
from sensornet.support import limits
from sensornet.support.arrays import Floats, Ints
from sensornet.support.docstrings import lists_attributes
from sensornet.world.layout.building import trace_ends
from sensornet.world.layout.topology import Id, Topology
from sensornet.world.streams import Purpose, generator

HOPPING_SEQUENCE = (16, 17, 23, 18, 26, 15, 25, 22, 19, 11, 12, 13, 24, 14, 20, 21)  # Contiki-NG's
Layer = tuple[int, Piecewise]  # the ledger's cause, and the probability for each link


@lists_attributes
@dataclass(frozen=True)
class Link:
    """One direction of a link, as your own loss model is given it.

    A loss model is a function `f(link, times, random)` that you set as `links.loss`. It is called
    once a run for each directed link. `times` holds the start of each round in seconds, and
    `random` is a NumPy generator that belongs to that link and run. The function returns the
    probability of losing a frame: one number, or one for each round.

    Example:
        Node 1 has a broken transmitter, so 2 of the ring's 12 directed links deliver nothing.

        >>> import sensornet
        >>> def broken_transmitter(link: sensornet.Link, times, random):
        ...     return 1.0 if link.sender == "1" else 0.0
        >>> scenario = sensornet.Scenario(
        ...     runs=3,
        ...     rounds=150,
        ...     network={"nodes": 6, "layout": "ring"},
        ...     signal={"size": 4},
        ...     links={"loss": broken_transmitter},
        ...     algorithm=[{"label": "atc", "strategy": "atc", "step": 0.1}],
        ... )
        >>> print(f"{sensornet.run(scenario, jobs=1).summary['delivery_ratio'][0]:.0%} delivered")
        83% delivered
    """

    sender: str
    """The id of the node that sends, as text."""
    receiver: str
    """The id of the node that receives, as text."""
    distance: float
    """The distance between the two, in the units of their positions, or in km for latitude
    and longitude. It is NaN if the nodes have no positions."""


class Losses:
    """All of a scenario's loss models. A frame must survive each."""

    def __init__(self, scenario: Scenario, topology: Topology) -> None:
        self._scenario, self._topology = scenario, topology
        self._period = nanoseconds(scenario.links.period)
        self._drawn: list[BurstLoss | Custom] = []
        fixed = []
        for model in scenario.links.losses:
            if isinstance(model, float):
                fixed.append((ledger.RANDOM, constant(np.full(topology.links, model))))
            elif isinstance(model, DistanceLoss):
                fixed.append((ledger.DISTANCE, self._by_distance(model)))
            else:
                self._check(model)
                self._drawn.append(model)
        fixed.append((ledger.RANDOM, constant(topology.link_column("loss"))))
        if topology.trace is not None and not topology.trace.by_channel:
            fixed.append((ledger.TRACE, self._measured(topology.trace)))
        self._fixed = [layer for layer in fixed if layer[1].value.any()]

    @cached_property
    def channels(self) -> list[int]:
        """Those that TSCH hops over, in order: all, or else those that the trace measured."""
        trace = self._topology.trace
        known = set(trace.by_channel if trace else ()) or set(HOPPING_SEQUENCE)
        return [n for n in HOPPING_SEQUENCE if n in known] + sorted(known - set(HOPPING_SEQUENCE))

    @cached_property
    def by_channel(self) -> Piecewise:
        """A trace that TSCH meets channel by channel: all links on the first, then on the next."""
        trace = self._topology.trace
        if trace is None or not trace.by_channel:
            return stacked([])
        return stacked([self._measured(trace.by_channel[n], trace) for n in self.channels])

    @property
    def are_drawn(self) -> bool:
        """Whether the probabilities differ from run to run."""
        return bool(self._drawn)

    @property
    def are_steady(self) -> bool:
        """Whether each link loses all its frames independently, with one probability."""
        links = self._topology.links
        return not self._drawn and all(len(layer.value) == links for _, layer in self._fixed)

    def steady_survival(self) -> Floats:
        """That of a frame on each link, where losses are steady."""
        firsts = (layer.value[layer.first_piece[:-1]] for _, layer in self._fixed)
        return np.ones(self._topology.links) * math.prod(1 - loss for loss in firsts)

    def mean_survival(self) -> Floats:
        """That of a frame on each link, over a run. A user's model is read in the first run."""
        links, end = self._topology.links, nanoseconds(self._scenario.duration)
        if not links:
            return np.zeros(0)
        survival = np.ones(links)
        for cause, layer in self.layers(0, end):
            if cause != ledger.BURST:
                survival *= 1 - means_until(layer, end)
        for model in self._drawn:
            if isinstance(model, BurstLoss):
                survival *= 1 - model.rate
        if self.by_channel.value.size:
            survival *= 1 - means_until(self.by_channel, end).reshape(-1, links).mean(axis=0)
        return survival.clip(0, 1)

    def layers(self, run: int, horizon: int) -> list[Layer]:
        layers, rounds = list(self._fixed), horizon // self._period + 1
        for number, model in enumerate(self._drawn):
            random = generator(self._scenario.seed, run, Purpose.LOSS_MODEL, number)
            if isinstance(model, Custom):
                layers.append((ledger.CUSTOM, self._users(model, random)))
            elif model.rate:
                layers.append((ledger.BURST, self._bursts(model, rounds, random)))
        return layers

    def _check(self, model: BurstLoss | Custom) -> None:
        period, rounds = self._scenario.links.period, self._scenario.rounds
        if isinstance(model, Custom):
            refuse_too_many(self._topology.links, rounds, 2, "links.period, for a loss function")
        elif model.rate:
            shortest = period * max(1, model.rate / (1 - model.rate))
            if model.mean_burst < shortest * (1 - 1e-9):
                raise InputError(
                    f"links.loss: good and bad spells last whole periods, so at this rate "
                    f"mean_burst must be at least {shortest:g} s"
                )
            cycle = model.mean_burst / model.rate
            refuse_too_many(self._topology.links, self._scenario.duration, cycle, "links.loss")

    def _by_distance(self, model: DistanceLoss) -> Piecewise:
        return constant(model.at(self._topology.link_lengths("links.loss")))

    def _bursts(self, model: BurstLoss, rounds: int, random: np.random.Generator) -> Piecewise:
        """A two-state chain that steps once a period, started in its steady state."""
        links = self._topology.links
        fail, recover = model.transitions(self._scenario.links.period)
        first = np.where(random.random(links) < model.rate, 0, random.geometric(fail, links))
        bad = alternate(
            first,
            lambda shape: random.geometric(recover, shape),
            lambda shape: random.geometric(fail, shape),
            rounds,
        )
        bad = bad._replace(start=bad.start * self._period, end=bad.end * self._period)
        return from_intervals(links, [(1.0, bad)])

    def _samples(self, trace: Trace) -> tuple[Ints, Floats, Floats]:
        """The link, time and delivery of those on the network's links."""
        ends = trace_ends(trace, self._topology.ids)
        link = np.where((ends >= 0).all(axis=1), self._topology.find_links(*ends.T), -1)
        link = np.repeat(link, np.diff(trace.starts))
        return link[link >= 0], trace.times[link >= 0], trace.delivery[link >= 0]

    def _measured(self, trace: Trace, fallback: Trace | None = None) -> Piecewise:
        """`fallback` serves links that were never measured on the channel of `trace`. A link that
        neither saw delivers nothing."""
        topology, links = self._topology, self._scenario.links
        link, times, delivery = own = self._samples(trace)
        if fallback:
            others = self._samples(fallback)
            is_lacking = ~np.isin(others[0], link)
            link, times, delivery = (
                np.append(mine, theirs[is_lacking])
                for mine, theirs in zip(own, others, strict=True)
            )
        if links.trace_end == "repeat" and trace.duration:
            laps = int(self._scenario.duration / trace.duration) + 1
            limits.refuse_past(
                limits.SCHEDULE_CHANGES, laps * len(link), "trace samples", "run fewer rounds"
            )
            times = (np.arange(laps)[:, None] * trace.duration + times).ravel()
            link, delivery = np.tile(link, laps), np.tile(delivery, laps)
        delivered = from_pieces(
            topology.links, link, in_nanoseconds(np.minimum(times, 4 * limits.SECONDS)), delivery
        )
        return delivered._replace(value=1 - delivered.value)

    def _users(self, model: Custom, random: np.random.Generator) -> Piecewise:
        topology, rounds, function = self._topology, self._scenario.rounds, model.bound()
        lengths = np.full(topology.links, np.nan)
        if topology.is_placed:
            lengths = topology.link_lengths("links.loss")
        starts, loss = np.arange(rounds) * self._period, np.empty((topology.links, rounds))
        ids = [Id(name) for name in topology.ids]
        with blaming_function("links.loss"):
            for link, own_random in enumerate(random.spawn(topology.links)):
                sender, receiver = ids[topology.senders[link]], ids[topology.receivers[link]]
                loss[link] = function(
                    Link(sender, receiver, lengths[link]), starts / 1e9, own_random
                )
        if not ((loss >= 0) & (loss <= 1)).all():
            raise InputError("links.loss: the function must return probabilities from 0 to 1")
        changes = np.nonzero(np.diff(loss, prepend=0))
        return from_pieces(topology.links, changes[0], starts[changes[1]], loss[changes])
