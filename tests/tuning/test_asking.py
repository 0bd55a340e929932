"""What a user may ask of a search, and what is refused before it starts."""

import numpy as np
import pytest
from tuning.small import RING, tune

import sensornet
from sensornet.study.plan import plan
from sensornet.study.tuning.baseline import baseline_of
from sensornet.study.tuning.ranges import parse_range
from sensornet.study.tuning.scales import scales_of
from sensornet.study.tuning.space import Space, stated_ranges
from sensornet.study.warnings.scenario import warnings_of


def candidates(vary, count=60, settings=None):
    scenario = sensornet.read_scenario(RING, settings)
    like, scales = scenario.algorithm[0], scales_of(plan(scenario), 30, is_lossy=True)
    space = Space(like, "all", stated_ranges(vary, like), scales)
    places = np.random.default_rng(1).random((count, space.dimensions))
    return [space.candidate_at(place).beside(like) for place in places]


@pytest.mark.parametrize(
    "keys",
    [{}, {"update": "rls", "step": None}, {"weights": "metropolis", "assume": {"variance": 1}}],
)
def test_every_default_candidate_is_valid_and_has_no_idle_key(keys):
    settings = {f"algorithm.atc.{key}": value for key, value in keys.items()}
    for algorithm in candidates({}, 40, settings):
        warnings = warnings_of(plan(sensornet.read_scenario(RING, {"algorithm": [algorithm]})))
        assert [warning for warning in warnings if "Lower the step" not in warning] == []


def test_ranges_choices_and_single_values_narrow_the_search():
    vary = {
        "every": (3, 5),
        "strategy": ["asc", "acs"],
        "threshold.rule": "l0",
        "threshold.gamma": (1e-3, 2e-3),
        "compression": ["none", {"scheme": "top-k", "entries": 3}],
        "algorithm.atc.lengthen": "none",
        "weights": "metropolis",
    }
    found = candidates(vary)
    assert {each.every for each in found} == {3, 4, 5}
    assert {each.strategy for each in found} == {"asc", "acs"}
    assert {each.compression and each.compression.entries for each in found} == {None, 3}
    assert {(each.lengthen, each.weights) for each in found} == {(None, "metropolis")}
    assert all(1e-3 <= each.threshold.gamma <= 2e-3 for each in found)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("every=1..16", (1, 16)),
        ("step= 1e-4 .. .5", (1e-4, 0.5)),
        ("x=-2..-1.5", (-2, -1.5)),
        ('gradient=["plain", "gmrf"]', ["plain", "gmrf"]),
        ("precision=float16", "float16"),
    ],
)
def test_a_range_on_the_command_line(text, value):
    assert repr(parse_range(text)[1]) == repr(value)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"like": "act"}, "no algorithm has the label 'act'"),
        ({"vary": {"every": (8, 2)}}, "is empty"),
        ({"vary": {"gradient": []}}, "is empty"),
        ({"vary": {"every": (1, 1000)}}, "1000 cannot be used"),
        ({"vary": {"step": (0, 1)}}, "0.0 cannot be used"),
        ({"vary": {"gradient": ["plain", "gmfr"]}}, "'gmfr' cannot be used"),
        ({"vary": {"threshold.gama": (1, 2)}}, "no algorithm of this search has that key"),
        ({"vary": {"evrey": (1, 2)}}, "every"),
        ({"vary": {"links.loss": (0, 1)}}, "name a key of an algorithm"),
        ({"vary": {"combine": [len]}}, "Put a function"),
        (
            {"vary": {"compression": {"scheme": "top-k", "entries": 7}, "strategy": "atc"}},
            "none of",
        ),
        ({"methods": "same"}, "name one"),
        ({"budget": "lots"}, "50 kB"),
        ({"budget": 100, "msd_db": -30}, "remove it"),
        ({"msd_db": float("nan")}, "target MSD"),
        ({"settling": 91}, "more than rounds"),
        ({"candidates": 0}, "candidates should be"),
        ({"settings": {"algorithm.atc.step": 9.0}}, "nothing to match"),
    ],
)
def test_refusals_name_their_cause(options, cause):
    with pytest.raises(sensornet.InputError, match=cause):
        tune(**options)


def test_a_swept_key_stays_with_its_algorithm_and_never_reaches_the_winner():
    algorithms = [
        {"label": "other", "strategy": "cta", "step": 0.1},
        {"label": "alone", "strategy": "alone", "step": 0.1},
        {"label": "tuned", "strategy": "atc", "step": {"match": "alone"}},
    ]
    sweep = {"algorithm.*.start": ["zero"], "algorithm.0.step": [1], "algorithm.1.step": [0.2]}
    given = sensornet.read_scenario(RING, {"algorithm": algorithms, "sweep": sweep})
    cut = baseline_of(given, "tuned").scenario()
    assert [each.label for each in cut.algorithm] == ["tuned before", "alone"]
    assert list(cut.sweep) == ["algorithm.tuned before.start", "algorithm.alone.step"]
