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
from sensornet.steps.samples import SampleForm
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

    def __init__(self, topology: Topology, form: SampleForm, motion: Any) -> None:
        nodes, self._size = topology.nodes, form.size
        sample = regular(nodes, form.length)

        def part_of_sample(offset: int, *shape: int) -> Attribute:
            return regular(nodes, *shape)._replace(first=sample.first + offset, view_of="sample")

        super().__init__(
            estimate=regular(nodes, form.size),
            step=regular(nodes),
            sample=sample,
            measurement=part_of_sample(form.first_value, *form.shape),
            samples=part_of_sample(0, 1, form.length),  # a step that holds more replaces it
        )
        if form.has_regressor:
            self["regressor"] = part_of_sample(0, *form.regressor_shape)
        senders = topology.senders[topology.by_receiver].astype(np.int64)
        self.constants: dict[str, tuple[Attribute, Any]] = {}
        self.constants["neighbours"] = ragged(topology.in_degrees), senders
        geometry = topology.geometry
        positions = np.full((nodes, 2), np.nan) if geometry is None else geometry.positions
        if isinstance(motion, str):  # steps move the nodes, and a restart moves none back
            self["position"] = regular(*positions.shape)
        else:
            self.give(position=positions)
        self._by_node = {
            "neighbours": topology.in_degrees,
            "number": np.arange(nodes),
            "position": positions,
        }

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
                kept[name] = _declared(initial, known, self._by_node, is_index=name in indices)
            limits.refuse_past(
                limits.STORED_VALUES,
                kept[name].size,
                f"numbers in all nodes' {name}",
                "use fewer nodes or entries, or a step that keeps less",
            )
        return kept


def _declared(
    initial: Any, known: Mapping[str, Any], by_node: Mapping[str, Any], *, is_index: bool
) -> Attribute:
    """A function may ask for the values in `known`, and for its node's row of `by_node`."""
    cases, case = [initial], np.zeros(len(by_node["number"]), np.int64)
    if callable(initial):
        shared, own = _arguments(initial, known, by_node)
        firsts = np.zeros(1, np.int64)
        if own:  # one call serves all the nodes that it cannot tell apart
            rows = np.column_stack([by_node[name] for name in own])
            _, firsts, case = np.unique(rows, return_index=True, return_inverse=True, axis=0)
            case = case.ravel()
        cases = [initial(**shared, **_row_of(by_node, own, node)) for node in firsts.tolist()]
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


def _arguments(
    function: Callable[..., Any], known: Mapping[str, Any], by_node: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The values that all nodes share, and the names of those that differ.

    A setting or a default that is called `number` or `position` keeps its own value.
    """
    shared, own = {}, []
    for name, parameter in inspect.signature(function).parameters.items():
        is_needed = parameter.default is parameter.empty
        if name == "neighbours" or (name in by_node and name not in known and is_needed):
            own.append(name)
        elif name in known:
            shared[name] = known[name]
        elif is_needed:
            offered = ", ".join({**known, **by_node})
            raise ValueError(f"its function takes {name}, but can take only {offered}")
    return shared, own


def _row_of(by_node: Mapping[str, Any], names: list[str], node: int) -> dict[str, Any]:
    rows = {name: by_node[name][node] for name in names}
    return {name: row.copy() if row.ndim else row.item() for name, row in rows.items()}


def _starts(lengths: Ints) -> Ints:
    return np.cumsum(lengths) - lengths
