"""Mark functions for the compiler, and load it when it is first needed."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, partial
from importlib import import_module
from importlib.metadata import PackageNotFoundError, requires, version
from threading import RLock
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np

from sensornet.errors import StudyError
from sensornet.support.interrupts import holding_interrupts

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")
Result = TypeVar("Result")
Rest = ParamSpec("Rest")

IS_DISABLED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")

_waiting: list[Callable[[Any], None]] = []
_loading = RLock()


class CompilerError(StudyError):
    """Numba cannot compile sensornet's own code."""


class NotCompilableError(Exception):
    """A user's step cannot be compiled. The message names the line, the cause and a rewrite."""


def kernel(function: Function) -> Function:
    """Let compiled code call a function, by position. It may neither allocate nor return arrays."""
    before_compiling(lambda llvm: llvm.add_kernel(function))
    return function


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    return cast(Function, Entry(function))


class Entry:
    """Where Numba is switched off or does not work, a call runs the function as it is written."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.py_func, self._options = function, options
        self._types: tuple[Any, ...] | None = None
        self._is_compiled: bool | None = None

    @cached_property
    def dispatcher(self) -> Any:
        with _blaming_numba():
            return compiler().dispatcher_of(self.py_func, **self._options)

    def compiled_for(self, *types: Any) -> Any:
        """Numba's record of the machine code for arguments of these types."""
        if types not in self.dispatcher.overloads:
            compiler()  # kernels may have been marked since
            with holding_interrupts(), _blaming_numba():
                self.dispatcher.compile(types)
        return self.dispatcher.overloads[types]

    def types_of(self, like: tuple[Any, ...]) -> tuple[Any, ...]:
        """Optimisation: an entry is always bound with the same types, so they are found once."""
        if self._types is None:
            self._types = compiler().types_of(like)
        return self._types

    def __call__(self, *arguments: Any) -> Any:
        if self._is_compiled is None:
            self._is_compiled = not IS_DISABLED and self._compiles(arguments)
        if self._is_compiled:
            return self.dispatcher(*arguments)
        with np.errstate(all="ignore"):  # machine code overflows in silence too
            return self.py_func(*arguments)

    def _compiles(self, arguments: tuple[Any, ...]) -> bool:
        try:
            self.compiled_for(*compiler().types_of(arguments))
        except CompilerError as error:
            warnings.warn(f"Data is drawn in plain Python. {error}", RuntimeWarning, stacklevel=1)
            return False
        return True


def before_compiling(register: Callable[[Any], None]) -> None:
    """`register` is given the package `llvm`, before anything more is compiled."""
    _waiting.append(register)


def compiler(package: str = "llvm") -> Any:
    """The package `llvm` or `users`. By then, Numba knows every kernel."""
    with _loading:
        llvm = _imported("llvm")
        if _waiting:
            with _blaming_numba():
                while _waiting:
                    _waiting.pop()(llvm)
        return _imported(package)


@cache
def _imported(package: str) -> Any:
    with holding_interrupts(), _blaming_numba():
        return import_module(f"sensornet.compiler.{package}")


@contextmanager
def _blaming_numba() -> Iterator[None]:
    try:
        yield
    except (CompilerError, MemoryError):
        raise
    except Exception as error:
        try:
            installed = f"Numba {version('numba')}"
        except PackageNotFoundError:
            installed = "Numba"
        (tested,) = (each for each in requires("sensornet") or () if each.startswith("numba"))
        cause = str(error).strip().partition("\n")[0]
        raise CompilerError(
            f"{installed} cannot compile sensornet ({type(error).__name__}: {cause}). Run "
            f'`pip install "{tested}"`, or set engine = "python", which is slow.'
        ) from error


class Binder:
    """Fills in the record that entries take first, as machine code or as plain Python."""

    def __init__(self, is_compiled: bool, lasting: "Binder | None" = None) -> None:
        """It starts with the records that `lasting` has laid out."""
        self.is_compiled = is_compiled and not IS_DISABLED
        self.pin: Any = compiler().Pins(lasting and lasting.pin) if self.is_compiled else None

    def __call__(
        self, function: Callable[Concatenate[Value, Rest], Result], record: Value, *like: Any
    ) -> Callable[Rest, Result]:
        """Later arguments must have the types of those in `like`, for they are not inspected."""
        marked = cast(Entry, function)
        if not self.is_compiled:
            return partial(marked.py_func, record)
        handle = self.pin(record)
        code = marked.compiled_for(handle._numba_type_, *marked.types_of(like))
        return partial(code.entry_point, handle)
