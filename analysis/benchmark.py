"""Measure speed and memory, as ratios within one run of this script.

    python analysis/benchmark.py [speed] [packing] [computation] [cores] [scale] [sweep]
                                 [theory] [start] [release]

Every sensornet time is that of a whole `sensornet.run`: planning, drawing the data, simulating,
counting, the theory and the tables. Memory is measured on Linux only.
"""

import json
import math
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from subprocess import PIPE
from typing import Any

import baselines
import numpy as np
import own_steps
from numba_loop import numba_loop
from since_release import release
from threadpoolctl import threadpool_limits

import sensornet
from sensornet.world.build import build_world  # only to time the draws alone

ROUNDS, REPEATS = 600, 5
JOB = {
    "algorithm": [{"label": "atc", "strategy": "atc", "step": baselines.STEP}],
    "signal": {"values": baselines.TRUTH.tolist()},
    "links": {"delay": baselines.DELAY, "loss": baselines.LOSS},
    "energy": {},  # as in the first release, which has no sleep state
}
BASE, MEAN_DEGREE = {"nodes": 2_000, "rounds": ROUNDS, "runs": 1}, 14
CSMA = {"radio": {"medium": "csma", "jitter": "500 ms"}}


def simulate(engine: str, runs: int, jobs: int | None = 1, **more: Any) -> float:
    settings = JOB | {"engine": engine, "runs": runs} | more
    return sensornet.run("bandwidth", settings, jobs=jobs, progress=False).summary["msd_db"][0]


def draw(runs: int) -> None:
    samples = build_world(sensornet.read_scenario("bandwidth", JOB)).samples
    for run in range(runs):
        for _ in samples.blocks(1, run, ROUNDS):
            pass


def draw_with_numpy(runs: int) -> None:
    random, block = (
        np.random.default_rng(1),
        np.empty((ROUNDS, baselines.NODES, baselines.SIZE + 1)),
    )
    for _ in range(runs):
        random.standard_normal(out=block)


def steady_db(curve: Any) -> float:
    return 10 * math.log10(curve[-200:].mean())


def best_times(jobs: dict[str, Callable[[], Any]], repeats: int) -> dict[str, tuple[float, Any]]:
    """The jobs take turns, so that a slow spell of the machine does not fall on one alone."""
    best: dict[str, tuple[float, Any]] = {}
    for _ in range(repeats):
        for name, job in jobs.items():
            start = time.perf_counter()
            result = job()
            best[name] = min(time.perf_counter() - start, best.get(name, (math.inf,))[0]), result
    return best


def speed() -> None:
    jobs = {
        "usual SimPy script": (1, lambda _: steady_db(baselines.usual_simpy(ROUNDS))),
        "batched NumPy script": (
            100,
            lambda runs: steady_db(baselines.batched_numpy(ROUNDS, runs)),
        ),
        "hand-written Numba loop": (500, lambda runs: steady_db(numba_loop(ROUNDS, runs))),
        "events": (5, partial(simulate, "events")),
        "events with CSMA": (1, partial(simulate, "events", **CSMA)),
        "rounds": (500, partial(simulate, "rounds")),
        "rounds, a user's steps": (500, partial(simulate, "rounds", algorithm=[own_steps.MINE])),
        "the same, vstack and mean": (
            250,
            partial(simulate, "rounds", algorithm=[own_steps.STACKING]),
        ),
        "sensornet's draws alone": (100, draw),
        "NumPy's normals alone": (20, draw_with_numpy),
    }
    with threadpool_limits(1):
        best = best_times({name: partial(job, runs) for name, (runs, job) in jobs.items()}, REPEATS)
    rates = {name: jobs[name][0] * ROUNDS * baselines.NODES / best[name][0] for name in jobs}
    print(f"{'One core':26}{'updates/s':>12}{'× SimPy':>9}{'× NumPy':>9}{'MSD dB':>8}")
    for name, rate in rates.items():
        level = "" if best[name][1] is None else f"{best[name][1]:.1f}"
        ratios = rate / rates["usual SimPy script"], rate / rates["batched NumPy script"]
        print(f"{name:26}{rate:12,.0f}{ratios[0]:9.2f}{ratios[1]:9.2f}{level:>8}")
    by_hand = rates["rounds"] / rates["hand-written Numba loop"]
    print(f"rounds is {by_hand:.2f} times as fast as the hand-written Numba loop")
    floor = rates["sensornet's draws alone"] / rates["rounds"]
    print(f"rounds takes {floor:.1f} times as long as its draws alone")


