"""The [[failure]] table."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sensornet.scenario.section import Section
from sensornet.scenario.values import (
    Duration,
    Interval,
    NodeId,
    NonNegative,
)

ALL_FAILURES, ALL_NUMBERS = "all failures", -1  # in results, in place of one's name and number
_Reading = Annotated[float, Field(ge=-1e30, le=1e30)]


class Region(Section):
    """A disc, in the units of the nodes' positions."""

    centre: Annotated[tuple[float, ...], Field(min_length=2, max_length=3)]
    """Its coordinates, or its latitude and longitude."""
    radius: NonNegative
    """Nodes up to this far from the centre are inside."""


class Failure(Section):
    """An outage, or with one of the last three keys a fault. The first five name what fails."""

    link: Annotated[tuple[NodeId, ...], Field(min_length=2, max_length=2)] | None = None
    """The link between two nodes, in both directions."""
    node: NodeId | None = None
    """One node."""
    partition: Annotated[tuple[NodeId, ...], Field(min_length=1)] | None = None
    """All links between these nodes and the rest."""
    region: Region | None = None
    """All nodes in a region, together."""
    each: Literal["link", "node"] | None = None
    """Every link or every node, each on its own random schedule."""
    share: Annotated[float, Field(ge=0, le=1)] | None = None
    """With `each`, only this share of them, rounded to a whole number and drawn anew each run. In
    one run, a larger share includes those of a smaller one."""
    start: Duration = 0.0
    """Down for start ≤ t < end."""
    end: Duration | None = None
    """Never repaired by default."""
    mtbf: Interval | None = None
    """Mean time between failures. With it, outages come at random between start and end."""
    mttr: Interval | None = None
    """Mean time to repair. Both times are exponential."""
    restart: Literal["keep", "reset"] = "keep"
    """Whether a node comes back with its state, or as new."""
    stuck: bool | _Reading | None = None
    """The node stays up, but its sensor reads this value; or with `true`, repeats its last one."""
    bias: _Reading | None = None
    """The node stays up, but its sensor adds this to each reading."""
    sends: _Reading | None = None
    """The node stays up, but sends this value in every entry of its estimates."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self._allow_one_of("link", "node", "partition", "region", "each"):
            raise ValueError("say what fails, with link, node, partition, region or each")
        if self.share is not None and self.each is None:
            raise ValueError('share is a share of all links or nodes; set each = "link" or "node"')
        if self.end is not None and self.end <= self.start:
            raise ValueError(
                f"the failure of {self.subject} ends at {self.end:g} s, which is not after "
                f"its start at {self.start:g} s"
            )
        if (self.mtbf is None) != (self.mttr is None):
            raise ValueError("mtbf and mttr go together; set both or neither")
        if self.stuck is False:
            raise ValueError("stuck takes a value, or true; for a healthy sensor, remove it")
        self._allow_one_of("stuck", "bias")
        if self.is_fault and not self.is_of_nodes:
            raise ValueError("stuck, bias and sends are for nodes; set node, region or each")
        if self.is_fault and self.restart == "reset":
            raise ValueError("a faulty node stays up, so it has no restart; remove that key")
        if self.restart == "reset" and not self.is_of_nodes:
            raise ValueError("restart is for nodes; a link has no state to lose")
        return self

    @property
    def is_fault(self) -> bool:
        return not (self.stuck is None and self.bias is None and self.sends is None)

    @property
    def is_of_nodes(self) -> bool:
        return self.node is not None or self.region is not None or self.each == "node"

    @property
    def is_drawn(self) -> bool:
        """Whether it differs from run to run."""
        return self.mtbf is not None or self.share is not None

    def how_many_of(self, count: int) -> int:
        """Of the links or nodes that it names, how many fail in a run. A half is rounded up."""
        if self.share is None:
            return count
        return math.floor(round(self.share * count, 9) + 0.5)

    @property
    def subject(self) -> str:
        faults = {"stuck": self.stuck, "biased": self.bias, "lying": self.sends}
        adjectives = [word for word, value in faults.items() if value is not None]
        if self.share is not None:
            return " ".join([f"{100 * self.share:.4g}% of {self.each}s", *adjectives])
        if self.each is not None:
            return " ".join(["each", *adjectives, self.each])
        return " ".join([*adjectives, self._place])

    @property
    def _place(self) -> str:
        if self.link is not None:
            return f"link {'–'.join(self.link)}"
        if self.node is not None:
            return f"node {self.node}"
        if self.partition is not None:
            return f"partition of {len(self.partition)} nodes"
        assert self.region is not None
        return f"region at {', '.join(f'{value:g}' for value in self.region.centre)}"
