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
    """Random waypoint motion. Each node goes straight to one random point after another, within the
    nodes' bounding box. The points are drawn anew for each run."""

    model: Literal["waypoint"]
    """The name of this model."""
    speed: Annotated[NonNegative, Field(le=limits.MAGNITUDE)]
    """The distance that a node covers in a second, in the units of the nodes' positions."""
    pause: Duration = 0.0
    """How long a node rests at each waypoint."""


class Network(Section):
    """The nodes, and which of them can hear each other.

    Give the links by one of `radius`, `neighbours` and `edges`, or let a grid or ring bring its
    own. In place of a file, you can give a DataFrame, an array or a NetworkX graph.

    Example:
        >>> import sensornet
        >>> grid = sensornet.Network(nodes=9, layout="grid")
        >>> scenario = sensornet.Scenario(
        ...     network=grid,
        ...     signal={"size": 4},
        ...     algorithm=[{"label": "atc", "strategy": "atc", "step": 0.1}],
        ... )
        >>> sensornet.check(scenario)["edges"]
        12
    """

    nodes: Annotated[int, Field(ge=1, le=limits.NODES)] | Source | None = None
    """The number of nodes to place, or a file with a row for each node. The order of its
    rows is the node order, which lists of values for each node follow."""
    layout: Literal["random", "grid", "ring"] = "random"
    """How a number of nodes is placed in the unit square: at `"random"`, on a `"grid"` or
    in a `"ring"`. A grid or ring comes with its own links."""
    radius: NonNegative | None = None
    """Links every pair of nodes that are at most this far apart. It is in the units of the
    nodes' positions, or in km for latitude and longitude."""
    neighbours: Count | None = None
    """Links each node with this many of its nearest nodes."""
    edges: Source | None = None
    """A graph file that gives the links. If it has the columns `loss` and `delay`, they
    apply on top of `links.loss` and `links.delay`."""
    directed: bool = False
    """Whether each link of `edges` carries messages one way only, from its first node to
    its second. In a matrix, the row is the sender."""
    motion: (
        Literal["steps"] | Annotated[Waypoints, BeforeValidator(_not_a_file)] | Source | None
    ) = None
    """Makes the nodes move. Give a table for random waypoints, or a file of tracks. With
    `"steps"`, your own steps move them by assigning to `node.position`. Two nodes are
    linked in a round if they start it within `radius` of each other."""
    without: tuple[NodeId, ...] = ()
    """The ids of nodes to leave out."""
    weights: Weights = "uniform"
    """The combination weights W, with which a node averages its own and its neighbours'
    estimates. `"uniform"` weights them equally. `"metropolis"` gives a neighbour 1 over the
    size of the larger of the two neighbourhoods. `"relative-degree"` weights each node by
    the size of its neighbourhood. You can also give a matrix whose columns sum to 1."""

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
    """A noise field: Gaussian noise that is correlated between nodes, as a Markov random field.
    Keys that you leave out keep the values that they have in `noise`."""

    variance: Variances = 0.01
    """The noise variance σ². Give one number for all nodes, or a list in node order. A
    `noise_variance` column in the nodes file overrides it."""
    nugget: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    """The correlation ν of the noise at zero distance. Two nodes that are joined in
    `dependency`, and are a distance d apart, have the correlation ν·exp(−κd). At 0, each
    node's noise is independent."""
    decay: NonNegative = 0.0
    """The rate κ at which that correlation falls, per unit of distance."""
    dependency: Literal["spanning-tree", "none"] | Source = "spanning-tree"
    """The pairs of nodes whose noise is directly correlated. They must form no cycle.
    `"spanning-tree"` takes the shortest spanning tree of the links, and `"none"` takes no
    pairs. You can also give a graph file."""
    precision: Source | None = None
    """A file with the precision matrix B, which is the inverse of the noise's covariance.
    Give it in place of `variance`, `nugget`, `decay` and `dependency`. Its graph may have
    cycles."""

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
    """Another noise field, which takes over at a given time. Algorithms are not told of it. Keys
    that you leave out keep the values that they have in `noise`."""

    start: Duration
    """The time at which this field takes over."""


class Impulses(Section):
    """Impulsive noise: now and then, a further Gaussian value is added to a node's measurement.
    Algorithms are not told of it."""

    probability: Probability
    """The probability of an impulse, for each node in each round."""
    variance: Scale
    """The variance of an impulse."""


