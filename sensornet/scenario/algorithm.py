"""The [[algorithm]] table: what each node computes and sends."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sensornet.compiler.node_uses import attributes_used
from sensornet.compiler.reach import names_in
from sensornet.scenario.rules import Attractor, Combine, Rule, Threshold, Update, by_name
from sensornet.scenario.section import Section
from sensornet.scenario.strategies import LONGEST_HOLD, SEQUENCES, Lengthening, Part, Send, Strategy
from sensornet.scenario.values import (
    Count,
    Custom,
    NodeId,
    NonNegative,
    Positive,
    Scale,
    UsersFunction,
)
from sensornet.scenario.world import NoiseModel, Weights

Fraction = Annotated[float, Field(gt=0, lt=1)]


class MatchedStep(Section):
    """The common step that gives the mean error a chosen rate of decay."""

    match: str | None = None
    """The label of the algorithm whose rate to match."""
    rate: Fraction | None = None
    """The rate itself: the spectral radius of the mean recursion."""
    links: Literal["perfect", "lossy"] = "perfect"
    """Whether the rates are those on perfect links, or with the scenario's own steady loss."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self._allow_one_of("match", "rate"):
            raise ValueError("set match or rate")
        return self


class Projection(Section):
    """The settings of `strategy = "projection"`, whose `step` multiplies the extrapolation 𝓜."""

    slab: NonNegative
    """ε, the half width of each sample's hyperslab."""
    radius: Positive
    """The radius of the weighted ℓ1 ball: about the number of non-zero entries."""
    samples: Annotated[int, Field(ge=1, le=1024)] = 20
    """q, how many of the latest samples are used."""
    epsilon: Positive = 0.02
    """ε̃ in the ball's weights."""
    alpha: Annotated[float, Field(ge=0, lt=1)] = 0.85
    """α, how far large entries get larger steps."""
    late_alpha: Annotated[float, Field(ge=0, lt=1)] = 0.65
    """α from `late_round` on."""
    late_round: Annotated[int, Field(ge=0, le=2**31)] = 160
    """The round at which α changes."""


class Partial(Section):
    """Send a few entries at a time, in rotation. For the others a receiver uses its own."""

    scheme: Literal["partial"]
    entries: Count
    """L, the entries in each message."""


class TopK(Section):
    """Send only the largest entries. Receivers take the rest for zeros, so θ₀ must be sparse."""

    scheme: Literal["top-k"]
    entries: Count
    """k, the most entries in a message."""


class Quantized(Section):
    """Send the rounded difference from what receivers hold. The next message mends the rounding."""

    scheme: Literal["quantized"]
    bits: Annotated[int, Field(ge=2, le=16)]
    """Bits for each entry."""


Compression = Annotated[Partial | TopK | Quantized, Field(discriminator="scheme")]
_MOST_STEPS = 64

# The keys that have an effect on each part of a round.
_KEYS_OF_PART = {
    "adapt": {
        "update",
        "gradient",
        "assume",
        "attractor",
        "every",
        "forgetting",
        "missing_measurement",
    },
    "sparsify": {"threshold"},
    "send": {"weights", "missing", "max_age", "compression", "min_change", "refresh", "rejoin"},
    "combine": {"combine"},
    "fuse": {"gradient", "assume", "centre", "routes", "route_metric"},
    "project": {"projection"},
    "own exchange": {"weights", "missing", "max_age", "every"},
    "own step": {"every"},
    "generator": {"weights", "exchanges"},
}