def packing() -> None:
    """Messages of 50 values, with the same steps. With no zeros, the plain codec is at its best."""
    forms = {"plain": (None, 1), "1 bit": (1, 0), "12 bits": (12, 1)}
    forms |= {"gamma of 0 or 1": ("gamma", 0), "gamma of 100": ("gamma", 100)}
    jobs = {
        name: partial(simulate, "rounds", 200, algorithm=[own_steps.sending_levels(*form)])
        for name, form in forms.items()
    }
    with threadpool_limits(1):
        best = best_times(jobs, REPEATS)
    for name, (seconds, _) in best.items():
        print(f"{name:16}{best['plain'][0] / seconds:6.2f} times the speed of the plain exchange")


def computation() -> None:
    """Those of the paper's Figure 6. Drawing the data is timed by itself, and taken off."""
    runs, study = 100, sensornet.read_scenario("figure6", {"signal.nonzeros": 6})
    algorithms = {each.label: each for each in study.algorithm}
    fewer = algorithms["projection"].given()
    fewer["projection"] = fewer["projection"].given() | {"samples": 5}
    chosen = algorithms | {"projection, 5 samples": fewer}

    def level(algorithm: Any) -> float:
        settings = {"algorithm": [algorithm], "runs": runs, "rounds": ROUNDS}
        return sensornet.run(study, settings, jobs=1, progress=False).summary["msd_db"][0]

    jobs = {name: partial(level, each) for name, each in chosen.items()}
    with threadpool_limits(1):
        best = best_times(jobs | {"draws": partial(draw, runs)}, 3)
    draws = best.pop("draws")[0]
    for name, (seconds, msd) in best.items():
        each = (seconds - draws) / (runs * ROUNDS * baselines.NODES)
        print(f"{name:24}{each * 1e6:6.2f} µs a node and round{msd:8.1f} dB")


def cores() -> None:
    settings = {"engine": "rounds", "runs": 2000}
    study = partial(sensornet.run, "bandwidth", settings, progress=False)
    best = best_times({"one": partial(study, jobs=1), "all": study}, 2)
    one, every = best["one"][0], best["all"][0]
    print(
        f"bandwidth, 2,000 runs: one core {one:.1f} s, all {every:.1f} s, {one / every:.2f} times"
    )


def large(engine: str, gradient: str, **sizes: int) -> tuple[float, float]:
    """Seconds and peak megabytes of ATC on a random network, in a fresh process."""
    job = json.dumps({"engine": engine, "gradient": gradient, **BASE, **sizes})
    done = subprocess.run([sys.executable, __file__, "--child", job], check=True, stdout=PIPE)
    return tuple(json.loads(done.stdout))


def child(engine: str, gradient: str, report: int = 0, **sizes: int) -> None:
    def study(nodes: int, rounds: int, runs: int, out: str | None = None) -> None:
        settings = JOB | {
            "engine": engine,
            "rounds": rounds,
            "steady_rounds": 1,
            "runs": runs,
            "network": {"nodes": nodes, "radius": math.sqrt(MEAN_DEGREE / math.pi / nodes)},
            "noise.dependency": "spanning-tree",
            "signal.regressor_variance": 0.15,
            "algorithm.atc.gradient": gradient,
            "algorithm.atc.step": {"plain": baselines.STEP, "gmrf": 2.8e-4}[gradient],
        }
        sensornet.run("bandwidth", settings, out=out, jobs=1, progress=False)

    warnings.simplefilter("ignore", sensornet.ScenarioWarning)  # a stray node may have no link
    study(10, 1, 1)  # load the compiled code
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        study(**sizes, out=folder if report else None)
        seconds = time.perf_counter() - start
    print(json.dumps([seconds, peak_megabytes()]))


