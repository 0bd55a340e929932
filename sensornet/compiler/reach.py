"""Find all that a function's machine code is made from: its code, constants and callees."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

from sensornet.support.identity.digests import digest
from sensornet.support.identity.sources import nested

# Numba has its own versions of these, so their source says nothing.
_LIBRARIES = sys.stdlib_module_names | {"numpy", "scipy", "numba", "llvmlite"}


def is_library(value: Any) -> bool:
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    return (name or "").partition(".")[0] in _LIBRARIES


def as_written(value: Any) -> Any:
    """The Python function inside one that is marked for Numba."""
    is_marked = type(value).__module__.startswith("numba.")
    return getattr(value, "py_func", value) if is_marked else value


def is_own_function(value: Any) -> bool:
    return isinstance(value, FunctionType) and not is_library(value)


def names_in(function: Callable[..., Any]) -> set[str]:
    """The globals and attributes that a function names, itself or in those that it calls."""
    return {name for each in functions_of(function) for name in own_names(each)}


def own_names(function: FunctionType) -> list[str]:
    return sorted({name for code in nested(function.__code__) for name in code.co_names})


def outside_values(function: FunctionType) -> Iterator[Any]:
    """The values that a function takes from around it, with the named members of modules."""
    return (value for _, value in named_values(function))


def named_values(function: FunctionType) -> Iterator[tuple[str, Any]]:
    names, around = own_names(function), function.__globals__
    pairs = [(name, around[name]) for name in names if name in around]
    pairs += [("a default", value) for value in function.__defaults__ or ()]
    pairs += (function.__kwdefaults__ or {}).items()
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # an empty cell
            pairs.append((name, cell.cell_contents))
    opened: list[ModuleType] = []
    for name, value in pairs:  # which grows
        if isinstance(value, ModuleType) and not is_library(value) and value not in opened:
            opened.append(value)
            pairs += [
                (f"{name}.{each}", vars(value)[each]) for each in names if each in vars(value)
            ]
        yield name, as_written(value)


def fingerprint(function: Callable[..., Any]) -> str:
    """It changes with any edit that could change the machine code, and with few others."""
    functions = functions_of(function)
    parts = [
        (_code(each.__code__), [(k, _constant(v, functions)) for k, v in named_values(each)])
        for each in functions
    ]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def functions_of(function: Callable[..., Any]) -> list[FunctionType]:
    """The function, and all that it calls outside the libraries."""
    inner = getattr(function, "func", function)  # of a partial
    roots = as_written(inner), getattr(inner, "__func__", None), type(inner).__call__
    found: list[Any] = [root for root in roots if is_own_function(root)]
    for each in found:  # which grows
        for value in outside_values(each):
            if is_own_function(value) and value not in found:
                found.append(value)
    return found


def _code(code: CodeType) -> Any:
    constants = [_code(c) if isinstance(c, CodeType) else _constant(c, []) for c in code.co_consts]
    return (
        (code.co_code, code.co_exceptiontable, constants),
        (code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars),
        (code.co_argcount, code.co_kwonlyargcount, code.co_flags),
        # An error in compiled code names its function, and counts lines from that one's first.
        (code.co_name, [line and line - code.co_firstlineno for *_, line in code.co_lines()]),
    )


def _constant(value: Any, functions: list[FunctionType]) -> Any:
    """A function goes by its place among `functions`, since several may have one name."""
    if isinstance(value, int | float | str | None):
        return value
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, type) and hasattr(value, "_fields"):
        return value.__name__, value._fields, digest(getattr(value, "_field_defaults", None))
    if is_own_function(value) and value in functions:
        return "function", functions.index(value)
    if callable(value) and is_library(value) and hasattr(value, "__name__"):
        return value.__module__, value.__name__
    return digest(value)
