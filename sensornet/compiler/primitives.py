"""What compiled code does in its own way. Each of these has a twin in the folder `llvm`."""

import inspect
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from sensornet.support.arrays import Bytes, Floats, Ints

# A routine works on the nodes from the first up to the last, in a round. Zero means "stop".
Routine: TypeAlias = Callable[[int, int, int], int]
Table: TypeAlias = Any  # routines; for compiled code, the addresses of their code and their records


def invoke(table: Table, number: int, first: int, last: int, round: int) -> int:
    """An engine is compiled once, and reaches the steps of any algorithm through a table."""
    return table[number](first, last, round)


def call_python(routine: Any, first: int, last: int, round: int) -> int:
    """Compiled code takes the routine's `id` in its place. What it raises passes through."""
    return routine(first, last, round)


def heed_signals() -> None:
    """Let Ctrl-C stop compiled code here. Python itself needs no such place."""


def generator_at(generators: Any, number: int) -> np.random.Generator:
    """Compiled code takes the generators' addresses in their place."""
    return generators[number]


def rows_of(table: Floats, chosen: Ints) -> Floats:
    """In compiled code the result can only be indexed, by one number."""
    return table[chosen]


def block_of(flat: Any, start: int, *shape: int) -> Any:
    """Working space, lent as an array of this shape. Python gets a copy, which it may keep."""
    return flat[start : start + math.prod(shape)].reshape(shape).copy()


def reals_in(raw: Bytes, real: type[np.floating[Any]], count: int) -> Floats:
    """The first bytes, seen as `count` numbers of this type."""
    return raw[: count * real().itemsize].view(real)


def use_wide_registers() -> None:
    """Lets LLVM vectorise the calling kernel's own loops as widely. On Intel it would use half."""


def as_count(result: int | None) -> int:
    """What a built-in step returns."""
    return 1 if result is None else int(result)


def as_nothing(result: Any) -> None:
    """What a user's step returns."""
    if inspect.isgenerator(result):
        raise TypeError('a step cannot yield; put "send" or {"send": ...} between two steps')
    if result is not None:
        raise TypeError("what a step returns is not used; assign to node.estimate instead")
