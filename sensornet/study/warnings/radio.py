"""Warnings about the radio and its energy, before a study runs."""

from collections.abc import Iterator

import numpy as np

from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.network.energy.batteries import has_batteries
from sensornet.network.energy.lifetime import is_calm
from sensornet.network.framing import CAPACITY, LONGEST_DATAGRAM, bytes_on_air
from sensornet.network.media.paths import log_survivals
from sensornet.scenario.chips import CHIPS
from sensornet.scenario.energy import Energy
from sensornet.scenario.radio import Budget

_HARMLESS_DB = 1.0


def radio_warnings(point: Point) -> Iterator[str]:
    for algorithm in point.algorithms:
        yield from algorithm.medium.warnings()
        yield from _no_calm_rounds(algorithm)
        codecs = [exchange.codec for exchange in algorithm.phases if exchange.codec.is_usual]
        longest = max((codec.longest for codec in codecs), default=0)
        if point.infrastructure.link_model.framed and longest > LONGEST_DATAGRAM:
            yield (
                f"{algorithm.key}: a message can have {longest:,} bytes, and 6LoWPAN's fragments "
                f"carry at most {LONGEST_DATAGRAM:,}. It is sent all the same; a real network "
                "would need a lower precision or compression"
            )
    if point.scenario.radio.budget and isinstance(point.scenario.network.nodes, int):
        yield (
            "radio.budget takes distances in metres, and placed nodes all lie in one square "
            "metre. Give network.nodes a file with their positions"
        )
    if budget := point.scenario.radio.budget:
        yield from _unknown_transmit_current(point.scenario.energy, budget)
        yield from _sensitivity(point, budget)


def _no_calm_rounds(algorithm: PlannedAlgorithm) -> Iterator[str]:
    scenario = algorithm.scenario
    if not (algorithm.phases and has_batteries(scenario.energy, algorithm.topology)):
        return
    duty = algorithm.medium.duty
    if not is_calm(scenario, duty.lasting):
        method = "as if that outage went on"
    elif duty.lasting != duty.steady and duty.lasting.after + 1 < scenario.first_steady_round:
        method = "from earlier rounds, in which the traffic may not have settled"
    else:
        return
    yield (
        f"an outage with an end covers the steady rounds, so battery life is projected {method}. "
        "Add rounds after it"
    )


def _unknown_transmit_current(energy: Energy, budget: Budget) -> Iterator[str]:
    """A scenario with no [energy] table asks nothing about it."""
    if not energy.given() or "transmit_current" in energy.given():
        return
    powers = CHIPS[energy.radio].transmit_currents if energy.radio else [0]
    nearest = min(max(budget.power_dbm, min(powers)), max(powers))
    if nearest != budget.power_dbm:
        yield (
            f"radio.budget.power_dbm: the transmit current of the {energy.radio or 'radio'} at "
            f"{budget.power_dbm:g} dBm is not known, so that at {nearest:g} dBm is charged. Check "
            "that it can send at that power, and set energy.transmit_current"
        )


def _sensitivity(point: Point, budget: Budget) -> Iterator[str]:
    name, topology = point.scenario.energy.radio, point.world.topology
    if name is None:
        return
    sensitivity = CHIPS[name].sensitivity_dbm
    own_noise = Budget().for_sensitivity(sensitivity).noise_dbm
    if budget.noise_dbm < own_noise - _HARMLESS_DB:
        yield (
            f"radio.budget.noise_dbm lets the {name} hear {own_noise - budget.noise_dbm:.0f} dB "
            f"below its sensitivity of {sensitivity:g} dBm. Remove the key to use the radio's own"
        )
    elif "noise_dbm" not in budget.given():
        is_dead = np.exp(bytes_on_air(CAPACITY) * log_survivals(point.scenario, topology)) < 0.01
        network = point.scenario.network
        graphs = network.radius, network.neighbours, network.edges, topology.trace
        gives_graph = all(graph is None for graph in graphs)
        if is_dead.any() or (gives_graph and topology.components > 1):
            yield (
                f"radio.budget: the {name} has a sensitivity of {sensitivity:g} dBm, and at "
                f"{budget.power_dbm:g} dBm some nodes are too far apart for it. Move them closer, "
                "or raise radio.budget.power_dbm"
            )


def idle_radio_keys(point: Point) -> Iterator[str]:
    """Naming the medium shows that the user switches between media, and knows."""
    radio, energy = point.scenario.radio, point.scenario.energy
    is_default = "medium" not in radio.given()
    needs = {
        "radio.queue": (not is_default, 'radio.medium = "csma"'),
        "radio.path_loss": (not is_default or radio.budget, 'radio.medium = "csma" or a budget'),
        "radio.retries": (
            not is_default and point.infrastructure.link_model.unicast,
            'CSMA or TSCH, and links.cast = "unicast"',
        ),
        "energy.wake_time": (energy.sleeps, "a radio that sleeps; set energy.radio"),
        "energy.stack": (radio.medium == "tsch", 'radio.medium = "tsch"'),
        "energy.self_discharge": (
            has_batteries(energy, point.world.topology),
            "a battery; set energy.battery",
        ),
        "energy.drift": (
            energy.sleeps or radio.medium == "tsch",
            "a radio that sleeps; set energy.radio",
        ),
    }
    for key, (is_used, need) in needs.items():
        table, name = key.split(".")
        if getattr(point.scenario, table).differs(name) and not is_used:
            yield f"{key} has no effect without {need}"