def peak_megabytes() -> float:
    """Not from `resource`, whose figure for a child starts at its parent's."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 / 1e6 if found else math.nan


def scale() -> None:
    def seconds(gradient: str, **sizes: int) -> float:
        return min(large("rounds", gradient, **sizes)[0] for _ in range(2))

    for gradient in ("plain", "gmrf"):
        base = seconds(gradient)
        print(f"rounds, {gradient}, {BASE}: {base:.2f} s")
        print(f"  from a tenth of the nodes: {base / seconds(gradient, nodes=200):.1f} times")
        for name, size in BASE.items():
            ratio = seconds(gradient, **{name: 10 * size}) / base
            print(f"  to ten times the {name}: {ratio:.1f} times")
    for engine, sizes in [
        ("rounds", {"nodes": 20_000, "report": 1}),
        ("events", {"rounds": ROUNDS // 10}),
        ("events", {"rounds": ROUNDS}),
    ]:
        duration, megabytes = large(engine, "gmrf", **sizes)
        print(f"{engine}, gmrf, {BASE | sizes}: {duration:.1f} s, {megabytes:.0f} MB")


def sweep() -> None:
    peaks = []
    for points in (7, 70):
        command = [sys.executable, __file__, "--sweep-child", str(points)]
        peaks.append(float(subprocess.run(command, check=True, stdout=PIPE).stdout))
        print(f"a sweep of {points} points, with folder and report: {peaks[-1]:.0f} MB")
    print(f"  ten times the points take {peaks[1] / peaks[0]:.2f} times the memory")


def sweep_child(points: int) -> None:
    scenario = sensornet.Scenario(
        engine="rounds",
        runs=1,
        rounds=20_000,
        network={"nodes": 3, "layout": "ring"},
        signal={"size": 2},
        algorithm=[{"label": f"a{n}", "strategy": "atc", "step": n / 100} for n in range(1, 5)],
        sweep={"links.loss": [point / 100 for point in range(points)]},
    )
    with tempfile.TemporaryDirectory() as folder:
        sensornet.run(scenario, out=folder, jobs=1, progress=False)
    print(peak_megabytes())


def theory() -> None:
    many = {"network": {"nodes": 500, "radius": 0.1}, "noise.dependency": "spanning-tree"}
    atc = {"algorithm": sensornet.read_scenario("bandwidth").algorithm[:1]}
    jobs = {
        "20 nodes": partial(sensornet.predict, "bandwidth", atc),
        "500 nodes": partial(
            sensornet.predict, "bandwidth", atc | many | {"algorithm.0.step": 4e-5}
        ),
    }
    for name, (seconds, _) in best_times(jobs, 2).items():
        print(f"theory with step limits, {name}: {seconds:.2f} s")


def start() -> None:
    command = [sys.executable, "-m", "sensornet", "--help"]
    job = partial(subprocess.run, command, check=True, capture_output=True)
    print(f"sensornet --help: {best_times({'help': job}, REPEATS)['help'][0]:.2f} s")


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (speed, packing, computation, cores, scale, sweep, theory, start, release)
    }
    if sys.argv[1:2] == ["--child"]:
        child(**json.loads(sys.argv[2]))
    elif sys.argv[1:2] == ["--sweep-child"]:
        sweep_child(int(sys.argv[2]))
    elif set(sys.argv[1:]) <= set(parts):
        for name in sys.argv[1:] or parts:
            parts[name]()
    else:
        sys.exit(__doc__)
