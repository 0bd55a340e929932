"""What a TSCH stack does with no data to send, as steady rates. Times are in nanoseconds."""

import math
from typing import NamedTuple

import numpy as np

from sensornet.network.energy.stack import Upkeep, processor_charge, processor_of
from sensornet.network.framing import (
    ACK_GUARD,
    ACK_SIZE,
    BYTE_TIME,
    ENHANCED_ACK_SIZE,
    GUARD,
    PHY_OVERHEAD,
    SLOT,
    TURNAROUND,
)
from sensornet.scenario.schema import Scenario
from sensornet.support.arrays import Floats, Ints


class Stack(NamedTuple):
    slotframes: tuple[int, ...]  # their lengths. A node listens in one cell of each.
    # Whether all nodes send in that one cell, so that each hears all its neighbours' beacons.
    # Otherwise it hears only those of the neighbour that it takes its time from.
    shares_one_cell: bool

    @property
    def cells(self) -> float:
        """In a nanosecond. Those of several slotframes that fall in one slot count once."""
        return (1 - math.prod(1 - 1 / length for length in self.slotframes)) / SLOT


STACKS = {
    "minimal": Stack((101,), shares_one_cell=True),
    "orchestra": Stack((17, 31, 397), shares_one_cell=False),
}
# Contiki-NG's periods, and TSCH-Sim's lengths with their checksum.
_BEACON_PERIOD, _KEEP_ALIVE_PERIOD = 16e9, 60e9
_BEACON, _KEEP_ALIVE = ((PHY_OVERHEAD + size) * BYTE_TIME for size in (37, 22))
# The share of its time for which a radio is on under any stack, for empty cells alone.
LEAST_UPKEEP = 2 * GUARD * min(stack.cells for stack in STACKS.values())


def most_drift(scenario: Scenario) -> float:
    """Between two clocks. The keep-alives sent and answered then fill half of the cells."""
    return GUARD * (STACKS[scenario.energy.stack].cells / 4 + 1 / _BEACON_PERIOD)


def upkeep_of(scenario: Scenario, neighbours: Ints, drift: Floats) -> Upkeep:
    """By node, `drift` is the fastest that its clock can part from a neighbour's.

    No tree of time sources is built: each node answers as many keep-alives as it sends.
    """
    stack = STACKS[scenario.energy.stack]
    cells = stack.cells
    beacons = np.full(neighbours.size, 1 / _BEACON_PERIOD)
    # A clock must be set before it is a guard time off, and beacons do some of that.
    settings = np.minimum(drift, most_drift(scenario)) / GUARD
    keep_alives = np.maximum(settings - beacons, 1 / _KEEP_ALIVE_PERIOD)
    keep_alives *= neighbours > 0
    sent = beacons + keep_alives

    listened = cells - sent * stack.shares_one_cell
    sources = neighbours if stack.shares_one_cell else np.minimum(neighbours, 1)
    beacons_heard = np.minimum(sources * beacons, listened - keep_alives)
    heard, slots = beacons_heard + keep_alives, listened + sent

    sending = beacons * _BEACON + keep_alives * _KEEP_ALIVE
    hearing = beacons_heard * _BEACON + keep_alives * _KEEP_ALIVE
    waiting = heard * GUARD + (listened - heard) * 2 * GUARD + keep_alives * ACK_GUARD
    # The processor's charge for an acknowledgement covers the bytes that make it enhanced.
    acks, enhanced_acks = (keep_alives * size * BYTE_TIME for size in (ACK_SIZE, ENHANCED_ACK_SIZE))
    counts = zip(slots, sent + heard, 2 * keep_alives, sending + acks, hearing + acks, strict=True)
    processor = processor_of(scenario)
    return Upkeep(
        sending=sending + enhanced_acks,
        listening=hearing + enhanced_acks + waiting + slots * TURNAROUND,
        slots=slots,
        charge=np.array([processor_charge(processor, *each) for each in counts]),
    )
