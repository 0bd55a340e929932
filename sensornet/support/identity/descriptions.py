"""Hash one global of a module as it is in memory, and note the others that it leads to."""

import dataclasses
import inspect
import random
from collections.abc import Container
from enum import Enum
from functools import cached_property, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType, SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from sensornet.support.identity import contents
from sensornet.support.identity.bytecode import usage_of
from sensornet.support.identity.origins import (
    is_importable,
    is_library,
    loaded_module,
    package_of,
    without_install_folder,
)

Global: TypeAlias = tuple[str, str]  # a module's name, and a name in it

_GENERATORS = np.random.Generator | np.random.RandomState | random.Random
_COLLECTIONS = (list, tuple, set, frozenset, dict, MappingProxyType)
_PLAIN = (
    *(np.ndarray, np.generic, np.ufunc, Enum, SimpleNamespace, range, slice, tuple),
    *(partial, MethodType, property, cached_property, staticmethod, classmethod),
)


@dataclasses.dataclass
class Description:
    """A function or class that has a name of its own goes by that name, which keeps this flat."""

    place: Global | None
    is_installed: bool  # then only plain data counts, as other objects differ between processes
    with_state: bool = False  # whether what a function changes as it runs counts, such as a cache
    by_syntax: bool = False  # slower than by bytecode, but alike in every version of Python
    large: Container[str] = ()  # packages that go by name, as libraries do

    functions: list[FunctionType] = dataclasses.field(default_factory=list)
    modules: list[ModuleType] = dataclasses.field(default_factory=list)
    references: list[Global] = dataclasses.field(default_factory=list)

    def hash(self, value: Any) -> str:
        if self.is_installed and isinstance(value, str | PurePath):
            value = without_install_folder(str(value))
        try:
            return contents.hash_by_parts(value, self._parts)
        except RecursionError:  # such as a long chain of objects
            return type(value).__name__

    def _parts(self, value: Any) -> Any:
        kind = type(value)
        if kind is CodeType:
            return (contents.syntax_parts if self.by_syntax else contents.bytecode_parts)(value)
        if issubclass(kind, ModuleType):
            self.modules.append(value)
            return [value.__name__]
        if kind is FunctionType or issubclass(kind, type):
            return self._definition(value)
        if issubclass(kind, _GENERATORS):  # its state moves with each draw, so no two agree
            return [kind]
        if inspect.isfunction(compiled := inspect.getattr_static(value, "py_func", None)):
            return [compiled]
        if self.is_installed and not _is_plain(value):
            return [kind]
        return contents.data_parts(value)

    def _definition(self, value: Any) -> Any:
        module, name = str(value.__module__), value.__qualname__
        if (home := home_of(value)) and home != self.place:
            self.references.append(home)
            return module, name
        if isinstance(value, FunctionType):
            return self._function(value)
        if self._goes_by_name(module):
            return module, name
        bases, members, fields = contents.class_parts(value)
        left_out = {"__hash__"}  # attrs writes a number into it that differs in each process
        if not self.with_state:
            for member in members.values():
                if type(method := _unbound(member)) is FunctionType:
                    left_out |= usage_of(method.__code__).shared
        return type(value), bases, self._counted(members, left_out), fields

    def _function(self, function: FunctionType) -> Any:
        code, around = function.__code__, function.__globals__
        if self._goes_by_name(around.get("__name__", "")):
            return function.__qualname__, contents.attributes_of(function)
        self.functions.append(function)
        arguments = reversed(code.co_varnames[: code.co_argcount])
        held = dict(zip(arguments, reversed(function.__defaults__ or ()), strict=False))
        held |= (function.__kwdefaults__ or {}) | contents.closure_of(function)
        usage = usage_of(code)
        if not module_of(function):  # a script's globals have no names that another process knows
            held |= self._counted({n: around[n] for n in sorted(usage.globals) if n in around}, ())
        if not self.with_state:
            held = {name: item for name, item in held.items() if name not in usage.changed}
        return code, held, contents.attributes_of(function)

    def _counted(self, members: dict[str, Any], left_out: Container[str]) -> dict[str, Any]:
        return {
            name: item
            for name, item in sorted(members.items())  # an extension's come in any order
            if name not in left_out and (not self.is_installed or is_setting(name, item))
        }

    def _goes_by_name(self, module: str) -> bool:
        return is_library(module) or package_of(module) in self.large


def home_of(value: Any) -> Global | None:
    """The global under which an import finds a function or class."""
    if not is_importable(value):
        return None
    return value.__module__, value.__qualname__.partition(".")[0]


def module_of(function: FunctionType) -> ModuleType | None:
    """The loaded module whose globals the function uses."""
    module = loaded_module(function.__globals__.get("__name__"))
    return module if module and vars(module) is function.__globals__ else None


def is_setting(name: str, value: Any) -> bool:
    """Whether a member of an installed package counts. Private ones are often caches and flags."""
    if not name.startswith("_") or name.isupper() or type(value) in (int, float, complex):
        return True
    wrappers = (ModuleType, property, cached_property, classmethod)
    return callable(value) or issubclass(type(value), wrappers)


def _unbound(member: Any) -> Any:
    return member.__func__ if type(member) in (classmethod, staticmethod) else member


def _is_plain(value: Any) -> bool:
    kind = type(value)
    return (
        kind in _COLLECTIONS
        or issubclass(kind, _PLAIN)
        or dataclasses.is_dataclass(kind)
        or inspect.isfunction(inspect.getattr_static(value, "__wrapped__", None))
    )
