"""Energy from the time that each radio spends transmitting, receiving, idle and asleep."""

from typing import NamedTuple

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.network.failures.outages import AWAKE, SLEEPING
from sensornet.network.framing import TURNAROUND
from sensornet.network.piecewise import FOREVER, Piecewise, time_up_to
from sensornet.scenario.energy import Energy
from sensornet.scenario.values import nanoseconds
from sensornet.support.arrays import Floats, Ints
from sensornet.world.layout.topology import Topology

STATES = ("transmit", "receive", "idle", "sleep")


class DutyCycle(NamedTuple):
    """What one algorithm asks of the radios, beyond its frames."""

    wakes_for_messages: bool  # or else the medium counts the wakings itself
    guard: Floats  # by node: the share of its time that it listens for fear of clock drift
    # The rounds after which the stretch that stands for the steady state starts and ends.
    steady_after: int
    steady_until: int


class Meter(NamedTuple):
    """One entry for each node; times in nanoseconds."""

    duty: DutyCycle
    always_listens: bool
    powers_down: bool
    wake_time: int
    watts: Floats  # by state
    battery: Floats  # joules
    transmitting: Ints
    frames_due: Ints  # the time for which the scheduled rule listens
    window: Ints  # the time for which the radio is on, whatever comes
    wakings: Ints
    awake: Ints
    alive: Ints  # awake or asleep
    joules: Floats
    # (3, states, N): as the steady stretch starts, as it ends, and after it. They sum to `alive`.
    state_time: Ints
    empty_at: Ints
    spent: Floats  # by round: all nodes' joules so far


def batteries(energy: Energy, topology: Topology) -> Floats:
    return topology.column("battery", energy.battery_joules or np.inf)


def watts(energy: Energy) -> Floats:
    """The whole node's, in each state."""
    radio = energy.transmit_current, energy.receive_current, energy.idle_current
    return energy.voltage * (np.array([*radio, energy.sleep_current or 0]) + energy.board_current)


def new_meter(energy: Energy, duty: DutyCycle, battery: Floats, rounds: int) -> Meter:
    transmitting, frames_due, window, wakings, awake, alive = np.zeros((6, len(battery)), np.int64)
    return Meter(
        duty,
        energy.listen == "always",
        energy.sleep_current is not None,
        nanoseconds(energy.wake_time) * energy.sleeps,
        watts(energy),
        battery,
        transmitting,
        frames_due,
        window,
        wakings,
        awake,
        alive,
        joules=np.zeros(len(battery)),
        state_time=np.zeros((3, len(STATES), len(battery)), np.int64),
        empty_at=np.full(len(battery), FOREVER),
        spent=np.zeros(rounds),
    )


@kernel
def read_meters(meter: Meter, condition: Piecewise, round: int, start: int, end: int) -> None:
    """Add a round's time, from `start` to `end`. A node that has spent its battery stops there."""
    is_eventful = condition.value.size > meter.battery.size
    stretch = int(round > meter.duty.steady_after) + int(round > meter.duty.steady_until)
    for node in range(meter.battery.size):
        if meter.empty_at[node] <= start:
            continue
        awake = alive = end - start
        if is_eventful:
            awake = time_up_to(condition, node, AWAKE, start, end)
            alive = time_up_to(condition, node, SLEEPING, start, end)
        meter.awake[node] += awake
        meter.alive[node] += alive
        joules = 0.0
        for state, time in enumerate(_state_times(meter, node)):
            meter.state_time[stretch, state, node] = time
            joules += meter.watts[state] * time * 1e-9
        meter.joules[node] = joules
        if joules >= meter.battery[node]:
            meter.empty_at[node] = end
    meter.spent[min(round, meter.spent.size - 1)] = meter.joules.sum()


@kernel
def _state_times(meter: Meter, node: int) -> tuple[int, int, int, int]:
    """Ideal links never queue, so they can ask more of a radio than there is time for."""
    awake, alive, wakings = meter.awake[node], meter.alive[node], meter.wakings[node]
    transmit = min(meter.transmitting[node], awake)
    receive = awake - transmit
    if not meter.always_listens:
        due = max(meter.frames_due[node], meter.window[node] - transmit) + wakings * TURNAROUND
        receive = min(receive, due + int(min(meter.duty.guard[node], 1) * alive))
    rest = alive - transmit - receive
    idle = int(min(rest, float(wakings) * meter.wake_time)) if meter.powers_down else rest
    return transmit, receive, idle, rest - idle
