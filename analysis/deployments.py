"""Does modelling the noise help on measured temperatures? See docs/examples/temperatures.md.

python analysis/deployments.py DATA_FOLDER
"""

import sys
from pathlib import Path

import pandas as pd

import sensornet
from sensornet import Algorithm, Network, Scenario, Signal

GRADIENTS = ("plain", "weighted", "gmrf", "residual")
SETTLING_ROUNDS = 60  # at the rate 0.97, the MSD is by then within 0.2 dB of its level


def molene(data: Path) -> Scenario:
    """Hourly temperatures at 32 weather stations in Brittany."""
    network = Network(nodes=data / "molene/stations.csv", radius=67)
    return _comparison(network, {"readings": data / "molene/temperature.csv"}, rounds=372)


def intel(data: Path) -> Scenario:
    """Temperatures at 52 motes in one laboratory, five minutes apart, before any mote fails."""
    silent = (5, 15)
    network = Network(nodes=data / "intel/mote_locs.txt", radius=7.8, without=silent)
    motes = [mote for mote in range(1, 55) if mote not in silent]
    recording = {"readings": data / "intel/subsfin.txt", "ids": motes, "last": 4200, "every": 10}
    return _comparison(network, recording, rounds=210)


def _comparison(network: Network, recording: dict[str, object], rounds: int) -> Scenario:
    return Scenario(
        runs=100,
        rounds=rounds,
        engine="auto",
        network=network,
        recording=recording,
        # Estimates start at θ₀ = 0: the Intel recording is too short to forget another start.
        signal=Signal(size=10, values=0.0),
        algorithm=[
            Algorithm(label=gradient, strategy="atc", gradient=gradient, step={"rate": 0.97})
            for gradient in GRADIENTS
        ],
    )


def table(data: Path) -> pd.DataFrame:
    """The MSD in dB over two spans of each data set, since real noise changes over time."""
    levels = {}
    for name, scenario in {"Molène": molene(data), "Intel lab": intel(data)}.items():
        spans = {
            "last third": scenario.rounds // 3,
            f"after round {SETTLING_ROUNDS}": scenario.rounds - SETTLING_ROUNDS,
        }
        for span, rounds in spans.items():
            summary = sensornet.run(scenario, {"steady_rounds": rounds}).summary
            levels[name, span] = summary.set_index("label")["msd_db"]
    return pd.DataFrame(levels).T.rename_axis(columns=None)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(table(Path(sys.argv[1])).round(1))
