"""Cut a scenario down to the algorithm to match, and put a candidate beside it."""

from dataclasses import dataclass
from typing import Any

from sensornet.errors import InputError
from sensornet.scenario.algorithm import Algorithm, MatchedStep
from sensornet.scenario.explain import nearest
from sensornet.scenario.overrides import overridden
from sensornet.scenario.schema import Scenario
from sensornet.study.tuning.candidate import TUNED, Candidate

_EARLIER = "tuned before"


@dataclass(frozen=True)
class Baseline:
    given: Scenario
    labels: tuple[str, ...]  # of the algorithm to match, then any that its step is matched to
    sweep: dict[str, str]  # each swept key that stays, and what it was called

    @property
    def like(self) -> Algorithm:
        return self.scenario().algorithm[0]

    @property
    def renaming(self) -> dict[str, str]:
        """Settings that free the winner's label, where an earlier winner is to be matched."""
        return {"algorithm.0.label": _EARLIER} if self.labels[0] == TUNED else {}

    def scenario(self, winner: Candidate | None = None) -> Scenario:
        by_label = {algorithm.label: algorithm for algorithm in self.given.algorithm}
        algorithms = [by_label[label] for label in self.labels]
        algorithms += [winner.beside(algorithms[0])] if winner else []
        sweep = {key: self.given.sweep[old] for key, old in self.sweep.items()}
        return overridden(self.given, {"algorithm": algorithms, **self.renaming, "sweep": sweep})


def baseline_of(scenario: Scenario, like: Any) -> Baseline:
    scenario.require_algorithms()
    by_label = {algorithm.label: algorithm for algorithm in scenario.algorithm}
    labels = [scenario.algorithm[0].label if like is None else like]
    if not isinstance(like, str | None) or labels[0] not in by_label:
        raise InputError(
            f"like: no algorithm has the label {like!r}; {nearest(str(like), by_label)}"
        )
    while isinstance(step := by_label[labels[-1]].step, MatchedStep) and step.match:
        if step.match in labels:  # planning refuses the circle
            break
        labels.append(step.match)
    sweep = {new: key for key in scenario.sweep for new in _swept(key, [*by_label], labels)}
    return Baseline(scenario, tuple(labels), sweep)


def _swept(key: str, all_labels: list[str], labels: list[str]) -> list[str]:
    """A swept key of an algorithm stays with that algorithm, and never reaches the winner."""
    if key == "algorithm":
        raise InputError("sweep: tuning needs one algorithm to match, so do not sweep the list")
    if key == "engine" or key.partition(".")[0] == "record":  # which change no result
        return []
    if not key.startswith("algorithm."):
        return [key]
    path = key.removeprefix("algorithm.")
    fitting = [label for label in all_labels if f"{path}.".startswith(f"{label}.")]
    name = label = max(fitting, key=len, default=path.partition(".")[0])
    if not fitting and name == "*":
        label = labels[0]
    elif not fitting and name.isdecimal() and int(name) < len(all_labels):
        label = all_labels[int(name)]
    if label not in labels:
        return []
    return [f"algorithm.{_EARLIER if label == TUNED else label}{path[len(name) :]}"]
