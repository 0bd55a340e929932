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
    """What a study records beyond the usual tables."""

    messages: bool = False
    """Whether to write every reception of a message in the first run to
    `messages.parquet`."""
    frames: bool = False
    """Whether to keep the first run's frames, backoffs and acknowledgements. The timeline
    figure and packet captures need them."""
    entries: tuple[Count, ...] = ()
    """The entries of the parameter to follow through the first run, counted from 1. Their
    true and estimated values are kept for each round."""
    node: NodeId | None = None
    """The node whose estimate of those entries is kept. By default it is the first node."""
    support: bool = False
    """Whether to count, in each round, how well the zeros of the estimates match those of
    the true parameter."""
    state: tuple[str, ...] = ()
    """The names of numbers that nodes keep, such as `step`. Their means are recorded for
    each round and for each node."""
    weights: bool = False
    """Whether to keep the mean weight that each node gives to each neighbour's estimate in
    steady state."""
    node_curves: bool = False
    """Whether to keep each node's own learning curves: its mean-square deviation (MSD),
    excess mean-square error (EMSE) and mean-square error (MSE) in every round."""
    harm: bool | Count = True
    """Whether to measure each failure's harm, by repeating every run without it. If there
    are more than 6 failures, only their joint harm is measured. A number sets another limit
    than 6, and `false` repeats nothing."""
    scores: dict[str, UsersFunction] = Field(default_factory=dict, max_length=limits.SCORES)
    """Your own measures of quality, by name. Each is a function `f(node, truth)` that
    returns a number."""
    lead: str | None = None
    """The name of the score that the report opens with. By default it opens with the MSD,
    if the study has one."""
    msd: bool = True
    """Whether the truth is a parameter that the nodes estimate. If it is not, only your
    scores see it, and the study has no MSD, EMSE or MSE."""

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
    """A whole study: a network, its data, the algorithms to compare, and how often to run them.

    Its keys are those of a scenario's TOML file. Any table inside it can be a dictionary, so
    `links={"loss": 0.1}` is the same as `links=Links(loss=0.1)`. A time is a number of seconds, or
    text such as `"2 ms"`. A wrong key or value raises `InputError`. A scenario cannot be changed,
    but `read_scenario` makes a changed copy.

    Example:
        This study has two points, one for each probability of loss.

        >>> import sensornet
        >>> scenario = sensornet.Scenario(
        ...     runs=20,
        ...     network=sensornet.Network(nodes=6, layout="ring"),
        ...     signal=sensornet.Signal(size=4),
        ...     algorithm=[sensornet.Algorithm(label="atc", strategy="atc", step=0.1)],
        ...     sweep={"links.loss": [0.0, 0.3]},
        ... )
        >>> sensornet.check(scenario)["points"]
        2
    """

    format: Annotated[int, Field(ge=1)] = FORMAT
    """The version of the scenario format."""
    title: str | None = None
    """The question that the study asks. It is the heading of the report."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The seed of every random draw. The same seed gives the same results."""
    runs: Annotated[int, Field(ge=1, le=limits.RUNS)] = 10
    """The number of independent (Monte Carlo) runs that results are averaged over."""
    rounds: Annotated[int, Field(ge=1, le=limits.ROUNDS)] = 600
    """The number of rounds in each run. In a round, each node takes one sample."""
    steady_rounds: Count | None = None
    """How many rounds at the end of a run count as its steady state. By default it is the
    last third."""
    target_db: Annotated[float, Field(ge=-300, le=300)] = -20.0
    """The mean-square deviation (MSD), in dB, at which an algorithm counts as settled."""
    engine: Literal["events", "rounds", "auto", "python"] = "events"
    """What runs the simulation. `"events"` is the discrete-event engine, built on SimPy,
    which can run any scenario. `"rounds"` is a faster, compiled engine, which refuses some
    features. `"auto"` takes that one wherever it gives the same result. `"python"` is for
    debugging: it is `"events"` in one process, with every step in plain Python."""
    network: Network = Network()
    """The nodes, and the links between them."""
    noise: Noise = Noise()
    """The noise in the nodes' measurements."""
    signal: Signal = Signal()
    """The true parameter and the regressors."""
    recording: Recording | None = None
    """Real readings, to use in place of generated ones."""
    links: Links = Links()
    """The timing, framing and loss of messages."""
    radio: Radio = Radio()
    """How nodes take turns on the radio channel, and how their signals fade with
    distance."""
    energy: Energy = Energy()
    """The currents that a node draws, and its battery."""
    clocks: Clocks = Clocks()
    """The offset and drift of the nodes' clocks, and their sleep."""
    failure: tuple[Failure, ...] = ()
    """A list of the outages of links and nodes, and of faulty nodes."""
    algorithm: Annotated[tuple[Algorithm, ...], Field(max_length=limits.ALGORITHMS)] = ()
    """A list of the algorithms to compare. A study needs at least one."""
    record: Record = Record()
    """What to record beyond the usual tables."""
    sweep: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(default_factory=dict)
    """The keys to vary, such as `links.loss`, with a list of values for each. The study is
    run for every combination of values, and each is called a point."""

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
