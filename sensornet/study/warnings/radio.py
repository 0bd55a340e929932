"""Warnings about the radio and its energy, before a study runs."""

from collections.abc import Iterator

from sensornet.algorithm.planned import Point
from sensornet.network.framing import LONGEST_DATAGRAM


def radio_warnings(point: Point) -> Iterator[str]:
    for algorithm in point.algorithms:
        yield from algorithm.medium.warnings()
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
        "energy.drift": (
            energy.sleeps or radio.medium == "tsch",
            "a radio that sleeps; set energy.radio",
        ),
    }
    for key, (is_used, need) in needs.items():
        table, name = key.split(".")
        if getattr(point.scenario, table).differs(name) and not is_used:
            yield f"{key} has no effect without {need}"
