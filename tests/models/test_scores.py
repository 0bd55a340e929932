"""Users' scores, against the built-in MSD and against values that can be worked by hand."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from core.kit import ENGINES, algorithm, on_graph, run, six_nodes
from scipy import stats

import sensornet
from sensornet.report.wording import lead
from sensornet.report.wording.warnings import warnings_about

pytestmark = pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")


def headline(results):
    return " ".join(lead.of_study(results))


def deviation(node, truth):
    return np.sum((node.estimate - truth) ** 2)


def scored(score, *algorithms, record=(), **keys):
    keys = {"engine": "python", "record": {"scores": {"own": score}, **dict(record)}} | keys
    return six_nodes(*algorithms, **keys)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_squared_deviation_as_a_score_is_the_msd(engine):
    failures = [{"node": 2, "start": 5, "end": 9}, {"node": 4, "bias": 1.0, "start": 15}]
    keys = {"runs": 3, "engine": engine, "failure": failures, "links": {"loss": 0.2}}
    results = run(scored(deviation, algorithm(), algorithm(every=3, label="held"), **keys))
    assert not [note for note in results.manifest["notes"] if "in Python" in note]
    for table in (results.summary, results.curves, results.runs, results.nodes):
        np.testing.assert_allclose(10 * np.log10(table.score_own), table.msd_db, atol=1e-9)


def test_intervals_and_differences_are_students():
    results = run(scored(deviation, algorithm(), algorithm("alone"), runs=5))
    by_label = results.runs.set_index("label").score_own
    together, alone = by_label["atc"].to_numpy(), by_label["alone"].to_numpy()
    row = results.summary.set_index("label").loc["alone"]
    own, paired = stats.ttest_1samp(alone, 0), stats.ttest_rel(alone, together)
    assert [row.score_own_low, row.score_own_high] == pytest.approx(own.confidence_interval())
    difference = [row.score_own_difference_low, row.score_own_difference_high]
    assert difference == pytest.approx(paired.confidence_interval())
    compared = results.compare("alone", "atc", score="own")
    assert compared.iloc[0].tolist()[-2:] == pytest.approx(difference)


def number_if_odd(node, truth):
    return -node.number if node.number % 2 else np.nan


def test_nan_leaves_a_node_out():
    results = run(scored(number_if_odd))
    assert results.summary.score_own[0] == -3
    np.testing.assert_array_equal(results.nodes.score_own, [np.nan, -1, np.nan, -3, np.nan, -5])


def test_a_score_changes_no_other_result():
    plain, with_score = run(six_nodes(engine="python")), run(scored(deviation))
    pd.testing.assert_frame_equal(with_score.runs[plain.runs.columns], plain.runs)


def raises(node, truth):
    return truth[99]


def gives_an_array(node, truth):
    return node.estimate - truth


def gives_nothing(node, truth):
    pass


def cheats(node, truth):
    node.estimate[:] = truth
    return 0.0


@pytest.mark.parametrize("engine", ["rounds", "python"])
@pytest.mark.parametrize(
    ("score", "message"),
    [
        (raises, "IndexError"),
        (gives_an_array, "number"),
        (gives_nothing, "number"),
        (cheats, "read-only|change"),
    ],
)
def test_a_faulty_score_is_named(engine, score, message):
    with pytest.raises(sensornet.InputError, match=rf"(?s)record\.scores\.own.*({message})"):
        run(scored(score, engine=engine))


def peeks(node, truth):
    node.estimate = truth


def test_no_step_gets_the_truth():
    with pytest.raises(sensornet.InputError, match="truth"):
        run(scored(deviation, algorithm([peeks])))


def present_or_not(random, nodes, rounds):
    is_present = random.random((rounds, 1, 1)) < 0.5
    return None, 2.0 * is_present[:, 0] + random.normal(size=(rounds, len(nodes))), is_present


@sensornet.keeps(level=0.0)
def sense(node):
    node.level = node.measurement


def pool(node, heard):
    node.level = (node.level + heard.sum()) / (len(heard) + 1)


def is_wrong(node, truth):
    return (node.level > 1) != truth[0]


@pytest.fixture(scope="module")
def detection():
    return run(
        on_graph(
            nx.complete_graph(4),
            {"label": "alone", "strategy": [sense]},
            {"label": "pooled", "strategy": [sense, {"send": "level"}, pool]},
            engine="auto",
            runs=10,
            rounds=1000,
            steady_rounds=1000,
            signal={"data": present_or_not},
            record={"scores": {"error_rate": is_wrong}, "msd": False},
        )
    )


def test_a_detectors_error_rate_is_the_gaussian_tail(detection):
    expected = stats.norm.sf([1, 2])
    np.testing.assert_allclose(detection.summary.score_error_rate, expected, atol=0.005)


def test_a_study_without_a_parameter_shows_no_msd(detection):
    assert detection.summary[["msd_db", "emse_db", "mse_db"]].isna().all(axis=None)
    assert "error_rate" in headline(detection)
    assert "MSD" not in str(detection) + headline(detection)
    assert sensornet.plot(detection, "score").get_ylabel() == "Score: error_rate"
    with pytest.raises(sensornet.InputError, match="MSD"):
        sensornet.plot(detection, "curves")


def test_the_figures_draw_the_tables():
    results = run(scored(deviation, runs=2, sweep={"links.loss": [0.0, 0.5]}))
    curve = sensornet.plot(results, "score", point=1).lines[0]
    np.testing.assert_array_equal(curve.get_ydata(), results.curves.query("point == 1").score_own)
    swept = sensornet.plot(results, "sweep-score", score="own").lines[0]
    np.testing.assert_array_equal(swept.get_ydata(), results.summary.score_own)


def test_scores_survive_the_folder(tmp_path):
    results = run(scored(deviation, runs=2, record={"lead": "own"}), out=tmp_path)
    loaded = sensornet.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.summary, results.summary)
    assert "own" in headline(loaded)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ({"scores": {"own_low": deviation}}, "ending"),
        ({"scores": {"a b": deviation}}, "letters, digits"),
        ({"scores": {"own": deviation}, "lead": "onw"}, "no score 'onw'"),
        ({"msd": False, "support": True}, "record.support needs a true parameter"),
    ],
)
def test_a_slip_in_the_record_is_named(record, message):
    with pytest.raises(sensornet.InputError, match=message):
        run(six_nodes(record=record))


@sensornet.keeps(level=0.0)
def smooth(node):
    node.level += node.step * (node.measurement - node.level)


def distance(node, truth):
    return abs(node.level - 1)


def capped_distance(node, truth):
    return min(abs(node.level - 1), 5.0)


def smoothing(score, steps, **keys):
    """Four nodes smooth readings of 1 in noise, and the study has no truth."""

    def ones(random, nodes, rounds):
        return None, 1 + 0.01 * random.normal(size=(rounds, 4)), None

    algorithms = [algorithm([smooth], label=label, step=step) for label, step in steps.items()]
    keys = {"signal": {"data": ones}, "record": {"scores": {"own": score}}, "rounds": 600} | keys
    return on_graph(nx.cycle_graph(4), *algorithms, engine="python", **keys)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("score", [distance, capped_distance])
def test_a_score_that_overflows_does_not_win_in_silence(score, tmp_path):
    results = run(smoothing(score, {"calm": 0.5, "wild": [0.1, 9, 9, 9]}), out=tmp_path)
    assert results.summary.score_own_share.tolist() == [1, 0.25]
    assert "“wild” leaves out 75% of its steady values" in " ".join(warnings_about(results))
    assert "wild" not in headline(results)
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(("step", "is_warned"), [(0.004, True), (0.5, False)])
def test_a_leading_score_that_has_not_settled_is_warned_of(step, is_warned):
    said = " ".join(warnings_about(run(smoothing(distance, {"a": step}))))
    assert ("own of a is still falling" in said) == is_warned


def in_first_and_last_third(node, truth):
    return np.nan if 8 <= node.round < 16 else 1.0


def test_a_curve_is_broken_where_there_is_no_score():
    lines = sensornet.plot(run(scored(in_first_and_last_third)), "score").lines
    assert [line.get_xdata()[[0, -1]].tolist() for line in lines] == [[1, 8], [17, 24]]


def test_a_comparison_without_an_msd_asks_for_a_score(detection):
    with pytest.raises(sensornet.InputError, match="score="):
        detection.compare("pooled", "alone")
