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
    """A step size, the same at all nodes, that makes the mean error decay at a chosen rate. It lets
    you compare algorithms at the same speed of convergence."""

    match: str | None = None
    """The label of the algorithm whose rate of convergence to match."""
    rate: Fraction | None = None
    """The rate itself, in place of `match`. It is the factor by which the mean error
    shrinks in a round: the spectral radius of its recursion."""
    links: Literal["perfect", "lossy"] = "perfect"
    """Whether the rates are worked out for `"perfect"` links, or for `"lossy"` ones with
    the scenario's own steady loss."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self._allow_one_of("match", "rate"):
            raise ValueError("set match or rate")
        return self


class Projection(Section):
    """The settings of `strategy = "projection"`, which projects the estimate onto a hyperslab
    around each recent sample, and then onto a weighted ℓ1 ball. The algorithm's `step` multiplies
    the extrapolation factor 𝓜."""

    slab: NonNegative
    """The half width ε of each hyperslab. A sample whose error is smaller than this does
    not move the estimate."""
    radius: Positive
    """The radius of the weighted ℓ1 ball. Set it to about the number of non-zero
    entries."""
    samples: Annotated[int, Field(ge=1, le=1024)] = 20
    """The number q of recent samples that each update uses."""
    epsilon: Positive = 0.02
    """The small constant ε̃ in the ball's weights, which are 1 / (ε̃ + the entry's
    magnitude)."""
    alpha: Annotated[float, Field(ge=0, lt=1)] = 0.85
    """The share α of the step that is spread in proportion to the entries' magnitudes. At
    0, all entries get the same step."""
    late_alpha: Annotated[float, Field(ge=0, lt=1)] = 0.65
    """The value of α from `late_round` on."""
    late_round: Annotated[int, Field(ge=0, le=2**31)] = 160
    """The round at which α changes from `alpha` to `late_alpha`."""


class Partial(Section):
    """A node sends a few entries of its estimate at a time, in rotation. For the other entries, a
    receiver uses its own values."""

    scheme: Literal["partial"]
    """The name of this scheme."""
    entries: Count
    """The number L of entries in each message."""


class TopK(Section):
    """A node sends only the largest entries of its estimate. Receivers take the others for zeros,
    so the true parameter must be sparse."""

    scheme: Literal["top-k"]
    """The name of this scheme."""
    entries: Count
    """The largest number k of entries in a message."""


class Quantized(Section):
    """A node sends the difference between its estimate and the copy that receivers hold, rounded to
    a few bits. The next message makes up for the rounding error."""

    scheme: Literal["quantized"]
    """The name of this scheme."""
    bits: Annotated[int, Field(ge=2, le=16)]
    """The number of bits for each entry."""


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
    """One way for the nodes to estimate the parameter: what they compute, and what they send. All
    algorithms of a scenario see the same data and the same lost messages.

    Most algorithms need only `label`, `strategy` and `step`.

    Example:
        Diffusion that thresholds its estimates before it sends them, in half precision:

        >>> import sensornet
        >>> sparse = sensornet.Algorithm(
        ...     label="sparse",
        ...     strategy="asc",
        ...     step=0.05,
        ...     threshold={"rule": "l1", "gamma": 0.001},
        ...     precision="float16",
        ... )
        >>> sparse.threshold.gamma, sparse.update.rule
        (0.001, 'lms')
    """

    label: Annotated[str, Field(min_length=1, max_length=200)]
    """The algorithm's name in results, and in dotted keys such as
    `algorithm.LABEL.step`."""
    strategy: (
        Strategy
        | UsersFunction
        | Annotated[
            tuple[Part | UsersFunction | Send, ...], Field(min_length=1, max_length=_MOST_STEPS)
        ]
    )
    """What a node does in a round. `"alone"` only adapts. `"atc"` adapts and then combines
    its estimate with its neighbours', and `"cta"` combines and then adapts. `"acs"` is
    adapt, combine, sparsify, and `"asc"` is adapt, sparsify, combine. `"central"` sends all
    measurements to a fusion centre. `"projection"` combines and then adapts by projections.
    You can also give your own generator, or a list. The list can hold the parts `"adapt"`,
    `"sparsify"`, `"send"` and `"combine"`, your own steps, and a table for each exchange of
    your own."""
    update: UsersFunction | Annotated[Update, by_name(Update)] = Update(rule="lms")
    """How a node adapts its estimate to a sample. The default is `"lms"`, least mean
    squares (LMS). The others are `"nlms"` (normalized LMS), `"sign"` (sign-error LMS),
    `"correntropy"` (maximum correntropy) and `"rls"` (recursive least squares). Give a
    name, a table with the rule's settings, or your own function `f(node)`."""
    combine: UsersFunction | Annotated[Combine, by_name(Combine)] = Combine(rule="average")
    """How a node merges the estimates that it heard with its own. The default is
    `"average"`, the weighted mean. `"adaptive"` learns which neighbours to trust, and
    `"median"` takes the median of each entry. Give a name, a table with the rule's
    settings, or your own function `f(node, heard, weights)`."""
    gradient: Literal["plain", "weighted", "gmrf", "residual", "learned"] = "plain"
    """The direction in which a node adapts. `"plain"` is its regressor times its own error,
    as in ordinary LMS, and `"weighted"` divides that by its noise variance. The other three
    use the noise's correlation between neighbours. `"gmrf"` follows the Gaussian Markov
    random field, and needs neighbours' whole samples. `"residual"` needs only their errors,
    one value each. `"learned"` does too, and learns the correlations as it runs."""
    step: Scale | tuple[Scale, ...] | Literal["per-node"] | MatchedStep | None = None
    """The step size μ, which most updates need. Give one number for all nodes, or a list in
    node order. `"per-node"` reads the `step` column of the nodes file. A table chooses the
    step size that gives a certain rate of convergence, such as another algorithm's."""
    threshold: UsersFunction | Threshold | None = None
    """The function that sets an estimate's small entries to zero. The strategies `acs` and
    `asc` need it. Give a table whose `rule` is `"l1"` (soft thresholding),
    `"reweighted-l1"`, `"garrote"` (the non-negative garrote) or `"l0"`. You can also give
    your own function `f(estimate)`, which returns a sparser estimate."""
    attractor: Attractor | None = None
    """A pull towards zero that is added to each adaptation, as in zero-attracting LMS. Give
    a table whose `rule` is `"l1"`, `"reweighted-l1"` or `"l0"`, after the penalty that it
    descends."""
    projection: Projection | None = None
    """The settings of the strategy `projection`, which needs them."""
    weights: Weights | None = None
    """The combination weights W for this algorithm. It takes the same values as
    `network.weights`, which is the default."""
    sharing: Weights | None = None
    """The weights Q with which nodes also adapt along their neighbours' gradients. Give one
    of the rules of `network.weights`, or a matrix whose rows sum to 1. By default each node
    uses only its own gradient."""
    assume: NoiseModel | None = None
    """The noise field that this algorithm takes to be true, for studying a wrong model. By
    default it knows the true one."""
    forgetting: Fraction = 0.99
    """The forgetting factor of the `learned` gradient: the share of its past statistics
    that it keeps at each sample."""
    centre: NodeId | None = None
    """The id of the node that is the fusion centre of the strategy `central`. By default it
    is the node with the shortest routes, in total, to all others."""
    routes: Literal["fixed", "repair"] = "fixed"
    """Whether the routes of `central` stay `"fixed"`. With `"repair"`, a node that stops
    getting the centre's estimate asks for another route."""
    route_metric: Literal["hops", "etx"] = "hops"
    """What the routes of `central` minimize: the number of `"hops"`, or with `"etx"` the
    expected number of transmissions (ETX). A link's ETX is 1 over the product of its mean
    delivery ratios in the two directions."""
    start: Literal["zero", "random"] = "zero"
    """Each node's first estimate. It is `"zero"`, or `"random"` with independent standard
    normal entries."""
    precision: Literal["float16", "float32", "float64"] = "float32"
    """The format of each value in a message. `"float16"` takes 2 bytes, `"float32"` takes
    4, and `"float64"` takes 8."""
    missing: Literal["self", "renormalize", "last"] = "self"
    """What a node does when a neighbour's estimate does not arrive in time. `"self"` gives
    that weight to its own estimate. `"renormalize"` spreads it over all the estimates at
    hand. `"last"` uses the latest copy that it has from that neighbour."""
    max_age: Annotated[int, Field(ge=0, le=2**31)] = 10
    """With `missing = "last"`, the age in rounds past which a copy is no longer used."""
    missing_measurement: Literal["drop", "condition"] = "drop"
    """What the `gmrf` or `residual` gradient does when a neighbour's measurement does not
    arrive. `"drop"` leaves out just that neighbour's term. `"condition"` also adjusts the
    node's own term, to suit the noise field over the neighbours that were heard."""
    rejoin: Literal["send", "listen"] = "send"
    """What a node does first after it restarts with no memory. With `"send"`, it sends its
    estimate as usual. With `"listen"`, it stays silent until it has taken over its
    neighbours' estimates."""
    every: Annotated[int, Field(ge=1, le=LONGEST_HOLD)] = 1
    """The number of rounds from one exchange of messages to the next, which is called a
    hold. A node keeps its estimate through a hold, and then adapts once on all the hold's
    samples."""
    lengthen: Lengthening | None = None
    """Makes the holds of `every` grow longer after a given round, when the estimate has
    settled."""
    residual_bits: Annotated[int, Field(ge=2, le=16)] | None = None
    """The number of bits to which the `residual` or `learned` gradient rounds each error
    that it sends. By default errors are sent at `precision`."""
    compression: UsersFunction | Compression | None = None
    """A shorter form for the estimates that a node sends. The `scheme` `"partial"` sends a
    few `entries` in rotation, and `"top-k"` the largest `entries`. `"quantized"` sends
    changes, rounded to a few `bits`. You can also give your own function `f(node)`, which
    returns the values to send."""
    min_change: Positive | None = None
    """A node sends its estimate only if it is at least this far, in Euclidean distance,
    from the last one that it sent. By default it always sends."""
    refresh: Annotated[int, Field(ge=1, le=10_000)] = 10
    """With `min_change` or quantized compression, a node sends its whole estimate at least
    once in this many exchanges. That mends the copies of receivers that lost a message."""
    exchanges: Annotated[int, Field(ge=0, le=64)] = 1
    """The most times that your own generator yields in a round."""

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
