"""Users' own strategies, thresholds and loss models."""

import inspect

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from core.kit import (
    ENGINES,
    PRECISION,
    ROUGH,
    algorithm,
    assert_alike,
    counts,
    exact,
    on_graph,
    run,
    six_nodes,
)
from core.own import atc, jammed, lms, residual_atc, soft

import sensornet

PAIR = nx.path_graph(2)
LEDGERS = ("node_ledger", "link_ledger", "round_ledger")


def test_a_users_atc_is_the_built_in_one():
    results = run(six_nodes(exact(atc), exact("atc"), **ROUGH))
    assert results.summary[["lost", "late"]].all(axis=None)
    del results.nodes["memory_bytes"]  # which is unknown for a generator
    assert_alike(results, "curves", "nodes", *LEDGERS)


def test_a_strategy_with_two_exchanges_meets_the_same_losses_as_the_built_in_one():
    graph = nx.from_numpy_array(np.triu(PRECISION, 1) != 0)
    both = exact(residual_atc, exchanges=2), exact(gradient="residual")
    assert_alike(run(six_nodes(*both, network={"edges": graph}, **ROUGH)), "curves", *LEDGERS)


def test_a_strategy_that_never_yields_sends_nothing():
    assert_alike(run(six_nodes(exact(lms, exchanges=0), exact("alone"))), "curves", "runs")


def test_each_exchange_returns_only_its_own_messages():
    log = []

    def chatter(node):
        for message in ([node.round, 1], None, [node.round, 3, 3], [0, 0, 0, 4]):
            heard = yield message if node.id == "0" else None
            log.extend((node.id, sender, values.tolist()) for sender, values in heard.items())

    scenario = on_graph(PAIR, algorithm(chatter, exchanges=4), rounds=2)
    assert counts(scenario, "measurement_bytes", "estimate_bytes") == [2 * (11 + 15), 2 * 8]
    sent = [values for k in (0, 1) for values in ([k, 1], [k, 3, 3], [0, 0, 0, 4])]
    assert log == [("1", "0", values) for values in sent]


def test_messages_of_one_kind_in_one_round_are_lost_independently():
    def twice(node):
        first, second = (yield 1), (yield 2)
        seen.add((len(first), len(second)))

    seen = set()
    run(on_graph(PAIR, algorithm(twice, exchanges=2), rounds=50, links={"loss": 0.5}))
    assert seen == {(0, 0), (0, 1), (1, 0), (1, 1)}


@pytest.mark.parametrize(("restart", "after"), [("keep", [3, 4]), ("reset", [1, 2])])
def test_a_restart_keeps_or_empties_the_memory(restart, after):
    log = []

    def count(node):
        node.memory["rounds"] = node.memory.get("rounds", 0) + 1
        node.estimate += 1
        if node.id == "1":
            log.append((node.round, node.memory["rounds"], node.estimate[0]))

    failure = {"node": 1, "start": 2, "end": 4, "restart": restart}
    run(on_graph(PAIR, algorithm(count), rounds=6, failure=[failure], record={"harm": False}))
    assert log == [(round, n, n) for round, n in zip([0, 1, 4, 5], [1, 2, *after], strict=True)]


def test_a_users_threshold_is_the_built_in_one():
    own = exact("asc", threshold={"function": soft, "gamma": 0.02}, label="own")
    built_in = exact("asc", threshold={"rule": "l1", "gamma": 0.02})
    assert_alike(run(six_nodes(own, built_in, **ROUGH)), "curves", *LEDGERS)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_users_loss_model(engine):
    links = {"loss": {"function": jammed, "until": 4}}
    ledger = run(on_graph(PAIR, links=links, engine=engine)).link_ledger
    assert ledger.set_index("sender").lost_custom.to_dict() == {"0": 4, "1": 0}


def test_parameters_are_swept_on_two_workers():
    scenario = on_graph(
        PAIR,
        algorithm({"function": atc, "gain": 1.0}),
        algorithm("asc", threshold={"function": soft, "gamma": 0.0}),
        links={"loss": {"function": jammed, "until": 0}},
        sweep={
            "algorithm.own.strategy.gain": [0.0, 1.0],
            "algorithm.asc.threshold.gamma": [0.0, 100.0],
            "links.loss.until": [0, 3],
        },
    )
    summary = run(scenario, jobs=2).summary
    pd.testing.assert_frame_equal(summary, run(scenario).summary)
    is_stuck = np.where(
        summary.label == "own",
        summary["algorithm.own.strategy.gain"] == 0,
        summary["algorithm.asc.threshold.gamma"] == 100,
    )
    assert (np.isclose(summary.msd_db, 10 * np.log10(4)) == is_stuck).all()
    assert summary.lost.tolist() == summary["links.loss.until"].tolist()


def test_an_id_equals_the_number_that_it_spells():
    seen = set()

    def greet(node):
        heard = yield 1
        seen.add((node.id == 1, node.id != 1, node.id == "1", 0 in list(heard)))

    def from_zero(link, times, random):
        return float(link.sender == 0 and link.receiver != 0) * (times > 4)

    scenario = on_graph(PAIR, algorithm(greet), rounds=5)
    run(scenario)
    assert seen == {(False, True, False, False), (True, False, True, True)}
    assert counts(on_graph(PAIR, links={"loss": from_zero}), "lost") == [5]


def divides_by_zero(*_):
    return 1 / 0


def sends_too_much(node):
    yield np.zeros(11)


def sends_complex(node):
    yield node.estimate * 1j


def sends_words(node):
    yield {"estimate": node.estimate}


@pytest.mark.parametrize(
    ("keys", "loss", "culprit", "fault"),
    [
        ({"strategy": divides_by_zero}, 0, divides_by_zero, "strategy: .*ZeroDivisionError"),
        ({"strategy": "acs", "threshold": divides_by_zero}, 0, divides_by_zero, "threshold: "),
        ({}, divides_by_zero, divides_by_zero, "links.loss: "),
        ({"strategy": sends_words, "exchanges": 0}, 0, sends_words, "raise exchanges"),
        ({"strategy": sends_too_much}, 0, sends_too_much, "11 values, and a message holds 10"),
        ({"strategy": sends_complex}, 0, sends_complex, "complex values"),
        ({"strategy": sends_words}, 0, sends_words, "TypeError"),
    ],
)
def test_an_error_names_its_line(keys, loss, culprit, fault):
    line = inspect.getsourcelines(culprit)[1] + 1
    with pytest.raises(sensornet.InputError, match=fault) as caught:
        run(on_graph(PAIR, algorithm(**keys), links={"loss": loss}))
    assert f"test_own_functions.py, line {line}:" in str(caught.value)


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"strategy": "asc", "threshold": lambda _: None}, "its result must be 4 .*, not None"),
        ({"strategy": "asc", "threshold": lambda x: x * 1j}, "real numbers, not complex128"),
        ({"strategy": lambda node: setattr(node, "estimate", [1.0])}, r"node.estimate .*\(1,\)"),
    ],
)
def test_an_estimate_of_the_wrong_form_is_refused(keys, fault):
    with pytest.raises(sensornet.InputError, match=fault):
        run(on_graph(PAIR, algorithm(**keys)))
