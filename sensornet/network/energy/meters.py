"""Energy from the time that each radio spends transmitting, receiving, idle and asleep."""

from typing import NamedTuple

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.network.energy.batteries import leaks
from sensornet.network.energy.stack import Upkeep, has_stack, processor_charge, processor_of
from sensornet.network.failures.outages import AWAKE, SLEEPING
from sensornet.network.framing import ACK_SIZE, BYTE_TIME, ENHANCED_ACK_SIZE, SLOT, TURNAROUND
from sensornet.network.piecewise import FOREVER, Piecewise, time_up_to
from sensornet.scenario.chips import Processor
from sensornet.scenario.energy import Energy
from sensornet.scenario.schema import Scenario
from sensornet.scenario.values import nanoseconds
from sensornet.support.arrays import Floats, Ints

STATES = ("transmit", "receive", "idle", "sleep")
TRANSMIT, RECEIVE, IDLE, SLEEP = range(len(STATES))
# What a radio does in those states: first for the algorithm, and then for a TSCH stack.
ACTIVITIES = 8
SENDING, RECEIVING, LISTENING, WAKING, RESTING = range(5)
STACK_SENDING, STACK_LISTENING, STACK_WAKING = range(5, ACTIVITIES)

_LONGER_ACK = (ENHANCED_ACK_SIZE - ACK_SIZE) * BYTE_TIME


class Stretch(NamedTuple):
    """The rounds after which it starts and ends."""

    after: int
    until: int


class DutyCycle(NamedTuple):
    """What one algorithm asks of the radios, beyond its frames."""

    wakes_for_messages: bool  # or else the medium counts the wakings itself
    guard: Floats  # by node: the share of its time that it listens for fear of clock drift
    upkeep: Upkeep
    uptime: Floats  # by node: the share of the time after the run for which it would be up
    steady: Stretch  # which stands for the steady state
    lasting: Stretch  # the part of it that stands for the time after the run


class Meter(NamedTuple):
    """One entry for each node; times in nanoseconds."""

    duty: DutyCycle
    always_listens: bool
    has_stack: bool
    wake_time: int
    voltage: float
    processor: Processor
    watts: Floats  # by activity
    states: Ints  # likewise
    battery: Floats  # joules
    leak: Floats  # watts
    transmitting: Ints
    frames_due: Ints  # the time of the frames that are sent for it
    waiting: Ints  # the time for which it listens for a frame, or for a clear channel
    window: Ints  # the time for which the radio is on, whatever comes
    wakings: Ints
    frames: Ints  # sent or heard under TSCH, without acknowledgements
    acks_sent: Ints  # under TSCH
    acks_heard: Ints
    awake: Ints
    alive: Ints  # awake or asleep
    joules: Floats  # without self-discharge
    # The next two have three readings: as the steady stretch starts, as it ends, and after it.
    activity_time: Ints  # (3, activities, N). They sum to `alive`.
    processor_joules: Floats  # (3, N)
    lasting_totals: Floats  # (3, 2, N): `joules` and `alive` around the lasting stretch, likewise
    empty_at: Ints
    spent: Floats  # by round: all nodes' joules so far


def states_of_activities(energy: Energy) -> Ints:
    at_rest = IDLE if energy.sleep_current is None else SLEEP
    return np.array([TRANSMIT, RECEIVE, RECEIVE, IDLE, at_rest, TRANSMIT, RECEIVE, IDLE])


def radio_currents(energy: Energy) -> Floats:
    """By activity."""
    awake = energy.transmit_current, energy.receive_current, energy.idle_current
    return np.array([*awake, energy.sleep_current or 0])[states_of_activities(energy)]


def watts(energy: Energy) -> Floats:
    """The radio's and the board's, by activity."""
    return energy.voltage * (radio_currents(energy) + energy.board_current)


def most_watts(scenario: Scenario, battery: Floats) -> Floats:
    """No battery drains faster: not with the algorithm and the stack both busy in every slot."""
    energy = scenario.energy
    amperes = 2e9 * processor_charge(processor_of(scenario), 1, 1, 1, SLOT, SLOT) / SLOT
    return watts(energy).max() + energy.voltage * amperes + leaks(energy, battery)


def new_meter(scenario: Scenario, duty: DutyCycle, battery: Floats) -> Meter:
    energy, nodes = scenario.energy, len(battery)
    counters = Meter._fields[Meter._fields.index("transmitting") : Meter._fields.index("joules")]
    return Meter(
        duty,
        energy.listen == "always",
        has_stack(scenario),
        nanoseconds(energy.wake_time) * energy.sleeps,
        energy.voltage,
        processor_of(scenario),
        watts(energy),
        states_of_activities(energy),
        battery,
        leaks(energy, battery),
        **{name: np.zeros(nodes, np.int64) for name in counters},
        joules=np.zeros(nodes),
        activity_time=np.zeros((3, ACTIVITIES, nodes), np.int64),
        processor_joules=np.zeros((3, nodes)),
        lasting_totals=np.zeros((3, 2, nodes)),
        empty_at=np.full(nodes, FOREVER),
        spent=np.zeros(scenario.rounds),
    )


