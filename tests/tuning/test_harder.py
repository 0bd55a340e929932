"""The harder cases, and what a tuning must not lose or misstate."""

import numpy as np
import pytest
from tuning.small import RING, tune

import sensornet
from sensornet import InputError, StudyError
from sensornet.report.wording.tuning import print_tuning, verdict
from sensornet.study.tuning import evaluation
from sensornet.study.tuning.cases import cases_of

SAME = {"methods": "same", "vary": {"every": (1, 4), "step": (0.03, 0.2)}}
TOP_K = {"methods": "same", "vary": {"compression.entries": [2, 4, 5]}}
SPARSE = {"algorithm.atc.compression": {"scheme": "top-k", "entries": 5}}


def test_the_harder_cases_drift_jump_and_restart():
    cases = cases_of(sensornet.read_scenario(RING, {"signal.values": 2.0}))
    assert cases["a drifting parameter"][0].scenario.signal.motion.variance == pytest.approx(4e-5)
    path = cases["a jump"][0].world.parameter.trajectory
    assert np.flatnonzero(np.diff(path, axis=0).any(axis=1)).tolist() == [44]
    assert sorted(path[0]) == sorted(-path[-1]) == [0, 0, 0, 0, 2, 2]
    (restart,) = cases["a restart"][0].scenario.failure
    assert (restart.start, restart.end, restart.restart) == (45, 49, "reset")


def test_only_a_robust_search_leaves_room_for_twice_the_nonzeros():
    narrow, robust = (tune(SPARSE, msd_db=-12, **TOP_K, robust=each) for each in (False, True))
    assert narrow.keys == {"compression.entries": 2}
    assert "It fails with twice the non-zeros" in " ".join(verdict(narrow))
    assert robust.keys["compression.entries"] >= 4
    rows = robust.hardships[robust.hardships["label"] == "tuned"]
    assert rows.set_index("case")["is_met"]["twice the non-zeros"]
    assert robust.is_met == rows["is_met"].all()


def test_a_robust_search_that_misses_a_harder_case_is_not_met():
    found = tune(SPARSE, methods="same", vary={"compression.entries": [2]}, msd_db=-12, robust=True)
    assert found.summary["is_met"].all()
    assert not found.is_met
    assert "with twice the non-zeros" in verdict(found)[0]


def test_four_points_end_in_a_short_table_and_a_log_sees_progress(capsys):
    found = tune({"sweep": {"links.loss": [0, 0.1, 0.2, 0.3]}}, **SAME, progress=True)
    assert "10 of 20 candidates." in capsys.readouterr().err
    print_tuning(found)
    assert len(capsys.readouterr().out.splitlines()) < 30


@pytest.mark.parametrize(
    "sweep", [{"engine": ["events", "rounds"]}, {"record.support": [True, False]}]
)
def test_a_swept_key_that_changes_no_result_is_left_out(sweep, tmp_path):
    assert len(tune({"sweep": sweep}, **SAME, out=tmp_path / "best.toml").summary) == 2


def test_the_algorithm_to_match_competes_if_the_ranges_hold_it():
    found = tune(methods="same", vary={"step": (0.001, 0.08)}, candidates=5)
    assert (found.is_met, found.keys) == (True, {})


def test_an_edited_file_is_kept(tmp_path):
    file = tmp_path / "best.toml"
    tune(**SAME, out=file)
    file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))  # as Git may do on Windows
    tune(**SAME, out=file)
    edited = file.read_text("utf-8") + "# my note\n"
    file.write_text(edited, "utf-8")
    with pytest.raises(InputError, match="has been edited since tune wrote it"):
        tune(**SAME, out=file)
    assert file.read_text("utf-8") == edited


def after_generations(monkeypatch, count, action):
    measure, calls = evaluation.WorkerPool.measure, []

    def watched(pool, batch, *more):
        calls.extend(more)  # only a generation passes a callback
        if more and len(calls) == count + 1:
            action()
        return measure(pool, batch, *more)

    monkeypatch.setattr(evaluation.WorkerPool, "measure", watched)


def test_a_worker_s_death_leaves_the_best_so_far(tmp_path, monkeypatch):
    def die():
        raise StudyError("A worker died with exit code -9. Run the same command again to go on.")

    after_generations(monkeypatch, 1, die)
    with pytest.raises(StudyError, match=r"exit code -9\. The best so far is in .*best\.toml"):
        tune(**SAME, out=tmp_path / "best.toml")
    assert sensornet.read_scenario(tmp_path / "best.toml").algorithm[-1].label == "tuned"


def test_an_edit_during_the_search_is_kept_too(tmp_path, monkeypatch):
    file = tmp_path / "best.toml"
    after_generations(monkeypatch, 1, lambda: file.write_text("# mine"))
    tune(**SAME, out=file)
    assert (tmp_path / "best-edited-1.toml").read_text() == "# mine"


def draw(random):
    u = random.normal(size=(90, 5, 3))
    return u, u @ np.ones(3) + 0.1 * random.normal(size=(90, 5)), np.ones(3)


def test_fixed_data_are_not_called_fresh():
    def recorded(random, nodes, run):
        return draw(np.random.default_rng(run % 3))

    with pytest.warns(sensornet.ScenarioWarning, match="the same data as the search"):
        found = tune({"signal": {"data": recorded}}, **SAME)
    assert "never saw" not in " ".join(verdict(found))
    assert tune({"signal": {"data": lambda random, nodes: draw(random)}}, **SAME).is_fresh


@sensornet.keeps(levels=lambda size: np.zeros(size))
def in_levels(node):
    node.levels = np.round(node.estimate * 100)


def test_a_candidate_whose_values_outgrow_their_bits_only_loses():
    parts = ["adapt", in_levels, {"send": "levels", "bits": {"levels": "gamma"}}]
    own = {"algorithm": [{"label": "own", "strategy": parts, "step": 0.08}]}
    assert tune(own, methods="same", vary={"step": [0.08, 5.0]}).keys == {"step": 0.08}
