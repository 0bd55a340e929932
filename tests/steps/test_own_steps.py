"""Users' own steps: compiled or not, they give what the built-in ones or a dense formula give."""

import inspect
import random as python_random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from core import dense
from core.kit import (
    ADJACENCY,
    ENGINES,
    NODES,
    ROUGH,
    TRUTH,
    algorithm,
    assert_alike,
    counts,
    data_of,
    exact,
    on_graph,
    run,
    simulate,
    six_nodes,
)

import sensornet
from sensornet import keeps

PAIR, SIZE = nx.path_graph(2), len(TRUTH)
TABLES = ("curves", "node_ledger", "link_ledger", "round_ledger")
ALL_ENGINES = (*ENGINES, "python")


def error_of(node):
    return node.measurement - node.regressor @ node.estimate


def lms(node, gain=1.0):
    node.estimate += gain * node.step * error_of(node) * node.regressor


def descend(node):
    node.estimate += node.step * node.direction


def average(node, received, shares):
    node.estimate = (1 - shares.sum()) * node.estimate + shares @ received


def two_largest(node):
    kept = node.estimate.copy()
    for m in range(kept.size):
        if (np.abs(node.estimate) > abs(kept[m])).sum() >= 2:
            kept[m] = 0
    return kept


@pytest.fixture
def compiles(capsys):
    yield
    assert "runs in Python" not in capsys.readouterr().err


@pytest.mark.usefixtures("compiles")
@pytest.mark.filterwarnings("ignore:.*top-k sends")
@pytest.mark.parametrize("engine", ALL_ENGINES)
@pytest.mark.parametrize(
    ("own", "built_in", "both"),
    [
        ({"update": lms, "combine": average}, {}, {}),
        ({"update": lms}, {}, {"strategy": "cta", "missing": "renormalize"}),
        ({"update": descend}, {}, {"gradient": "gmrf", "sharing": "uniform"}),
        ({"update": descend, "combine": average}, {}, {"gradient": "residual", "every": 3}),
        ({"combine": average}, {}, {"compression": {"scheme": "partial", "entries": 2}}),
        ({"combine": average}, {}, {"compression": {"scheme": "quantized", "bits": 5}}),
        ({"compression": two_largest}, {"compression": {"scheme": "top-k", "entries": 2}}, {}),
        ({"strategy": [lms, {"send": "estimate"}, "combine"]}, {}, {}),
        ({"strategy": ["send", "combine", "adapt"]}, {"strategy": "cta"}, {"gradient": "gmrf"}),
    ],
)
def test_one_step_is_replaced_and_the_rest_stays(engine, own, built_in, both):
    pair = exact(**both | own | {"label": "own"}), exact(**both | built_in)
    results = run(six_nodes(*pair, engine=engine, **ROUGH))
    assert results.summary[["lost", "late"]].all(axis=None)
    assert_alike(results, *TABLES)


@keeps(tracker=lambda size: np.zeros(size), gradient=lambda size: np.zeros(size))
def track(node):
    old = node.gradient
    node.gradient = error_of(node) * node.regressor
    node.tracker += node.gradient - old  # so `old` must outlast the assignment


def mix_both(node, heard, weights):
    estimates, trackers = heard
    own = 1 - weights.sum()
    node.tracker = own * node.tracker + weights @ trackers
    node.estimate = own * node.estimate + weights @ estimates + node.step * node.tracker


@pytest.mark.usefixtures("compiles")
@pytest.mark.parametrize("engine", ALL_ENGINES)
def test_gradient_tracking_sends_two_vectors(engine):
    strategy = [track, {"send": ["estimate", "tracker"]}, mix_both]
    scenario = six_nodes(exact(strategy), engine=engine)
    estimates, trackers, old, history = *np.zeros((3, NODES, SIZE)), []
    for sample in data_of(scenario)[0]:
        u, x = sample[:, :-1], sample[:, -1]
        gradients = u * (x - (u * estimates).sum(axis=1))[:, None]
        trackers, old = dense.UNIFORM.T @ (trackers + gradients - old), gradients
        history.append(estimates := dense.UNIFORM.T @ estimates + 0.02 * trackers)
    dense.assert_follows(scenario, np.array(history))
    assert counts(scenario, "estimate_bytes") == [24 * NODES * (3 + 2 * SIZE * 8)]


@keeps(table=lambda size: np.zeros((size, 3 * size)), total=0.0)
def fill_table(node):
    node.table[:] = node.number + 1


def add_tables(node, heard):
    node.total = heard.sum()


