"""How a step states what it keeps, and which settings it takes."""

from collections.abc import Callable
from typing import Annotated, Any, Protocol, TypeVar

from pydantic import Field

from sensornet.support.arrays import Floats, Ints
from sensornet.support.docstrings import lists_attributes

Function = TypeVar("Function", bound=Callable[..., Any])

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]

NEVER = -(2**40)  # as a round


@lists_attributes
class StepNode(Protocol):
    """The type of the `node` that your own step is given.

    A step is a function of one node, written in plain NumPy. Write `node: sensornet.StepNode`,
    and your editor completes the attributes below. On a step's own argument, the annotation
    changes nothing in a study. Leave it off functions that are defined inside a step, or the step
    is not compiled. You never make a `StepNode` yourself.

    A node also has every attribute that a step of its algorithm declares with `keeps`. Below, M is
    the number of entries in the parameter.

    A step can ask for more by naming further arguments:

    - `heard` has a row for each message that the latest exchange brought. The node's own estimate
      is not among them.
    - `weights` holds the combination weight of each row. The node's own is `1 - weights.sum()`.
    - `senders` holds the place of each row's sender in `node.neighbours`.
    - `random` is a NumPy generator that belongs to this node and run.

    Example:
        The least-mean-squares (LMS) update, written by hand, is as accurate as the built-in one.

        >>> import sensornet
        >>> def my_lms(node: sensornet.StepNode):
        ...     error = node.measurement - node.regressor @ node.estimate
        ...     node.estimate += node.step * error * node.regressor
        >>> scenario = sensornet.Scenario(
        ...     runs=3,
        ...     rounds=150,
        ...     network={"nodes": 6, "layout": "ring"},
        ...     signal={"size": 4},
        ...     algorithm=[
        ...         {"label": "built-in", "strategy": "atc", "step": 0.1},
        ...         {"label": "mine", "strategy": "atc", "step": 0.1, "update": my_lms},
        ...     ],
        ... )
        >>> sensornet.run(scenario, jobs=1).summary["msd_db"].round(1).tolist()
        [-33.8, -33.8]
    """

    estimate: Floats
    """θ, the node's estimate of the parameter, with M entries. Change it in place, or
    assign to it. Its error is measured at the end of each round."""
    regressor: Floats
    """u, this round's regressor, with M entries. For a reading of P values it is a P × M
    matrix. A node has none if `signal.data` gives no regressors."""
    measurement: Any
    """x, this round's reading: one number, or a vector of P values. It is NaN where a
    recording has a gap."""
    step: float
    """μ, this node's step size. It starts as the algorithm's `step`, and a step may change
    it."""
    previous: Floats
    """The estimate as it was before this round's `"adapt"`."""
    direction: Floats
    """The direction of adaptation that the algorithm's `gradient` gives, so that LMS is
    `node.estimate += node.step * node.direction`. It is meant for an `update`, which then
    gets the exchanges of measurements that it needs. Other steps may find it missing."""
    round: int
    """The number of this round, counted from 0. It is read-only."""
    number: int
    """The node's place in node order, counted from 0. It is read-only. A step does not see
    the node's id, since ids are text."""
    position: Floats
    """The node's coordinates, which are NaN if it has none. With
    `network.motion = "steps"`, a step may assign to it, and the node is there in the next
    round. Otherwise it is read-only."""
    neighbours: Ints
    """The `number` of each node that this one can hear. It is read-only."""
    sample: Floats
    """The regressor and then the measurement, in one vector."""
    samples: Floats
    """A matrix with one such sample in each row. It has one row, or with the algorithm's
    `every`, a row for each round of a hold."""

    def __getattr__(self, name: str) -> Any: ...
    def __setattr__(self, name: str, value: Any) -> None: ...


def keeps(**initial: Any) -> Callable[[Function], Function]:
    """Declare the state that a step of your own keeps from round to round.

    Each keyword becomes an attribute of every node, which all steps of the algorithm share. Keep
    state here and never in a global variable, since all nodes would share that. A node that
    restarts with `restart = "reset"` goes back to the first values.

    An attribute keeps its shape, and assigning to it takes a copy. Its values are floats, so
    `keeps(total=0)` can hold a fraction. Integers and masks keep their type only where a step
    uses them as such, as in `x[node.slot]`, and they must then stay whole.

    Args:
        **initial: The first value of each attribute: a number, an array, or a function that
            returns one. The function names the arguments that it needs. It may ask for `size`
            (the number of entries in the parameter), `neighbours` (how many the node has), the
            node's `number` and first `position`, and any of the step's own settings.

    Returns:
        A decorator, which marks the step and returns that same function.

    Example:
        Each node counts its samples, and lets its step size fall as 1 / count. The key
        `record.state` adds the mean count to the results.

        >>> import sensornet
        >>> @sensornet.keeps(count=4)
        ... def slowing_lms(node: sensornet.StepNode):
        ...     node.count += 1
        ...     error = node.measurement - node.regressor @ node.estimate
        ...     node.estimate += error * node.regressor / node.count
        >>> scenario = sensornet.Scenario(
        ...     runs=1,
        ...     rounds=150,
        ...     network={"nodes": 6, "layout": "ring"},
        ...     signal={"size": 4},
        ...     record={"state": ["count"]},
        ...     algorithm=[{"label": "slowing", "strategy": "atc", "update": slowing_lms}],
        ... )
        >>> sensornet.run(scenario, jobs=1).curves["mean_count"].head(3).tolist()
        [5.0, 6.0, 7.0]
    """

    def mark(function: Function) -> Function:
        function.keeps = getattr(function, "keeps", {}) | initial  # type: ignore[attr-defined]
        return function

    return mark


def checked_by(check: Callable[..., None]) -> Callable[[Function], Function]:
    """`check` takes the step's settings, and raises a ValueError if they do not go together."""

    def mark(function: Function) -> Function:
        function.check = check  # type: ignore[attr-defined]
        return function

    return mark
