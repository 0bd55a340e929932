"""The [recording] table: measured readings in place of synthetic ones."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sensornet.scenario.section import Section
from sensornet.scenario.values import Count, Interval, NodeId, Positive, Source, Sources
from sensornet.scenario.world import BY_DIMENSIONS, Entries, Rows, listed_size
from sensornet.support import limits

FieldModel = Literal["tree", "lasso", "distance", "independent"]
Detrending = Literal["difference", "mean", "line", "none"]
Row = Annotated[int, Field(ge=1, le=10**12)]


class Recording(Section):
    """Real readings, in place of generated data. By default they serve as the noise v in each
    measurement x = uᵀθ₀ + v. With `regressors` or `lags`, they are replayed as x itself.

    Each round takes one row of readings. In place of a file, you can give a DataFrame or an array.

    Example:
        Each node is to predict its next reading from its last two.

        >>> import sensornet
        >>> replay = sensornet.Recording(readings="log.csv", interval="10 min", lags=2)
        >>> replay.interval, replay.training
        (600.0, 0.5)
    """

    readings: Sources
    """A table of readings; or a folder, pattern or list of them, one for each node or day."""
    ids: tuple[NodeId, ...] | None = None
    """The node of each column, or row, where there is no header; otherwise the nodes to read."""
    time: str | None = None
    """The column of times, where its name is unusual."""
    node: str | None = None
    """The column of node ids, where its name is unusual."""
    values: str | None = None
    """The column of readings, where a long table has several."""
    valid: tuple[float, float] | None = None
    """The least and the greatest believable reading. Any other becomes a gap."""
    interval: Interval | None = None
    """Average the readings into rows this far apart. By default each distinct time is a row."""
    first: Row = 1
    """The first row to use, counted from 1."""
    last: Row | None = None
    """The last row to use."""
    every: Row = 1
    """Use one row in this many."""
    detrend: Detrending | None = None
    """How to remove the trend from each node's readings. `"difference"` takes the change
    from row to row. `"mean"` subtracts the mean, `"line"` subtracts a fitted line, and
    `"none"` does nothing. The default is `"difference"`, or `"none"` in a replay."""
    deviations: Positive | None = None
    """A limit for outliers, in robust standard deviations. A detrended value that is
    farther than this from its node's median becomes a gap."""
    regressors: tuple[str, ...] = ()
    """Replay: the columns of a long table that form u."""
    lags: Annotated[Count, Field(le=limits.SIZE)] | None = None
    """Makes this a replay, in which the regressor u also holds this many of the node's
    previous readings, the latest first."""
    truth: Annotated[Entries | Rows | Source, BY_DIMENSIONS] | None = None
    """The true parameter θ₀ of a replay, if you know it, or one row of it for each node. By
    default, errors are measured against a least-squares fit to the recording."""
    training: Annotated[float, Field(ge=0, lt=1)] = 0.5
    """The share of the rows, from the start, that trends and the noise field are learned
    from. The simulation runs on the remaining rows."""
    fit: Literal[FieldModel, "none"] | None = None
    """The kind of noise field to learn from the training rows, and to tell the algorithms.
    `"tree"` is the most likely tree, and `"lasso"` a sparse field that may have cycles.
    `"distance"` has a correlation that decays with distance, and `"independent"` has no
    correlation. `"none"` learns nothing. The default is `"tree"`, or `"none"` if `noise`
    states a field."""

    @property
    def replay_size(self) -> int:
        """M in a replay, and 0 for recorded noise."""
        return len(self.regressors) + (self.lags or 0)

    @property
    def detrending(self) -> Detrending:
        return self.detrend or ("none" if self.replay_size else "difference")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.last is not None and self.last < self.first:
            raise ValueError(f"last ({self.last}) comes before first ({self.first}); swap them")
        if self.valid is not None and self.valid[0] >= self.valid[1]:
            raise ValueError("valid is empty; write it as [least, greatest]")
        if self.regressors and self.values is None:
            raise ValueError("regressors needs values, the column that they are to predict")
        if len({self.values, *self.regressors}) <= len(self.regressors):
            raise ValueError("a column occurs twice in values and regressors; name each once")
        return self

    @model_validator(mode="after")
    def _check_truth(self) -> Self:
        if self.truth is not None and not self.replay_size:
            raise ValueError(
                "truth is for a replay; set regressors or lags, or give θ₀ as signal.values"
            )
        if isinstance(self.truth, tuple):
            listed = listed_size(self.truth, "truth")
            if listed != self.replay_size:
                raise ValueError(f"truth lists {listed} entries, but u has {self.replay_size}")
        return self
