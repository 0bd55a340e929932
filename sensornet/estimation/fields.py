"""Where each node's part of an attribute lies, and what it starts as."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from sensornet.compiler.nodes import as_real
from sensornet.support.arrays import Floats, Ints


class Layout(NamedTuple):
    """Each array has an entry for each node. Nodes that start alike share a pattern."""

    first: Ints
    shape: tuple[Ints, ...]  # the extents on each axis
    length: Ints
    patterns: Floats | None = None  # without them it starts as zeros, and outlasts a restart
    first_in_patterns: Ints | None = None
    dtype: type = np.float64  # as steps see it

    @property
    def size(self) -> int:
        return int((self.first + self.length).max())

    def is_like(self, other: "Layout") -> bool:
        pairs = zip((*self.shape, self.patterns), (*other.shape, other.patterns), strict=False)
        return len(self.shape) == len(other.shape) and all(
            np.array_equal(mine, theirs, equal_nan=True)  # type: ignore[arg-type]
            for mine, theirs in pairs
        )


def regular(nodes: int, *shape: int) -> Layout:
    """The rows of one array."""
    length = np.full(nodes, math.prod(shape))
    return Layout(_starts(length), tuple(np.full(nodes, extent) for extent in shape), length)


def ragged(length: Ints) -> Layout:
    """A vector for each node, one after another."""
    return Layout(_starts(length), (length,), length)


def starting_as(layout: Layout, values: Floats) -> Layout:
    """Each node starts with its own row."""
    return layout._replace(patterns=values.ravel(), first_in_patterns=layout.first)


def declared(initial: Any, known: Mapping[str, Any], degrees: Ints, *, is_index: bool) -> Layout:
    """The layout of what a step keeps. `known` has the values that a function may ask for."""
    cases, case = [initial], np.zeros(len(degrees), np.int64)
    if callable(initial):
        asked = _asked_for(initial, {**known, "neighbours": 0})
        counts = [0]
        if "neighbours" in asked:
            distinct, case = np.unique(degrees, return_inverse=True)
            counts = distinct.tolist()
        offers = ({**known, "neighbours": count} for count in counts)
        cases = [initial(**{name: offer[name] for name in asked}) for offer in offers]
    patterns = [as_real(value, np.shape(value), "its first value") for value in cases]
    if len({pattern.ndim for pattern in patterns}) > 1:
        raise ValueError("its first value must have the same number of axes at every node")
    sizes = np.array([pattern.size for pattern in patterns])
    shapes = np.array([pattern.shape for pattern in patterns], np.int64)
    return Layout(
        first=_starts(sizes[case]),
        shape=tuple(extents[case] for extents in shapes.T),
        length=sizes[case],
        patterns=np.concatenate([pattern.ravel() for pattern in patterns]),
        first_in_patterns=_starts(sizes)[case],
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
