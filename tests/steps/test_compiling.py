"""The cache of machine code, and the switches that turn compiling off."""

import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from core.kit import ENGINES, algorithm, on_graph, run

from sensornet.compiler.compiled import entry, kernel
from sensornet.compiler.llvm import cache
from sensornet.compiler.progress import on_compiling
from sensornet.compiler.reach import fingerprint

SAVED = Path(__file__).parents[1] / "release/format1/saved"
LIMIT = 3


@kernel
def clipped(value):
    return min(value, LIMIT)


def doubled(value):
    return 2 * clipped(value)


def other_doubled(value):
    return value + value


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """Calls a fresh entry, as a new process would, and says whether it had to be compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    def call(function, value):
        waits = []
        with on_compiling(lambda: waits.append(1)):
            return entry(function)(value), bool(waits)

    return call


@pytest.mark.parametrize("kept", [0, 20, 1000, -1])
def test_a_damaged_file_is_compiled_again(compilations, kept):
    assert [compilations(doubled, 1), compilations(doubled, 5)] == [(2, True), (6, False)]
    (path,) = cache.cache_folder().iterdir()
    path.write_bytes(path.read_bytes()[:kept])
    assert [compilations(doubled, 1), compilations(doubled, 1)] == [(2, True), (2, False)]


def test_an_edit_to_a_callee_costs_only_its_callers(compilations, monkeypatch):
    assert compilations(doubled, 1)[1] and compilations(other_doubled, 1)[1]  # noqa: PT018
    monkeypatch.setitem(globals(), "LIMIT", 4)
    assert [compilations(f, 1)[1] for f in (doubled, other_doubled)] == [True, False]


def test_a_cache_that_cannot_be_written_is_done_without(compilations, tmp_path):
    shutil.rmtree(tmp_path)
    tmp_path.write_text("a file, not a folder")
    assert [compilations(doubled, 1), compilations(doubled, 1)] == [(2, True), (2, True)]


def python(code, **switches):
    command = [sys.executable, "-W", "error", "-c", code]
    return subprocess.Popen(command, env=os.environ | switches, stdout=subprocess.PIPE, text=True)


def test_processes_on_different_processors_fill_one_cold_cache(tmp_path):
    code = (
        "from sensornet.compiler.compiled import entry; import numpy\n"
        "def total(values): return values[0] + values[1]\n"
        "print(entry(total)(numpy.ones(2)))"
    )
    hosts = [{}, {}, {"NUMBA_CPU_NAME": "generic"}]
    processes = [python(code, NUMBA_CACHE_DIR=str(tmp_path), **host) for host in hosts]
    assert [process.communicate()[0] for process in processes] == ["2.0\n"] * 3
    assert [len(list(folder.iterdir())) for folder in tmp_path.iterdir()] == [1, 1]


def test_numba_boundscheck_reaches_kernels_and_vector_loops(tmp_path):
    code = (
        "from sensornet.compiler.compiled import entry, kernel; import numpy\n"
        "from sensornet.compiler.vectors import dot\n"
        "@kernel\ndef third(values): return values[2]\n"
        "for f in (lambda v: third(v[:2]), lambda v: dot(v, v[:2])):\n"
        "    try: entry(f)(numpy.ones(4))\n"
        "    except IndexError: print('caught')"
    )
    process = python(code, NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(tmp_path))
    assert process.communicate()[0] == "caught\n" * 2


def test_numba_disable_jit_gives_the_same_result():
    keys = algorithm("asc", gradient="gmrf", threshold={"rule": "l1", "gamma": 0.01})
    tables = {"links": {"loss": 0.3}, "noise": {"nugget": 0.5, "variance": 1}}
    tables |= {"network": {"nodes": 4, "layout": "ring"}, "sweep": {"engine": ENGINES}}
    scenario = on_graph(nx.Graph(), keys, **tables)
    given = {**tables, "algorithm": [keys], "runs": 1, "rounds": 10, "signal": {"size": 4}}
    code = (
        "from sensornet import Scenario, run\n"
        f"summary = run(Scenario(**{given}), jobs=1).summary\n"
        "print(summary[['msd_db', 'lost']].to_numpy().ravel().tolist())"
    )
    found = json.loads(python(code, NUMBA_DISABLE_JIT="1").communicate()[0])
    assert found == pytest.approx(
        run(scenario).summary[["msd_db", "lost"]].values.ravel(), abs=1e-4
    )


def closure(value):
    return lambda: value


def test_swapping_two_closures_or_two_namesakes_changes_the_fingerprint():
    early, late = closure(1), closure(2)

    def step_with(middle):
        return lambda: early() + middle() + late()

    variants = early, late, math.sqrt, np.sqrt, sum, np.sum
    assert len({fingerprint(step_with(middle)) for middle in variants}) == len(variants)


def test_a_numba_that_lacks_a_part_spoils_only_the_compiled_engines(tmp_path):
    code = f"""
import sys, warnings
from sensornet import StudyError, check, load, predict, run
from sensornet.report.pages.report import write_report
short = {{"runs": 1, "rounds": 3, "steady_rounds": 1, "signal.size": 6}}
check("bandwidth"), predict("consensus"), load({str(SAVED)!r})
print("numba" in sys.modules)
import numba.core.caching
del numba.core.caching.NullCache
try:
    run("bandwidth", short)
except StudyError as error:
    print(error)
with warnings.catch_warnings(action="ignore"):
    print(len(run("bandwidth", short | {{"engine": "python"}}).summary))
"""
    imported, refusal, rows = python(code).communicate()[0].splitlines()
    assert (imported, rows) == ("False", "3")
    assert all(part in refusal for part in ("NullCache", "pip install", 'engine = "python"'))
