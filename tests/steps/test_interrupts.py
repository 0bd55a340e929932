"""Ctrl-C ends a study wherever it falls."""

import os
import signal
import threading

import networkx as nx
import pytest
from core.kit import ENGINES, algorithm, on_graph, run

from sensornet.compiler.compiled import entry, kernel
from sensornet.compiler.progress import on_compiling
from sensornet.simulation import guard

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
SHRINK = {"by": 0.999}  # which no compiled step can use


@pytest.fixture(autouse=True)
def as_at_a_terminal():
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread gets signals")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def press():
    os.kill(os.getpid(), signal.SIGINT)


def backtrack(node, shrink):
    step = 1.0
    while step > node.step:
        step *= shrink


def in_python(node, shrink):
    while SHRINK["by"] < shrink:
        node.step = 0


@pytest.mark.parametrize("step", [backtrack, in_python])
@pytest.mark.parametrize("engine", ENGINES)
def test_one_press_ends_an_endless_step(engine, step, monkeypatch):
    monkeypatch.setattr(guard, "_spread", lambda *_: [])  # or Python would meet the loop first
    own = algorithm(update={"function": step, "shrink": 0.5})
    scenario = on_graph(nx.path_graph(3), own, engine=engine)
    run(scenario)
    timer = threading.Timer(0.3, press)
    with pytest.raises(KeyboardInterrupt):  # noqa: PT012
        timer.start()
        run(scenario, {"algorithm.atc.update.shrink": 1.0})


@kernel
def tripled(value):
    return 3 * value


def test_a_press_while_compiling_leaves_the_compiler_whole(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    compiled = entry(lambda value: tripled(value) + 1)
    with pytest.raises(KeyboardInterrupt), on_compiling(press):
        compiled(1)
    assert compiled(1) == 4
