"""What holds in any scenario, and when the compiled engine stands aside."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from core.arbitrary import calm_scenarios, other_algorithms, scenarios
from core.kit import ENGINES, algorithm, counts, exact, examples, on_graph, run, simulate, six_nodes
from hypothesis import assume, given

import sensornet
from sensornet.network import ledger
from sensornet.study.plan import plan
from sensornet.study.trial import arrays_of_algorithm, run_trial

pytestmark = pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")


def trial(scenario, planned=0, **changes):
    """Everything that a run leaves of one algorithm."""
    points = plan(sensornet.Scenario(**scenario.given() | changes))
    return arrays_of_algorithm(run_trial(points, (0, 0)), planned)


@examples(200)
@given(scenarios)
def test_the_engines_agree(scenario):
    assert_engines_agree(scenario)


@examples(80)
@given(calm_scenarios)
def test_the_engines_agree_where_receptions_are_settled_in_bulk(scenario):
    assert_engines_agree(scenario)


def assert_engines_agree(scenario):
    (point,) = plan(scenario)
    (planned,) = point.algorithms
    assume(planned.engine == "rounds")
    rounds = arrays_of_algorithm(run_trial([point], (0, 0)), 0)
    planned.engine = "events"
    events = arrays_of_algorithm(run_trial([point], (0, 0)), 0)
    assert events.keys() == rounds.keys()
    for name, array in events.items():
        tolerance = 10 ** (1e-6 / 10) - 1 if name.startswith("error") else 0  # 1e-6 dB
        np.testing.assert_allclose(rounds[name], array, rtol=tolerance, err_msg=name)


@examples(100)
@given(scenarios)
def test_the_ledger_balances(scenario):
    book = simulate(sensornet.read_scenario(scenario, {"engine": "events"})).channel.ledger
    for outcomes in (book.outcome_by_link, book.outcome_by_round):
        np.testing.assert_array_equal(outcomes[:, ledger.RECEPTIONS], outcomes[:, 1:].sum(axis=1))
    np.testing.assert_array_equal(book.outcome_by_link.sum(2), book.outcome_by_round.sum(2))
    np.testing.assert_array_equal(book.sent_by_node.sum(2), book.sent_by_round.sum(2))
    messages = book.sent_by_round[:, ledger.MESSAGES]
    receptions = book.outcome_by_round[:, ledger.RECEPTIONS]
    assert (
        messages == receptions if scenario.links.cast == "unicast" else messages <= receptions
    ).all()


@examples(30)
@given(scenarios, other_algorithms)
def test_other_algorithms_and_their_order_change_no_result(scenario, other):
    own = scenario.algorithm[0]
    alone = trial(scenario)
    np.testing.assert_equal(trial(scenario, 0, algorithm=[own, other]), alone)
    np.testing.assert_equal(trial(scenario, 1, algorithm=[other, own]), alone)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_seed_fixes_the_result(engine):
    scenario = six_nodes(links={"loss": 0.3}, runs=3, engine=engine)
    first, again, other = (run(scenario, {"seed": seed}).runs for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert pd.concat([first, other]).msd_db.is_unique
    assert first.lost.tolist() != other.lost.tolist()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("strategy", ["atc", "cta", "central"])
def test_a_single_node_is_stand_alone_lms(engine, strategy):
    scenario = on_graph(nx.empty_graph(1), algorithm(strategy), algorithm("alone"), engine=engine)
    summary = run(scenario).summary
    assert summary.msd_db[0] == pytest.approx(summary.msd_db[1], abs=1e-9)
    assert summary.messages.tolist() == [0, 0]


@pytest.mark.parametrize("engine", ENGINES)
def test_an_isolated_node_learns_alone(engine):
    graph = nx.union(nx.path_graph(2), nx.empty_graph([2]))
    results = run(on_graph(graph, algorithm(), algorithm("alone"), engine=engine))
    together, alone = results.nodes.msd_db.to_numpy().reshape(2, 3)
    assert (together == alone).tolist() == [False, False, True]
    assert results.node_ledger.node.tolist() == ["0", "1"]


@pytest.mark.parametrize("engine", ENGINES)
def test_more_than_256_nodes_need_two_bytes_for_an_origin(engine):
    """A star of 300 nodes, with the fusion centre at a leaf."""
    keys = exact("central", centre=1, step=1e-3)
    scenario = on_graph(nx.star_graph(299), keys, rounds=1, engine=engine)
    assert counts(scenario, "measurement_bytes") == [299 * 43 + 298 * 45]
    ended = simulate(scenario).state
    expected = 1e-3 * ended.sample[:, -1] @ ended.sample[:, :-1]
    np.testing.assert_allclose(ended.estimate, np.tile(expected, (300, 1)), atol=1e-12)


@pytest.mark.parametrize(
    ("keys", "tables", "reason"),
    [
        ({}, {"radio": {"medium": "csma"}}, "CSMA medium"),
        ({}, {"clocks": {"offset": 0.1}}, "clock offset"),
        ({}, {"clocks": {"drift": 1e-3}}, "drift"),
        ({"strategy": lambda node: None}, {}, "a strategy written in Python"),
        ({"missing": "last"}, {"links": {"delay": 1.5}}, "late estimates"),
        ({}, {"links": {"delay": 1.5}, "energy": {"battery": 1}}, "batteries"),
    ],
)
def test_what_the_rounds_engine_cannot_do_it_refuses_by_name(keys, tables, reason):
    scenario = six_nodes(algorithm(**keys), **tables)
    with pytest.raises(sensornet.InputError, match=f"cannot reproduce .*{reason}"):
        sensornet.check(scenario, {"engine": "rounds"})
    assert sensornet.check(scenario, {"engine": "auto"})["algorithms"][0]["engine"] == "events"


def test_auto_chooses_for_each_algorithm_and_simpy_is_the_default():
    scenario = six_nodes(algorithm(missing="last"), algorithm("cta"), links={"delay": 1.5})
    assert run(scenario).summary.engine.tolist() == ["events", "events"]
    assert run(scenario, {"engine": "auto"}).summary.engine.tolist() == ["events", "rounds"]
