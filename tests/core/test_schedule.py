"""All that counts exchanges asks one schedule, and a step gets what its user means."""

import re
import warnings
from functools import partial
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from core import dense
from core.kit import (
    ENGINES,
    NODES,
    TRUTH,
    algorithm,
    counts,
    data_of,
    exact,
    on_graph,
    run,
    six_nodes,
)

import sensornet
from sensornet import ScenarioWarning, keeps
from sensornet.algorithm.schedule import schedule_of
from sensornet.scenario.strategies import Lengthening
from sensornet.simulation.events.sensor_node import SensorNode

RING = nx.cycle_graph(4)
GROWING = {"every": 2, "lengthen": {"after": 3, "factor": 1.5, "longest": 6}}
DUE = [1, 3, 6, 11, 17, 23, 29, 35]  # holds of 2, 2, 3, 4.5 → 5, and then 6 rounds


def test_the_schedule_by_hand():
    schedule = schedule_of(2, Lengthening(**GROWING["lengthen"]), 14)
    assert schedule.due_rounds.tolist() == DUE[:4]
    assert schedule.exchanges_before.tolist() == [0, 0, 1, 1, 2, 2, 2, 3, 3, 3, 3, 3, 4, 4]
    assert schedule.rounds_held[:12].tolist() == [0, 1, 0, 1, 0, 1, 2, 0, 1, 2, 3, 4]
    assert schedule.round_of_earlier(2)[DUE[:4]].tolist() == [1, 1, 1, 3]
    assert (schedule.first_hold, schedule.last_hold) == (2, 5)


@pytest.mark.parametrize("engine", ENGINES)
def test_refresh_counts_exchanges_and_copies_last_until_the_next(engine):
    keys = {"engine": engine, "rounds": 36, "signal": {"size": 16}}
    quantized = algorithm(compression={"scheme": "quantized", "bits": 2}, refresh=3, **GROWING)
    whole, difference = 3 + 16 * 4, 9 + 16 * 2 // 8
    sent = counts(on_graph(RING, quantized, **keys), "estimate_bytes")
    assert sent == [4 * (3 * whole + 5 * difference)]
    silent = algorithm(min_change=1e9, refresh=3, **GROWING)
    ages = [round - DUE[number - number % 3] for number, round in enumerate(DUE)]
    found = counts(on_graph(RING, silent, **keys), "messages", "age_rounds")
    assert found == [4 * 3, pytest.approx(np.mean(ages))]


@pytest.mark.parametrize("engine", ENGINES)
def test_nobody_listens_in_the_first_exchange_however_late_it_is(engine):
    late = {"every": 2, "lengthen": {"after": 0, "factor": 1.5}}
    both = algorithm(**late), algorithm(label="listen", rejoin="listen", **late)
    summary = run(on_graph(RING, *both, rounds=30, engine=engine)).summary
    assert summary.messages.tolist() == [4 * 4] * 2  # after 3, 5, 7 and 10 rounds
    assert summary.msd_db[0] == summary.msd_db[1]


@pytest.mark.parametrize(("longest", "warnings"), [(12, 1), (13, 0)])
@pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")
def test_sleep_is_held_against_the_lengthened_holds(longest, warnings):
    keys = algorithm(every=3, lengthen={"after": 6, "longest": longest})
    scenario = on_graph(RING, keys, rounds=100, clocks={"sleep": {"awake": 3, "asleep": 1}})
    assert (
        sum("sleep through" in each for each in sensornet.check(scenario)["warnings"]) == warnings
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("gradient", "every"), [("plain", 2), ("gmrf", 1), ("residual", 3)])
def test_a_combiner_after_adapt_hears_the_estimates_sent_before_it(engine, gradient, every):
    keys = exact(["send", "adapt", "combine"], gradient=gradient, every=every)
    scenario, heard = six_nodes(keys, engine=engine), np.ones((NODES, NODES), bool)
    samples, history = data_of(scenario)[0], np.zeros((24, NODES, len(TRUTH)))
    own = np.diag(np.diag(dense.UNIFORM))
    for end in range(every, 25, every):
        sent = history[end - 1].copy()
        held = samples[end - every : end]
        total = sum(dense.directions(gradient, s, sent, np.eye(NODES), heard, heard) for s in held)
        history[end - 1 :] = own @ (sent + 0.02 * total) + (dense.UNIFORM - own).T @ sent
    dense.assert_follows(scenario, history)


