"""What each node's battery holds, and what it loses by itself."""

import numpy as np

from sensornet.scenario.energy import YEAR, Energy
from sensornet.support.arrays import Floats
from sensornet.world.layout.topology import Topology


def capacities(energy: Energy, topology: Topology) -> Floats:
    """In joules; infinite for a node without a battery."""
    stated = topology.column("battery", energy.battery_joules or np.inf)
    return np.where(topology.column("battery_is_charge", 0), stated * energy.voltage, stated)


def has_batteries(energy: Energy, topology: Topology) -> bool:
    return bool(np.isfinite(capacities(energy, topology)).any())


def leaks(energy: Energy, capacity: Floats) -> Floats:
    """The watts of self-discharge, which goes on while a node is down."""
    return np.where(np.isfinite(capacity), capacity, 0) * energy.self_discharge / YEAR
