"""A whole scenario."""

import re
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from sensornet.errors import InputError
from sensornet.scenario.algorithm import Algorithm, MatchedStep
from sensornet.scenario.chips import CHIPS
from sensornet.scenario.energy import Energy
from sensornet.scenario.explain import nearest
from sensornet.scenario.failures import Failure
from sensornet.scenario.links import Clocks, Links
from sensornet.scenario.radio import Radio
from sensornet.scenario.recording import FieldModel, Recording
from sensornet.scenario.section import TOP, Section, declare_places
from sensornet.scenario.values import Count, Custom, NodeId, UsersFunction, scenario_folder
from sensornet.scenario.world import Network, Noise, Signal
from sensornet.support import limits

FORMAT = 1
SCORE_PREFIX = "score_"  # and its name: a score's column in the results
_TAKEN_ENDINGS = ("_low", "_high", "_difference", "_share")


class Record(Section):
    """What to keep beyond the usual tables."""

    messages: bool = False
    """Write every reception of the first run to `messages.parquet`."""
    frames: bool = False
    """Keep the first run's frames, backoffs and acknowledgements, for a timeline or a capture."""
    entries: tuple[Count, ...] = ()
    """Entries, counted from 1, whose true and estimated values to follow through the first run."""
    node: NodeId | None = None
    """The node whose estimate is followed; the first by default."""
    support: bool = False
    """Count, each round, how well the estimates' zeros match those of θ₀."""
    state: tuple[str, ...] = ()
    """Numbers that nodes keep, such as `step`, whose means by round and by node to keep."""
    weights: bool = False
    """Keep the mean weight that each node gives to each neighbour's estimate in steady state."""
    node_curves: bool = False
    """Keep each node's mean MSD, EMSE and MSE in every round."""
    harm: bool | Count = True
    """Repeat each run without each failure, to measure its harm. More than 6 failures are measured
    only all together; a number changes that limit, and `false` repeats nothing."""
    scores: dict[str, UsersFunction] = Field(default_factory=dict, max_length=limits.SCORES)
    """Your own measures, by name. Each is a function `f(node, truth)` that returns a number."""
    lead: str | None = None
    """The score that the report leads with. By default it leads with the MSD, if there is one."""
    msd: bool = True
    """`false` says that the truth is no parameter to estimate, so only scores see it. There is then
    no MSD, EMSE or MSE."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in self.scores:
            if not re.fullmatch(r"\w{1,60}", name):
                raise ValueError(f"scores: name {name!r} with up to 60 letters, digits and _")
            if name.endswith(_TAKEN_ENDINGS):
                raise ValueError(
                    f"scores: the ending of {name!r} is kept for a score's other columns; "
                    "choose another name"
                )
        if self.lead is not None and self.lead not in self.scores:
            advice = nearest(self.lead, self.scores) if self.scores else "add it to record.scores"
            raise ValueError(f"lead: there is no score {self.lead!r}; {advice}")
        return self


TABLES: dict[str, type[Section]] = {
    "network": Network,
    "noise": Noise,
    "signal": Signal,
    "recording": Recording,
    "links": Links,
    "radio": Radio,
    "energy": Energy,
    "clocks": Clocks,
    "failure": Failure,
    "algorithm": Algorithm,
    "record": Record,
}


class Scenario(Section):
    """A world, the algorithms to compare in it, and how often to run them."""

    format: Annotated[int, Field(ge=1)] = FORMAT
    """The version of the scenario format."""
    title: str | None = None
    """The question that the study asks; it heads the report."""
    seed: Annotated[int, Field(ge=0)] = 1
    """Fixes every random draw."""
    runs: Annotated[int, Field(ge=1, le=limits.RUNS)] = 10
    """Independent repetitions."""
    rounds: Annotated[int, Field(ge=1, le=limits.ROUNDS)] = 600
    """Rounds in each run."""
    steady_rounds: Count | None = None
    """The last rounds, over which steady-state figures are averaged; a third by default."""
    target_db: Annotated[float, Field(ge=-300, le=300)] = -20.0
    """The MSD that counts as settled."""
    engine: Literal["events", "rounds", "auto", "python"] = "events"
    """SimPy; the compiled engine; that one wherever it gives the same result; or, for debugging,
    SimPy with every step in plain Python and no workers."""
    network: Network = Network()
    noise: Noise = Noise()
    signal: Signal = Signal()
    recording: Recording | None = None
    links: Links = Links()
    radio: Radio = Radio()
    energy: Energy = Energy()
    clocks: Clocks = Clocks()
    failure: tuple[Failure, ...] = ()
    algorithm: Annotated[tuple[Algorithm, ...], Field(max_length=limits.ALGORITHMS)] = ()
    record: Record = Record()
    sweep: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(default_factory=dict)
    """Dotted keys with a list of values each. Every combination is run."""

    # Swept and overridden paths are relative to the same folder as all others.
    _folder: Path = PrivateAttr(default_factory=lambda: scenario_folder.get().resolve())

    @property
    def duration(self) -> float:
        """The length of a run, in seconds."""
        return self.rounds * self.links.period

    @property
    def has_motion(self) -> bool:
        return self.network.motion is not None

    @property
    def first_steady_round(self) -> int:
        return self.rounds - (self.steady_rounds or max(self.rounds // 3, 1))

    @property
    def fitted_model(self) -> FieldModel | None:
        """The kind of field to learn from the recording; None where [noise] states the field."""
        if self.recording is None or self.recording.fit == "none":
            return None
        return self.recording.fit or (None if self.noise.field_keys else "tree")

    def require_algorithms(self) -> None:
        if not self.algorithm:
            raise InputError("algorithm is missing; add an [[algorithm]] table")

    @model_validator(mode="before")
    @classmethod
    def _refuse_newer_format(cls, keys: Any) -> Any:
        version = keys.get("format") if isinstance(keys, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise ValueError(
                f"format {version} is newer than the format {FORMAT} that this sensornet reads; "
                "upgrade sensornet"
            )
        return keys

    @field_validator("sweep", mode="before")
    @classmethod
    def _join_unquoted_keys(cls, sweep: Any) -> Any:
        return joined_keys(sweep)

    @model_validator(mode="after")
    def _match_budget_and_radio(self) -> Self:
        """On copies, since scenarios may share a table."""
        budget, name = self.radio.budget, self.energy.radio
        vars(self)["energy"] = self.energy.at_power(budget.power_dbm if budget else 0.0)
        if budget:
            budget = budget.for_sensitivity(CHIPS[name].sensitivity_dbm if name else None)
            vars(self)["radio"] = self.radio.model_copy(update={"budget": budget})
        return self

    @model_validator(mode="after")
    def _check_recording(self) -> Self:
        if self.recording is None:  # with one, a scenario may serve only to fit a field
            self.require_algorithms()
        elif self.noise.change:
            raise ValueError("noise.change cannot alter a recording; remove one of them")
        if self.signal.data is not None and (self.recording or self.noise.change):
            other = "[recording]" if self.recording else "noise.change"
            raise ValueError(f"signal.data gives all the measurements; remove it or {other}")
        model = self.fitted_model
        if model and self.noise.field_keys - ({"dependency"} if model == "distance" else set()):
            raise ValueError(
                'recording.fit and [noise] both give the field; set recording.fit = "none", '
                "or remove [noise]"
            )
        return self

    @model_validator(mode="after")
    def _check_motion(self) -> Self:
        """Each of these is worked out for one graph, or for one set of positions."""
        found = {
            f'radio.medium = "{self.radio.medium}"': self.radio.medium != "ideal",
            "radio.budget": self.radio.budget is not None,
            "links.trace": self.links.trace is not None,
            "a function in links.loss": any(isinstance(each, Custom) for each in self.links.losses),
            "the failure of a region": any(failure.region for failure in self.failure),
            "record.weights": self.record.weights,
            "record.frames": self.record.frames,
        }
        for name in (name for name, applies in found.items() if applies and self.has_motion):
            raise ValueError(f"{name} needs nodes that stay put; remove it, or network.motion")
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.first_steady_round < 0:
            raise ValueError(
                f"steady_rounds ({self.steady_rounds}) exceeds rounds ({self.rounds}); lower it"
            )
        if self.duration > limits.SECONDS:
            raise ValueError(
                f"rounds × links.period is {self.duration:,.0f} seconds, past the limit of "
                f"{limits.SECONDS:,} (20 years); use fewer rounds, or shorten links.period"
            )
        labels = Counter(algorithm.label for algorithm in self.algorithm)
        for algorithm in self.algorithm:
            if labels[algorithm.label] > 1:
                raise ValueError(f"two algorithms have the label {algorithm.label!r}; rename one")
            step = algorithm.step
            if isinstance(step, MatchedStep) and step.match not in (None, *labels):
                raise ValueError(
                    f"algorithm.{algorithm.label}.step.match: no algorithm has the label "
                    f"{step.match!r}; {nearest(str(step.match), labels)}"
                )
        return self


declare_places({TOP: Scenario, **TABLES})


def joined_keys(sweep: Any) -> Any:
    """TOML reads an unquoted `links.loss = [...]` as a nested table; give it its dotted key."""
    if not isinstance(sweep, dict):
        return sweep
    joined: dict[str, Any] = {}
    for key, value in sweep.items():
        if isinstance(value, dict):
            joined |= {f"{key}.{name}": values for name, values in joined_keys(value).items()}
        else:
            joined[key] = value
    return joined
