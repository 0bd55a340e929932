"""What a TSCH stack adds to a node's draw. Times are in nanoseconds."""

from typing import NamedTuple

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.network.framing import BYTE_TIME
from sensornet.scenario.chips import CHIPS, Processor
from sensornet.scenario.schema import Scenario
from sensornet.support.arrays import Floats


class Upkeep(NamedTuple):
    """By node, what its stack does in each nanosecond for which the node is up."""

    sending: Floats
    listening: Floats  # with the frames that it hears, and the turnarounds
    slots: Floats
    charge: Floats  # the processor's, in coulombs


def no_upkeep(nodes: int) -> Upkeep:
    return Upkeep(*np.zeros((len(Upkeep._fields), nodes)))


def has_stack(scenario: Scenario) -> bool:
    return scenario.radio.medium == "tsch" and scenario.energy.stack != "none"


def processor_of(scenario: Scenario) -> Processor:
    """One that takes nothing, where there is no stack or no measurement."""
    radio = scenario.energy.radio
    measured = CHIPS[radio].processor if radio and has_stack(scenario) else None
    return measured or Processor()


@kernel
def processor_charge(
    processor: Processor,
    slots: float,
    frames: float,
    acknowledgements: float,
    sending: float,
    hearing: float,
) -> float:
    """In coulombs, from three counts and the times of the frames sent and heard."""
    return (
        processor.slot * slots
        + processor.frame * frames
        + processor.acknowledgement * acknowledgements
        + (processor.byte_sent * sending + processor.byte_heard * hearing) / BYTE_TIME
    )
