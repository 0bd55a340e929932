"""Run many small tasks on this machine's cores, or hand them to a cluster."""

import multiprocessing.resource_tracker
import numbers
import os
import pickle
import signal
import sys
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import Empty, Queue, SimpleQueue
from threading import Event, Lock, Thread
from typing import Any, TypeVar

import loky.backend.resource_tracker
from threadpoolctl import ThreadpoolController

from sensornet.errors import InputError, StudyError
from sensornet.study.parallel.batches import Backlog, Reply, run_batch, run_task, unpack_reply
from sensornet.study.parallel.packing import pack

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

_ALONE_SECONDS = 0.25  # by default, a study this short ends before any worker starts
_SLOW_TASK_SECONDS = 2.0
_BATCH_SECONDS = 0.2
_POLL_SECONDS = 0.1
_THREAD_LIMITS = "OMP_NUM_THREADS OPENBLAS_NUM_THREADS MKL_NUM_THREADS VECLIB_MAXIMUM_THREADS"


def run_tasks(
    function: Callable[[Shared, Task], Result],
    shared: Shared,
    tasks: Iterable[Task] | Backlog,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[Task, Result], None, None]:
    """Yield each task with `function(shared, task)`, as they finish. Closing stops the workers.

    `jobs` is 1 for this process alone, N for N workers, or None for every usable core. The address
    of a Dask `scheduler` overrides it. A task's failure is a `StudyError`, unless an `InputError`.
    A `Backlog` can be added to after any result, which keeps the workers for the new tasks.
    """
    check_jobs(jobs)
    backlog = tasks if isinstance(tasks, Backlog) else Backlog(tasks)
    if not backlog.tasks:
        return
    if scheduler is not None:
        from sensornet.study.parallel.cluster import run_on_cluster

        yield from run_on_cluster(pack(function, shared), backlog, scheduler)
        return

    finished = 0
    # By default this process takes tasks too, since it has no imports to wait for.
    helping = jobs in (None, 1)
    cores = jobs or _usable_cores()
    workers = (cores if backlog is tasks else min(cores, backlog.seen)) - helping
    pool = _Pool(pack(function, shared) if workers else b"", backlog, workers + helping)
    blas = ThreadpoolController()
    try:
        for _ in range(workers):
            pool.add_worker(delay=_ALONE_SECONDS if helping else 0)
        while finished < backlog.seen:
            if helping and (spare := pool.spare_task()):
                started = time.monotonic()
                with blas.limit(limits=1):  # as in a worker, since threads change the rounding
                    result = run_task(function, shared, spare[0])
                if workers and backlog.tasks and time.monotonic() - started > _SLOW_TASK_SECONDS:
                    helping = False  # or the workers' results would wait behind slow tasks here
                    pool.add_worker(delay=0)
                finished += 1
                yield spare[0], result
            elif arrival := pool.next_arrival():
                batch, reply = arrival
                finished += len(reply[0])
                yield from unpack_reply(batch, reply)
    finally:
        pool.stop()


def check_jobs(jobs: Any) -> None:
    if not isinstance(jobs, numbers.Integral | None):
        raise InputError(f"jobs should be a whole number, not {jobs!r}")
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs is {jobs}. Give 1 or more, or leave it out to use every core.")


def _usable_cores() -> int:
    may_have_children = not multiprocessing.current_process().daemon
    return int(loky.cpu_count()) if may_have_children else 1


class _Pool:
    """Worker processes, each fed by a thread here. Unlike a shared queue, a pipe each lets a worker
    be killed at any moment without blocking the others."""

    def __init__(self, work: bytes, backlog: Backlog, cores: int) -> None:
        self._work, self._backlog, self._cores = work, backlog, cores
        self._arrivals: Queue[tuple[list[Any], Reply]] = Queue(maxsize=cores + 8)
        self._processes: list[Any] = []
        self._feeders: list[Thread] = []
        self._stopped, self._starting, self._receiving = Event(), Lock(), Lock()

    def add_worker(self, delay: float) -> None:
        self._feeders.append(Thread(target=self._feed, args=[delay], daemon=True))
        self._feeders[-1].start()

    def spare_task(self) -> list[Any]:
        """A task for this process, once no feeder needs the interpreter and no result waits."""
        with self._starting, self._receiving:
            return self._backlog.take_one() if self._arrivals.empty() else []

    def next_arrival(self) -> tuple[list[Any], Reply] | None:
        with suppress(Empty):  # a wait without end is deaf to Ctrl-C on Windows
            return self._arrivals.get(timeout=_POLL_SECONDS)
        return None

    def stop(self) -> None:
        with self._starting:
            self._stopped.set()
        for process in self._processes:
            process.terminate()
        while not self._arrivals.empty():  # frees the feeders that wait for room
            self._arrivals.get()
        for feeder in filter(Thread.is_alive, self._feeders):
            feeder.join()

    def _feed(self, delay: float) -> None:
        self._stopped.wait(delay)
        try:
            with self._starting:
                if self._stopped.is_set():
                    return
                process, pipe = _spawn()
                self._processes.append(process)
            with pipe, suppress(EOFError, OSError):
                self._converse(pipe)
            process.join()
            cause = f"died with exit code {process.exitcode}, perhaps for want of memory"
        except Exception as error:
            cause = f"could not be run ({error!r})"
        if not self._stopped.is_set():
            remedy = "Run the same command again to go on, with fewer --jobs if it recurs."
            self._arrivals.put(([], ([], StudyError(f"A worker {cause}. {remedy}"))))

    def _converse(self, pipe: Connection) -> None:
        pipe.send(self._work)
        if failure := pipe.recv():  # tasks are not left to wait for a worker that is still loading
            self._arrivals.put(([], ([], failure)))
            return
        while not self._stopped.is_set():
            if not (batch := self._backlog.take(takers=2 * self._cores)):
                self._stopped.wait(_POLL_SECONDS)  # another worker may yet hand some back
                continue
            pipe.send(batch)
            pipe.poll(None)
            with self._receiving:
                reply = pipe.recv()
            self._backlog.settle(batch, reply)
            self._arrivals.put((batch, reply))


def _spawn() -> tuple[Any, Connection]:
    """Start a fresh interpreter through loky, which does not rerun the user's script in it."""
    if sys.platform != "win32":
        # A worker inherits this thread's deafness to Ctrl-C, which the trackers' start would undo.
        multiprocessing.resource_tracker.ensure_running()
        loky.backend.resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    context = loky.backend.get_context("loky")
    near, far = context.Pipe()
    one_thread = dict.fromkeys(_THREAD_LIMITS.split(), "1")
    process = context.Process(target=_serve, args=[far], daemon=True, env=one_thread)
    with far:
        process.start()
    return process, near


def _serve(pipe: Connection) -> None:
    """A worker's life. It listens even during a task, so that it ends when the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    inbox: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError):
            while True:
                inbox.put(pipe.recv())
        os._exit(0)

    Thread(target=listen, daemon=True).start()
    with suppress(ConnectionError):
        try:
            function, shared = pickle.loads(inbox.get())
        except Exception as error:
            failure = StudyError(f"A worker could not load the study: {error!r}")
            pipe.send(error if isinstance(error, StudyError) else failure)
            return
        pipe.send(None)
        while True:
            pipe.send(run_batch(function, shared, inbox.get(), _BATCH_SECONDS))
