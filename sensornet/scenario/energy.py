"""The table that says what a node draws, and from what battery."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, WithJsonSchema, model_validator

from sensornet.scenario.chips import CHIPS
from sensornet.scenario.section import Section
from sensornet.scenario.values import Duration, NonNegative, Positive

YEAR = 365.25 * 86400  # seconds
_AMPERES = {"": 1.0, "A": 1.0, "mA": 1e-3, "uA": 1e-6, "µA": 1e-6, "μA": 1e-6, "nA": 1e-9}
_JOULES = {"": 1.0, "J": 1.0, "mJ": 1e-3, "kJ": 1e3, "mWh": 3.6, "Wh": 3600.0}
_COULOMBS = {"mAh": 3.6, "Ah": 3600.0}
_QUANTITY = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\w*)\s*")


def _split(text: str, units: dict[str, float], example: str) -> tuple[float, str]:
    """The amount in the units' base, and the unit that it was written in."""
    match = _QUANTITY.fullmatch(text)
    unit = match and next((name for name in units if name.lower() == match[2].lower()), None)
    if not match or unit is None:
        known = ", ".join(name for name in units if name and name.isascii())
        raise ValueError(f'{text!r} should be like "{example}"; the units are {known}')
    return float(match[1]) * units[unit], unit


def _amperes(value: Any) -> Any:
    return _split(value, _AMPERES, "10 uA")[0] if isinstance(value, str) else value


def _capacity(value: Any) -> Any:
    """Joules. A charge stays as it was written, since the voltage may yet be changed."""
    if not isinstance(value, str):
        return value
    amount, unit = _split(value, _JOULES | _COULOMBS, "2500 mAh")
    return value if unit in _COULOMBS and 0 < amount < float("inf") else amount


def _no_percentage(value: Any) -> Any:
    if isinstance(value, int | float) and 1 < value <= 100:
        raise ValueError(f"should be a share of at most 1; write {value / 100:g} for {value:g}%")
    return value


_NUMBER_OR_TEXT = WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string"}]})
Current = Annotated[NonNegative, BeforeValidator(_amperes), _NUMBER_OR_TEXT]
Capacity = Annotated[Positive | str, BeforeValidator(_capacity), _NUMBER_OR_TEXT]


class Energy(Section):
    """The currents that a node draws, and its battery. If you name no `radio`, the currents are
    those of a CC2420 that transmits at 0 dBm and never powers down. A current is a number of
    amperes, or text such as `"17.4 mA"`."""

    radio: Literal["cc2420", "cc2538", "cc2650", "nrf52840"] | None = None
    """The radio chip. It sets the currents for transmitting, receiving, idling and
    sleeping, so the radio can then sleep. With `radio.budget`, it also sets the noise
    floor, and the transmit current follows the transmit power. Any of those keys that you
    set yourself overrides it."""
    stack: Literal["none", "minimal", "orchestra"] = "none"
    """The protocol stack whose upkeep is charged too, on the medium `tsch`. The upkeep is
    its listening slots, its beacons and keep-alive messages, and the processor's work in
    each slot. With `"none"`, the battery life is usually an upper bound."""
    listen: Literal["scheduled", "always"] = "scheduled"
    """When the radio listens. With `"scheduled"`, it does so only while a frame may come.
    With `"always"`, it does so whenever the node is awake and not sending."""
    voltage: Positive = 3.0
    """The supply voltage, in volts."""
    transmit_current: Current = 17.4e-3
    """The current while the radio transmits, in amperes."""
    receive_current: Current = 18.8e-3
    """The current while the radio receives or listens, in amperes."""
    idle_current: Current = 426e-6
    """The current while the radio is idle, with its crystal oscillator running, in
    amperes."""
    sleep_current: Current | None = None
    """The current while the radio is powered down, with only a timer running, in amperes.
    Without it, a radio at rest is idle."""
    board_current: Current = 0.0
    """The steady current of the rest of the board, in amperes. It is added in every state
    of the radio."""
    wake_time: Duration = 680e-6
    """How long the radio takes to wake, each time. It draws the idle current meanwhile."""
    drift: Annotated[float, Field(ge=0, le=0.5)] = 20e-6
    """The clock drift, as a fraction, that a receiver allows for by listening early. If
    `clocks.drift` is larger, that is used."""
    battery: Capacity | None = None
    """The capacity of each node's battery, in joules or as text such as `"2500 mAh"` or
    `"7.5 Wh"`. A `battery` column in the nodes file overrides it. By default batteries
    never run out."""
    self_discharge: Annotated[float, Field(ge=0, le=1), BeforeValidator(_no_percentage)] = 0.0
    """The share of a full battery that is lost in a year, such as 0.02 for 2%."""

    _power_dbm: float = PrivateAttr(0.0)

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        self._take_currents_from_radio()
        return self

    def _take_currents_from_radio(self) -> None:
        """They stay out of `given`, so that a sweep can change the radio."""
        if self.radio:
            chip = CHIPS[self.radio]
            currents = {
                "transmit_current": chip.transmit_current(self._power_dbm),
                "receive_current": chip.receive_current,
                "idle_current": chip.idle_current,
                "sleep_current": chip.sleep_current,
            }
            vars(self).update(currents | self.given())

    def at_power(self, power_dbm: float) -> Self:
        """The same table, for a radio that transmits at this power."""
        other = self.model_copy()
        other._power_dbm = power_dbm
        other._take_currents_from_radio()
        return other

    @property
    def sleeps(self) -> bool:
        """Whether the radio powers down between frames."""
        return self.sleep_current is not None and self.listen == "scheduled"

    @property
    def battery_joules(self) -> float | None:
        if isinstance(self.battery, str):
            return _split(self.battery, _COULOMBS, "2500 mAh")[0] * self.voltage
        return self.battery
