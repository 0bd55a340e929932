"""Tasks in batches: how they are handed out, run and sent back, here or on a cluster."""

import pickle
import sys
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from threading import Lock
from typing import Any, TypeAlias

import cloudpickle

from sensornet.errors import InputError, StudyError

Reply: TypeAlias = tuple[list[bytes], Exception | None]  # pickled results; what cut them short

_BATCH_BYTES = 4_000_000
_LOOKAHEAD = 100_000  # tasks; a study may have more than fit in memory


class Backlog:
    """The tasks that nobody is running, handed out in batches."""

    def __init__(self, tasks: Iterable[Any]) -> None:
        self._later = iter(tasks)
        self.tasks: deque[Any] = deque()  # the next ones; empty only if there are no later ones
        self.seen = 0  # how many tasks have come into view so far
        self._look_ahead()
        self._batch_size = 1
        self._lock = Lock()

    def add(self, tasks: list[Any]) -> None:
        with self._lock:
            self.seen += len(tasks)
            self.tasks.extend(tasks)

    def take(self, takers: int) -> list[Any]:
        """A batch, of at most a fair share, so that all the takers end together."""
        with self._lock:
            size = min(self._batch_size, -(-len(self.tasks) // takers))
            batch = [self.tasks.popleft() for _ in range(size)]
            self._look_ahead()
            return batch

    def take_one(self) -> list[Any]:
        return self.take(takers=sys.maxsize)

    def settle(self, batch: list[Any], reply: Reply) -> None:
        """Take back the tasks that a worker did not reach, and size later batches by its pace."""
        done = len(reply[0])
        with self._lock:
            self.tasks.extendleft(reversed(batch[done:]))
            self._batch_size = 2 * done + 1

    def _look_ahead(self) -> None:
        more = list(islice(self._later, max(_LOOKAHEAD - len(self.tasks), 0)))
        self.seen += len(more)
        self.tasks.extend(more)


def run_task(function: Callable[..., Any], shared: Any, task: Any) -> Any:
    try:
        return function(shared, task)
    except (InputError, StudyError):
        raise
    except (Exception, SystemExit) as error:
        raise StudyError(f"Task {task} failed with {type(error).__name__}: {error}") from error


def run_batch(function: Callable[..., Any], shared: Any, batch: list[Any], seconds: float) -> Reply:
    """Run tasks until `seconds` have passed or the results are large, and leave the rest."""
    results, size, deadline = [], 0, time.monotonic() + seconds
    try:
        for task in batch:
            results.append(cloudpickle.dumps(run_task(function, shared, task)))
            size += len(results[-1])
            if size > _BATCH_BYTES or time.monotonic() > deadline:
                break
    except (InputError, StudyError) as error:
        error.add_note(f"In the worker:\n{traceback.format_exc()}")  # pickling drops the cause
        return results, error
    return results, None


def unpack_reply(batch: list[Any], reply: Reply) -> Iterator[tuple[Any, Any]]:
    results, error = reply
    yield from zip(batch, map(pickle.loads, results), strict=False)
    if error:  # a cluster's worker that lacks sensornet can send only built-in errors
        raise error if isinstance(error, InputError | StudyError) else StudyError(error)
