"""What a report says of curves that have not settled, and of weak links."""

import pytest
from failures.studies import ATC, line, run, table

from sensornet.report.wording import links
from sensornet.report.wording.warnings import warnings_about

RING = {"network": {"nodes": 8, "layout": "ring"}, "signal": {"size": 5}, "rounds": 600, "runs": 6}
RESTART = {"node": 2, "restart": "reset"}


def ways(**keys):
    texts = warnings_about(run(**RING | keys))
    return [way for way in ("falling", "rising") if any(f"is still {way}" in t for t in texts)]


@pytest.mark.parametrize(
    "failure",
    [
        [],
        [{"link": [1, 2]}],
        [{"link": [1, 2], "start": 420}],
        [{"link": [1, 2], "start": 450, "end": 590}],
        [{"link": [1, 2], "start": 590}],
        [{"link": [1, 2], "start": 10, "end": 595}],
        [{"each": "link", "mtbf": 30, "mttr": 3}],
    ],
    ids=str,
)
@pytest.mark.parametrize(("step", "expected"), [(0.005, ["falling"]), (0.05, [])])
@pytest.mark.parametrize("harm", [True, False])
def test_a_failure_neither_hides_a_falling_curve_nor_makes_one(failure, step, expected, harm):
    algorithm = [ATC | {"step": step}]
    assert ways(failure=failure, algorithm=algorithm, record={"harm": harm}) == expected


@pytest.mark.parametrize("times", [{"start": 380, "end": 400}, {"start": 480, "end": 500}])
def test_a_spike_that_heals_is_no_drift(times):
    assert ways(failure=[RESTART | times]) == []


def test_a_node_that_falls_ever_further_behind_is_a_rising_curve():
    keys = {"signal": {"size": 20, "motion": {"variance": 1e-4}}, "runs": 20}
    keys["algorithm"] = [ATC | {"strategy": "central", "centre": 1, "step": 0.005}]
    assert ways(**keys, failure=[{"partition": [4, 5], "start": 350}]) == ["rising"]
    assert ways(**keys) == []


def weakest(**keys):
    found = links.weakest_first(run(**keys), [0])
    return links.sentence(found), links.columns(found)


def test_the_weakest_link_is_named_with_its_cause():
    trace = table((1, 2, 1), (2, 1, 0.9), (2, 3, 0.2), (3, 2, 1))
    said, columns = weakest(network={}, links={"trace": trace}, rounds=2000)
    assert columns["Link"] == ["2 → 3", "2 → 1"]
    shares = [float(share.rstrip("%")) for share in columns["Delivered"]]
    assert shares == pytest.approx([20, 90], abs=3)
    assert columns["Mostly lost to"] == ["trace loss"] * 2
    assert "Chance" not in said


def test_equal_links_differ_by_chance_and_a_dead_node_s_links_are_not_weak():
    twins = [ATC | {"label": str(number)} for number in range(6)]
    said, _ = weakest(**RING, links={"loss": 0.3}, algorithm=twins)
    assert said.endswith("Chance alone can explain that.")
    said, _ = weakest(**RING, failure=[{"each": "link", "share": 0.25}])
    assert said.endswith("other runs may name others.")
    said, columns = weakest(network=line(3), failure=[{"node": 3, "start": 20}])
    assert (said, columns) == ("No link lost a message between working nodes.", {})
