"""Simulate networks of sensors that estimate a parameter together.

In each round, every node takes a noisy reading x = uᵀθ₀ + v of an unknown parameter θ₀. It adapts
its own estimate, usually by least mean squares (LMS), and combines it with its neighbours'. That
is diffusion LMS. sensornet measures the error as the mean-square deviation (MSD) from θ₀, counts
the bytes and joules that it costs, and shows what happens when links and nodes fail.

Describe a study:

- `Scenario` is the whole study. `read_scenario` reads one from a file, or changes one.
- `Network`, `Noise`, `Signal` and `Recording` say what is sensed, and where.
- `Links` and `Failure` say what happens to messages and nodes.
- `Algorithm` says what each node computes and sends.

Ask a question of it:

- `run` simulates it, `predict` gives the theory's answer, and `check` only validates it.
- `rank` finds the failures that hurt most.
- `tune` finds the cheapest algorithm that is accurate enough.
- `fit` learns the noise's correlations from a recording.

Use the answer:

- `Results` holds the tables, and `load` reads them from a folder.
- `plot` draws a figure, and `save_mat` writes a MATLAB file.

Write your own algorithm or loss model:

- A step is a function of a `StepNode`, and `keeps` declares its state.
- A generator is given a `Node`, and a loss model a `Link`.

Bad input raises `InputError`, and a study that stops for another reason raises `StudyError`. A
scenario that will probably not run as you hope gives a `ScenarioWarning`.

Example:
    Six nodes in a ring gain about 8 dB by adapt-then-combine (ATC) diffusion.

    >>> import sensornet
    >>> scenario = sensornet.Scenario(
    ...     runs=3,
    ...     rounds=150,
    ...     network={"nodes": 6, "layout": "ring"},
    ...     signal={"size": 4},
    ...     algorithm=[
    ...         {"label": "alone", "strategy": "alone", "step": 0.1},
    ...         {"label": "atc", "strategy": "atc", "step": 0.1},
    ...     ],
    ... )
    >>> results = sensornet.run(scenario, jobs=1)
    >>> results.summary["msd_db"].round(1).tolist()
    [-25.5, -33.8]
"""

from typing import TYPE_CHECKING

from sensornet.support.lazy import on_first_use

if TYPE_CHECKING:
    from sensornet.api import check, predict, rank, run, tune
    from sensornet.errors import InputError, ScenarioWarning, StudyError
    from sensornet.network.failures.losses import Link
    from sensornet.report.exports.matlab import save_mat
    from sensornet.report.figures.catalogue import plot
    from sensornet.results.store import Results, load
    from sensornet.scenario.algorithm import Algorithm
    from sensornet.scenario.failures import Failure
    from sensornet.scenario.links import Links
    from sensornet.scenario.loading import read_scenario
    from sensornet.scenario.recording import Recording
    from sensornet.scenario.schema import Scenario
    from sensornet.scenario.world import Network, Noise, Signal
    from sensornet.simulation.events.generator_node import Node
    from sensornet.steps.declare import StepNode, keeps
    from sensornet.study.fitting import fit

__all__ = [
    "Algorithm",
    "Failure",
    "InputError",
    "Link",
    "Links",
    "Network",
    "Node",
    "Noise",
    "Recording",
    "Results",
    "Scenario",
    "ScenarioWarning",
    "Signal",
    "StepNode",
    "StudyError",
    "check",
    "fit",
    "keeps",
    "load",
    "plot",
    "predict",
    "rank",
    "read_scenario",
    "run",
    "save_mat",
    "tune",
]

# Names are imported on first use, so that `sensornet --help` does not wait for the compiler.
_MODULES = {
    "api": ("check", "predict", "rank", "run", "tune"),
    "simulation.events.generator_node": ("Node",),
    "errors": ("InputError", "ScenarioWarning", "StudyError"),
    "steps.declare": ("StepNode", "keeps"),
    "study.fitting": ("fit",),
    "network.failures.losses": ("Link",),
    "report.figures.catalogue": ("plot",),
    "report.exports.matlab": ("save_mat",),
    "scenario.loading": ("read_scenario",),
    # All through the schema, which tells each table where a stray key belongs.
    "scenario.schema": (
        *("Algorithm", "Failure", "Links", "Network", "Noise", "Recording", "Scenario", "Signal"),
    ),
    "results.store": ("Results", "load"),
}


__getattr__ = on_first_use(__name__, _MODULES)


def __dir__() -> list[str]:
    return __all__