class Settings(NamedTuple):
    direction: float = 1.0
    gain: float = 0.02


SETTINGS = Settings()


def error_of(node):
    return node.measurement - node.regressor @ node.estimate


def lms(node):
    node.estimate += node.step * error_of(node) * node.regressor


def mentions_direction(node, settings=SETTINGS):
    direction = SETTINGS.direction * settings.direction
    node.estimate += direction * settings.gain * error_of(node) * node.regressor


@keeps(direction=lambda size: np.zeros(size))
def keeps_a_direction(node):
    node.direction = error_of(node) * node.regressor
    node.estimate += 0.02 * node.direction


def move(step, sensor):
    def along(x):
        return step * x.direction

    sensor.estimate += along(sensor)


def through_a_helper(me):
    move(me.step if me.round >= 0 else 0, me)


def through_a_copy(node):
    same = node
    same.estimate += same.step * same.direction


def scaled(sensor, gain):
    return gain * sensor.direction


def beside_a_condition(node):
    node.estimate += node.step * scaled(node, 1.0 if 0 <= node.round < 1000 else 0.5)


def through_a_default(node, find=scaled):
    node.estimate += node.step * find(node, **{"gain": 1.0})


def after_a_gain(gain, sensor):
    sensor.estimate += gain * sensor.step * sensor.direction


def decorated(*arguments):
    after_a_gain(1.0, *arguments)


def chooses_the_node(node):
    node.estimate += node.step * (node if node.round >= 0 else SETTINGS).direction


@pytest.mark.parametrize(
    ("update", "follows"),
    [
        (mentions_direction, False),
        (keeps_a_direction, False),
        (through_a_helper, True),
        (through_a_copy, True),
        (beside_a_condition, True),
        (through_a_default, True),
        (partial(after_a_gain, 1.0), True),
        (decorated, True),
        (chooses_the_node, True),
    ],
)
def test_only_the_nodes_own_direction_asks_for_a_gradient(update, follows):
    own = exact(update=update, every=3, step=0.02 if follows else None, label="own")
    alike = exact(every=3) if follows else exact(update=lms, every=3)
    levels = run(six_nodes(own, alike, engine="python")).summary.msd_db
    assert levels[0] == pytest.approx(levels[1], abs=1e-9)
    if not follows:
        with pytest.raises(sensornet.InputError, match=r"let it follow node\.direction"):
            six_nodes(own | {"gradient": "gmrf"})


def test_an_attractors_direction_is_never_taken_for_a_gradient():
    def hides_its_reading(node, name="direction"):
        node.estimate += node.step * getattr(node, name)

    own = algorithm(update=hides_its_reading, attractor={"rule": "l1", "rho": 1e-4})
    with pytest.raises(Exception, match=r"writing node\.direction in its own body"):
        run(on_graph(RING, own, engine="python"))


def with_gaps(random, nodes):
    while True:
        u = random.normal(size=(10, len(nodes), 3))
        x = u.sum(axis=2)
        x[random.random(x.shape) < 0.4] = np.nan
        yield u, x, np.ones(3)


def follows_where_it_has_read(node):
    node.estimate += node.step * node.direction + 0 * error_of(node)


@pytest.mark.parametrize("every", [1, 2])
@pytest.mark.parametrize("engine", ENGINES)
def test_an_update_runs_only_where_the_hold_has_a_reading(engine, every):
    both = exact(update=follows_where_it_has_read, every=every, label="own"), exact(every=every)
    scenario = on_graph(RING, *both, signal={"data": with_gaps}, engine=engine, rounds=30)
    levels = run(scenario).summary.msd_db
    assert levels[0] == pytest.approx(levels[1], abs=1e-9)


