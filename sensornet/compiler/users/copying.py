"""Copy a user's function, with all that it calls, and mark the copies for Numba."""

import dis
from collections.abc import Callable
from types import CellType, FunctionType, ModuleType
from typing import Any, NoReturn

import numpy as np

from sensornet.compiler import reach
from sensornet.compiler.compiled import NotCompilableError
from sensornet.compiler.users.notes import place_of
from sensornet.compiler.users.pipeline import marked
from sensornet.support.identity.sources import nested


def compilable(function: Callable[..., Any]) -> Any:
    if not isinstance(reach.as_written(function), FunctionType):
        raise NotCompilableError(
            'it is not a plain function; write one with def, with its settings beside "function"'
        )
    for each in reach.functions_of(function):
        _refuse_handlers(each)
        _refuse_global_generators(each)
    try:
        return _Copier(reach.fingerprint(function)[:16]).copy(function, [])
    except ValueError:
        raise NotCompilableError("it uses a variable that is not set yet; set it first") from None


def _refuse_handlers(function: FunctionType) -> None:
    """Compiled code raises other errors than Python does, and leaks the arrays that it holds."""
    for code in nested(function.__code__):
        line = code.co_firstlineno
        for instruction in dis.get_instructions(code):
            if instruction.opname == "PUSH_EXC_INFO":
                _refuse(function, line, "compiled code has no `try` or `with`; test with `if`")
            line = _line_of(instruction) or line


def _refuse_global_generators(function: FunctionType) -> None:
    """Numba would draw from a generator of its own, which no seed of the user's reaches."""
    names = {name for name, value in reach.named_values(function) if _is_random(value)}
    modules = {name for name, value in reach.named_values(function) if value is np}
    cause = "it uses a global generator; take the argument `random` instead"
    for code in nested(function.__code__):
        previous = None
        for instruction in dis.get_instructions(code):
            name = instruction.argval if instruction.opname.startswith("LOAD") else None
            if isinstance(name, str) and (
                name in names or (name == "random" and previous in modules)
            ):
                _refuse(function, _line_of(instruction) or code.co_firstlineno, cause)
            previous = name if isinstance(name, str) else None
    if names:  # reached through a module of the user's, or a default
        _refuse(function, function.__code__.co_firstlineno, cause)


def _is_random(value: Any) -> bool:
    owner = value if isinstance(value, ModuleType) else type(getattr(value, "__self__", value))
    name = owner.__name__ if isinstance(owner, ModuleType) else owner.__module__
    return name == "random" or name.startswith("numpy.random")


def _line_of(instruction: dis.Instruction) -> int | None:
    return instruction.positions and instruction.positions.lineno


def _refuse(function: FunctionType, line: int, cause: str) -> NoReturn:
    raise NotCompilableError(f"{place_of(function.__code__.co_filename, line)}: {cause}")


class _Copier:
    """The originals stay as they are, and a later edit to a global is seen by a later copy."""

    def __init__(self, fingerprint: str) -> None:
        self._fingerprint, self._copies = fingerprint, dict[Any, Any]()

    def copy(self, value: Any, names: list[str]) -> Any:
        value = reach.as_written(value)
        if reach.is_own_function(value):
            return self._copies.get(value) or self._function(value)
        if isinstance(value, ModuleType) and not reach.is_library(value):
            module = ModuleType(value.__name__)
            for name in set(names) & vars(value).keys():
                setattr(module, name, self.copy(vars(value)[name], sorted(set(names) - {name})))
            return module
        return value

    def _function(self, function: FunctionType) -> Any:
        names, around = reach.own_names(function), function.__globals__
        scope: dict[str, Any] = {"__name__": __name__}
        cells = [CellType() for _ in function.__closure__ or ()]
        twin = FunctionType(function.__code__, scope, None, function.__defaults__, tuple(cells))
        twin.__kwdefaults__ = function.__kwdefaults__
        # Machine code is linked by name, and an older version may be loaded already.
        twin.__qualname__ = f"{function.__name__}_{self._fingerprint}_{len(self._copies)}"
        self._copies[function] = marked(twin)
        scope |= {name: self.copy(around[name], names) for name in names if name in around}
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self.copy(original.cell_contents, names)
        return self._copies[function]