class Noise(NoiseModel):
    """The noise v in each measurement x = uᵀθ₀ + v. It is Gaussian, and independent from round to
    round. It can be correlated between nodes, as a Gaussian Markov random field (GMRF).

    Example:
        The noise is correlated along a spanning tree, which has 5 edges for 6 nodes.

        >>> import sensornet
        >>> noise = sensornet.Noise(variance=0.01, nugget=0.9, decay=0.5)
        >>> scenario = sensornet.Scenario(
        ...     noise=noise,
        ...     network={"nodes": 6, "layout": "ring"},
        ...     signal={"size": 4},
        ...     algorithm=[{"label": "atc", "strategy": "atc", "step": 0.1}],
        ... )
        >>> sensornet.check(scenario)["dependency_edges"]
        5
    """

    change: tuple[NoiseChange, ...] = ()
    """A list of other noise fields, each of which takes over at its `start` time."""
    impulses: Impulses | None = None
    """Rare, large errors that are added on top of the field."""

    @property
    def field_keys(self) -> set[str]:
        """Those given that describe the first field."""
        return self.model_fields_set & NoiseModel.model_fields.keys()


class Motion(Section):
    """A true parameter that moves. In round k it is θ[k] = factor·θ[k−1] + s[k], where the
    increment s has independent Gaussian entries."""

    variance: NonNegative
    """The variance of each entry of the increment s, in one round."""
    mean: Amount = 0.0
    """The mean of each entry of the increment s, in one round."""
    factor: Annotated[float, Field(ge=-1, le=1)] = 1.0
    """The factor on the previous value. At 1, the parameter makes a random walk."""
    mean_active: Interval | None = None
    """The mean time for which an entry moves, before it drops to zero. Set it together with
    `mean_zero`. By default entries never drop to zero."""
    mean_zero: Interval | None = None
    """The mean time for which an entry then stays at zero."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.mean_active is None) != (self.mean_zero is None):
            raise ValueError("mean_active and mean_zero go together; set both or neither")
        return self


class Drawn(Section):
    """A true parameter θ₀ that is drawn anew for each run, with independent Gaussian entries."""

    mean: Amount = 0.0
    """The mean of each entry."""
    variance: Scale = 1.0
    """The variance of each entry."""


class DelayLine(Section):
    """Regressors from a tapped delay line. A node's regressor holds the last M values of its own
    input, the latest first. That input is a first-order autoregressive process, AR(1)."""

    correlation: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    """The correlation ρ between one value of the input and the next."""


class Signal(Section):
    """The true parameter θ₀ and the regressors u, in each measurement x = uᵀθ₀ + v. By default the
    regressors are white and Gaussian, and independent over nodes and rounds.

    Example:
        A sparse parameter: 6 of its 50 entries are not zero, and those make a slow random walk.

        >>> import sensornet
        >>> signal = sensornet.Signal(size=50, nonzeros=6, motion={"variance": 1e-6})
        >>> signal.values, signal.motion.factor
        (1.0, 1.0)
    """

    size: Annotated[int, Field(ge=1, le=limits.SIZE)] | None = None
    """The number M of entries in the parameter. You can leave it out if a list of `values`
    or a `trajectory` gives it."""
    values: Annotated[
        Amount
        | Entries
        | Rows
        | Literal["random"]
        | Annotated[Drawn, BeforeValidator(_not_a_file)]
        | Source,
        BY_DIMENSIONS,
    ] = 1.0
    """The entries of the true parameter θ₀. Give one number for all entries, a list of M
    numbers, or one such list for each node. A file can hold either kind of list. `"random"`
    draws standard normal entries anew for each run, and a table sets their mean and
    variance."""
    nonzeros: Annotated[int, Field(ge=0)] | None = None
    """Makes θ₀ sparse. Only this many entries keep their values, and the others are zero.
    Their places are drawn anew for each run."""
    motion: Motion | None = None
    """Makes θ₀ change over time. The entries that `nonzeros` keeps move, starting from
    their `values`."""
    trajectory: Source | None = None
    """A file that gives θ₀ in each round, with a row for each. Give it in place of `values`,
    `nonzeros` and `motion`."""
    regressor_variance: Variances = 1.0
    """The variance of each entry of the regressor u. Give one number for all nodes, or a
    list in node order. A `regressor_variance` column in the nodes file overrides it."""
    regressor_covariance: tuple[tuple[Amount, ...], ...] | Source | None = None
    """The full covariance matrix of u, which replaces all those variances. Give one M × M
    matrix for all nodes, or an N × M × M array with a matrix for each of the N nodes."""
    delay_line: DelayLine | None = None
    """Makes u a tapped delay line, which shifts by one value in each round. By default all
    of u is drawn anew."""
    data: UsersFunction | None = None
    """Your own function `f(random, nodes)`, which supplies the regressors, the measurements
    and the true parameter. Its measurements can have several values each."""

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
