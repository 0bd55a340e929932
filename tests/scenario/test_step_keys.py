"""A dotted key may leave out a step's position in a strategy's list."""

import pytest

import sensornet
from sensornet import InputError


def shrink(node, gain=1.0, floor=0.0):
    node.estimate *= gain


def steps_after(settings, *steps):
    algorithm = {"label": "mine", "strategy": ["adapt", *steps], "step": 0.1}
    scenario = sensornet.Scenario(network={"nodes": 4}, algorithm=[algorithm])
    return sensornet.read_scenario(scenario, settings).algorithm[0].strategy


GAIN = {"function": shrink, "gain": 1.0}
FLOOR = {"function": shrink, "floor": 0.0}


@pytest.mark.parametrize("algorithm", ["mine", "0", "*"])
def test_a_key_goes_to_the_one_step_that_has_it(algorithm):
    adapt, floor, gain = steps_after({f"algorithm.{algorithm}.strategy.gain": 0.5}, FLOOR, GAIN)
    assert (adapt, floor.model_extra, gain.model_extra) == ("adapt", {"floor": 0.0}, {"gain": 0.5})


def test_a_key_finds_a_step_that_an_earlier_setting_changed():
    settings = {"algorithm.mine.strategy.1.gain": 0.5, "algorithm.mine.strategy.gain": 0.25}
    assert steps_after(settings, shrink)[1].gain == 0.25


def test_the_rest_of_a_key_goes_on_inside_the_step():
    step = {"function": shrink, "gain": [1.0, 2.0]}
    assert steps_after({"algorithm.mine.strategy.gain.1": 3.0}, step)[1].gain == [1.0, 3.0]


@pytest.mark.parametrize(
    ("name", "steps", "message"),
    [
        ("gain", [GAIN, FLOOR, GAIN], "several steps .* write strategy.1.gain or strategy.3.gain"),
        ("function", [shrink, GAIN], "write strategy.1.function or strategy.2.function"),
        ("gian", [GAIN], "no step of that strategy has the key 'gian'; did you mean 'gain'"),
        ("gain", [], "no step of that strategy has the key 'gain'"),
        ("7.gain", [GAIN], "there is no '7' in that list"),
    ],
)
def test_a_key_that_names_no_single_step_is_refused(name, steps, message):
    with pytest.raises(InputError, match=message):
        steps_after({f"algorithm.mine.strategy.{name}": 0.5}, *steps)


def test_other_lists_still_need_a_label_or_position():
    with pytest.raises(InputError, match="there is no 'step' in that list"):
        steps_after({"algorithm.step": 0.5}, GAIN)
