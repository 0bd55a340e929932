"""Tell whoever waits that something has to be compiled."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[], None]] = ContextVar("listener", default=lambda: None)


@contextmanager
def on_compiling(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` before each function that has to be compiled."""
    token, collects = _listener.set(listener), gc.isenabled()
    gc.disable()  # Optimisation: searching the compiler's objects takes a tenth of its time.
    try:
        yield
    finally:
        _listener.reset(token)
        if collects:
            gc.enable()


def announce_compiling() -> None:
    _listener.get()()
