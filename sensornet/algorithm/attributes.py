"""All that an algorithm's nodes have: what every node has, and what its steps add."""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sensornet.algorithm.indexing import used_as_indices
from sensornet.algorithm.parts import Step
from sensornet.compiler.nodes import OWN_NUMBERS, as_real
from sensornet.errors import InputError, blaming_function
from sensornet.steps.samples import sample_length
from sensornet.support import limits
from sensornet.support.arrays import Floats, Ints
from sensornet.world.layout.topology import Topology


class Attribute(NamedTuple):
    """Where each node's part lies in one flat array, and what it starts as."""

    first: Ints
    shape: tuple[Ints, ...]  # the extents on each axis
    length: Ints
    initial: Floats | None = None  # without it, it starts as zeros and outlasts a restart
    first_initial: Ints | None = None  # nodes that start alike share their part of `initial`
    dtype: type = np.float64  # as steps see it
    view_of: str | None = None  # the attribute whose array it lies in

    @property
    def size(self) -> int:
        return 0 if self.view_of else int((self.first + self.length).max())

    def starting_as(self, values: Floats) -> "Attribute":
        """Each node starts with its own row."""
        return self._replace(initial=values.ravel(), first_initial=self.first)

    def is_like(self, other: "Attribute") -> bool:
        pairs = zip((*self.shape, self.initial), (*other.shape, other.initial), strict=False)
        return len(self.shape) == len(other.shape) and all(
            np.array_equal(mine, theirs, equal_nan=True)  # type: ignore[arg-type]
            for mine, theirs in pairs
        )


def regular(nodes: int, *shape: int) -> Attribute:
    """The rows of one array."""
    length = np.full(nodes, math.prod(shape))
    return Attribute(_starts(length), tuple(np.full(nodes, extent) for extent in shape), length)


def ragged(length: Ints) -> Attribute:
    """A vector for each node, one after another."""
    return Attribute(_starts(length), (length,), length)


class Attributes(dict[str, Attribute]):
    """Those that steps can write, by name. `constants` has the others, with their values."""

    def __init__(self, topology: Topology, size: int) -> None:
        nodes, self._degrees, self._size = topology.nodes, topology.in_degrees, size
        sample = regular(nodes, sample_length(size))

        def part_of_sample(offset: int, *shape: int) -> Attribute:
            return regular(nodes, *shape)._replace(first=sample.first + offset, view_of="sample")

        super().__init__(
            estimate=regular(nodes, size),
            step=regular(nodes),
            sample=sample,
            regressor=part_of_sample(0, size),
            measurement=part_of_sample(size),
            samples=part_of_sample(0, 1, sample_length(size)),  # a step that holds more replaces it
        )
        senders = topology.senders[topology.by_receiver].astype(np.int64)
        self.constants: dict[str, tuple[Attribute, Any]] = {}
        self.constants["neighbours"] = ragged(topology.in_degrees), senders
        geometry = topology.geometry
        self.give(position=np.full((nodes, 2), np.nan) if geometry is None else geometry.positions)

    @cached_property
    def size(self) -> int:
        """The numbers in all their arrays, once all have been added."""
        return sum(attribute.size for attribute in self.values())

    def give(self, **arrays: Any) -> None:
        """Constants, from arrays with a row for each node."""
        self.constants |= {k: (regular(*rows.shape), rows.ravel()) for k, rows in arrays.items()}

    def declare(self, steps: list[Step]) -> None:
        """What steps keep. Those that declare one name share it, and must start it alike."""
        steps = list(dict.fromkeys(steps))
        for step in (step for step in steps if not step.key):
            self.update(self._kept_by(step, indices=set()))
        taken, users = {*OWN_NUMBERS, *self, *self.constants}, [step for step in steps if step.key]
        indices = {name for step in users for name in used_as_indices(step.function)}
        for step in users:
            for name, attribute in self._kept_by(step, indices).items():
                if name in taken or not self.setdefault(name, attribute).is_like(attribute):
                    raise InputError(
                        f"{step.key} keeps {name}, which the node has already; choose another name"
                    )

    def _kept_by(self, step: Step, indices: set[str]) -> dict[str, Attribute]:
        function, kept = getattr(step.function, "func", step.function), {}  # of a partial
        for name, initial in getattr(function, "keeps", {}).items():
            parameters = inspect.signature(step.function).parameters.values()
            known = {
                each.name: each.default for each in parameters if each.default is not each.empty
            }
            known = {"size": self._size, **known, **step.settings}
            with blaming_function(f"{step.key} keeps {name}"):
                kept[name] = _declared(initial, known, self._degrees, is_index=name in indices)
            limits.refuse_past(
                limits.STORED_VALUES,
                kept[name].size,
                f"numbers in all nodes' {name}",
                "use fewer nodes or entries, or a step that keeps less",
            )
        return kept


def _declared(
    initial: Any, known: Mapping[str, Any], degrees: Ints, *, is_index: bool
) -> Attribute:
    """`known` has the values that a function may ask for."""
    cases, case = [initial], np.zeros(len(degrees), np.int64)
    if callable(initial):
        asked = _asked_for(initial, {**known, "neighbours": 0})
        counts = [0]
        if "neighbours" in asked:
            distinct, case = np.unique(degrees, return_inverse=True)
            counts = distinct.tolist()
        offers = ({**known, "neighbours": count} for count in counts)
        cases = [initial(**{name: offer[name] for name in asked}) for offer in offers]
    values = [as_real(value, np.shape(value), "its first value") for value in cases]
    if len({each.ndim for each in values}) > 1:
        raise ValueError("its first value must have the same number of axes at every node")
    sizes = np.array([each.size for each in values])
    shapes = np.array([each.shape for each in values], np.int64)
    return Attribute(
        first=_starts(sizes[case]),
        shape=tuple(extents[case] for extents in shapes.T),
        length=sizes[case],
        initial=np.concatenate([each.ravel() for each in values]),
        first_initial=_starts(sizes)[case],
        dtype=_type_of(cases) if is_index else np.float64,
    )


def _type_of(first_values: list[Any]) -> type:
    kinds = {np.asarray(value).dtype.kind for value in first_values if np.size(value)}
    if kinds == {"b"}:
        return np.bool_
    return np.int64 if kinds and kinds <= {"i", "u"} else np.float64


def _asked_for(function: Callable[..., Any], known: Mapping[str, Any]) -> list[str]:
    parameters = inspect.signature(function).parameters
    for name, parameter in parameters.items():
        if name not in known and parameter.default is parameter.empty:
            raise ValueError(f"its function takes {name}, but can take only {', '.join(known)}")
    return [name for name in parameters if name in known]


def _starts(lengths: Ints) -> Ints:
    return np.cumsum(lengths) - lengths