@pytest.mark.usefixtures("compiles")
@pytest.mark.parametrize("engine", ENGINES)
def test_a_matrix_is_sent_whole_and_a_number_is_recorded(engine):
    strategy = [fill_table, {"send": "table"}, add_tables]
    tables = {"record": {"state": ["total"]}, "links": {"framing": "802.15.4"}, "runs": 2}
    results = run(six_nodes(algorithm(strategy, step=None), algorithm(), engine=engine, **tables))
    totals = 3 * SIZE**2 * ADJACENCY @ np.arange(1, NODES + 1)
    np.testing.assert_array_equal(results.nodes.mean_total, [*totals, *[np.nan] * NODES])
    np.testing.assert_allclose(results.curves.mean_total[:24], totals.mean())
    sent = results.summary.loc[0, ["measurement_bytes", "frames"]].tolist()
    assert sent == [24 * NODES * (3 + 4 * 3 * SIZE**2), 24 * NODES * 6]


@keeps(offer=lambda neighbours: np.zeros((neighbours, 2)), is_ready=0, score=0)
def make_offers(node):
    node.is_ready = node.round % 2
    for place, neighbour in enumerate(node.neighbours):
        node.offer[place, 0], node.offer[place, 1] = node.number, neighbour


def check_offers(node, heard, senders):
    for row, place in enumerate(senders):
        is_right = heard[row, 0] == node.neighbours[place] and heard[row, 1] == node.number
        node.score += 1 if is_right else 1000


@pytest.mark.usefixtures("compiles")
@pytest.mark.parametrize(
    ("engine", "medium"), [*((engine, "ideal") for engine in ALL_ENGINES), ("events", "csma")]
)
def test_each_neighbour_gets_its_own_message_when_the_node_is_ready(engine, medium):
    strategy = [make_offers, {"send": "offer", "each": True, "when": "is_ready"}, check_offers]
    tables = {"engine": engine, "links": {"loss": 0.3}, "radio": {"medium": medium}}
    scenario = six_nodes(algorithm(strategy, step=None), **tables)
    messages = 12 * ADJACENCY.sum()
    assert counts(scenario, "messages", "receptions", "measurement_bytes") == [
        *(messages, messages, messages * (3 + 8))
    ]
    delivered = run(scenario).link_ledger.groupby("receiver").delivered.sum()
    assert simulate(scenario).state.values["score"].tolist() == delivered.tolist()
    assert 0 < delivered.sum() < messages


@keeps(count=lambda start: start, draw=0.0, east=0.0)
def tick(node, random, start):
    node.count += 1
    node.draw, node.east = random.uniform(0, 1), node.position[0]


@pytest.mark.usefixtures("compiles")
def test_state_position_and_random_streams_are_the_same_everywhere():
    scenario = sensornet.Scenario(
        runs=3,
        rounds=6,
        network={"nodes": pd.DataFrame({"id": [1, 2], "x": [3, 4], "y": 0}), "radius": 2},
        signal={"size": 2},
        failure=[{"node": 2, "start": 2, "end": 4, "restart": "reset"}],
        algorithm=[{"label": "own", "strategy": [{"function": tick, "start": 10}]}],
        record={"state": ["count", "draw", "east"]},
    )
    first, *others = (run(scenario, {"engine": engine}) for engine in ALL_ENGINES)
    assert first.curves.mean_count.tolist() == [11, 12, 13, 14, (15 + 11) / 2, (16 + 12) / 2]
    assert first.nodes.mean_east.tolist() == [3, 4]
    assert pd.concat([first.curves.mean_draw, first.nodes.mean_draw]).is_unique
    for other in (*others, run(scenario, jobs=2)):
        pd.testing.assert_frame_equal(other.curves, first.curves)
    assert run(scenario, {"runs": 1}).curves.mean_draw[0] != first.curves.mean_draw[0]


@pytest.mark.usefixtures("compiles")
def test_a_steps_setting_is_swept_on_workers():
    sweep = {"algorithm.atc.update.gain": [0.0, 1.0]}
    both = exact(update=lms), exact(label="built-in")
    levels = run(on_graph(PAIR, *both, engine="rounds", sweep=sweep), jobs=2).summary.msd_db
    assert levels[0] == pytest.approx(10 * np.log10(4))
    assert levels[2] == pytest.approx(levels[3], abs=1e-9)


def uses_einsum(node):
    lms(node)
    node.estimate = np.einsum("m->m", node.estimate)


def uses_a_global_list(node):
    LOG.append(node.round)
    lms(node)


def uses_numpys_generator(node):
    lms(node, 1 + 0 * np.random.rand())  # noqa: NPY002


