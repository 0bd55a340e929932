"""The table that says how nodes share the air."""

from typing import Annotated, Literal, Self

from pydantic import Field

from sensornet.scenario.section import Section
from sensornet.scenario.values import Count, Duration

Level = Annotated[float, Field(ge=-300, le=300)]
_DEFAULT_SENSITIVITY_DBM = -106.58  # where the default noise takes about 1% of 20-byte frames


class Budget(Section):
    """A link budget, which gives the received power from the distance in metres. The defaults are
    those of the lr-wpan module of the simulator ns-3."""

    power_dbm: Level = 0.0
    """The power that a radio transmits, in dBm."""
    loss_at_1m_db: Level = 46.6777
    """The path loss at 1 m or less, in dB. Farther away, it grows with the exponent
    `radio.path_loss`."""
    noise_dbm: Level = -106.99
    """The noise floor, in dBm. With `energy.radio`, the default follows from that radio's
    sensitivity."""
    busy_dbm: Level = -96.58
    """The received power, in dBm, from which carrier sensing finds the channel busy. With
    `energy.radio`, its default moves as that of `noise_dbm` does."""
    lock_db: Level = -5.0
    """The lowest ratio of signal to noise and interference, in dB, at which a receiver
    locks onto a frame."""
    shadowing_db: Annotated[float, Field(ge=0, le=30)] = 0.0
    """The standard deviation of the shadowing, in dB. Shadowing is a Gaussian value that is
    added to the path loss of each pair of nodes. The seed fixes it."""

    def for_sensitivity(self, sensitivity_dbm: float | None) -> Self:
        """With the default levels moved to suit a receiver, unless the noise floor is stated.
        They stay out of `given`, so that a sweep can change the radio."""
        other = type(self)(**self.given())
        if sensitivity_dbm is not None and "noise_dbm" not in self.model_fields_set:
            rise = sensitivity_dbm - _DEFAULT_SENSITIVITY_DBM
            levels = {"noise_dbm": other.noise_dbm + rise, "busy_dbm": other.busy_dbm + rise}
            vars(other).update(levels | self.given())
        return other


class Radio(Section):
    """How nodes share the radio channel."""

    medium: Literal["ideal", "csma", "tsch"] = "ideal"
    """The method of access. On `"ideal"` links, transmissions never interfere. `"csma"` is
    the unslotted carrier-sense multiple access (CSMA) of IEEE 802.15.4, with collision
    avoidance. `"tsch"` is that standard's time-slotted channel hopping (TSCH)."""
    jitter: Duration = 0.0
    """Under CSMA, a node waits for a random time before it sends, uniform between 0 and
    this."""
    queue: Count = 16
    """The number of messages that a CSMA radio can hold, including the one that it is
    sending. Further messages are lost."""
    retries: Annotated[int, Field(ge=0, le=7)] = 3
    """The most times that CSMA or TSCH sends a unicast frame again when no acknowledgement
    comes."""
    path_loss: Annotated[float, Field(ge=0, le=10)] = 3.0
    """The path-loss exponent: received power falls as the distance raised to this. If the
    nodes have no positions, all received powers are equal."""
    budget: Budget | None = None
    """A link budget. With it, frames are lost to noise, and to interference from any node.
    If neither `network` nor a trace gives the links, it gives those too."""
