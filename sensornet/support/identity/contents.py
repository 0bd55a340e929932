"""Take values apart, down to numbers, text and bytes, and hash them by those parts."""

import gc
import hashlib
import inspect
import random
import re
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from functools import cached_property
from pathlib import PurePath
from types import CodeType, FunctionType, MappingProxyType
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import issparse

from sensornet.support.identity.sources import syntax_of

_PYTHONS_OWN = re.compile(r"__.*|_abc_.*|_.+_")
_SCALARS = (type(None), bool, int, float, complex, str)
# Libraries' objects refer to these, and they start differently in every process.
_GLOBAL_GENERATORS = [inspect.getattr_static(np.random.mtrand, "_rand"), vars(random)["_inst"]]


def hash_by_parts(value: Any, parts_of: Callable[[Any], Any]) -> str:
    known: dict[int, tuple[str, Any]] = {}  # holding each value, so that its id is not used again

    def visit(item: Any) -> str:
        if type(item) in _SCALARS:
            return repr(item)
        if type(item) is bytes:
            return hashlib.sha256(item).hexdigest()
        if id(item) not in known:
            known[id(item)] = "cycle", item
            parts = [visit(part) for part in parts_of(item)]
            if type(item) in (set, frozenset):
                parts.sort()
            known[id(item)] = visit(ascii([type(item).__name__, parts]).encode()), item
        return known[id(item)][0]

    return visit([value])


def data_parts(value: Any) -> Any:
    """The parts of anything but a function, a class or a module."""
    kind = type(value)
    if kind in (list, tuple, set, frozenset):
        return value
    if kind in (dict, MappingProxyType):
        return list(value.items())
    if issubclass(kind, np.ndarray):
        content = value.ravel().tolist() if value.dtype.hasobject else value.tobytes()
        return value.shape, value.dtype.str, content
    if issubclass(kind, pd.DataFrame | pd.Series):
        return [value.to_csv()]
    if issparse(value):
        return value.shape, *value.tocoo().coords, value.tocoo().data
    if issubclass(kind, nx.Graph):
        return kind, value.graph, list(value.nodes(data=True)), list(value.edges(data=True))
    if issubclass(kind, PurePath):
        return [str(value)]
    return _instance(value)


def _instance(value: Any) -> Any:
    if isinstance(value, Enum):
        return type(value), value.name, value.value
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if inspect.isfunction(wrapped := inspect.getattr_static(value, "__wrapped__", None)):
        return [wrapped]
    if isinstance(value, np.ufunc):  # it has no attribute for a user's function inside
        return value.__name__, *filter(inspect.isfunction, gc.get_referents(value))
    if any(value is generator for generator in _GLOBAL_GENERATORS):
        return []
    try:
        recipe = value.__reduce_ex__(4)
        if isinstance(recipe, str):
            return [recipe]
        return *recipe[:3], *(list(items or ()) for items in recipe[3:5])
    except Exception:  # such as a lock or a stream
        with suppress(Exception):
            return type(value), vars(value)
        return [type(value)]


def syntax_parts(code: CodeType) -> Any:
    syntax = syntax_of(code)
    return [syntax] if syntax else bytecode_parts(code)


def bytecode_parts(code: CodeType) -> Any:
    return code.co_code, code.co_names, code.co_consts, code.co_varnames, code.co_exceptiontable


def closure_of(function: FunctionType) -> dict[str, Any]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # an empty cell
            values[name] = cell.cell_contents
    return values


def attributes_of(function: FunctionType) -> dict[str, Any]:
    return {k: v for k, v in vars(function).items() if k == "__wrapped__" or k[0] != "_"}


def class_parts(kind: type) -> tuple[tuple[type, ...], dict[str, Any], list[Any]]:
    """Its bases, its members and its dataclass fields."""
    # Python's own entries in a class are not the user's.
    members = {
        name: member
        for name, member in vars(kind).items()
        if (type(member) is FunctionType and not _is_generated(name, member))
        or name == "__pydantic_fields__"
        or not _PYTHONS_OWN.fullmatch(name)
    }
    fields = vars(kind).get("__dataclass_fields__", {}).values()
    return kind.__bases__, members, [(f.name, f.default, f.default_factory) for f in fields]


def _is_generated(name: str, method: FunctionType) -> bool:
    """Whether Python wrote it for a dataclass, named tuple or enum, in its version's way."""
    code = getattr(inspect.unwrap(method), "__code__", method.__code__)
    is_added = name in ("__replace__", "__annotate_func__") or method.__module__ == "enum"
    return is_added or "__create_fn__" in code.co_qualname
