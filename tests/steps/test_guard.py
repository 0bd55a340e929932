"""Every study holds compiled steps against Python, and never mixes the two kinds of trial."""

import inspect

import networkx as nx
import numba.extending
import numpy as np
import pandas as pd
import pytest
from core.kit import ENGINES, algorithm, on_graph, run

import sensornet
from sensornet import keeps
from sensornet.simulation import guard
from sensornet.study import runner

RING = nx.cycle_graph(4)


def lms(node, gain):
    error = node.measurement - node.regressor @ node.estimate
    node.estimate += gain * node.step * error * node.regressor


# Plant a difference that no pass knows of: when compiled, this library function is wrong above 1.
numba.extending.overload(np.i0)(lambda x: lambda x: 1.0 if x == 0 else 3.0)


def wrong_from(node, first, last):
    lms(node, float(np.i0(1.0 if first <= node.round <= last else 0.0)))


def planted(first, last=10**6, **keys):
    update = {"function": wrong_from, "first": first, "last": last}
    return on_graph(RING, algorithm(update=update), **{"engine": "rounds", "runs": 3} | keys)


def notes_of(results):
    return [note for note in results.manifest["notes"] if "in Python" in note]


def assert_as_python(results, scenario):
    expected = run(scenario, {"engine": "python"})
    np.testing.assert_allclose(results.runs.msd_db, expected.runs.msd_db, rtol=1e-9)


@pytest.mark.parametrize(
    ("engine", "first", "last"),
    [("rounds", 0, 0), ("rounds", 400, 410), ("rounds", 799, 799), ("events", 799, 799)],
)
def test_a_wrong_compiled_step_is_caught_early_or_late(engine, first, last):
    scenario = planted(first, last, rounds=800, runs=1, engine=engine)
    (note,) = notes_of(run(scenario))
    round = int(note.partition(" in round ")[2].partition(":")[0])
    assert first <= round <= last
    assert note.startswith("algorithm.atc.update runs in Python")
    assert "node.estimate[" in note


def test_the_whole_study_then_runs_in_python_at_every_point():
    scenario = planted(5, sweep={"algorithm.atc.update.first": [99, 5]})
    assert_as_python(run(scenario), scenario)


def test_ranking_and_tuning_are_checked_too(capsys):
    scenario, options = planted(5, rounds=40), {"jobs": 1, "progress": False}
    ranked, expected = (
        sensornet.rank(scenario, {"engine": engine}, of=[0], **options)
        for engine in ("rounds", "python")
    )
    pd.testing.assert_frame_equal(ranked, expected, rtol=1e-9)
    capsys.readouterr()
    tuned = sensornet.tune(
        scenario,
        {"rounds": 8},
        methods="same",
        vary={"precision": "float16"},
        candidates=1,
        **options,
    )
    assert "update runs in Python" in capsys.readouterr().err
    assert tuned.summary.msd_db.tolist() == pytest.approx([tuned.summary.msd_db[0]] * 2, abs=0.01)


def overflows_in_some_runs(node, random, chance):
    places = 70 if random.random() < chance else 1
    lms(node, 1.0 + 2**places % 3)


@pytest.fixture
def rare():
    """Its first run compiles well, and a later one outgrows 64 bits."""
    update = {"function": overflows_in_some_runs, "chance": 0.003}
    scenario = on_graph(RING, algorithm(update=update), engine="rounds", runs=30)
    assert not notes_of(run(scenario, {"runs": 1}))
    return scenario


def test_a_late_need_for_python_discards_the_stored_trials_and_is_remembered(
    rare, tmp_path, monkeypatch
):
    calls, run_trial = [], runner.run_trial

    def watched(points, task, **options):
        calls.append((task[1], bool(points[0].python_steps["atc"])))
        return run_trial(points, task, **options)

    monkeypatch.setattr(runner, "run_trial", watched)
    run(rare, {"runs": 1}, out=tmp_path)
    (note,) = notes_of(run(rare, out=tmp_path))
    assert f"line {inspect.getsourcelines(overflows_in_some_runs)[1] + 2} " in note
    assert calls[0] == (0, False)
    assert calls[-30:] == [(number, True) for number in range(30)]
    calls.clear()
    assert notes_of(run(rare, {"runs": 31}, out=tmp_path)) == [note]
    assert calls == [(30, True)]


def test_a_worker_can_find_the_need_for_python(rare):
    results = run(rare, jobs=2)
    assert len(notes_of(results)) == 1
    assert_as_python(results, rare)


@keeps(count=0)
def fails_late(node):
    node.count += 1
    node.step = node.regressor[int(node.count) // 7 * 4]


@pytest.mark.parametrize("engine", ENGINES)
def test_an_error_in_an_unchecked_call_is_pythons_for_that_very_call(engine, monkeypatch):
    monkeypatch.setattr(guard, "_spread", lambda *_: np.zeros(0, np.int64))
    line = inspect.getsourcelines(fails_late)[1] + 3
    with pytest.raises(sensornet.InputError, match=f"line {line}: IndexError: index 4 is out"):
        run(on_graph(RING, algorithm([fails_late]), engine=engine))


@keeps(noise=0.0, total=0.0)
def magnifies_rounding(node, heard, weights, random):
    many = np.outer(node.regressor, node.estimate + 1).ravel()
    node.noise = many.sum() - many[::-1].sum()  # nothing but rounding
    node.total += random.random()
    node.estimate = (1 - weights.sum()) * node.estimate + weights @ heard
    if node.round == 0:
        print("once")


@pytest.mark.parametrize("engine", ENGINES)
def test_a_check_changes_nothing_and_forgives_rounding(engine, monkeypatch, capsys):
    tables = {"links": {"loss": 0.3}, "record": {"state": ["total"]}}
    own = algorithm(combine=magnifies_rounding, missing="last")
    scenario = on_graph(RING, own, engine=engine, signal={"size": 12}, **tables)
    checked = run(scenario)
    assert not notes_of(checked)
    assert capsys.readouterr().out == "once\n" * 4
    monkeypatch.setattr(guard, "_spread", lambda *_: np.zeros(0, np.int64))
    unchecked = run(scenario)
    for table in ("summary", "curves"):
        pd.testing.assert_frame_equal(getattr(checked, table), getattr(unchecked, table), rtol=0)
