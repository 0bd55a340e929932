"""Ranking failures by their harm."""

import numpy as np
import pandas as pd
import pytest
from failures.studies import ATC, line, run, scenario

from sensornet import InputError, ScenarioWarning, rank

pytestmark = pytest.mark.filterwarnings("ignore:.*the MSD is still")  # short runs are quick

# A triangle, and node 4, which hangs on node 3 and learns next to nothing by itself.
KITE = {
    "nodes": pd.DataFrame({"id": [1, 2, 3, 4], "regressor_variance": [1, 1, 1, 1e-4]}),
    "edges": pd.DataFrame({"source": [1, 1, 2, 3], "target": [2, 3, 3, 4]}),
}
STUDY = {"network": KITE, "noise": {"dependency": "none"}, "rounds": 400, "runs": 5}


def ranked(of="both", start=0, jobs=1, **keys):
    return rank(scenario(**STUDY | keys), of=of, start=start, jobs=jobs, progress=False)


def test_what_strands_a_weak_node_comes_first():
    table = ranked()
    assert table["rank"].tolist() == list(range(1, 9))
    assert set(table["failure"][:2]) == {"node 3", "link 3–4"}
    assert table["worst_node"][:2].tolist() == ["4", "4"]
    assert table["difference_low_db"][1] > 20 + table["difference_high_db"][2]


def test_a_link_s_harm_is_the_difference_between_two_studies():
    keys = {"links": {"loss": 0.2}, "failure": [{"each": "link", "mtbf": 50, "mttr": 5}]}
    intact = run(**STUDY | keys).summary["msd_db"][0]
    failures = [*keys["failure"], {"link": [1, 3], "start": 9}]
    broken = run(**STUDY | keys | {"failure": failures}).summary["msd_db"][0]
    row = ranked([(1, 3)], "9 s", **keys).iloc[0]
    assert (row["msd_db"], row["difference_db"]) == pytest.approx((broken, broken - intact))


def test_nodes_that_never_talk_are_not_helped_by_the_death_of_the_worst():
    table = ranked(algorithm=[ATC | {"strategy": "alone"}])
    assert np.abs(table[["difference_low_db", "difference_high_db"]]).max(axis=None) < 1e-9


def test_a_centre_that_fails_late_leaves_a_good_estimate_behind():
    central = [ATC | {"strategy": "central", "centre": 3}]
    early, late = (ranked([3], start, algorithm=central)["difference_db"][0] for start in (0, 200))
    assert early > 20
    assert abs(late) < 4


def test_each_sweep_point_and_algorithm_has_its_own_ranking():
    algorithms = [ATC, ATC | {"label": "cta", "strategy": "cta"}]
    table = ranked("links", algorithm=algorithms, sweep={"links.loss": [0.0, 1.0]}, runs=2)
    assert table.groupby(["point", "label"])["rank"].max().tolist() == [4] * 4
    assert (table["difference_db"][table["links.loss"] == 1] == 0).all()


def test_a_failure_that_makes_a_node_diverge_comes_first():
    """Node 1's step is stable only while its neighbour's estimate is mixed in."""
    algorithm = ATC | {"step": [0.6, 0.05, 0.05]}
    table = ranked("links", network=line(3), algorithm=[algorithm], rounds=3000, signal={"size": 6})
    assert table["failure"].tolist() == ["link 1–2", "link 2–3"]
    assert table["diverged_runs"].tolist() == [5, 0]
    assert table["difference_db"].isna().tolist() == [True, False]


def test_a_study_that_diverges_anyway_has_no_differences():
    with pytest.warns(ScenarioWarning, match="diverge"):
        table = ranked("nodes", algorithm=[ATC | {"step": 5}])
    assert table[["difference_db", "worst_node"]].isna().all(axis=None)


def test_workers_change_nothing():
    pd.testing.assert_frame_equal(ranked("nodes", jobs=2), ranked("nodes"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"of": "edges"}, 'give "links", "nodes", "both" or a list'),
        ({"of": []}, "nothing to fail"),
        ({"of": [1, 9]}, "there is no node '9'"),
        ({"of": [(1, 4)]}, "there is no link 1–4"),
        ({"start": "1 h"}, "after the last round"),
        ({"start": "soon"}, "start"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        ranked(**arguments)
