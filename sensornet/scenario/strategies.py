"""The order of a node's work in a round. Compare Tables 1 to 4 of the paper."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sensornet.scenario.explain import nearest
from sensornet.scenario.section import Section

Strategy = Literal["alone", "atc", "cta", "acs", "asc", "central", "projection"]
# Each of these stands for the steps that the algorithm's other keys choose.
Part = Literal["adapt", "sparsify", "send", "combine"]

SEQUENCES: dict[str, tuple[str, ...]] = {
    "alone": ("adapt",),
    "atc": ("adapt", "send", "combine"),
    "cta": ("send", "combine", "adapt"),
    "acs": ("adapt", "send", "combine", "sparsify"),
    "asc": ("adapt", "sparsify", "send", "combine"),
    "central": ("fuse",),
    "projection": ("send", "combine", "project"),
}


MOST_BITS = 53  # a float holds every whole number of this many bits
_Bits = Annotated[int, Field(ge=1, le=MOST_BITS)] | Literal["gamma"]


def _listed(value: Any) -> Any:
    return (value,) if isinstance(value, str) else value


class Send(Section):
    """An exchange of messages in your own list of steps. A node sends some of its attributes to its
    neighbours, and then waits until the deadline for theirs."""

    send: Annotated[
        tuple[str, ...],
        Field(min_length=1),
        BeforeValidator(_listed, json_schema_input_type=str | tuple[str, ...]),
    ]
    """The names of the node's attributes that make up the message."""
    each: bool = False
    """Whether those attributes have a row for each neighbour. Each neighbour then gets its
    own row, in a message of its own."""
    when: str | None = None
    """The name of a number that the node keeps. While that number is zero, the node sends
    nothing."""
    bits: dict[str, _Bits] = Field(default_factory=dict)
    """The attributes that hold whole numbers, each with its number of bits per value. With
    b bits, values go from 0 to 2^b − 1. With `"gamma"`, they can be any whole numbers, and
    are sent in Elias's gamma code."""
    kind: Literal["estimate", "measurement"] | None = None
    """Whether the message's bytes are counted as an estimate or as a measurement. By
    default it is an estimate if it holds the node's estimate, or as many values as that
    has. With `bits`, one attribute of that length is enough."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in self.bits:
            if name not in self.send:
                raise ValueError(
                    f"bits names {name!r}, which is not sent; {nearest(name, self.send)}"
                )
        return self


LONGEST_HOLD = 256


class Lengthening(Section):
    """Nodes exchange ever more rarely once the estimate has settled. A hold is the rounds from one
    exchange to the next. A longer hold moves the estimate no farther than a short one, so it
    averages more noise away."""

    after: Annotated[int, Field(ge=0, le=2**31)]
    """The round from which holds grow. Those that start before it last `every` rounds."""
    factor: Annotated[float, Field(gt=1, le=LONGEST_HOLD)] = 2.0
    """Each later hold is this many times as long as the one before."""
    longest: Annotated[int, Field(ge=2, le=LONGEST_HOLD)] = LONGEST_HOLD
    """The length in rounds at which holds stop growing."""
