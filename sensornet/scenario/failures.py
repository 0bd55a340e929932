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
    """The coordinates of its centre, or the latitude and longitude."""
    radius: NonNegative
    """Nodes that are at most this far from the centre are inside it."""


class Failure(Section):
    """An outage of links or nodes. Say what fails with one of `link`, `node`, `partition`, `region`
    and `each`. With `stuck`, `bias` or `sends`, the nodes stay up, but are faulty.

    A time is a number of seconds, or text such as `"5 min"`.

    Example:
        Node 3 is down for 100 s, and comes back with no memory.

        >>> import sensornet
        >>> crash = sensornet.Failure(node=3, start="5 min", end="400 s", restart="reset")
        >>> crash.end - crash.start
        100.0
    """

    link: Annotated[tuple[NodeId, ...], Field(min_length=2, max_length=2)] | None = None
    """The ids of two nodes. The link between them fails, in both directions."""
    node: NodeId | None = None
    """The id of one node that fails."""
    partition: Annotated[tuple[NodeId, ...], Field(min_length=1)] | None = None
    """The ids of some nodes. All links between them and the rest of the network fail."""
    region: Region | None = None
    """A disc on the map. All nodes in it fail together."""
    each: Literal["link", "node"] | None = None
    """Makes every `"link"` or every `"node"` fail. With `mtbf`, each one does so at its own
    random times."""
    share: Annotated[float, Field(ge=0, le=1)] | None = None
    """With `each`, only this share of the links or nodes fail. Their count is rounded to a
    whole number, and they are drawn anew for each run. Within a run, a larger share
    includes those of a smaller one."""
    start: Duration = 0.0
    """The time at which the failure begins, in seconds. It holds for start ≤ t < end."""
    end: Duration | None = None
    """The time of the repair, in seconds. By default there is none."""
    mtbf: Interval | None = None
    """The mean time between failures: how long a link or node stays up, on average. With
    it, outages come at random times between `start` and `end`. It needs `mttr`."""
    mttr: Interval | None = None
    """The mean time to repair: how long such an outage lasts, on average. The times up and
    down are both exponentially distributed."""
    restart: Literal["keep", "reset"] = "keep"
    """How a node comes back. With `"keep"`, it has its estimate and all its other state.
    With `"reset"`, it starts again as new."""
    stuck: bool | _Reading | None = None
    """The node stays up, but its sensor always reads this value. With `true`, it repeats
    its last reading."""
    bias: _Reading | None = None
    """The node stays up, but its sensor adds this value to each reading."""
    sends: _Reading | None = None
    """The node stays up, but lies: every entry of the estimates that it sends has this
    value."""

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
