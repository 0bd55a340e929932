import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager, suppress

import cloudpickle
import psutil
import pytest

from sensornet.errors import InputError, StudyError
from sensornet.study.parallel import workers
from sensornet.study.parallel.workers import run_tasks

cloudpickle.register_pickle_by_value(sys.modules[__name__])  # as a user's script would travel

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
TASKS = [(point, run) for point in range(40) for run in range(50)]


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("jobs", [1, 2, None])
def test_every_task_is_answered_once(jobs):
    results = run_tasks(lambda scale, task: scale(*task), lambda a, b: a * b, TASKS, jobs=jobs)
    assert sorted(results) == [((a, b), a * b) for a, b in TASKS]


def test_one_job_runs_here():
    assert list(run_tasks(lambda *_: os.getpid(), None, [(0,)], jobs=1)) == [((0,), os.getpid())]


def test_no_tasks_need_no_workers():
    assert list(run_tasks(print, threading.Lock(), [], jobs=2)) == []


def test_a_worker_loads_shared_once_and_has_one_blas_thread():
    def count_calls(calls, task):
        import numpy  # noqa: F401
        import threadpoolctl

        calls.append(task)
        threads = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
        return os.getpid(), len(calls), threads

    results = [result for _, result in run_tasks(count_calls, [], TASKS[:50], jobs=2)]
    assert len({(pid, calls) for pid, calls, _ in results}) == 50
    assert all(pid != os.getpid() and threads <= {1} for pid, _, threads in results)


@pytest.mark.parametrize(("slow_task_seconds", "processes"), [(60, 2), (0, 3)])
def test_by_default_this_process_works_until_a_task_is_slow(
    monkeypatch, slow_task_seconds, processes
):
    monkeypatch.setattr(workers.loky, "cpu_count", lambda: 2)
    monkeypatch.setattr(workers, "_SLOW_TASK_SECONDS", slow_task_seconds)
    seen = set()
    with closing(run_tasks(lambda *_: time.sleep(0.02) or os.getpid(), None, TASKS)) as results:
        while len(seen) < processes:
            seen.add(next(results)[1])
    assert list(filter(is_running, seen)) == [os.getpid()]


def test_a_batch_hands_back_the_tasks_it_has_no_time_or_room_for():
    backlog = workers.Backlog(TASKS)
    for function, seconds in [(lambda *_: 0, -1), (lambda *_: bytes(5_000_000), 60)]:
        batch = backlog.take(takers=1)
        backlog.settle(batch, workers.run_batch(function, None, batch, seconds))
    assert list(backlog.tasks) == TASKS[2:]


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_exception_is_reported_with_its_cause(jobs):
    with pytest.raises(StudyError, match=r"\(0, 0\) failed with ZeroDivisionError"):
        list(run_tasks(lambda _, task: 1 / sum(task), None, TASKS, jobs=jobs))


@pytest.mark.parametrize("jobs", [1, 2])
def test_bad_input_passes_through(jobs):
    def refuse(*_):
        raise InputError("step: too large")

    with pytest.raises(InputError) as raised:
        list(run_tasks(refuse, None, TASKS[:1], jobs=jobs))
    assert str(raised.value) == "step: too large"


@pytest.mark.parametrize(
    ("die", "code"),
    [
        (lambda *_: os._exit(3), 3),
        pytest.param(lambda *_: os.kill(os.getpid(), signal.SIGKILL), -9, marks=posix_only),
    ],
)
def test_a_workers_death_is_reported(die, code):
    with pytest.raises(StudyError, match=f"died with exit code {code}"):
        list(run_tasks(die, None, TASKS[:1], jobs=2))


def test_a_study_that_a_worker_cannot_load_is_reported():
    class NeedsAbsentModule:
        def __reduce__(self):
            return __import__, ("absent_module",)

    with pytest.raises(StudyError, match=r"could not load.*absent_module"):
        list(run_tasks(print, NeedsAbsentModule(), TASKS[:1], jobs=2))


@pytest.mark.parametrize(("shared", "jobs"), [(None, 0), (threading.Lock(), 2)])
def test_what_cannot_be_spread_is_bad_input(shared, jobs):
    with pytest.raises(InputError, match="--jobs"):
        list(run_tasks(print, shared, TASKS, jobs=jobs))


SCRIPT = """
import os, signal, time
from sensornet.study.parallel.workers import run_tasks

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits SIG_IGN

def work(seconds, task):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(seconds)

try:
    print(len(list(run_tasks(work, {seconds}, [(0,), (1,)], jobs=2))), "done")
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.parametrize("source", ["file", "stdin"])
def test_a_script_needs_no_main_guard(tmp_path, source):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT.format(seconds=0))
    command = [sys.executable, script if source == "file" else "-"]
    ended = subprocess.run(command, input=script.read_text(), capture_output=True, text=True)
    assert (ended.stdout.splitlines()[2:], ended.stderr) == (["2 done"], "")


@contextmanager
def endless_study():
    command = [sys.executable, "-c", SCRIPT.format(seconds=600)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as study:
        try:
            yield study
        except BaseException:
            os.killpg(study.pid, signal.SIGKILL)
            raise


# Workers hold the study's pipes open, so `communicate` returns only when all of them have ended.


@posix_only
@pytest.mark.parametrize("moment", ["loading", "working"])
def test_ctrl_c_ends_everything_quietly(moment):
    with endless_study() as study:
        if moment == "working":
            study.stdout.readline()
        while len(psutil.Process(study.pid).children()) < 4:  # two workers, two resource trackers
            time.sleep(0.01)
        time.sleep(0.05)
        os.killpg(study.pid, signal.SIGINT)
        output, errors = study.communicate(timeout=60)
    assert (output.splitlines()[-1], errors) == ("interrupted", "")


@posix_only
def test_workers_end_with_a_killed_parent():
    with endless_study() as study:
        assert is_running(int(study.stdout.readline()))
        study.kill()
        _, errors = study.communicate(timeout=60)
    assert errors == ""
