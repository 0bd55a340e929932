"""The tables that describe what messages go through: links and clocks."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sensornet.scenario.section import Section
from sensornet.scenario.values import (
    Duration,
    Interval,
    NonNegative,
    Positive,
    Probability,
    Sources,
    UsersFunction,
    nanoseconds,
)


class UniformDelay(Section):
    """A delay drawn anew for each message and receiver."""

    model: Literal["uniform"]
    low: Duration = 0.0
    """The shortest delay."""
    high: Duration
    """The longest delay."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.high < self.low:
            raise ValueError("high is less than low; swap them")
        return self


class ExponentialDelay(Section):
    """A delay with a long tail, drawn anew for each message and receiver."""

    model: Literal["exponential"]
    mean: Annotated[Duration, Field(le=1e7)]
    """The mean delay."""


class BurstLoss(Section):
    """Gilbert-Elliott loss: each directed link is wholly good or wholly bad, round by round."""

    model: Literal["burst"]
    rate: Annotated[float, Field(ge=0, lt=1)]
    """The fraction of the time that a link is bad."""
    mean_burst: Interval
    """The mean length of a bad spell; at least one period."""

    def transitions(self, period: float) -> tuple[float, float]:
        """The chances that a good link turns bad in a period, and that a bad one recovers."""
        recover = min(period / self.mean_burst, 1)
        return min(recover * self.rate / (1 - self.rate), 1), recover


class DistanceLoss(Section):
    """Frame loss that rises with distance d, as 1 / (1 + exp((midpoint − d) / width))."""

    model: Literal["distance"]
    midpoint: NonNegative
    """The distance at which half of all frames are lost."""
    width: Positive
    """The smaller this is, the sharper the rise."""

    def at(self, distances: Any) -> Any:
        from scipy.special import expit  # SciPy is slow to import

        return expit((distances - self.midpoint) / self.width)


Delay = Duration | Annotated[UniformDelay | ExponentialDelay, Field(discriminator="model")]
Loss = (
    Probability | UsersFunction | Annotated[BurstLoss | DistanceLoss, Field(discriminator="model")]
)


class Links(Section):
    """The timing, framing and loss of messages."""

    period: Interval = 1.0
    """The length of a round."""
    delay: Delay = 0.0
    """The time from sending to arrival."""
    bit_rate: Annotated[float, Field(ge=1)] | None = None
    """Bits a second. Adds each message's time on air to its delay."""
    loss: Loss | Annotated[tuple[Loss, ...], Field(max_length=16)] = 0.0
    """The probability of losing a frame, a loss model, or a list of those that all apply."""
    noise: Annotated[float, Field(ge=0, le=1e30)] = 0.0
    """The variance of Gaussian noise on each value that a node receives."""
    framing: Literal["none", "802.15.4"] = "none"
    """Whether messages are cut into 802.15.4 frames. CSMA and TSCH always do so."""
    cast: Literal["broadcast", "unicast"] = "broadcast"
    """Whether one transmission serves all receivers, or each gets a copy."""
    trace: Sources | None = None
    """Measured delivery: a K7 trace or a link table. Gives the graph where [network] has none."""
    trace_channels: Annotated[tuple[int, ...], Field(min_length=1)] | None = None
    """The trace's channels to merge, or for TSCH to hop over; all by default."""
    trace_end: Literal["hold", "repeat"] = "hold"
    """Past the trace's end, keep each link's last value or start again."""

    @property
    def losses(self) -> tuple[Loss, ...]:
        return self.loss if isinstance(self.loss, tuple) else (self.loss,)


class Sleep(Section):
    """A duty cycle. Each node starts at a random round of it."""

    awake: Interval
    """How long a node works; a round or more."""
    asleep: Interval
    """How long it then neither samples, sends nor hears."""

    def spans(self, period: float) -> tuple[int, int]:
        """Awake, and the whole cycle, in ns. Whole periods stay whole, however each is rounded."""

        def span(seconds: float) -> int:
            if math.isclose(rounds := seconds / period, round(rounds), rel_tol=1e-9):
                return round(rounds) * nanoseconds(period)
            return nanoseconds(seconds)

        return span(self.awake), span(self.awake + self.asleep)


class Clocks(Section):
    """How far nodes are from one shared clock. Columns of the nodes file set single nodes."""

    offset: Duration = 0.0
    """Each node starts late by a uniform random time up to this (column `clock_offset`)."""
    drift: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    """Each clock is slow or fast by a uniform random fraction up to this (column `clock_drift`)."""
    sleep: Sleep | None = None
    """Nodes sleep part of the time."""
