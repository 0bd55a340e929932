"""The tables that describe what is sensed: [network], [noise] and [signal]."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WrapValidator, model_validator
from pydantic_core import PydanticCustomError

from sensornet.scenario.section import Section
from sensornet.scenario.values import (
    Amount,
    Count,
    Duration,
    Interval,
    NodeId,
    NonNegative,
    Probability,
    Scale,
    Source,
    UsersFunction,
)
from sensornet.support import limits

Weights = Literal["uniform", "metropolis", "relative-degree"] | Source
Variances = Scale | Annotated[tuple[Scale, ...], Field(min_length=1, max_length=limits.NODES)]
Entries = Annotated[tuple[Amount, ...], Field(min_length=1, max_length=limits.SIZE)]
Rows = Annotated[tuple[Entries, ...], Field(min_length=1, max_length=limits.NODES)]


def _by_dimensions(value: Any, validate: Callable[[Any], Any]) -> Any:
    """A vector is a list. A table stays as it is, or it would pass for the list of its headings."""
    dimensions = getattr(value, "ndim", 0)
    return value if dimensions > 1 else validate(list(value) if dimensions else value)


def _not_a_file(value: Any) -> Any:
    if isinstance(value, dict) and "file" in value:
        raise PydanticCustomError("model_type", "a file")
    return value


BY_DIMENSIONS = WrapValidator(_by_dimensions)


class Waypoints(Section):
    """Random waypoints within the nodes' bounding box, drawn anew each run."""

    model: Literal["waypoint"]
    speed: Annotated[NonNegative, Field(le=limits.MAGNITUDE)]
    """In the units of the nodes' positions a second."""
    pause: Duration = 0.0
    """How long a node rests at each waypoint."""


class Network(Section):
    """The nodes, and which of them can hear each other."""

    nodes: Annotated[int, Field(ge=1, le=limits.NODES)] | Source | None = None
    """How many nodes to place, or a file of them. File order is node order."""
    layout: Literal["random", "grid", "ring"] = "random"
    """How a number of nodes is placed in the unit square. Grids and rings bring their own links."""
    radius: NonNegative | None = None
    """Link all nodes up to this far apart; in km for latitude and longitude."""
    neighbours: Count | None = None
    """Link each node with this many nearest nodes."""
    edges: Source | None = None
    """A graph file that gives the links. Its `loss` and `delay` columns add to those of [links]."""
    directed: bool = False
    """Whether each link of `edges` carries messages one way, from its first node to its second. In
    a matrix, the row sends."""
    motion: (
        Literal["steps"] | Annotated[Waypoints, BeforeValidator(_not_a_file)] | Source | None
    ) = None
    """Let nodes move: by random waypoints, along a file of tracks, or as your own steps assign
    `node.position`. A link exists in a round if its ends start it within `radius`."""
    without: tuple[NodeId, ...] = ()
    """Nodes to leave out."""
    weights: Weights = "uniform"
    """The combination weights W: a rule, or a matrix whose columns sum to 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._allow_one_of("radius", "neighbours", "edges")
        if self.motion is not None and self.radius is None:
            raise ValueError("under motion, links follow distance; set radius")
        if self.directed and self.edges is None:
            raise ValueError("directed is for the links of edges; set edges, or remove it")
        if self.layout != "random" and not isinstance(self.nodes, int):
            raise ValueError("layout places a number of nodes; set nodes to a number")
        return self


class NoiseModel(Section):
    """A Gaussian Markov random field. Outside [noise], keys left out keep their [noise] values."""

    variance: Variances = 0.01
    """σ²: one number, or a list in node order. A `noise_variance` in the nodes file comes first."""
    nugget: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    """ν. Dependency neighbours a distance d apart have correlation ν·exp(−κd)."""
    decay: NonNegative = 0.0
    """κ, per unit of distance."""
    dependency: Literal["spanning-tree", "none"] | Source = "spanning-tree"
    """The dependency forest: the shortest spanning tree of the links, no edges, or a graph file."""
    precision: Source | None = None
    """The precision matrix B itself, in place of the four keys above. It may have cycles."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        stated = self.model_fields_set & {"variance", "nugget", "decay", "dependency"}
        if self.precision is not None and stated:
            raise ValueError(f"precision gives the whole field; remove {', '.join(sorted(stated))}")
        return self

    def amended(self, changes: "NoiseModel") -> "NoiseModel":
        """This field with the keys that `changes` sets."""
        old, new = (
            {key: value for key, value in model.given().items() if key in NoiseModel.model_fields}
            for model in (self, changes)
        )
        if changes.precision is not None or (self.precision is not None and new):
            old = {}
        return NoiseModel(**old | new)


