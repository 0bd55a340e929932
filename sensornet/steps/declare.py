"""How a step states what it keeps, and which settings it takes."""

from collections.abc import Callable
from typing import Annotated, Any, Protocol, TypeVar

from pydantic import Field

from sensornet.support.arrays import Floats, Ints

Function = TypeVar("Function", bound=Callable[..., Any])

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]

NEVER = -(2**40)  # as a round


class StepNode(Protocol):
    """What a step sees: these attributes, and all that the algorithm's steps keep."""

    estimate: Floats  # θ, and in turn ψ, χ and ζ
    regressor: Floats  # u; P × M for a reading of P values
    measurement: Any  # x: a number, or P values. NaN where there is no reading.
    sample: Floats  # u, then x
    samples: Floats  # a row for each round that is held
    step: float  # μ
    round: int
    number: int
    position: Floats
    neighbours: Ints

    def __getattr__(self, name: str) -> Any: ...
    def __setattr__(self, name: str, value: Any) -> None: ...


def keeps(**initial: Any) -> Callable[[Function], Function]:
    """Give each node these attributes, which last from round to round.

    Each starts as a number, as an array, or as a function of any of `size`, `neighbours` (how
    many), the node's `number` and `position`, and the step's own settings. A restart that loses
    state sets them back.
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
