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
    """A delay that is uniformly distributed. It is drawn anew for each message and receiver."""

    model: Literal["uniform"]
    """The name of this model."""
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
    """A delay that is exponentially distributed, and so has a long tail. It is drawn anew for each
    message and receiver."""

    model: Literal["exponential"]
    """The name of this model."""
    mean: Annotated[Duration, Field(le=1e7)]
    """The mean delay."""


class BurstLoss(Section):
    """Loss in bursts, by the Gilbert-Elliott model. In each round, each directed link is either
    good, and loses nothing, or bad, and loses everything."""

    model: Literal["burst"]
    """The name of this model."""
    rate: Annotated[float, Field(ge=0, lt=1)]
    """The share of the time for which a link is bad."""
    mean_burst: Interval
    """The mean time for which a link stays bad. It must be at least `links.period`."""

    def transitions(self, period: float) -> tuple[float, float]:
        """The chances that a good link turns bad in a period, and that a bad one recovers."""
        recover = min(period / self.mean_burst, 1)
        return min(recover * self.rate / (1 - self.rate), 1), recover


class DistanceLoss(Section):
    """Loss that rises with a link's length d. A frame is lost with the probability 1 / (1 +
    exp((midpoint − d) / width))."""

    model: Literal["distance"]
    """The name of this model."""
    midpoint: NonNegative
    """The distance at which half of all frames are lost, in the units of the nodes'
    positions."""
    width: Positive
    """The scale of the rise, in the same units. The smaller it is, the sharper the rise."""

    def at(self, distances: Any) -> Any:
        from scipy.special import expit  # SciPy is slow to import

        return expit((distances - self.midpoint) / self.width)


Delay = Duration | Annotated[UniformDelay | ExponentialDelay, Field(discriminator="model")]
Loss = (
    Probability | UsersFunction | Annotated[BurstLoss | DistanceLoss, Field(discriminator="model")]
)


class Links(Section):
    """The timing, framing and loss of messages. By default every message arrives, at once.

    A time is a number of seconds, or text such as `"2 ms"`.

    Example:
        Each link is bad for a tenth of the time, in bursts that last 20 s on average.

        >>> import sensornet
        >>> bursts = {"model": "burst", "rate": 0.1, "mean_burst": "20 s"}
        >>> links = sensornet.Links(loss=bursts, delay="2 ms")
        >>> links.delay, links.loss.mean_burst
        (0.002, 20.0)
    """

    period: Interval = 1.0
    """The length of a round, in seconds. It is divided equally among the round's exchanges
    of messages, and a message that misses the end of its part is late."""
    delay: Delay = 0.0
    """The time from sending a message to its arrival, in seconds. For a random delay, give
    a table with the `model` `"uniform"` (from `low` to `high`) or `"exponential"` (with a
    `mean`)."""
    bit_rate: Annotated[float, Field(ge=1)] | None = None
    """The speed of a link, in bits per second. With it, each message's time on air is added
    to its delay."""
    loss: Loss | Annotated[tuple[Loss, ...], Field(max_length=16)] = 0.0
    """The probability that a receiver loses a frame. A message needs all its frames. In
    place of a number, give a table with the `model` `"burst"` (with `rate` and
    `mean_burst`) or `"distance"` (with `midpoint` and `width`), or your own function
    `f(link, times, random)`. In a list of these, all apply."""
    noise: Annotated[float, Field(ge=0, le=1e30)] = 0.0
    """The variance of Gaussian noise that a link adds to each value that a node
    receives."""
    framing: Literal["none", "802.15.4"] = "none"
    """With `"802.15.4"`, messages are cut into IEEE 802.15.4 frames, whose headers add to
    the bytes on air. With `"none"`, a message is one frame of any length. The media `csma`
    and `tsch` always use 802.15.4 frames."""
    cast: Literal["broadcast", "unicast"] = "broadcast"
    """With `"broadcast"`, one transmission serves all of a node's receivers. With
    `"unicast"`, each receiver is sent its own copy."""
    trace: Sources | None = None
    """A file with the measured delivery ratio of each link: a trace in the K7 format, or a
    table of links. If `network` gives no links, those of the trace are used."""
    trace_channels: Annotated[tuple[int, ...], Field(min_length=1)] | None = None
    """The radio channels of the trace to use. They are merged, except that the medium
    `tsch` hops over them. By default all are used."""
    trace_end: Literal["hold", "repeat"] = "hold"
    """What happens if a run outlasts the trace. `"hold"` keeps each link's last value, and
    `"repeat"` starts the trace again."""

    @property
    def losses(self) -> tuple[Loss, ...]:
        return self.loss if isinstance(self.loss, tuple) else (self.loss,)


class Sleep(Section):
    """A duty cycle: nodes work and sleep in turn. Each node starts at a random round of the
    cycle."""

    awake: Interval
    """How long a node works. It must be at least one round."""
    asleep: Interval
    """How long it then sleeps. Asleep, it does not sample, send or receive."""

    def spans(self, period: float) -> tuple[int, int]:
        """Awake, and the whole cycle, in ns. Whole periods stay whole, however each is rounded."""

        def span(seconds: float) -> int:
            if math.isclose(rounds := seconds / period, round(rounds), rel_tol=1e-9):
                return round(rounds) * nanoseconds(period)
            return nanoseconds(seconds)

        return span(self.awake), span(self.awake + self.asleep)


class Clocks(Section):
    """How the nodes' clocks differ from one shared clock. By default they are all exact."""

    offset: Duration = 0.0
    """Each node starts late by a random time, uniform between 0 and this. A `clock_offset`
    column in the nodes file sets it for single nodes."""
    drift: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    """Each clock runs slow or fast by a random fraction, uniform up to this, so 2e-5 is 20
    parts per million. A `clock_drift` column in the nodes file sets it for single nodes."""
    sleep: Sleep | None = None
    """Makes the nodes sleep for part of the time."""
