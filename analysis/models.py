"""The three studies of other models in docs/reference/validation.md, on many runs."""

import runpy
from pathlib import Path

import numpy as np

import sensornet

STUDIES = Path(__file__).parents[1] / "tests" / "models" / "studies.py"
RUNS = 400


def level(mean_db: float, high_db: float) -> str:
    return f"{mean_db:.2f} ± {high_db - mean_db:.2f} dB"


def main() -> None:
    studies = runpy.run_path(str(STUDIES))
    kalman = sensornet.run(studies["kalman"](RUNS)).summary.iloc[0]
    position = 10 * np.log10([kalman.score_position_error, kalman.score_position_error_high])
    print(f"Kalman: MSD {level(kalman.msd_db, kalman.msd_high_db)}, position {level(*position)}")

    results = sensornet.run(studies["swarm"](RUNS))
    swarm, margin = results.summary.iloc[0], 1.96 * results.runs["receptions"].sem()
    print(
        f"Swarm: MSD {level(swarm.msd_db, swarm.msd_high_db)}, {swarm.mean_neighbours:.2f} "
        f"neighbours, {swarm.receptions:,.0f} ± {margin:.0f} receptions"
    )

    push_sum = sensornet.run(studies["push_sum"]()).summary.iloc[0]
    print(f"Push-sum: MSD {push_sum.msd_db:.6f} dB, {push_sum.receptions:,.0f} receptions")


if __name__ == "__main__":
    main()
