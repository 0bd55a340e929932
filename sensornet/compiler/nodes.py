"""The `node` that a step is given. Its twin for compiled code is in `llvm/nodes.py`.

An attribute has a value for each node, somewhere in one flat array. Reading an attribute gives the
node's own part in place. Assigning an array takes a copy, and leaves what was read before as it
was; `close_node` then stores the copy.

All that steps can write is stored as floats. An attribute of whole numbers or truth values is
converted as the node opens, and back as it closes.
"""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from sensornet.support.arrays import Ints

OWN_NUMBERS = ("number", "round")  # attributes that need no array
LARGEST_WHOLE = 2**53  # that a float holds exactly
_ADVICE = {
    "id": "use node.number, which counts from 0",
    "regressor": "signal.data gives None for the regressors",
    "truth": "only a function in record.scores is given the truth",
    "direction": "an update gets it by writing node.direction in its own body",
}


def attribute_record(
    values: Any, first: Ints, shape: tuple[Ints, ...], dtype: Any = None
) -> SimpleNamespace:
    """Node i has `values[first[i]:]`, with the extent `shape[axis][i]` on each axis."""
    extents = {f"extent{axis}": extent for axis, extent in enumerate(shape)}
    like = np.zeros(0, dtype or values.dtype)
    return SimpleNamespace(values=values, first=first, like=like, **extents)


def stored_part(record: SimpleNamespace, node: int) -> Any:
    """A view, which has no axes for a number."""
    values, first, _, *extents = vars(record).values()
    start, shape = first.item(node), [extent.item(node) for extent in extents]
    return values[start : start + math.prod(shape)].reshape(shape)


def as_real(value: Any, shape: tuple[int, ...], name: str) -> Any:
    """A copy of what a user's function gave, if it has that many real numbers."""
    values = np.asarray(value)
    if type(value) is int and values.dtype.hasobject:
        values = np.asarray(float(value))
    is_vector = len(shape) < 2 and values.size == math.prod(shape)
    if not (is_vector or values.shape == shape) or values.dtype.kind not in "biuf":
        wanted = f"{' × '.join(map(str, shape))} real numbers" if shape else "a real number"
        found = "None" if value is None else f"{values.dtype} of shape {values.shape}"
        raise ValueError(f"{name} must be {wanted}, not {found}")
    return values.astype(float, order="C").reshape(shape)


def as_like(result: Any, like: Any) -> Any:
    """What a user's function returned, in the shape of the attribute that takes it."""
    return as_real(result, like.shape, "its result")


def _as_seen(values: Any, dtype: Any, name: str) -> Any:
    """An attribute of this type, from an array that may have no axes."""
    if values.dtype != dtype:
        seen = values.astype(dtype)
        if not ((seen == values).all() and (abs(values) < LARGEST_WHOLE).all()):
            wanted = "true or false" if seen.dtype == bool else "whole, and below 2**53"
            raise ValueError(f"node.{name} serves as an index or a mask, so it must stay {wanted}")
        return int(seen) if seen.dtype != bool and not seen.ndim else seen[()]
    return values if values.ndim else values[()]


class PythonNode:
    """Its attributes are in its dictionary, where a debugger shows them."""

    __slots__ = ("__dict__", "_copied", "_records")

    def __init__(self, records: SimpleNamespace, number: int, round: int) -> None:
        object.__setattr__(self, "_records", vars(records))
        object.__setattr__(self, "_copied", set())
        attributes = vars(self)
        attributes.update(number=int(number), round=int(round))
        for name, each in vars(records).items():
            attributes[name] = _as_seen(stored_part(each, number), each.like.dtype, name)
            if each.like.dtype != each.values.dtype and each.values.flags.writeable:
                self._copied.add(name)

    def __getattr__(self, name: str) -> Any:
        advice = _ADVICE.get(name) or self._advice()
        raise AttributeError(f"a step's node has no {name!r}; {advice}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in vars(self):
            self.__getattr__(name)
        if name in OWN_NUMBERS or not self._records[name].values.flags.writeable:
            advice = '; to move nodes, set network.motion = "steps"' * (name == "position")
            raise AttributeError(f"node.{name} is for reading only{advice}")
        if value is not (old := vars(self)[name]):
            values = as_real(value, np.shape(old), f"node.{name}")
            vars(self)[name] = _as_seen(values, self._records[name].like.dtype, name)
            self._copied.add(name)

    def _advice(self) -> str:
        names = sorted(name for name in vars(self) if not name.startswith("_"))
        return f"it has {', '.join(names)}. Declare more with @sensornet.keeps"

    def _close(self) -> None:
        for name in self._copied:
            each = self._records[name]
            stored = stored_part(each, self.number)
            stored[...] = vars(self)[name]
            _as_seen(stored, each.like.dtype, name)  # it may have grown in place


def open_node(records: SimpleNamespace, number: int, round: int) -> Any:
    return PythonNode(records, number, round)


def close_node(node: Any) -> None:
    node._close()
