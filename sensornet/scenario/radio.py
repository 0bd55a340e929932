"""The table that says how nodes share the air."""

from typing import Annotated, Literal, Self

from pydantic import Field

from sensornet.scenario.section import Section
from sensornet.scenario.values import Count, Duration

Level = Annotated[float, Field(ge=-300, le=300)]
_DEFAULT_SENSITIVITY_DBM = -106.58  # where the default noise takes about 1% of 20-byte frames


class Budget(Section):
    """Received power, from distance in metres. The defaults are those of ns-3's lr-wpan module."""

    power_dbm: Level = 0.0
    """What a radio transmits."""
    loss_at_1m_db: Level = 46.6777
    """The path loss at 1 m or less. Beyond, it grows by `radio.path_loss`."""
    noise_dbm: Level = -106.99
    """The noise floor. With `energy.radio`, the default follows from that radio's sensitivity."""
    busy_dbm: Level = -96.58
    """From this power on, CSMA finds the channel busy. Its default moves with the noise's."""
    lock_db: Level = -5.0
    """The least ratio to noise and interference at which a receiver follows a frame."""
    shadowing_db: Annotated[float, Field(ge=0, le=30)] = 0.0
    """The deviation of a normal value that is added to each pair's loss, and fixed by the seed."""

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
    """How nodes share the air."""

    medium: Literal["ideal", "csma", "tsch"] = "ideal"
    """Links that never interfere, unslotted 802.15.4 CSMA-CA, or its time slots with hopping."""
    jitter: Duration = 0.0
    """Under CSMA, a node waits a uniform random time up to this before it sends."""
    queue: Count = 16
    """How many messages a CSMA radio holds, the one being sent included. Further ones are lost."""
    retries: Annotated[int, Field(ge=0, le=7)] = 3
    """How often CSMA or TSCH sends a unicast frame again for want of an acknowledgement."""
    path_loss: Annotated[float, Field(ge=0, le=10)] = 3.0
    """Received power falls as distance to this power. Without positions all powers are equal."""
    budget: Budget | None = None
    """Lose frames to noise, and to interference from any node. Gives the graph where neither
    [network] nor a trace does."""
