"""Simulate sensor networks that estimate a parameter together.

Names are imported on first use, so that `sensornet --help` does not wait for the compiler.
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
