"""Hold Ctrl-C back from code that would lose it, or be left broken by it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_presses: list[int] = []


@contextmanager
def holding_interrupts() -> Iterator[None]:
    """The first press waits for `heed_interrupts`, or for the block's end. A second does not."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def hold(number: int, _: object) -> None:
        _presses.append(number)
        if len(_presses) > 1:
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if _presses:
            _presses.clear()
            raise KeyboardInterrupt


def heed_interrupts() -> None:
    """Call this where it is safe to stop."""
    if _presses and threading.current_thread() is threading.main_thread():
        raise KeyboardInterrupt
