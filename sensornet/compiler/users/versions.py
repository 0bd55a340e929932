"""The two ways to write a function for users' compiled steps to call.

Unlike a kernel, it may allocate and it keeps the order of its sums. It is called by position, with
all of its arguments; their defaults serve `respelling.py`.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba.core import types

from sensornet.compiler.llvm.functions import add_inlined

OPTIONS = {"nrt": True, "error_model": "numpy"}


def plain(function: Callable[..., Any]) -> Any:
    """One body serves all types of argument."""
    add_inlined(function, lambda *_: function, **OPTIONS)
    return function


def by_types(choose: Callable[..., Any]) -> Any:
    """`choose` takes the arguments' types. It returns the function to compile, or None."""

    @functools.wraps(choose)
    def compiled_only(*arguments: Any) -> Any:
        raise NotImplementedError(f"only compiled code can call {choose.__name__}")

    add_inlined(compiled_only, choose, **OPTIONS)
    return compiled_only


def is_array(kind: Any) -> bool:
    return isinstance(kind, types.Array)


def is_number(kind: Any) -> bool:
    return isinstance(kind, types.Number | types.Boolean)


def is_whole(kind: Any) -> bool:
    return isinstance(kind, types.Integer | types.Boolean)


def is_none(kind: Any) -> bool:
    return isinstance(kind, types.NoneType | types.Omitted)
