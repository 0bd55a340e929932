"""A worker runs the caller's modules as they are in memory, or refuses. Resuming sees edits too.

Forgetting the modules between `pack` and `pickle.loads` stands for a worker's fresh interpreter.
"""

import importlib
import pickle
import sys
import traceback

import cloudpickle
import numpy as np
import pytest

from sensornet.errors import StudyError
from sensornet.study.parallel.packing import pack
from sensornet.study.parallel.workers import run_tasks
from sensornet.support.identity import origins
from sensornet.support.identity.digests import digest


class Modules:
    def __init__(self, folder, monkeypatch):
        self.folder, self.monkeypatch = folder, monkeypatch

    def write(self, files, level=1):
        self.forget()
        for name, text in files.items():
            path = self.folder / f"{name}.py"
            path.parent.mkdir(exist_ok=True)
            path.write_text(text.replace("?", str(level)))
        importlib.invalidate_caches()

    def install(self):
        self.monkeypatch.setattr(origins, "_INSTALLED", (*origins._INSTALLED, str(self.folder)))

    def forget(self):
        for name in [name for name in sys.modules if name.startswith("my_")]:
            del sys.modules[name]

    def on_worker(self, work):
        self.forget()
        return pickle.loads(work)[0]


@pytest.fixture
def modules(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    modules = Modules(tmp_path, monkeypatch)
    yield modules
    modules.forget()


def script(text):
    names = {"__name__": "__main__"}
    exec(text, names)
    return names["f"]


TAKE = "from my_steps import f"
# A script, and its modules. In each, f() gives the value that stands in place of ?.
STUDIES = {
    "code": (TAKE, "def f(): return ?"),
    "constant": (TAKE, "MU = ?\ndef f(): return MU"),
    "private number": (TAKE, "_mu = ?\ndef f(): return _mu"),
    "default": (TAKE, "def f(mu=?): return mu"),
    "array": (TAKE, "import numpy\nW = numpy.array([?])\ndef f(): return W[0]"),
    "callee": (TAKE, "def _g(): return ?\ndef f(): return _g()"),
    "generator": (TAKE, "def g(): yield ?\ndef f(): return next(g())"),
    "closure": (TAKE, "def make(mu): return lambda: mu\ng = make(?)\ndef f(): return g()"),
    "partial": (TAKE, "import functools\ng = functools.partial(abs, ?)\ndef f(): return g()"),
    "cached": (TAKE, "import functools\n@functools.cache\ndef f(): return ?"),
    "attribute": (TAKE, "def f(): return f.start()\nf.start = lambda: ?"),
    "dataclass": (
        TAKE,
        "import dataclasses\n@dataclasses.dataclass\nclass C: mu: int\nc = C(?)\n"
        "def f(): return c.mu",
    ),
    "instance": (TAKE, "class B: mu = ?\nclass C(B):\n def __call__(s): return s.mu\nf = C()"),
    "enum": (
        "from my_steps import Mode, g\nf = lambda mode=Mode.A: g(mode)",
        "import enum\nclass Mode(enum.Enum): A = 0\ndef g(mode): return ? * (mode is Mode.A)",
    ),
    "module attribute": ("import my_steps\nf = lambda: my_steps.MU", "MU = ?"),
    "another module": (TAKE, "import my_values\ndef f(): return my_values.MU"),
    "submodule": ("import my_package.values\nf = lambda: my_package.values.MU", ""),
    "beside a lock": (TAKE, "import threading\nLOCK = threading.Lock()\ndef f(): return ?"),
}
LOCAL_ONLY = {
    "getattr": ("import my_steps\nf = lambda: getattr(my_steps, 'MU')", "MU = ?"),
    "object": (TAKE, "class C: pass\n_c = C()\n_c.mu = ?\ndef f(): return _c.mu"),
    "global set by a function": (
        "import my_steps\nf = lambda: my_steps.start() or my_steps.MU",
        "MU = 0\ndef start():\n global MU\n MU = ?",
    ),
    "numba": (TAKE, "import numba\nMU = ?\ng = numba.njit(lambda: MU)\nf = lambda: g.py_func()"),
}
UNCOPIED = {
    "lock": (TAKE, "import threading\nL = threading.Lock()\ndef f():\n with L: return ?"),
    "import in a script's function": ("def f():\n import my_values\n return my_values.MU", ""),
    "import in a module's function": ("from my_package.late import f", ""),
    "module in numba": (
        "import my_values, numba\ng = numba.njit(lambda: my_values.MU)\nf = lambda: g.py_func()",
        "",
    ),
}
OTHERS = {
    "my_values": "MU = ?",
    "my_package/__init__": "",
    "my_package/values": "MU = ?",
    "my_package/late": "def f():\n from .values import MU\n return MU",
}


def edited_after_packing(modules, study):
    text, steps = study
    modules.write(OTHERS | {"my_steps": steps}, level=1)
    work = pack(script(text), None)
    assert modules.on_worker(work)() == 1
    modules.write(OTHERS | {"my_steps": steps}, level=2)
    return work


@pytest.mark.parametrize("name", STUDIES | LOCAL_ONLY)
def test_a_worker_runs_the_callers_local_module_and_not_the_file(name, modules):
    registered = cloudpickle.list_registry_pickle_by_value()
    work = edited_after_packing(modules, (STUDIES | LOCAL_ONLY)[name])
    assert modules.on_worker(work)() == 1
    assert cloudpickle.list_registry_pickle_by_value() == registered


@pytest.mark.parametrize("name", UNCOPIED)
def test_a_local_module_that_differs_and_cannot_be_copied_is_refused(name, modules):
    work = edited_after_packing(modules, UNCOPIED[name])
    with pytest.raises(StudyError, match=r"has another my_.*--jobs 1"):
        modules.on_worker(work)


@pytest.mark.parametrize("name", STUDIES)
def test_an_installed_module_that_differs_is_refused(name, modules):
    modules.install()
    work = edited_after_packing(modules, STUDIES[name])
    with pytest.raises(StudyError, match="has another my_"):
        modules.on_worker(work)


@pytest.mark.parametrize("name", [*STUDIES, "import in a module's function"])
def test_an_edit_to_an_installed_module_makes_another_study(name, modules):
    modules.install()
    text, steps = (STUDIES | UNCOPIED)[name]
    found = []
    for level in (1, 1, 2):
        modules.write(OTHERS | {"my_steps": steps}, level)
        found.append(digest(script(text)))
    assert found[0] == found[1] != found[2]


def test_the_arguments_of_an_installed_factory_count(modules):
    modules.install()
    modules.write({"my_steps": "def make(mu): return lambda: mu"})
    make = importlib.import_module("my_steps").make
    assert digest(make(1)) == digest(make(1)) != digest(make(2))


WORKING_STATE = """
import random, threading, time
START, LOCK, RANDOM = time.time_ns(), threading.Lock(), random.Random()
cache, log, calls = {}, [], 0

class Counted:
    made = 0
    def __init__(self): Counted.made += 1

def f(n=3, seen={}):
    global calls
    Counted()
    with LOCK:
        calls += 1
        log.append(RANDOM.random())
        cache[n] = seen[n] = 2 * n
    return cache[n]
"""


@pytest.mark.parametrize("is_installed", [False, True])
def test_caches_counters_and_clocks_are_no_reason_to_refuse(is_installed, modules):
    if is_installed:
        modules.install()
    modules.write({"my_steps": WORKING_STATE})
    f = script(TAKE)
    before = digest(f)
    f()
    assert digest(f) == before or not is_installed
    assert modules.on_worker(pack(f, None))() == 6


def test_a_module_that_is_the_same_is_imported_with_all_its_effects(modules):
    modules.write({"my_steps": "def f(): pass"})
    assert modules.on_worker(pack(script(TAKE), None)) is sys.modules["my_steps"].f


def test_a_worker_without_the_file_runs_the_copy_and_errors_name_the_file(modules):
    modules.write({"my_steps": "def f():\n return 1 / 0"})
    work = pack(script(TAKE), None)
    (modules.folder / "my_steps.py").unlink()
    with pytest.raises(ZeroDivisionError) as raised:
        modules.on_worker(work)()
    frame = traceback.extract_tb(raised.tb)[-1]
    assert (frame.filename, frame.lineno) == (str(modules.folder / "my_steps.py"), 2)


def test_a_large_package_goes_by_its_version(modules):
    modules.install()
    chain = "".join(f"def f{n}(): return f{n + 1}()\n" for n in range(500))
    text = f"import time\nNOW = time.time_ns()\ndef f(): return NOW, f0\n{chain}__version__ = '?'"
    found = []
    for level in (1, 1, 2):
        modules.write({"my_steps": text}, level)
        found.append(digest(script(TAKE)))
    assert found[0] == found[1] != found[2]
    work = pack(script(TAKE), None)
    assert modules.on_worker(work)
    modules.write({"my_steps": text}, level=3)
    with pytest.raises(StudyError, match="has my_steps 3, and this process has 2"):
        modules.on_worker(work)


def test_a_worker_with_another_numpy_is_refused(monkeypatch):
    work = pack(print, None)
    monkeypatch.setattr(np, "__version__", "1.0")
    with pytest.raises(StudyError, match=r"has numpy 1\.0"):
        pickle.loads(work)


def test_a_real_worker_gets_a_value_set_in_the_caller_or_refuses(modules):
    modules.write({"my_steps": "MU = 1\ndef f(*_): return MU"})
    steps = importlib.import_module("my_steps")
    steps.MU = 2
    assert list(run_tasks(steps.f, None, [0], jobs=2)) == [(0, 2)]
    late = script("def f(*_):\n import my_steps\n return my_steps.MU")
    with pytest.raises(StudyError, match=r"^A worker on \S+ has another my_steps\.MU"):
        list(run_tasks(late, None, [0], jobs=2))
