"""Hash any value with all the user's code and data that it reaches, alike in every process.

A pickle will not do: it names code without describing it, lists sets in an order that varies, and
fails as a whole on one lock or open file. Code goes by its syntax wherever its source is at hand,
so the hash is also alike in every version of Python.
"""

import hashlib
import sys
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from sensornet.errors import InputError
from sensornet.support.identity import contents
from sensornet.support.identity.bytecode import imported_by, usage_of
from sensornet.support.identity.definitions import installed_parts
from sensornet.support.identity.origins import (
    is_importable,
    is_installed_file,
    is_library,
    is_local,
)


def digest(value: Any) -> str:
    return contents.hash_by_parts(value, _parts)


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def _parts(value: Any) -> Any:
    kind = type(value)
    if kind is CodeType:
        return contents.syntax_parts(value)
    if kind is FunctionType:
        return _function(value)
    if issubclass(kind, type):
        return _class(value)
    if issubclass(kind, ModuleType):
        return _module(value, [name for name in vars(value) if not name.startswith("_")])
    return contents.data_parts(value)


def _function(function: FunctionType) -> Any:
    """A library's code goes by its name, and by the functions that it wraps."""
    attributes, closure = contents.attributes_of(function), contents.closure_of(function)
    if is_installed_file(function.__code__.co_filename):
        if is_library(function.__globals__.get("__name__", "")):
            return function.__qualname__, attributes
        # What a factory made holds the user's arguments, which may be of any kind.
        given = () if is_importable(function) else (closure, function.__defaults__)
        return function.__qualname__, attributes, installed_parts(function), given
    names = sorted(usage_of(function.__code__).names)
    known = [name for name in names if name in function.__globals__]
    used = [function.__globals__[name] for name in known]
    used += [*imported_by(function), *closure.values()]
    used = [_module(item, names) if type(item) is ModuleType else item for item in used]
    return (
        function.__code__,
        function.__defaults__,
        function.__kwdefaults__,
        attributes,
        known,
        used,
    )


def _class(kind: type) -> Any:
    module = sys.modules.get(kind.__module__)
    if kind.__module__ == "__main__" or not module or is_local(module):
        return contents.class_parts(kind)
    if is_library(kind.__module__):
        return [kind.__qualname__]
    return kind.__qualname__, installed_parts(kind)


def _module(module: ModuleType, names: list[str], above: tuple[ModuleType, ...] = ()) -> Any:
    """A user's module goes by its source and by the members that are named, at any depth."""
    if module in above or (is_library(module.__name__) and not is_local(module)):
        return [module.__name__]
    if not is_local(module):
        return module.__name__, installed_parts(module, names)
    source = vars(module).get("__file__")
    members = [vars(module)[n] for n in names if n in vars(module)]
    return [
        source and file_digest(Path(source)),
        *(_module(m, names, (*above, module)) if type(m) is ModuleType else m for m in members),
    ]
