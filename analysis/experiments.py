"""Measure the manual's tables of other updates, combiners and data.

    python analysis/experiments.py [references] [speed] [baselines]

`references` compares both engines with an independent NumPy implementation's levels. `speed` gives
ratios of CPU time on one core. `baselines` finds the steps of the shipped study of that name.
"""

import itertools
import math
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import batched_steps as batched
import numpy as np
import pandas as pd
from scipy.optimize import brentq
from threadpoolctl import threadpool_limits

import sensornet

Keys = dict[str, Any]
MEASURES = ["msd_db", "emse_db", "mse_db"]
NODES = pd.read_csv(sensornet.read_scenario("performance").network.nodes.file)
SETTING: Keys = {
    "runs": 80,
    "rounds": 2000,
    "steady_rounds": 500,
    "engine": "rounds",
    "noise": {"variance": 0.0157},
    "signal": {"size": 10},
}
NLMS = {"update": {"rule": "nlms", "epsilon": 1e-3}, "step": 0.2}
RLS = {"update": {"rule": "rls", "forgetting": 0.98, "initial": 100}, "step": None}
SIGN = {"update": "sign", "step": 0.02}
CORRENTROPY = {"update": {"rule": "correntropy", "width": 1}}
ADAPTIVE = {"combine": {"rule": "adaptive", "forgetting": 0.95}}
DELAY_LINE = {"signal.delay_line.correlation": 0.5}
IMPULSES = {"noise.impulses": {"probability": 0.05, "variance": 100}}
NOISY = {"noise.variance": np.where(NODES["id"].isin([3, 8, 12]), 1, 0.0157)}
GROUPS = {"signal.values": np.outer(np.where(NODES["x"] < 0.5, 1, -1), np.ones(10))}
REFERENCES: dict[str, tuple[Keys, Keys, list[float]]] = {
    "LMS": ({}, {}, [-32.8, -41.0, -18.03]),
    "NLMS": (NLMS, {}, [-30.5, -38.7, -18.01]),
    "RLS": (RLS, {}, [-31.5, -39.7, -18.02]),
    "delay line": ({}, DELAY_LINE, [-33.0, -40.6, -18.01]),
    "impulses, LMS": ({}, IMPULSES, [-7.6]),
    "impulses, sign": (SIGN, IMPULSES, [-29.5]),
    "impulses, correntropy": (CORRENTROPY, IMPULSES, [-32.4]),
    "noisy nodes, uniform": ({}, NOISY, [-23.2]),
    "noisy nodes, adaptive": (ADAPTIVE, NOISY, [-32.4]),
    "two groups, alone": ({"strategy": "alone"}, GROUPS, [-20.6]),
    "two groups, uniform": ({}, GROUPS, [9.7]),
    "two groups, adaptive": (ADAPTIVE, GROUPS, [3.3]),
}
EVENT_RUNS, REPEATS = 2, 3
SETTLING_ROUNDS = 240

run = partial(sensornet.run, jobs=1, progress=False)


def simulate(algorithm: Keys, settings: Keys) -> sensornet.Results:
    atc = {"label": "it", "strategy": "atc", "step": 0.1}
    return run("performance", SETTING | {"algorithm": [atc | algorithm]} | settings)


def references() -> None:
    print(f"{'dB, and above the reference':28}{'MSD':>14}{'EMSE':>16}{'MSE':>16}   events")
    for name, (algorithm, settings, expected) in REFERENCES.items():
        levels = simulate(algorithm, settings).summary.loc[0, MEASURES]
        cells = [f"{a:8.2f} {a - b:+6.2f}" for a, b in zip(levels, expected, strict=False)]
        first, second = (
            simulate(algorithm, settings | {"engine": engine, "runs": EVENT_RUNS})
            for engine in ("rounds", "events")
        )
        gap = (first.curves[MEASURES] - second.curves[MEASURES]).abs().max(axis=None)
        same_bytes = first.link_ledger.equals(second.link_ledger)
        print(f"{name:27}{' '.join(cells):50}within {gap:.0e} dB, same ledger: {same_bytes}")


