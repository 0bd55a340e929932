"""What motion costs: 2,000 nodes with 14 neighbours each, moving and at rest, and 200 such nodes.

Nodes move a fiftieth of the radius a round, for 600 rounds. Each time is the least of three, for
one run of ATC on one core, from planning to the tables.
"""

import math
import resource
import sys
import time
import warnings

import sensornet

NEIGHBOURS = 14


def study(nodes: int, radius: float, speed: float | None, engine: str) -> tuple[float, float]:
    """The seconds that it takes, and a node's mean neighbours over the run."""
    motion = {} if speed is None else {"motion": {"model": "waypoint", "speed": speed}}
    scenario = sensornet.Scenario(
        runs=1,
        engine=engine,
        network={"nodes": nodes, "radius": radius, **motion},
        signal={"size": 10},
        links={"loss": 0.1},
        algorithm=[{"label": "atc", "strategy": "atc", "step": 0.02}],
    )
    times = []
    for _ in range(3):
        started = time.perf_counter()
        results = sensornet.run(scenario, jobs=1, progress=False)
        times.append(time.perf_counter() - started)
    return min(times), results.summary["receptions"][0] / (nodes * scenario.rounds)


def at_equal_neighbours(nodes: int, *, moves: bool, engine: str) -> float:
    """Waypoints crowd nodes into the middle, so moving nodes get a smaller radius."""
    radius = math.sqrt(NEIGHBOURS / (math.pi * nodes))
    _, found = study(nodes, radius, radius / 50 if moves else None, "rounds")
    radius *= math.sqrt(NEIGHBOURS / found)
    seconds, found = study(nodes, radius, radius / 50 if moves else None, engine)
    state = "moving" if moves else "at rest"
    print(f"{nodes:,} nodes {state}, {found:.1f} neighbours each: {seconds:.2f} s")
    return seconds


def main(engine: str) -> None:
    warnings.simplefilter("ignore", sensornet.ScenarioWarning)  # a few nodes at rest are cut off
    resting = at_equal_neighbours(2_000, moves=False, engine=engine)
    moving = at_equal_neighbours(2_000, moves=True, engine=engine)
    fewer = at_equal_neighbours(200, moves=True, engine=engine)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"Moving over at rest: {moving / resting:.1f}. 2,000 over 200: {moving / fewer:.1f}.")
    print(f"Peak memory: {peak:.0f} MB")


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "rounds")
