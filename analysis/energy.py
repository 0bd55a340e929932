"""Print the comparison with TSCH-Sim in docs/reference/validation.md."""

from typing import Any

import pandas as pd

import sensornet

CC2650 = {"radio": "cc2650", "sleep_current": 0}
ALONE = {"label": "alone", "strategy": "alone", "step": 1e-4}
# TSCH-Sim at commit 20890b2, on the paper's network: the share of time on, and amperes.
WITHOUT_DATA = {"orchestra": (0.02009, 202.2e-6), "minimal": (0.00157, 21.9e-6)}
# Its lines through slots measured on a CC2650: µC, and µC for each byte before the checksum.
MEASURED = {
    "empty": (21.82, 0.0),
    "sending, broadcast": (13.67, 0.3992),
    "receiving, broadcast": (21.82, 0.2589),
    "sending, unicast": (36.55, 0.3454),
    "receiving, unicast": (38.34, 0.2444),
}


def run(**keys: Any) -> sensornet.Results:
    return sensornet.run(sensornet.Scenario(runs=1, rounds=3, **keys), jobs=1, progress=False)


def without_data(stack: str) -> tuple[float, float]:
    summary = run(
        network=sensornet.read_scenario("battery").network,
        signal={"size": 2},
        radio={"medium": "tsch"},
        energy=CC2650 | {"stack": stack},
        algorithm=[ALONE],
    ).summary
    return summary["duty_cycle"][0], summary["mean_current_a"][0]


def charges_of_a_round(periods: list[int], cast: str, size: int) -> pd.Series:
    """What ATC adds at each of two nodes, in µC, in the last round of 1 s."""
    nodes = run(
        network={"nodes": pd.DataFrame({"x": [0, 1], "y": 0, "period": periods}), "radius": 1},
        signal={"size": size},
        links={"cast": cast},
        radio={"medium": "tsch"} | ({"retries": 0} if cast == "unicast" else {}),
        energy=CC2650 | {"stack": "minimal"},
        algorithm=[ALONE, ALONE | {"label": "atc", "strategy": "atc"}],
    ).nodes
    currents = nodes.pivot(index="node", columns="label", values="mean_current_a")
    return 1e6 * (currents["atc"] - currents["alone"])


def slots(size: int) -> dict[str, tuple[float, float]]:
    """Each kind of slot's charge and the measured one, for an estimate of this many entries.

    A node with a period of 10 s sends only in the first round, so its slot is empty in the last.
    """
    charges = {"empty": charges_of_a_round([10, 10], "broadcast", size).iloc[0]}
    for cast in ("broadcast", "unicast"):
        sender, receiver = charges_of_a_round([1, 10], cast, size)
        charges |= {f"sending, {cast}": sender - charges["empty"], f"receiving, {cast}": receiver}
    length = 9 + 3 + 4 * size  # the MAC header, the message's header, and its values
    return {
        kind: (charges[kind], fixed + by_byte * length)
        for kind, (fixed, by_byte) in MEASURED.items()
    }


def main() -> None:
    for stack, (their_share, their_current) in WITHOUT_DATA.items():
        share, current = without_data(stack)
        print(f"{stack}: on for {share:.3%} ({their_share:.3%}), ", end="")
        print(f"{1e6 * current:.1f} µA ({1e6 * their_current:.1f})")
    for size in (2, 28):
        for kind, (ours, measured) in slots(size).items():
            print(f"{14 + 4 * size} bytes, {kind}: {ours:.1f} µC ({measured:.1f})")


if __name__ == "__main__":
    main()
