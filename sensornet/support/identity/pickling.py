"""Pickle functions for another process: with modules by name, or with copies of the modules."""

import functools
import gc
import inspect
import io
import marshal
import pickle
from collections.abc import Callable, Iterable
from importlib import import_module
from operator import attrgetter
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any, cast

import cloudpickle
import numpy as np

from sensornet.support.identity.bytecode import imported_by, usage_of
from sensornet.support.identity.origins import is_importable, is_library, is_local, loaded_module

_CACHED_FUNCTION = type(functools.cache(len))
_DISPATCHER_CODE = cast(FunctionType, functools.singledispatch(len)).__code__


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Wraps a function anew in the worker, where the wrapper would go by name or holds a lock."""

    def __init__(self) -> None:
        self._stream = io.BytesIO()
        super().__init__(self._stream)

    def dumps(self, value: Any) -> bytes:
        self.dump(value)
        return self._stream.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if type(value) is CodeType:  # cloudpickle drops the file's name, which errors must give
            return marshal.loads, (marshal.dumps(value),)
        if type(value) is _CACHED_FUNCTION and not _goes_by_name(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if _is_dispatcher(value) and not _goes_by_name(value):
            return _dispatcher, (dict(value.registry),)
        if type(value) is functools.cached_property:
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, np.ufunc):
            for function in filter(inspect.isfunction, gc.get_referents(value)):
                return np.frompyfunc, (function, value.nin, value.nout)
        return super().reducer_override(value)


class NamingPickler(_Pickler):
    """Notes all that the other process will have to import, apart from the libraries."""

    def __init__(self) -> None:
        super().__init__()
        self.named: list[Any] = []  # functions, classes and modules
        self.attributes: set[str] = set()  # that the pickled code may take from those modules
        self.imports_local = False  # whether the code needs a local module that `load` cannot swap

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            if _is_users_module(value) and not _is_registered(value.__name__):
                self.named.append(value)
                return _module_named, (value.__name__,)
        elif isinstance(value, FunctionType | type | _CACHED_FUNCTION) and _goes_by_name(value):
            if not is_library(value.__module__):
                self.named.append(value)
        elif isinstance(value, FunctionType):
            self.attributes |= usage_of(value.__code__).names
            self._note_imports(imported_by(value, lambda name: not is_library(name)))
        elif compiled := _compiled_function(value):
            inner = _inside(compiled)
            self.attributes |= inner.attributes
            self._note_imports(inner.named)
        return super().reducer_override(value)

    def _note_imports(self, values: Iterable[Any]) -> None:
        for value in values:
            self.named.append(value)
            self.imports_local |= _is_from_local(value)


class _CopyingPickler(_Pickler):
    """Pickles local modules as empty ones, which then serve their functions as globals."""

    def __init__(self, modules: list[ModuleType]) -> None:
        super().__init__()
        for module in modules:  # or a function that sets a global would not set `module.name`
            self.globals_ref[id(vars(module))] = _Globals(module)

    def reducer_override(self, value: Any) -> Any:
        if type(value) is _Globals:
            return vars, (value.module,)
        if isinstance(value, ModuleType) and _is_users_module(value) and is_local(value):
            kept = {k: v for k, v in vars(value).items() if k in ("__file__", "__package__")}
            return ModuleType, (value.__name__,), kept
        if isinstance(value, BuiltinFunctionType) and _is_from_local(value):
            raise pickle.PicklingError("an extension module cannot be copied")
        if (compiled := _compiled_function(value)) and any(
            map(_is_from_local, _inside(compiled).named)
        ):
            raise pickle.PicklingError("Numba would import the module")
        return super().reducer_override(value)


class _Globals:
    def __init__(self, module: ModuleType) -> None:
        self.module = module


def copy_modules(members: dict[str, list[str]]) -> bytes | None:
    """These members of these modules, by value. None if one cannot be pickled, such as a lock."""
    modules = [import_module(name) for name in members]
    if not all((vars(module).get("__file__") or ".py").endswith(".py") for module in modules):
        return None
    values = [{name: vars(module)[name] for name in members[module.__name__]} for module in modules]
    added = [module for module in modules if not _is_registered(module.__name__)]
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        return _CopyingPickler(modules).dumps((modules, values))
    except Exception:  # a user's class may raise anything
        return None
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def load_copies(copies: bytes) -> dict[str, ModuleType]:
    """They stay out of `sys.modules`, which a Dask worker shares among studies."""
    modules, values = pickle.loads(copies)
    for module, members in zip(modules, values, strict=True):
        vars(module).update(members)
    return {module.__name__: module for module in modules}


def load(pickled: bytes, copies: dict[str, ModuleType]) -> Any:
    """Load a `NamingPickler`'s work, with `copies` in place of the modules of those names."""

    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            if module in copies:
                return attrgetter(name)(copies[module])
            found = super().find_class(module, name)
            return (lambda m: copies.get(m) or found(m)) if found is _module_named else found

    return Unpickler(io.BytesIO(pickled)).load()


def _module_named(name: str) -> ModuleType:
    return import_module(name)


def _goes_by_name(value: Any) -> bool:
    return is_importable(value) and not _is_registered(value.__module__)


def _is_registered(module: str) -> bool:
    """Whether cloudpickle has been told to send this module, or its package, by value."""
    return any(
        f"{module}.".startswith(f"{n}.") for n in cloudpickle.list_registry_pickle_by_value()
    )


def _is_users_module(module: ModuleType) -> bool:
    return loaded_module(module.__name__) is module and not is_library(module.__name__)


def _is_from_local(value: Any) -> bool:
    module = value if isinstance(value, ModuleType) else loaded_module(value.__module__)
    return module is not None and _is_users_module(module) and is_local(module)


def _compiled_function(value: Any) -> FunctionType | None:
    """The Python function inside one that the user marked for Numba."""
    if type(value).__module__.startswith("numba.") and not isinstance(value, type):
        function = getattr(value, "py_func", None)
        if isinstance(function, FunctionType) and not is_library(str(function.__module__)):
            return function
    return None


def _inside(compiled: FunctionType) -> NamingPickler:
    """Numba pickles a function by itself, out of sight, so look at what that will name."""

    class Unwrapper(NamingPickler):
        def reducer_override(self, value: Any) -> Any:
            if function := _compiled_function(value):
                return tuple, ([function],)
            return super().reducer_override(value)

    pickler = Unwrapper()
    pickler.dumps(compiled)
    return pickler


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _is_dispatcher(value: Any) -> bool:
    return inspect.isfunction(value) and value.__code__ is _DISPATCHER_CODE


def _dispatcher(registry: dict[type, Callable[..., Any]]) -> Any:
    dispatcher = functools.singledispatch(registry[object])
    for kind, function in registry.items():
        dispatcher.register(kind, function)
    return dispatcher