class NoiseChange(NoiseModel):
    """Another field from some time on. Algorithms are not told of it."""

    start: Duration
    """When this field takes over."""


class Impulses(Section):
    """Now and then a further Gaussian value in a node's noise. Algorithms are not told of it."""

    probability: Probability
    """The chance of an impulse, for each node and round."""
    variance: Scale
    """The variance of an impulse."""


class Noise(NoiseModel):
    """The measurement noise: a Gaussian Markov random field, independent over rounds."""

    change: tuple[NoiseChange, ...] = ()
    """Later fields."""
    impulses: Impulses | None = None
    """Impulsive noise on top of the field."""

    @property
    def field_keys(self) -> set[str]:
        """Those given that describe the first field."""
        return self.model_fields_set & NoiseModel.model_fields.keys()


class Motion(Section):
    """A moving parameter: θ[k] = factor·θ[k−1] + s[k], with independent Gaussian entries in s."""

    variance: NonNegative
    """The variance of each entry of s."""
    mean: Amount = 0.0
    """The mean of each entry of s."""
    factor: Annotated[float, Field(ge=-1, le=1)] = 1.0
    """1 gives a random walk."""
    mean_active: Interval | None = None
    """The mean time that an entry moves before it drops to zero."""
    mean_zero: Interval | None = None
    """The mean time that it then stays at zero."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.mean_active is None) != (self.mean_zero is None):
            raise ValueError("mean_active and mean_zero go together; set both or neither")
        return self


class Drawn(Section):
    """A θ₀ that is drawn anew each run, with independent Gaussian entries."""

    mean: Amount = 0.0
    """The mean of each entry."""
    variance: Scale = 1.0
    """The variance of each entry."""


class DelayLine(Section):
    """Each node's u holds the last M values of its own AR(1) input, the latest first."""

    correlation: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    """ρ, between one value of the input and the next."""


class Signal(Section):
    """The true parameter θ₀ and the regressors u."""

    size: Annotated[int, Field(ge=1, le=limits.SIZE)] | None = None
    """M, the number of entries. A list of values or a trajectory gives it too."""
    values: Annotated[
        Amount
        | Entries
        | Rows
        | Literal["random"]
        | Annotated[Drawn, BeforeValidator(_not_a_file)]
        | Source,
        BY_DIMENSIONS,
    ] = 1.0
    """The entries of θ₀, or one number for all of them; a row of entries for each node; a file of
    either; or a new draw each run, where "random" is standard normal."""
    nonzeros: Annotated[int, Field(ge=0)] | None = None
    """Keep this many entries, placed anew each run, and set the rest to zero."""
    motion: Motion | None = None
    """Let the kept entries move, starting from their values."""
    trajectory: Source | None = None
    """A table of θ₀ with a row for each round, in place of the three keys above."""
    regressor_variance: Variances = 1.0
    """The variance of each entry of u: one number, or a list in node order. A `regressor_variance`
    in the nodes file comes first."""
    regressor_covariance: tuple[tuple[Amount, ...], ...] | Source | None = None
    """A full covariance in place of all variances: M × M, or N × M × M with one for each node."""
    delay_line: DelayLine | None = None
    """Shift u along one input, in place of drawing it anew each round."""
    data: UsersFunction | None = None
    """Your own function that supplies u, x and θ₀. A reading can have several values."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        idle = self.model_fields_set - {"data", "size", "regressor_variance"}
        if self.data is not None and (idle := set(filter(self.differs, idle))):
            raise ValueError(f"data gives u, x and θ₀ in full; remove {', '.join(sorted(idle))}")
        self._allow_one_of("delay_line", "regressor_covariance")
        if isinstance(self.values, tuple):
            listed = listed_size(self.values, "values")
            if self.size not in (None, listed):
                raise ValueError(f"size is {self.size}, but values lists {listed} entries")
        if self.trajectory is not None and self.model_fields_set & {"values", "nonzeros", "motion"}:
            raise ValueError("trajectory gives θ₀ in full; remove values, nonzeros and motion")
        return self


def listed_size(values: tuple[Any, ...], key: str) -> int:
    """M, for a list of entries or a list of such lists."""
    sizes = {len(row) for row in values if isinstance(row, tuple)} or {len(values)}
    if len(sizes) > 1:
        raise ValueError(f"the rows of {key} differ in length; give each node as many entries")
    return sizes.pop()
