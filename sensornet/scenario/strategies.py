"""The order of a node's work in a round. Compare Tables 1 to 4 of the paper."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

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
