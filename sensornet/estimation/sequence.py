"""The two things that a round is made of: steps, and exchanges of messages."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from sensornet.estimation.fields import Layout
from sensornet.estimation.weights import Weighting
from sensornet.scenario.rules import Rule
from sensornet.scenario.values import Custom
from sensornet.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Step:
    """A function of one node. Its other arguments are its settings, or are listed in `drivers`."""

    function: Callable[..., Any]
    settings: Mapping[str, Any] = field(default_factory=dict)
    # Attributes of the node, besides those that the function declares that it keeps:
    given: Mapping[str, Any] = field(default_factory=dict)  # fixed, with a row for each node
    tables: Mapping[str, Layout] = field(default_factory=dict)  # laid out by hand
    # Tables that are filled for each run, from its seed and number:
    drawn: Mapping[str, Callable[[int, int], Floats]] = field(default_factory=dict)
    aliases: Mapping[str, str] = field(default_factory=dict)  # another one, as a flat vector
    needs_reading: bool = False  # whether a node without one skips the step
    sees_gaps: bool = False  # whether it hears a partial message as it came, with NaN for the rest
    weighs_from: int | None = None  # the round from which the `weights` that it leaves are summed
    key: str | None = None  # where in the scenario a user gave the function
    of: str | None = None  # the attribute that it takes in place of the node
    into: str | None = None  # the attribute that takes its result

    @property
    def name(self) -> str:
        """Tells a user's step from the others of its algorithm, whatever that one's label."""
        place = (self.key or "").rpartition(".")[2]
        return f"{place} {getattr(self.function, '__name__', type(self.function).__name__)}"


def chosen_step(choice: Rule | Custom, key: str, **options: Any) -> Step:
    """The step that a scenario names or brings."""
    if isinstance(choice, Rule):
        return Step(choice.function, choice.settings, **options)
    return Step(choice.function, choice.model_extra or {}, key=key, **options)


@dataclass(frozen=True, eq=False)
class Exchange:
    """One phase of a round. Later steps hear what it brought, until the next exchange."""

    kind: int  # in the ledger
    links: Flags  # those whose receivers need it; with none, it takes no phase
    # A sender runs these in turn. The last fills `message` and returns its length, or 0 for no
    # message. Any other ends the sender's turn if it returns False.
    pack: tuple[Step, ...]
    # A receiver runs these in turn. The first fills `row`, which is heard unless one returns False.
    unpack: tuple[Step, ...]
    shapes: tuple[tuple[int, ...], ...]  # of the arrays in a row
    longest: int  # bytes
    carries: tuple[str, ...] = ()  # the attributes in it that a liar forges
    weights: Weighting | None = None
    renormalizes: bool = False
    max_age: int = 0  # the rounds for which a row stays in use
    keeps_late: bool = False
    counts_age: bool = False  # in the summary
    has_gaps: bool = False  # NaN in a row stands for the receiver's own entry of the estimate
    has_tag: bool = False  # whether a row ends with a whole number that is none of the values
    has_own_rows: bool = False  # whether receivers can end up with different rows of one message
    messages: Ints | None = None  # the most that each node sends, if not one
    always_waits: bool = False  # whether it takes a phase even with no links
    is_addressed: bool = False  # whether `pack` marks in `to` the neighbours that it is for


Item: TypeAlias = Step | Exchange


def steps_in(items: Iterable[Item]) -> Iterator[Step]:
    for item in items:
        yield from (*item.pack, *item.unpack) if isinstance(item, Exchange) else (item,)