def speed() -> None:
    """On the references' job. Our times include planning, the ledger, theory and tables."""
    runs, rounds = SETTING["runs"], SETTING["rounds"]
    cases: dict[str, tuple[Keys, Keys, Callable[[], Keys]]] = {
        "LMS": ({}, {}, dict),
        "NLMS": (NLMS, {}, lambda: {"update": batched.nlms}),
        "sign": (SIGN, {}, lambda: {"update": batched.sign}),
        "correntropy": (CORRENTROPY, {}, lambda: {"update": batched.correntropy}),
        "RLS": (RLS, {}, lambda: {"update": batched.rls(runs)}),
        "adaptive": (ADAPTIVE, {}, lambda: {"combine": batched.adaptive(runs)}),
        "median": ({"combine": "median"}, {}, lambda: {"combine": batched.median}),
        "impulses": ({}, IMPULSES, lambda: {"data": batched.impulsive}),
        "delay line": ({}, DELAY_LINE, lambda: {"data": batched.delay_line}),
    }

    def ours(name: str, loss: float) -> float:
        algorithm, settings, _ = cases[name]
        return float(simulate(algorithm, settings | {"links.loss": loss}).summary["msd_db"][0])

    def theirs(name: str, loss: float) -> float:
        curve = batched.simulate(rounds, runs, loss, **cases[name][2]())
        return 10 * math.log10(curve[-SETTING["steady_rounds"] :].mean())

    print(f"{'One core':14}{'loss':>5}{'× NumPy':>9}{'updates/s':>12}{'MSD dB':>8}{'NumPy':>7}")
    for name, loss in itertools.product(cases, (0, 0.1)):
        simulate(cases[name][0], cases[name][1] | {"runs": 1})  # to compile
        # The two take turns, so that a slow spell of the machine does not fall on one alone.
        with threadpool_limits(1):
            turns = [[_timed(job, name, loss) for job in (ours, theirs)] for _ in range(REPEATS)]
        (seconds, level), (rival, rival_level) = map(min, zip(*turns, strict=True))
        rate = runs * rounds * len(NODES) / seconds
        print(f"{name:14}{loss:5}{rival / seconds:9.2f}{rate:12,.0f}{level:8.1f}{rival_level:7.1f}")


def _timed(job: Callable[..., float], *arguments: Any) -> tuple[float, float]:
    start = time.process_time()
    result = job(*arguments)
    return time.process_time() - start, result


def baselines() -> None:
    """Each algorithm gets one knob, set on other data so that all reach the target together."""
    scenario = sensornet.read_scenario("baselines")
    search = {"seed": scenario.seed + 1, "runs": 30, "rounds": SETTLING_ROUNDS, "steady_rounds": 1}

    def turned(keys: Keys, knob: float) -> Keys:
        if keys["label"] != "rls":
            return keys | {"step": knob}
        return keys | {"update": {"rule": "rls", "forgetting": 1 - knob}}

    def above_target(knob: float, keys: Keys) -> float:
        results = run(scenario, search | {"algorithm": [turned(keys, knob)]})
        return float(results.summary["msd_db"][0] - scenario.target_db)

    for algorithm in scenario.algorithm:
        keys = algorithm.given()
        guess = keys.get("step") or 1 - keys["update"].forgetting
        found = turned(keys, brentq(above_target, 0.7 * guess, 1.3 * guess, (keys,), rtol=1e-3))
        print(f"{algorithm.label:10}{found.get('step') or found['update']}")
    shown = ["label", "msd_db", "msd_high_db", "settling_rounds", "air_bytes"]
    print(run(scenario).summary[shown].round(2).to_string(index=False))


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (references, speed, baselines)}
    for wanted in sys.argv[1:] or PARTS:
        PARTS[wanted]()
