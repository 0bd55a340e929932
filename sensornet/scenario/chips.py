"""What is known of each radio that `energy.radio` can name.

docs/reference/energy.md has the sources.
"""

from typing import NamedTuple

import numpy as np


class Processor(NamedTuple):
    """The coulombs that a TSCH stack's processor takes beyond the radio's, for each of these."""

    slot: float = 0.0  # in which the radio is on
    frame: float = 0.0  # sent or heard
    acknowledgement: float = 0.0  # likewise
    byte_sent: float = 0.0
    byte_heard: float = 0.0


class Chip(NamedTuple):
    """Currents are in amperes."""

    transmit_currents: dict[float, float]  # by power in dBm, rising
    receive_current: float
    idle_current: float
    sleep_current: float
    sensitivity_dbm: float
    processor: Processor | None = None

    def transmit_current(self, power_dbm: float) -> float:
        """On a straight line between the known powers, and that of the nearest one beyond."""
        powers, currents = zip(*self.transmit_currents.items(), strict=True)
        return float(np.interp(power_dbm, powers, currents))


CHIPS = {
    "cc2420": Chip(
        {
            -25: 8.5e-3,
            -15: 9.9e-3,
            -10: 11.2e-3,
            -7: 12.5e-3,
            -5: 13.9e-3,
            -3: 15.2e-3,
            -1: 16.5e-3,
            0: 17.4e-3,
        },
        receive_current=18.8e-3,
        idle_current=426e-6,
        sleep_current=20e-6,
        sensitivity_dbm=-95,
    ),
    "cc2538": Chip(
        {0: 24e-3},
        receive_current=20e-3,
        idle_current=600e-6,
        sleep_current=1.3e-6,
        sensitivity_dbm=-97,
    ),
    "cc2650": Chip(
        {0: 6.1e-3, 5: 9.1e-3},
        receive_current=5.9e-3,
        idle_current=426e-6,
        sleep_current=1e-6,
        sensitivity_dbm=-100,
        # Fitted: what TSCH-Sim's measured slots take beyond this radio's time in them.
        processor=Processor(
            slot=7.4e-6, frame=3e-6, acknowledgement=11e-6, byte_sent=0.2e-6, byte_heard=0.07e-6
        ),
    ),
    "nrf52840": Chip(
        {0: 6.4e-3, 8: 16.4e-3},
        receive_current=6.26e-3,
        idle_current=426e-6,
        sleep_current=3.16e-6,
        sensitivity_dbm=-100,
    ),
}
