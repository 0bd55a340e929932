"""Run tasks on a Dask cluster. Workers need sensornet but no files; the scheduler needs neither."""

import functools
import importlib.metadata
import pickle
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError
from contextlib import closing
from typing import Any

from threadpoolctl import threadpool_limits

from sensornet.errors import InputError, StudyError
from sensornet.study.parallel.batches import Backlog, Reply, run_batch, unpack_reply

try:
    import dask
    from distributed import Client, Future, KilledWorker
except ImportError as error:
    raise InputError(
        "--scheduler needs Dask, which is not installed. "
        'Run `pip install ".[dask]"` in the sensornet checkout.'
    ) from error

CONNECT_SECONDS = 5.0
WARN_SECONDS = 3.0  # without any worker; long enough for Dask to restart one
GIVE_UP_SECONDS = 3600.0  # without any worker; long enough for a batch queue

_BATCH_SECONDS = 1.0
_BATCHES_PER_THREAD = 2  # one runs while the next waits
_FETCH_SECONDS = 30.0
_POLL_SECONDS = 0.02
_CENSUS_SECONDS = 0.5


def run_on_cluster(
    work: bytes, backlog: Backlog, address: str
) -> Generator[tuple[Any, Any], None, None]:
    """Yield each task with its result. `work` is the pickled function and what its calls share."""
    with closing(_connect(address)) as client:  # the scheduler drops a departed client's tasks
        try:
            yield from _Dispatcher(client, work, backlog, address).results()
        except KilledWorker as error:
            raise StudyError(
                f"{address}: {error.allowed_failures + 1} workers died in turn on the same task, "
                "perhaps for want of memory. See their logs, then run the same command again."
            ) from error
        except (OSError, CancelledError) as error:
            raise StudyError(
                f"{address}: lost the Dask scheduler ({error}). Run the same command again."
            ) from error


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). "
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from error


class _Dispatcher:
    """Keeps every worker supplied with batches, as workers come and go."""

    def __init__(self, client: Client, work: bytes, backlog: Backlog, address: str) -> None:
        self._client, self._backlog, self._address = client, backlog, address
        self._entry = _entry_point(importlib.metadata.version("sensornet"))
        self._running: dict[Future[Reply], tuple[list[Any], str]] = {}
        self._threads: dict[str, int] = {}
        self._last_census = float("-inf")
        self._last_staffed = time.monotonic()
        self._warned = False
        # Scattered data is lost with its worker. A task's result, the scheduler can make again.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            self._work = client.submit(bytes, work, key=f"sensornet-study-{uuid.uuid4().hex}")

    def results(self) -> Generator[tuple[Any, Any], None, None]:
        while self._running or self._backlog.tasks:
            self._count_workers()
            self._supply_workers()
            done = [future for future in self._running if future.done()]
            if not done:
                time.sleep(_POLL_SECONDS)
            for future in done:
                if reply := self._fetch(future):
                    batch, _ = self._running.pop(future)
                    self._backlog.settle(batch, reply)
                    yield from unpack_reply(batch, reply)

    def _count_workers(self) -> None:
        now = time.monotonic()
        if now - self._last_census < _CENSUS_SECONDS:
            return
        self._last_census, self._threads = now, self._client.nthreads()
        patience = f"{GIVE_UP_SECONDS / 60:g} minutes"
        if self._threads:
            self._last_staffed, self._warned = now, False
        elif now - self._last_staffed > GIVE_UP_SECONDS:
            raise StudyError(
                f"{self._address}: the cluster has had no workers for {patience}. "
                "Start some, then run the same command again."
            )
        elif now - self._last_staffed > WARN_SECONDS and not self._warned:
            self._warned = True
            warnings.warn(
                f"{self._address}: the cluster has no workers. Waiting up to {patience} for one; "
                f"`dask worker {self._address}` starts one.",
                RuntimeWarning,
                stacklevel=1,
            )

    def _supply_workers(self) -> None:
        """Name a worker for each batch, or Dask would crowd them onto the one that has `work`."""
        load = Counter(worker for _, worker in self._running.values())
        takers = _BATCHES_PER_THREAD * sum(self._threads.values())
        for depth in range(1, _BATCHES_PER_THREAD + 1):
            for worker, threads in self._threads.items():
                while load[worker] < depth * threads and (batch := self._backlog.take(takers)):
                    future = self._client.submit(
                        self._entry,
                        self._work,
                        pickle.dumps(batch),  # or Dask would search the tuples for its own keys
                        key=f"sensornet-{uuid.uuid4().hex}",
                        workers=[worker],
                        allow_other_workers=True,
                    )
                    self._running[future] = batch, worker
                    load[worker] += 1

    def _fetch(self, future: Future[Reply]) -> Reply | None:
        try:
            return future.result(timeout=_FETCH_SECONDS)
        except TimeoutError:  # its worker died just now, and it waits for another
            return None


def _entry_point(version: str) -> Callable[[bytes, bytes], Reply]:
    """What Dask calls. A nested function travels whole, so it runs even without sensornet."""

    def enter(work: bytes, batch: bytes) -> tuple[list[bytes], Exception | None]:
        import importlib.metadata
        import socket

        try:
            if (found := importlib.metadata.version("sensornet")) == version:
                from sensornet.study.parallel.cluster import run_on_worker

                return run_on_worker(work, batch)
            problem = f"has sensornet {found}"
        except ImportError as error:
            problem = f"cannot import sensornet ({error})"
        return [], RuntimeError(
            f"A Dask worker on {socket.gethostname()} {problem}. "
            f"Install sensornet {version} for every worker, and restart them."
        )

    return enter


def run_on_worker(work: bytes, batch: bytes) -> Reply:
    try:
        return run_batch(*_load(work), pickle.loads(batch), _BATCH_SECONDS)
    except StudyError as refusal:
        return [], refusal
    except Exception as error:
        return [], StudyError(
            f"A Dask worker could not load the study ({error!r}). "
            "Install the modules that the scenario's functions use for every worker."
        )


@functools.lru_cache(maxsize=2)  # two studies can share a cluster without evicting each other
def _load(work: bytes) -> tuple[Callable[..., Any], Any]:
    function, shared = pickle.loads(work)
    threadpool_limits(1)  # as in a local worker, since threads change the rounding
    return function, shared
