"""The other updates and combiners, against plain NumPy loops and padasip."""

import networkx as nx
import numpy as np
import padasip
import pytest
from core import dense
from core.kit import (
    ADJACENCY,
    ENGINES,
    NODES,
    TRUTH,
    algorithm,
    data_of,
    exact,
    on_graph,
    run,
    simulate,
    six_nodes,
    timely,
    trace_of,
)

import sensornet

pytestmark = pytest.mark.filterwarnings("ignore:.*step has no effect")

SIZE = len(TRUTH)
NLMS, RLS = {"rule": "nlms", "epsilon": 0.1}, {"rule": "rls", "forgetting": 0.95, "initial": 10}
UPDATES = ["lms", NLMS, "sign", {"rule": "correntropy", "width": 1.5}, RLS]


def updater(update):
    """A function of the node, u, x and θ that returns ψ."""
    rule, inverses = update["rule"] if isinstance(update, dict) else update, {}

    def updated(node, u, x, estimate):
        e = x - u @ estimate
        if rule == "rls":
            p = inverses.get(node, 10 * np.eye(SIZE))
            k = p @ u / (0.95 + u @ p @ u)
            inverses[node] = (p - np.outer(k, u @ p)) / 0.95
            return estimate + k * e
        shaped = {"nlms": e / (0.1 + u @ u), "sign": np.sign(e), "lms": e}
        return estimate + 0.02 * u * shaped.get(rule, e * np.exp(-(e**2) / (2 * 1.5**2)))

    return updated


def combiner(combine):
    """A function of the node, those that it has, their estimates, and its θ before adapting."""
    spreads = np.ones((NODES, NODES))

    def combined(node, present, estimates, before):
        if combine == "median":
            return np.median(estimates[present], axis=0)
        weights = dense.UNIFORM[:, node] * present
        weights[node] += 1 - weights.sum()
        if combine == "adaptive":
            distances = ((estimates[present] - before) ** 2).sum(axis=1)
            spreads[node, present] = 0.95 * spreads[node, present] + 0.05 * distances
            weights = present / spreads[node]
        return weights @ estimates / weights.sum()

    return combined


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("combine", ["average", "adaptive", "median"])
@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize(("strategy", "every"), [("atc", 1), ("cta", 1), ("asc", 2)])
def test_each_matches_a_plain_loop(tmp_path, engine, strategy, every, update, combine):
    if update == "lms" and every > 1:
        update = "sign"  # LMS sums held samples, where the others take them in turn
    threshold = {"rule": "l1", "gamma": 0.003} if strategy == "asc" else None
    keys = exact(strategy, update=update, combine=combine, every=every, threshold=threshold)
    scenario = six_nodes(keys, links={"loss": 0.3}, engine=engine)
    arrived, (samples, _) = timely(trace_of(scenario, tmp_path)), data_of(scenario)
    updated, combined = updater(update), combiner(combine)
    estimates, before, history = *np.zeros((2, NODES, SIZE)), []
    for round in range(scenario.rounds):
        for letter in strategy * ((round + 1) % every == 0):
            if letter == "a":
                before = estimates
                for held in samples[round + 1 - every : round + 1]:
                    pairs = enumerate(zip(held, estimates, strict=True))
                    estimates = np.array([updated(i, s[:-1], s[-1], old) for i, (s, old) in pairs])
            elif letter == "s":
                estimates = dense.threshold(estimates, **threshold)
            elif letter == "c":
                has = (arrived("estimate", round) & (ADJACENCY > 0)) | np.eye(NODES, dtype=bool)
                rows = (combined(i, has[:, i], estimates, before[i]) for i in range(NODES))
                estimates = np.array(list(rows))
        history.append(estimates)
    dense.assert_follows(scenario, np.array(history))


@pytest.mark.parametrize(
    ("update", "rival"),
    [
        (NLMS, lambda: padasip.filters.FilterNLMS(SIZE, mu=0.02, eps=0.1, w="zeros")),
        (RLS, lambda: padasip.filters.FilterRLS(SIZE, mu=0.95, eps=1 / 10, w="zeros")),
    ],
)
def test_one_node_matches_padasip(update, rival):
    keys, signal = algorithm("alone", update=update), {"values": TRUTH}
    scenario = on_graph(nx.empty_graph(1), keys, signal=signal, rounds=200)
    samples, theirs = data_of(scenario)[0][:, 0], rival()
    theirs.run(samples[:, -1], samples[:, :-1])
    np.testing.assert_allclose(simulate(scenario).state.estimate[0], theirs.w, atol=1e-9)


def test_an_attractor_pulls_beside_another_update():
    pull = {"rule": "l1", "rho": 0.3}
    scenario = six_nodes(exact("alone", update="sign", attractor=pull))
    estimates, history, updated = np.zeros((NODES, SIZE)), [], updater("sign")
    for sample in data_of(scenario)[0]:
        moved = [updated(0, s[:-1], s[-1], old) for s, old in zip(sample, estimates, strict=True)]
        history.append(estimates := moved + 0.02 * dense.attraction(estimates, **pull))
    dense.assert_follows(scenario, np.array(history))


def test_rls_stays_where_its_theory_puts_it_for_100_000_rounds():
    """MSD = (1 − λ)/(1 + λ)·M·σ²_v/σ²_u, for λ near 1."""
    keys = algorithm("alone", update={"rule": "rls", "forgetting": 0.98}, step=None)
    tables = {"signal": {"size": 10, "regressor_variance": 1}, "noise": {"variance": 0.01}}
    scenario = on_graph(nx.empty_graph(1), keys, rounds=100_000, engine="rounds", **tables)
    assert run(scenario).summary.msd_db[0] == pytest.approx(
        10 * np.log10(0.02 / 1.98 * 10 * 0.01), abs=0.6
    )


@pytest.mark.parametrize(
    ("keys", "size", "fault"),
    [
        ({"update": "nlms", "gradient": "gmrf"}, 4, "nlms works on the node's own error"),
        ({"update": "sign", "sharing": "uniform"}, 4, "the direction that sharing gives"),
        ({"update": "correntropy"}, 4, "correntropy needs width"),
        ({"update": {"rule": "sign", "width": 1}}, 4, "sign takes no width"),
        ({"update": {"rule": "rls", "forgetting": 1.5}}, 4, "forgetting: 1.5 is past the limit"),
        ({"update": "nlsm"}, 4, "'nlms'"),
        ({"update": "rls", "strategy": "central"}, 4, "update has no effect on strategy"),
        ({"combine": "median", "strategy": "alone"}, 4, "combine has no effect on strategy"),
        ({"update": "nlms", "step": {"rate": 0.9}}, 4, "no known rate of convergence"),
        ({"update": "rls"}, 3000, "numbers in all nodes' inverse is past the limit"),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_reason(keys, size, fault):
    with pytest.raises(sensornet.InputError, match=fault):
        sensornet.check(on_graph(nx.path_graph(40), algorithm(**keys), signal={"size": size}))


def test_a_rule_given_by_name_can_be_set():
    scenario = on_graph(nx.path_graph(2), algorithm())
    settings = {"algorithm.atc.update": "nlms", "algorithm.atc.update.epsilon": 2}
    assert sensornet.read_scenario(scenario, settings).algorithm[0].update.settings == {
        "epsilon": 2
    }