def uses_pythons_generator(node):
    lms(node, 1 + 0 * python_random.random())


def catches(node):
    try:
        lms(node)
    except ValueError:
        node.step = 0


LOG = []


@pytest.mark.parametrize(
    ("function", "line", "cause"),
    [
        (uses_einsum, 2, "no np.einsum; write it with @"),
        (catches, 2, "no `try`"),
        (uses_a_global_list, 1, "LOG"),
        (uses_numpys_generator, 1, "global generator"),
        (uses_pythons_generator, 1, "global generator"),
    ],
)
@pytest.mark.parametrize("engine", ENGINES)
def test_a_step_that_cannot_be_compiled_runs_in_python(capsys, engine, function, line, cause):
    results = run(six_nodes(exact(update=function, label="own"), exact(), engine=engine, **ROUGH))
    assert_alike(results, *TABLES)
    (note,) = (note for note in results.manifest["notes"] if "in Python" in note)
    assert note in capsys.readouterr().err
    assert f"test_own_steps.py, line {inspect.getsourcelines(function)[1] + line} (`" in note
    assert cause in note


def reads_too_far(node):
    node.estimate[0] = node.regressor[node.round]


def assigns_too_few(node):
    node.estimate = node.regressor[1:] * 2


def assigns_complex(node):
    node.estimate = node.estimate * 1j


def forgets_to_declare(node):
    node.momentum = node.estimate


def asks_for_an_id(node):
    node.step = 1.0 if node.id == 3 else 0.0


def writes_its_neighbours(node):
    node.neighbours[0] = 1


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (reads_too_far, "IndexError"),
        (assigns_too_few, r"node.estimate must be 4 real numbers, not float64 of shape \(3,\)"),
        (assigns_complex, "not complex128"),
        (forgets_to_declare, "no 'momentum'.*sensornet.keeps"),
        (asks_for_an_id, "no 'id'.*node.number"),
        (writes_its_neighbours, "read-only"),
    ],
)
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.filterwarnings("ignore:.*step has no effect")
def test_a_fault_names_its_line(engine, function, fault):
    line = inspect.getsourcelines(function)[1] + 1
    with pytest.raises(sensornet.InputError, match=f"update: .*py, line {line}: .*{fault}"):
        run(on_graph(PAIR, algorithm(update=function), engine=engine))


def yields(node):
    yield node.estimate


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"update": lambda node: node.estimate}, "assign to node.estimate"),
        ({"strategy": [yields]}, "a step cannot yield"),
        ({"update": lambda node, gain: None}, "takes gain, which is neither"),
        ({"strategy": [add_tables, "adapt"]}, "no exchange is before it"),
        ({"strategy": ["adapt", "combine"]}, '"combine" must follow "send"'),
        ({"strategy": ["adapt", {"send": "estimat"}]}, "did you mean 'estimate'"),
        ({"strategy": [make_offers, {"send": "estimate", "each": True}]}, "a row for each"),
        ({"strategy": [make_offers, {"send": "offer"}]}, "differs between nodes"),
        ({"strategy": [track, {"send": "estimate", "when": "tracker"}]}, "name a number"),
        ({"strategy": [lms], "gradient": "gmrf"}, "gradient has no effect"),
        ({"update": lms, "gradient": "gmrf"}, "let it follow node.direction"),
        ({"update": lms, "step": None}, "step is missing"),
        ({"update": keeps(step=1)(lambda node: None)}, "keeps step, which the node has"),
        ({"update": keeps(a=lambda nodes: 0)(lambda node: None)}, "can take only size"),
        ({"update": keeps(a="text")(lambda node: None)}, "must be a real number"),
    ],
)
@pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")
def test_slips_are_refused_by_their_cause(keys, fault):
    with pytest.raises(sensornet.InputError, match=fault):
        run(on_graph(nx.path_graph(3), algorithm(**keys)))


def test_the_python_engine_runs_a_step_here_as_it_is_written():
    seen = []

    def watch(node):
        seen.append((node.number, node.round, inspect.currentframe().f_code.co_name))

    run(on_graph(PAIR, algorithm([watch], step=None), engine="python", rounds=1, runs=2), jobs=2)
    assert seen == [(0, 0, "watch"), (1, 0, "watch")] * 2


def test_a_step_sees_an_edit_to_a_global():
    def shift(node):
        node.estimate[0] = level

    scenario = on_graph(PAIR, algorithm([shift], step=None), engine="rounds")
    for level in (1.0, 2.0):
        assert simulate(scenario).state.estimate[0, 0] == level
