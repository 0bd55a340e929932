"""The two things that a round is made of: steps, and exchanges of messages."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sensornet.algorithm.weights import Weighting
from sensornet.errors import InputError
from sensornet.scenario.rules import Rule
from sensornet.scenario.values import Custom
from sensornet.support.arrays import Flags, Ints

HEARING = ("heard", "weights", "senders")  # the arguments that come from an exchange
# What any step gets by naming an argument so. Built-in steps can ask for more; see `step_loop.py`.
_FOR_USERS = (*HEARING, "random")


class NodeAttribute(NamedTuple):
    """As a built-in step's setting: the node's attribute of this name, as a flat vector."""

    name: str


@dataclass(eq=False)
class Step:
    """A function of one node. Its other arguments are its settings, or its needs."""

    function: Callable[..., Any]
    settings: Mapping[str, Any] = field(default_factory=dict)
    hears: "Exchange | None" = None  # by default, the latest one in the strategy's own list
    key: str | None = None  # where in the scenario a user gave the function
    # The attribute that takes what a user's function returns. A score's is one that no step sees.
    result: str | NodeAttribute | None = None
    hidden: frozenset[str] = frozenset()  # attributes of the node that it cannot see
    is_combiner: bool = False
    needs_reading: bool = False  # whether a node without one skips the step
    notes_weights: bool = False  # whether the `weights` that it leaves are recorded

    @classmethod
    def chosen(cls, choice: Rule | Custom, key: str, **options: Any) -> "Step":
        """The step that a scenario names or brings."""
        if isinstance(choice, Rule):
            return cls(choice.function, choice.settings, **options)
        return cls(choice.function, choice.model_extra or {}, key=key, **options)

    @property
    def is_score(self) -> bool:
        return isinstance(self.result, NodeAttribute)

    @property
    def name(self) -> str:
        """Tells a user's step from the others of its algorithm, whatever that one's label."""
        place = (self.key or "").rpartition(".")[2]
        return f"{place} {getattr(self.function, '__name__', type(self.function).__name__)}"

    @cached_property
    def needs(self) -> dict[str, str]:
        """What each argument that is no setting stands for."""
        if self.result == "estimate" or self.is_score:  # these take their arguments by position
            return {}
        try:
            parameters = list(inspect.signature(self.function).parameters.values())[1:]
        except ValueError:  # written in C
            return {}
        needs = {}
        for position, each in enumerate(parameters):
            if each.name in self.settings:
                continue
            if each.name in _FOR_USERS or self.key is None:
                needs[each.name] = each.name
            elif each.default is not each.empty or each.kind >= each.VAR_POSITIONAL:
                continue
            elif self.is_combiner and position < 2:
                needs[each.name] = HEARING[position]
            else:
                raise InputError(
                    f"{self.key}: the function takes {each.name}, which is neither a key beside "
                    f'"function" nor one of {", ".join(_FOR_USERS)}'
                )
        return needs

    def asks_for(self, *names: str) -> bool:
        return any(need in names for need in self.needs.values())


class Codec(NamedTuple):
    """Turns values into a payload, and a payload back into a row of the receiver's inbox."""

    # Takes `values` and fills `payload`. It returns the length in bytes, or 0 for no message.
    encode: Step
    # Takes `received` and fills `row`. It returns False if the message is of no use.
    decode: Step
    longest: int  # bytes
    has_gaps: bool = False  # NaN in a row stands for the receiver's own entry of the estimate
    has_tag: bool = False  # whether a row ends with a whole number that is none of the values
    is_per_receiver: bool = False  # whether receivers can get different rows from one message
    builds_on_copy: bool = False  # whether a receiver needs its last row to decode the next
    is_usual: bool = True  # whether a payload can be expected to come near the longest
    is_whole: Flags | None = None  # by place in a row: whole numbers, which link noise leaves alone


@dataclass(frozen=True, eq=False)
class Exchange:
    """One phase of a round: nodes send, and wait for the deadline."""

    kind: int  # in the ledger
    links: Flags  # those whose receivers need it
    source: str  # the attribute that the codec encodes
    codec: Codec
    shapes: tuple[tuple[int, ...], ...]  # of the arrays in a row
    before: tuple[Step, ...] = ()  # the sender's. One that returns False ends its turn.
    after: tuple[Step, ...] = ()  # the receiver's. One that returns False drops the row.
    forged: tuple[str, ...] = ()  # the attributes that a Byzantine sender replaces
    weights: Weighting | None = None
    missing: str | None = None  # the algorithm's rule for a lost message, if it applies
    max_age: int = 0  # the rounds for which a row stays in use
    max_silence: int = 0  # or the exchanges, if that is longer
    messages: Ints | None = None  # the most that each node sends, if not one
    is_addressed: bool = False  # whether a step marks in `to` the neighbours that it is for

    @property
    def row_length(self) -> int:
        return sum(map(math.prod, self.shapes))

    def most_messages(self, nodes: int) -> Ints:
        return np.ones(nodes, np.int64) if self.messages is None else self.messages.astype(np.int64)
