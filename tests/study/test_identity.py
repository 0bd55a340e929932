"""A study resumes when its script is unchanged, and never when an edit can change a result."""

import pickle
import sys

import pytest

import sensornet
from sensornet.study.parallel.packing import pack
from sensornet.study.plan import plan
from sensornet.study.prepared import fingerprint
from sensornet.support.identity.digests import digest

ENDING = """
import sensornet
scenario = sensornet.Scenario(
    runs=4, rounds=30, engine="auto", network=dict(nodes=4, layout="ring"), signal=dict(size=2),
    links=dict(loss=loss), algorithm=[dict(label="atc", strategy="atc", step=0.05)],
)
"""
MODULES = {
    "own_values": "LEVEL = ?",
    "own_helper": "from own_values import LEVEL\ndef level(): return LEVEL",
    "own_relay": "import own_values\ndef level(): return own_values.LEVEL",
    "own_late": "def level():\n from own_values import LEVEL as _level\n return _level",
    "own_clock": "import time\nSTART, LEVEL = time.time(), ?",
    "own_model": "class Model:\n def __call__(self, *_): return ?",
}
# In each, ? stands for the value that is edited.
SCRIPTS = {
    "class attribute": "class C: level = ?\nloss = lambda *_: C.level",
    "inherited attribute": "class B: level = ?\nclass C(B): pass\nloss = lambda *_: C.level",
    "static method": "class C:\n @staticmethod\n def f(): return ?\nloss = lambda *_: C.f()",
    "property": "class C:\n f = property(lambda _: ?)\nloss = lambda *_: C().f",
    "dataclass": "import dataclasses\nclass C: level: float = ?\nC = dataclasses.dataclass(C)\n"
    "loss = lambda *_: C().level",
    "default factory": "import dataclasses as d\n@d.dataclass\nclass C:\n"
    " level: float = d.field(default_factory=lambda: ?)\nloss = lambda *_: C().level",
    "enum": "import enum\nclass C(enum.Enum): A = ?\nloss = lambda *_: C.A.value",
    "lambdas on one line": "loss = [lambda *_: 0.1, lambda *_: 0.9][? > 0.5]",
    "nested lambdas": "loss = [lambda: lambda *_: 0.1, lambda: lambda *_: 0.9][? > 0.5]()",
    "no source": "loss = eval('lambda *_: ?')",
    "cached function": "import functools\nf = functools.cache(lambda: ?)\nloss = lambda *_: f()",
    "ufunc": "import numpy\nf = numpy.frompyfunc(lambda x: ?, 1, 1)\nloss = lambda *_: f(0)",
    "partial": "import functools\nloss = functools.partial(lambda a, *_: a * ?, 1.0)",
    "constant of a constant": "import own_helper\nloss = lambda *_: own_helper.level()",
    "module of a module": "import own_relay\nloss = lambda *_: own_relay.level()",
    "import in a function": "def loss(*_):\n import own_values\n return own_values.LEVEL",
    "late import in a module": "import own_late\nloss = lambda *_: own_late.level()",
    "beside a clock": "import own_clock\nloss = lambda *_: own_clock.LEVEL",
    "beside a lock": "import threading, types\n"
    "c = types.SimpleNamespace(lock=threading.Lock(), adjacency=?)\nloss = lambda *_: c.adjacency",
    "named tuple": "import typing\nclass C(typing.NamedTuple):\n def f(self): return ?\n"
    "c = C()\nloss = lambda *_: c.f()",
    "cycle": "c = {'level': ?}\nc['self'] = c\nloss = lambda *_: c['level']",
    "set of objects": "class C:\n def __init__(self, x): self.x = x\n"
    "cs = {C(x) for x in (?, 1, 2, 3)}\nloss = lambda *_: min(c.x for c in cs)",
    "library object": "import numpy\nfrom scipy.stats import norm\nnumpy.random.seed()\n"
    "loss = lambda *_: norm.cdf(?)",
    "many classes": "def make():\n class C:\n  def f(self): return ? * len(kinds)\n return C\n"
    "kinds = [make() for _ in range(30)]\nloss = lambda *_: kinds[0]().f()",
    "instance": "from own_model import Model\nloss = Model()",
    "bound method": "from own_model import Model\nloss = Model().__call__",
}


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a script and its modules, and forgets earlier imports as a new process would."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in MODULES:
            sys.modules.pop(name, None)

    def write(script, level):
        forget()
        for name, text in (MODULES | {"study": script + ENDING}).items():
            (tmp_path / f"{name}.py").write_text(text.replace("?", str(level)))
        return tmp_path / "study.py"

    yield write
    forget()


@pytest.mark.parametrize("name", SCRIPTS)
def test_an_edit_is_noticed_wherever_it_hides(name, write):
    first, again, edited = (
        fingerprint(plan(sensornet.read_scenario(write(SCRIPTS[name], level))))
        for level in (0.1, 0.1, 0.9)
    )
    assert first == again != edited


def test_workers_find_the_modules_beside_a_script(write):
    results = sensornet.run(write(SCRIPTS["import in a function"], 1.0), jobs=2, progress=False)
    assert results.runs["lost_custom"].tolist() == [8 * 30] * 4


def function_in(path, text):
    path.write_text(text)
    names = {}
    exec(compile(text, path, "exec"), names)
    return names["f"]


def test_a_function_goes_by_its_syntax_and_not_by_one_pythons_bytecode(tmp_path):
    text = "def f(x):\n    return [abs(v) * 2 for v in x]\n"
    tidied = "# Doubles.\ndef f(x):\n    return [\n        abs(v) * 2 for v in x\n    ]\n"
    for name, source in (("a.py", text), ("b.py", tidied)):
        assert digest(function_in(tmp_path / name, source)).startswith("e34d20cad0057e09")


def test_code_that_is_older_than_its_file_is_not_taken_for_the_new(tmp_path):
    old = function_in(tmp_path / "a.py", "def f(): return 'old'")
    new = function_in(tmp_path / "a.py", "def f(): return 'new'")
    assert digest(old) != digest(new)


WRAPPED = {
    "lru_cache": "@functools.lru_cache(8)\ndef f(n): return n and f(n - 1) + 1",
    "cached method": "class C:\n @functools.cache\n def g(self, n): return n\nf = C().g",
    "cached_property": "class C:\n @functools.cached_property\n def g(self): return 3\n"
    "f = lambda n: C().g",
    "singledispatch": "f = functools.singledispatch(lambda n: 0)\nf.register(int, lambda n: n)",
    "ufunc": "f = numpy.frompyfunc(lambda n: n, 1, 1)",
}


@pytest.mark.parametrize("name", WRAPPED)
def test_a_wrapped_helper_in_a_script_can_be_sent_to_workers(name, write):
    script = write(f"import functools, numpy\n{WRAPPED[name]}\nloss = lambda *_: f(3) / 4", 0)
    loss, _ = pickle.loads(pack(sensornet.read_scenario(script).links.loss.function, None))
    assert loss() == 0.75