def test_a_step_after_the_update_sees_this_rounds_measurement():
    seen = {}

    def look(node):
        seen[node.round, node.number] = node.measurement

    own = exact(["adapt", look, "send", "combine"], update=follows_where_it_has_read, every=2)
    scenario = on_graph(RING, own, signal={"data": with_gaps}, engine="python", rounds=30)
    with pytest.warns(ScenarioWarning, match="only the last of their samples$"):
        sensornet.run(scenario, jobs=1)
    expected = np.array(data_of(scenario)[0])[1::2, :, -1]
    assert np.isnan(expected).any()
    np.testing.assert_array_equal([seen[key] for key in sorted(seen)], expected.ravel())


def test_an_update_hears_measurements_where_the_list_has_no_exchange_before_it():
    widths = set()

    def listens(node, heard):
        widths.update(len(row) - node.estimate.size for row in heard)
        node.estimate += node.step * node.direction

    run(six_nodes(exact(update=listens, gradient="gmrf"), engine="python"))
    assert widths == {1}


@pytest.mark.parametrize(
    ("every", "lengthen", "rounds", "blamed"),
    [
        (4, {"after": 200, "longest": 13}, 240, ["every"]),
        (3, {"after": 60, "longest": 101}, 160, []),
        (4, {"after": 20, "longest": 8}, 240, ["every", "lengthen.longest"]),
    ],
)
def test_sleep_is_compared_with_each_hold_that_lasts(every, lengthen, rounds, blamed):
    held, clocks = algorithm(every=every, lengthen=lengthen), {"sleep": {"awake": 3, "asleep": 1}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sensornet.check(on_graph(RING, held, clocks=clocks, rounds=rounds))
    assert re.findall(r"Make (\S+) share", " ".join(str(w.message) for w in caught)) == blamed


def test_a_combiner_in_the_list_is_warned_of_too():
    listed = algorithm(["adapt", "send", ignores_its_weights])
    with pytest.warns(ScenarioWarning, match="record.weights leaves out"):
        sensornet.check(on_graph(RING, listed, record={"weights": True}))


def test_a_listed_step_is_warned_of_the_samples_that_it_misses():
    with pytest.warns(ScenarioWarning, match="strategy.0 runs once in 4 rounds"):
        sensornet.check(on_graph(RING, algorithm([lms, "send", "combine"], every=4)))


def ignores_its_weights(node, heard, weights):
    pass


def test_a_users_combiner_is_given_no_weights_that_it_may_not_have_used():
    both = algorithm(combine=ignores_its_weights, label="own"), algorithm()
    with pytest.warns(ScenarioWarning, match="record.weights leaves out algorithm.own"):
        weights = run(on_graph(RING, *both, record={"weights": True}, engine="python")).weights
    assert set(weights.label) == {"atc"}
    pd.testing.assert_series_equal(weights.weight, 0 * weights.weight + 1 / 3)


def test_a_simpy_node_holds_its_sample_its_estimate_and_its_inbox(monkeypatch):
    seen, compute = {}, SensorNode.compute

    def watched(node, stage):
        if stage == 1 and node.round == 0:
            inbox = {sender: values.copy() for sender, values in node.inbox.items()}
            seen[node.number] = node.regressor.copy(), node.measurement, node.estimate.copy(), inbox
        compute(node, stage)

    monkeypatch.setattr(SensorNode, "compute", watched)
    scenario = on_graph(nx.path_graph(3), exact(), engine="events")
    run(scenario)
    sample = data_of(scenario)[0][0]
    adapted = 0.02 * sample[:, -1:] * sample[:, :-1]
    regressor, measurement, estimate, inbox = seen[1]
    np.testing.assert_array_equal([*regressor, measurement], sample[1])
    np.testing.assert_allclose([inbox[0], estimate, inbox[2]], adapted)
    assert list(seen[0][3]) == [1]
