"""Studies in which two features meet, each with a value that is known from elsewhere."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from core.kit import algorithm, counts, exact, on_graph, run, simulate

import sensornet

GRID = {"nodes": 16, "layout": "grid"}
PARTIAL = {"step": 0.005, "compression": {"scheme": "partial", "entries": 10}}


def path(**columns):
    nodes = pd.DataFrame({"id": [1, 2, 3], **columns})
    return {"nodes": nodes, "edges": nx.path_graph([1, 2, 3])}


@pytest.mark.parametrize("drift", [-0.001, 0.001])
def test_energy_follows_the_clocks(drift):
    def joules(drift):
        return counts(on_graph(None, network=path(clock_drift=drift), rounds=2000), "joules")[0]

    assert joules(drift) == pytest.approx(joules(0.0), rel=0.002)


@pytest.mark.parametrize("offset", [0.4, 0.6])
def test_the_centre_uses_every_measurement_that_was_delivered(offset):
    """Its clock is behind, so the relay starts its next round first."""
    synchronous, behind = (
        on_graph(None, exact("central", centre=1), network=path(clock_offset=[each, 0, 0]))
        for each in (0.0, offset)
    )
    expected = simulate(synchronous).state.estimate[0]
    np.testing.assert_allclose(simulate(behind).state.estimate[0], expected)


def test_an_offset_of_many_periods_costs_no_time():
    """The run would hang if anything stepped through the 259 million periods."""
    scenario = on_graph(nx.cycle_graph(3), links={"period": "10 ms"}, clocks={"offset": "30 d"})
    assert counts(scenario, "messages") == [30]


def partial_level(period):
    nodes = pd.DataFrame({"x": np.arange(16) % 4, "y": np.arange(16) // 4, "period": period})
    keys = {"network": {"nodes": nodes, "radius": 1.1}, "signal": {"size": 50}, "engine": "auto"}
    rounds = 2400 * np.max(period)
    return counts(on_graph(None, algorithm(**PARTIAL), rounds=rounds, runs=4, **keys), "msd_db")[0]


def test_partial_diffusion_rotates_when_the_period_divides_its_cycle():
    """-38.0 dB is what periods of 4 and 6 give, for as many messages."""
    assert partial_level(5) == pytest.approx(-38.0, abs=0.3)


def test_a_slow_node_hears_every_entry_of_its_fast_neighbours():
    in_step, out_of_step = (partial_level([period, 1] * 8) for period in (5, 4))
    assert in_step == pytest.approx(out_of_step, abs=0.6)


def test_partial_diffusion_rotates_when_refresh_is_a_multiple_of_its_cycle():
    three = [algorithm(label=str(n), min_change=0.5, refresh=n, **PARTIAL) for n in (9, 10, 11)]
    keys = {"network": GRID, "signal": {"size": 50}, "engine": "auto", "rounds": 9000, "runs": 4}
    low, middle, high = run(on_graph(None, *three, **keys)).summary["msd_db"]
    assert middle == pytest.approx((low + high) / 2, abs=0.3)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"missing": "last", "every": 16}, '"last" has no effect.*raise it to 16'),
        ({"max_age": 3}, 'max_age has no effect without missing = "last"'),
        ({"refresh": 3}, "refresh has no effect without min_change"),
        ({"forgetting": 0.9}, "forgetting has no effect"),
        ({"assume": {"variance": 2.0}}, "assume has no effect"),
        ({"update": "rls"}, "step has no effect"),
        ({"min_change": 0.1, "refresh": 1}, "nothing is saved"),
        ({"compression": {"scheme": "top-k", "entries": 4}}, "nothing is saved"),
        ({"every": 41}, "nodes never adapt"),
        ({"combine": "median", "missing": "renormalize"}, "does not use W"),
        ({"missing": "last", "max_age": 2, "min_change": 0.1}, "whatever max_age says"),
    ],
    ids=str,
)
def test_keys_that_cancel_each_other_are_warned_of(keys, warning):
    with pytest.warns(sensornet.ScenarioWarning, match=warning):
        sensornet.check(on_graph(nx.path_graph(3), algorithm(**keys), rounds=40))


def test_last_is_warned_of_where_all_nodes_are_slower_than_its_copies_last():
    with pytest.warns(sensornet.ScenarioWarning, match="raise it to 12"):
        sensornet.check(on_graph(None, algorithm(missing="last"), network=path(period=12)))


def test_a_relay_carries_its_senders_precision():
    """Node 0 is told no b_jj but its own, and still weighs its neighbour's sample by it."""
    keys = exact(gradient="weighted", sharing="uniform", weights=np.eye(2))
    scenario = on_graph(nx.path_graph(2), keys, noise={"precision": np.diag([2.0, 8.0])}, rounds=1)
    ended = simulate(scenario)
    sample = ended.state.sample
    relayed = ended.state.inboxes[-1]
    np.testing.assert_allclose(relayed.values[relayed.row[1], :5], np.sqrt(8) * sample[1])
    expected = 0.02 / 2 * ([2, 8] * sample[:, -1]) @ sample[:, :-1]
    np.testing.assert_allclose(ended.state.estimate[0], expected)
