"""A real scheduler and real worker processes, on loopback."""

import importlib
import json
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import cloudpickle
import pytest

import sensornet
from sensornet.errors import InputError, StudyError
from sensornet.results.store import TABLES
from sensornet.study.parallel.workers import run_tasks

distributed = pytest.importorskip("distributed")
from sensornet.study.parallel import cluster  # noqa: E402

cloudpickle.register_pickle_by_value(sys.modules[__name__])  # as a user's script would travel

TASKS = [(point, run) for point in range(10) for run in range(20)]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start_scheduler(self):
        file = self.folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        while not (file.exists() and file.read_text().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]

    def staff(self, count):
        """Start workers until there are `count`."""
        for _ in range(count - len(self.workers())):
            self._start("worker", self.address, "--nthreads", "1", "--no-nanny")
        with self.client() as client:
            client.wait_for_workers(count, timeout=60)

    def workers(self):
        return {process.pid: process for process in self.processes[1:] if process.poll() is None}

    def client(self):
        return distributed.Client(self.address, set_as_default=False)

    def run(self, function, shared=None, tasks=TASKS):
        return run_tasks(function, shared, tasks, scheduler=self.address)

    def _start(self, *arguments):
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
            cwd=self.folder,
            env=os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"},
            stderr=subprocess.DEVNULL,
        )
        self.processes.append(process)
        return process


@contextmanager
def started_cluster(folder):
    started = Cluster(folder)
    try:
        started.start_scheduler()
        yield started
    finally:
        for process in started.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def lasting_cluster(tmp_path_factory):
    with started_cluster(tmp_path_factory.mktemp("cluster")) as started:
        yield started


@pytest.fixture
def two_workers(lasting_cluster):
    lasting_cluster.staff(2)
    return lasting_cluster


def slow_product(shared, task):
    time.sleep(0.005)
    return task[0] * task[1] + len(shared), os.getpid()


def test_both_workers_share_a_large_study(two_workers):
    results = sorted(two_workers.run(slow_product, bytes(20_000_000)))
    assert [(task, value) for task, (value, _) in results] == [
        ((a, b), a * b + 20_000_000) for a, b in TASKS
    ]
    assert {pid for _, (_, pid) in results} == set(two_workers.workers())


def test_a_study_that_loses_a_worker_ends_with_the_local_result(two_workers, tmp_path):
    level = 0.1
    settings = {"engine": "rounds", "runs": 600, "links.loss": lambda link, times, random: level}
    settings |= {"rounds": 30, "steady_rounds": 10}

    def kill_one_midway():
        while not any(tmp_path.glob("trials/point*")):
            time.sleep(0.002)
        next(iter(two_workers.workers().values())).kill()
        stored_by_then.extend(tmp_path.glob("trials/point*"))

    stored_by_then, killer = [], threading.Thread(target=kill_one_midway, daemon=True)
    killer.start()
    remote = sensornet.run("bandwidth", settings, out=tmp_path, scheduler=two_workers.address)
    killer.join()
    assert len(stored_by_then) < 600
    assert len(two_workers.workers()) == 1
    local = sensornet.run("bandwidth", settings, jobs=1)
    for name in TABLES:
        assert getattr(remote, name).equals(getattr(local, name)), name


def test_errors_are_reported_as_they_are_locally(two_workers):
    def refuse(*_):
        raise InputError("step: too large")

    with pytest.raises(InputError, match="step: too large"):
        list(two_workers.run(refuse))
    with pytest.raises(StudyError, match=r"\(0, 0\) failed with ZeroDivisionError"):
        list(two_workers.run(lambda _, task: 1 / sum(task)))


def test_live_workers_follow_a_reloaded_module_or_refuse(two_workers, monkeypatch):
    def import_late(*_):
        import reloaded

        return reloaded.level()

    monkeypatch.syspath_prepend(two_workers.folder)  # which the workers run in
    for level in (1, 22):
        (two_workers.folder / "reloaded.py").write_text(f"def level(*_): return {level}")
        module = importlib.reload(importlib.import_module("reloaded"))
        assert {found for _, found in two_workers.run(module.level)} == {level}
    with pytest.raises(StudyError, match=r"^A worker on \S+ has another reloaded\.level"):
        list(two_workers.run(import_late))


def test_a_worker_with_another_version_is_reported(two_workers, monkeypatch):
    monkeypatch.setattr(cluster.importlib.metadata, "version", lambda name: "99.0")
    with pytest.raises(StudyError, match=r"has sensornet \d.*Install sensornet 99\.0"):
        list(two_workers.run(slow_product, ""))


def test_a_worker_without_sensornet_is_reported(two_workers):
    module = "sensornet.study.parallel.cluster"
    with two_workers.client() as client:
        client.run(lambda: sys.modules.update({module: None}))
        try:
            with pytest.raises(StudyError, match="cannot import sensornet"):
                list(two_workers.run(slow_product, ""))
        finally:
            client.run(lambda: sys.modules.pop(module))


def test_losing_the_only_worker_that_holds_the_study_loses_nothing(two_workers):
    def die_once(marker, task):
        with open(marker, "a") as file:  # noqa: PTH123
            if file.tell() == 0:
                print("died", file=file, flush=True)
                os._exit(1)
        return "survived"

    marker = str(two_workers.folder / "died")
    assert list(two_workers.run(die_once, marker, [(0, 0)])) == [((0, 0), "survived")]
    while len(two_workers.workers()) > 1:
        time.sleep(0.01)


def test_killing_a_worker_mid_study_loses_nothing(two_workers):
    results = two_workers.run(slow_product, "")
    early = [next(results) for _ in range(30)]
    victim = two_workers.workers()[early[-1][1][1]]
    victim.kill()
    victim.wait()
    values = sorted((task, value) for task, (value, _) in [*early, *results])
    assert values == [((a, b), a * b) for a, b in TASKS]


def test_a_task_that_keeps_killing_workers_stops_the_study(two_workers):
    with pytest.raises(StudyError, match="2 workers died"):
        list(two_workers.run(lambda *_: os._exit(1), tasks=[(0, 0)]))
    for worker in two_workers.workers().values():
        worker.wait()


def test_an_empty_cluster_warns_then_gives_up_and_a_lost_one_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "WARN_SECONDS", -1)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    with started_cluster(tmp_path) as empty:
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "GIVE_UP_SECONDS", 0.4)
            with (
                pytest.warns(RuntimeWarning, match="no workers"),
                pytest.raises(StudyError, match="no workers for"),
            ):
                list(empty.run(slow_product))

        monkeypatch.setattr(cluster.warnings, "warn", lambda *_, **__: empty.scheduler.kill())
        with pytest.raises(StudyError, match="lost the Dask scheduler"):
            list(empty.run(slow_product))


def test_an_address_that_does_not_answer_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            list(run_tasks(slow_product, "", TASKS, scheduler=address))


def test_without_dask_the_remedy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "sensornet.study.parallel.cluster")
    with pytest.raises(InputError, match=r"pip install.*\[dask\]"):
        list(run_tasks(slow_product, "", TASKS, scheduler="unused"))
