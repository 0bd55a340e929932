"""Turn a step into a routine, in machine code or in Python."""

import re
import warnings
from collections.abc import Callable
from functools import cache, partial
from types import SimpleNamespace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from sensornet.compiler.compiled import CompilerError, Entry, NotCompilableError, compiler, kernel
from sensornet.compiler.primitives import Routine, call_python
from sensornet.compiler.reach import fingerprint
from sensornet.errors import blaming_function
from sensornet.estimation.drivers import Driver

_WANTS_WHOLE = re.compile(
    "only integers|of integer|must be integers|as an integer|'(invert|bitwise_|\\w+_shift)"
)
_KEPT_ARE_FLOATS = "Kept values are floats; write int(node.name), or node.name.astype(int)"

_as_kernel = cache(kernel)
# Each process compiles a loop once, however many sweep points and studies have it.
_loops: dict[Any, Entry] = {}
_of_driver: WeakKeyDictionary[Driver, Entry] = WeakKeyDictionary()
_refusals: dict[Any, str] = {}


def in_python(driver: Driver, call: SimpleNamespace) -> Routine:
    loop = partial(driver.written(driver.step.function, is_guarded=False), call)
    if driver.step.key is None:
        return loop
    key = driver.step.key

    def routine(first: int, last: int, round: int) -> int:
        with blaming_function(key), np.errstate(all="ignore"):
            try:
                return loop(first, last, round)
            except (IndexError, TypeError) as error:
                if _WANTS_WHOLE.search(str(error)):
                    error.args = (f"{error}. {_KEPT_ARE_FLOATS}",)
                raise

    return routine


def _to_python(target: Any, first: int, last: int, round: int) -> int:
    return call_python(target.routine, first, last, round)


_TO_PYTHON = Entry(_to_python, no_cpython_wrapper=True, _nrt=False)


def for_compiled_caller(routine: Routine, pin: Any) -> Any:
    """The address at which machine code can call a routine in Python."""
    address = compiler().address_of(_TO_PYTHON, pin(SimpleNamespace(routine=id(routine))))
    return address._replace(holds=(address.holds, routine))


def in_machine_code(driver: Driver, call: Any) -> Any:
    """The routine's address. A user's step may raise `NotCompilableError`."""
    step = driver.step
    if step.key is None:
        if (loop := _loops.get((step.function, driver.source))) is None:
            written = driver.written(_as_kernel(step.function), is_guarded=False)
            loop = _loops[step.function, driver.source] = _entry(written, step.function, _nrt=False)
        return compiler().address_of(loop, call)
    loop = _users_loop(driver)
    if (loop, call._numba_type_) not in _refusals:
        try:
            with warnings.catch_warnings(action="ignore"):  # Numba's advice on speed
                return compiler().address_of(loop, call)
        except CompilerError as error:
            cause = compiler("users").why_not_compiled(step.function, error.__cause__)
            _refusals[loop, call._numba_type_] = cause
    raise NotCompilableError(_refusals[loop, call._numba_type_])


def _users_loop(driver: Driver) -> Entry:
    if driver not in _of_driver:
        users = compiler("users")
        loop = driver.written(users.compilable(driver.step.function), is_guarded=True)
        _of_driver[driver] = _loops.setdefault(
            fingerprint(loop), _entry(loop, driver.step.function, **users.LOOP_OPTIONS)
        )
    return _of_driver[driver]


def _entry(loop: Any, function: Callable[..., Any], **options: Any) -> Entry:
    loop.__name__ = function.__name__.strip("<>")
    # Machine code is linked by name, so no two loops may have the same.
    loop.__qualname__ = f"{loop.__name__}_{fingerprint(loop)[:16]}"
    return Entry(loop, no_cpython_wrapper=True, **options)