class Algorithm(Section):
    """One estimator. All algorithms of a scenario see the same data and the same channel."""

    label: Annotated[str, Field(min_length=1, max_length=200)]
    """Its name in results and in dotted keys."""
    strategy: (
        Strategy
        | UsersFunction
        | Annotated[
            tuple[Part | UsersFunction | Send, ...], Field(min_length=1, max_length=_MOST_STEPS)
        ]
    )
    """The order of a node's steps: a name, your own sequence, or your own generator."""
    update: UsersFunction | Annotated[Update, by_name(Update)] = Update(rule="lms")
    """How a node adapts; LMS by default."""
    combine: UsersFunction | Annotated[Combine, by_name(Combine)] = Combine(rule="average")
    """How a node combines; by the weighted mean by default."""
    gradient: Literal["plain", "weighted", "gmrf", "residual", "learned"] = "plain"
    """The direction of adaptation."""
    step: Scale | tuple[Scale, ...] | Literal["per-node"] | MatchedStep | None = None
    """μ: one number, a list in node order, the nodes file's `step` column, or a matched rate.
    Needed by every update that uses it."""
    threshold: UsersFunction | Threshold | None = None
    """Needed by `acs` and `asc`."""
    attractor: Attractor | None = None
    """Makes the algorithm zero-attracting."""
    projection: Projection | None = None
    """Needed by `projection`."""
    weights: Weights | None = None
    """W for this algorithm, in place of `network.weights`."""
    sharing: Weights | None = None
    """Q, the weights of neighbours' gradients: a rule, or a matrix whose rows sum to 1."""
    assume: NoiseModel | None = None
    """The noise field that this algorithm believes in; the true one by default."""
    forgetting: Fraction = 0.99
    """How much of its past the `learned` gradient keeps at each sample."""
    centre: NodeId | None = None
    """The fusion centre of `central`; by default the node nearest to all others."""
    routes: Literal["fixed", "repair"] = "fixed"
    """Whether a node of `central` that stops getting the estimate asks for another route."""
    route_metric: Literal["hops", "etx"] = "hops"
    """What makes a route of `central` short: few hops, or few expected transmissions (ETX). A
    link's ETX is 1 over the product of its mean delivery in the two directions."""
    start: Literal["zero", "random"] = "zero"
    """The first estimate: zero, or independent standard normal entries."""
    precision: Literal["float16", "float32", "float64"] = "float32"
    """The format of each value in a message."""
    missing: Literal["self", "renormalize", "last"] = "self"
    """What stands in for an estimate that did not arrive in time."""
    max_age: Annotated[int, Field(ge=0, le=2**31)] = 10
    """With `missing = "last"`, the age in rounds past which a copy is no longer used."""
    missing_measurement: Literal["drop", "condition"] = "drop"
    """Leave out just its cross term, or use the field over the neighbours that were heard."""
    rejoin: Literal["send", "listen"] = "send"
    """What a node does first when it restarts with no memory: send as usual, or take up its
    neighbours' estimates."""
    every: Annotated[int, Field(ge=1, le=LONGEST_HOLD)] = 1
    """Hold the estimate for this many rounds, then exchange and adapt once on all their samples."""
    lengthen: Lengthening | None = None
    """Let those holds grow once the estimate has settled."""
    residual_bits: Annotated[int, Field(ge=2, le=16)] | None = None
    """Round each residual that the `residual` or `learned` gradient sends to this many bits."""
    compression: UsersFunction | Compression | None = None
    """A shorter form for estimates."""
    min_change: Positive | None = None
    """Send an estimate only when it is farther than this from the last one sent."""
    refresh: Annotated[int, Field(ge=1, le=10_000)] = 10
    """With `min_change` or quantized differences, start afresh once in this many exchanges."""
    exchanges: Annotated[int, Field(ge=0, le=64)] = 1
    """How many times your own generator yields in a round."""

    @property
    def family(self) -> str:
        """The strategy's name; for a user's own, "sequence" or, if it is a generator, "custom"."""
        if isinstance(self.strategy, str):
            return self.strategy
        return "sequence" if isinstance(self.strategy, tuple) else "custom"

    @property
    def parts(self) -> tuple[str | Custom | Send, ...]:
        if isinstance(self.strategy, Custom):
            return ("generator",)
        return SEQUENCES[self.strategy] if isinstance(self.strategy, str) else self.strategy

    @property
    def is_lms(self) -> bool:
        return isinstance(self.update, Rule) and self.update.rule == "lms"

    @property
    def averages(self) -> bool:
        return isinstance(self.combine, Rule) and self.combine.rule == "average"

    @property
    def follows_gradient(self) -> bool:
        """Whether the update moves along the direction that `gradient` gives."""
        function = self.update.function
        is_its_own = "direction" in getattr(function, "keeps", ())
        return self.is_lms or ("direction" in attributes_used(function) and not is_its_own)

    @property
    def uses_step(self) -> bool:
        if {"fuse", "project", "generator"} & {p for p in self.parts if isinstance(p, str)}:
            return True
        if "adapt" in self.parts and self.is_lms:
            return True
        own = [p for p in (*self.parts, self.combine, self.compression) if isinstance(p, Custom)]
        chosen = [self.update] if "adapt" in self.parts else []
        return any("step" in names_in(each.function) for each in (*own, *chosen))

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        allowed = set().union(*(_KEYS_OF_PART[_kind(part)] for part in self.parts))
        if "adapt" in self.parts and "send" in self.parts:
            allowed.add("sharing")
        for key in sorted({"sharing"}.union(*_KEYS_OF_PART.values()) - allowed):
            if self.differs(key):
                raise ValueError(f"{key} has no effect on strategy {self.family!r}; remove it")
        for key in allowed & {"threshold", "projection"}:
            if getattr(self, key) is None:
                raise ValueError(f"strategy {self.family!r} needs the key {key}")
        if self.step is None and self.uses_step:
            raise ValueError("step is missing")
        return self

    @model_validator(mode="after")
    def _check_update(self) -> Self:
        if self.follows_gradient:
            return self
        remedy = "use LMS" if isinstance(self.update, Rule) else "let it follow node.direction"
        name = self.update.rule if isinstance(self.update, Rule) else "your update"
        for key in ("gradient", "sharing"):
            if self.differs(key):
                raise ValueError(
                    f"{name} works on the node's own error, and has no place for the direction "
                    f"that {key} gives; remove {key}, or {remedy}"
                )
        if self.attractor and self.step is None:
            raise ValueError("attractor pulls by step × rho; give step a number")
        return self

    @model_validator(mode="after")
    def _check_holds(self) -> Self:
        if self.residual_bits and self.gradient not in ("residual", "learned"):
            raise ValueError('residual_bits needs residuals to send; set gradient = "residual"')
        if self.lengthen and not ("adapt" in self.parts and self.follows_gradient):
            raise ValueError("lengthen needs nodes that adapt along a gradient, as with LMS")
        if self.lengthen and not 1 < self.every < self.lengthen.longest:
            raise ValueError("lengthen needs every to be 2 or more, and below lengthen.longest")
        return self

    @model_validator(mode="after")
    def _check_sequence(self) -> Self:
        if self.parts.count("send") > 1 and (self.compression or self.min_change):
            raise ValueError(
                'compression and min_change serve one "send" a round; remove the others'
            )
        has_estimates = False
        for part in self.parts:
            if part == "combine" and not has_estimates:
                raise ValueError('"combine" must follow "send", with no other exchange between')
            if part == "send" or isinstance(part, Send):
                has_estimates = not isinstance(part, Send) or part.send == ("estimate",)
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.gradient in ("residual", "learned"):
            if self.family == "central":
                raise ValueError('a fusion centre sees every residual; use gradient = "gmrf"')
            if self.sharing is not None:
                raise ValueError(f"sharing does not work with the {self.gradient} gradient")
        if self.missing_measurement == "condition":
            if self.gradient not in ("residual", "gmrf"):
                raise ValueError('missing_measurement needs gradient = "residual" or "gmrf"')
            if self.sharing is not None:
                raise ValueError("sharing relays a potential as it is; remove missing_measurement")
        if self.sharing is not None and self.every > 1:
            raise ValueError("sharing relays every round's samples; remove it or every")
        if self.family == "projection" and isinstance(self.step, MatchedStep):
            raise ValueError("projection has no mean recursion to match; give step a number")
        return self


def _kind(part: str | Custom | Send) -> str:
    if isinstance(part, str):
        return part
    return "own exchange" if isinstance(part, Send) else "own step"