def time_before_any_empties(meter: Meter, now: int) -> float:
    """At least this long, where no stack runs."""
    left = meter.battery - meter.joules - meter.leak * now / 1e9
    with np.errstate(divide="ignore", invalid="ignore"):
        seconds = left / (meter.watts.max() + meter.leak)
    return 1e9 * float(seconds[meter.empty_at > now].min(initial=np.inf))


@kernel
def read_meters(meter: Meter, condition: Piecewise, round: int, start: int, end: int) -> None:
    """Add a round's time, from `start` to `end`. A node that has spent its battery stops there."""
    is_eventful = condition.value.size > meter.battery.size
    stretch, lasting = _reading(meter.duty.steady, round), _reading(meter.duty.lasting, round)
    for node in range(meter.battery.size):
        if meter.empty_at[node] <= start:
            continue
        awake = alive = end - start
        if is_eventful:
            awake = time_up_to(condition, node, AWAKE, start, end)
            alive = time_up_to(condition, node, SLEEPING, start, end)
        meter.awake[node] += awake
        meter.alive[node] += alive
        joules, taken = 0.0, 0
        if meter.has_stack:
            joules = meter.processor_joules[stretch, node] = _processor_joules(meter, node)
            for place, time in enumerate(_stack_times(meter, node)):
                joules += _note(meter, stretch, STACK_SENDING + place, node, time)
                taken += time
        for activity, time in enumerate(_own_times(meter, node, taken)):
            joules += _note(meter, stretch, activity, node, time)
        meter.joules[node] = meter.lasting_totals[lasting, 0, node] = joules
        meter.lasting_totals[lasting, 1, node] = meter.alive[node]
        if joules + meter.leak[node] * end * 1e-9 >= meter.battery[node]:
            meter.empty_at[node] = end
    meter.spent[min(round, meter.spent.size - 1)] = meter.joules.sum()


@kernel
def _reading(stretch: Stretch, round: int) -> int:
    """Which of the three this round's reading replaces."""
    return int(round > stretch.after) + int(round > stretch.until)


@kernel
def _note(meter: Meter, stretch: int, activity: int, node: int, time: int) -> float:
    """Returns the joules of that time."""
    meter.activity_time[stretch, activity, node] = time
    return float(meter.watts[activity] * time * 1e-9)


@kernel
def _own_times(meter: Meter, node: int, taken: int) -> tuple[int, int, int, int, int]:
    """They fill what the stack has not `taken`.

    Ideal links never queue, so they can ask more of a radio than there is time for.
    """
    awake, alive, wakings = meter.awake[node], meter.alive[node], meter.wakings[node]
    sending = min(meter.transmitting[node], awake)
    on = awake - sending
    if taken:
        on = max(min(on - int(taken * (awake / alive)), alive - taken - sending), 0)
    if not meter.always_listens:
        due = max(meter.frames_due[node] + meter.waiting[node], meter.window[node] - sending)
        on = min(on, due + wakings * TURNAROUND + int(min(meter.duty.guard[node], 1) * alive))
    receiving, rest = min(meter.frames_due[node], on), alive - taken - sending - on
    waking = int(min(rest, float(wakings) * meter.wake_time))
    return sending, receiving, on - receiving, waking, rest - waking


@kernel
def _stack_times(meter: Meter, node: int) -> tuple[int, int, int]:
    """The stack also runs while its node sleeps, which would otherwise lose the network."""
    upkeep, alive = meter.duty.upkeep, meter.alive[node]
    free = alive - min(meter.transmitting[node], meter.awake[node])
    sending = min(int(upkeep.sending[node] * alive) + meter.acks_sent[node] * _LONGER_ACK, free)
    listening = int(upkeep.listening[node] * alive) + meter.acks_heard[node] * _LONGER_ACK
    listening = min(listening, free - sending)
    waking = int(min(upkeep.slots[node] * alive * meter.wake_time, free - sending - listening))
    return sending, listening, waking


@kernel
def _processor_joules(meter: Meter, node: int) -> float:
    for_data = processor_charge(
        meter.processor,
        meter.wakings[node],
        meter.frames[node],
        meter.acks_sent[node] + meter.acks_heard[node],
        meter.transmitting[node],
        meter.frames_due[node],
    )
    return float(meter.voltage * (for_data + meter.duty.upkeep.charge[node] * meter.alive[node]))
