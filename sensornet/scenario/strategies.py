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
    """An exchange in your own sequence: send what the node keeps, and wait for the deadline."""

    send: Annotated[
        tuple[str, ...],
        Field(min_length=1),
        BeforeValidator(_listed, json_schema_input_type=str | tuple[str, ...]),
    ]
    """The node's attributes that make up the message."""
    each: bool = False
    """Whether they have a row for each neighbour, which goes to that neighbour alone."""
    when: str | None = None
    """A number that the node keeps. While it is zero, the node is silent."""
    bits: dict[str, _Bits] = Field(default_factory=dict)
    """The attributes that hold whole numbers, with the bits for each number: from 0 to 2^bits − 1.
    With `"gamma"`, any whole number, in Elias's gamma code."""
    kind: Literal["estimate", "measurement"] | None = None
    """How the ledger counts the message. By default it is an estimate if it holds the estimate or M
    values, or with `bits` an attribute of M values."""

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
    """Exchange ever more rarely once the estimate has settled. A longer hold moves the estimate
    no farther, so it averages more noise away."""

    after: Annotated[int, Field(ge=0, le=2**31)]
    """Holds that start before this round last `every` rounds."""
    factor: Annotated[float, Field(gt=1, le=LONGEST_HOLD)] = 2.0
    """Each later hold is this many times as long as the one before."""
    longest: Annotated[int, Field(ge=2, le=LONGEST_HOLD)] = LONGEST_HOLD
    """The most rounds in a hold."""
