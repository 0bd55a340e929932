"""A program may name a released study, and set any dotted key that the study had."""

import re
import tomllib
from pathlib import Path

import pytest

import sensornet
from sensornet.scenario.overrides import parse_setting, sweep_points

PINNED = tomllib.loads(Path(__file__).with_name("shipped_keys.toml").read_text("utf-8"))
PLACES_OF_CONSENSUS = ["algorithm.consensus.strategy", "algorithm.consensus.strategy.1"]


@pytest.mark.parametrize("study", PINNED)
def test_every_released_key_is_accepted(study):
    scenario = sensornet.read_scenario(study)
    for key, value in PINNED[study].items():
        sensornet.read_scenario(scenario, {key: value})


@pytest.mark.parametrize("study", PINNED)
def test_released_algorithms_keep_their_positions(study):
    released = [v for k, v in PINNED[study].items() if re.fullmatch(r"algorithm\.\d+\.label", k)]
    labels = [algorithm.label for algorithm in sensornet.read_scenario(study).algorithm]
    assert labels[: len(released)] == released


def consensus_step(scenario):
    return scenario.algorithm[2].strategy[1]


@pytest.mark.parametrize("place", PLACES_OF_CONSENSUS)
def test_the_gain_of_consensus_can_be_set_and_swept(place):
    """A function takes any key, so being accepted does not show that the value arrives."""
    key, value = parse_setting(f"{place}.gain=0.5")
    assert consensus_step(sensornet.read_scenario("consensus", {key: value})).gain == 0.5
    swept = sensornet.read_scenario("consensus", {"sweep": {key: [0.25, 0.75]}})
    assert [consensus_step(point).gain for _, point in sweep_points(swept)] == [0.25, 0.75]


@pytest.mark.parametrize("place", PLACES_OF_CONSENSUS)
def test_the_function_of_consensus_can_be_replaced(place):
    def shrink(node, gain):
        node.estimate *= gain

    scenario = sensornet.read_scenario("consensus", {f"{place}.function": shrink})
    assert consensus_step(scenario).function is shrink


def test_the_function_of_consensus_can_be_a_generator_as_in_the_first_release():
    def listen(node, gain):
        yield node.estimate

    scenario = sensornet.read_scenario(
        "consensus", {"algorithm.consensus.strategy.function": listen}
    )
    assert scenario.algorithm[2].strategy.given() == {"function": listen, "gain": 1.0}
