"""The ways to send less: their bytes, what receivers end up with, and their recovery."""

import networkx as nx
import numpy as np
import pytest
from core import dense
from core.dense import assert_follows, recursion
from core.kit import (
    ENGINES,
    NODES,
    TRUTH,
    algorithm,
    counts,
    exact,
    on_graph,
    run,
    simulate,
    six_nodes,
)

import sensornet

only_bytes_matter = pytest.mark.filterwarnings("ignore:.*top-k sends")

pytestmark = pytest.mark.parametrize("engine", ENGINES)

PAIR, SIZE = nx.path_graph(2), len(TRUTH)
QUANTIZED = {"scheme": "quantized", "bits": 4}


def mixed(received, estimates):
    """Combine what each node sent, in which NaN marks an entry that it left out."""
    gaps = np.nan_to_num(received[:, None] - estimates)
    return estimates + np.einsum("ji,jim->im", dense.UNIFORM * (1 - np.eye(NODES)), gaps)


@pytest.mark.parametrize(
    ("keys", "estimate_bytes", "measurement_bytes"),
    [
        ({}, 12 * (3 + 160), 0),
        ({"gradient": "residual"}, 12 * 163, 12 * 7),
        ({"gradient": "learned", "precision": "float16"}, 12 * 83, 12 * 5),
        ({"gradient": "residual", "every": 4}, 3 * 163, 3 * (3 + 16)),
        ({"gradient": "gmrf", "every": 5}, 2 * 163, 2 * (3 + 5 * 164) / 2),  # one of two sends
        ({"compression": {"scheme": "partial", "entries": 6}}, 12 * (3 + 24), 0),
        ({"compression": {"scheme": "top-k", "entries": 3}}, 12 * (3 + 12 + 3), 0),
        ({"compression": {"scheme": "top-k", "entries": 20}}, 12 * (3 + 80 + 5), 0),
        ({"compression": {"scheme": "top-k", "entries": 39}}, 12 * 163, 0),
        ({"compression": QUANTIZED}, 2 * 163 + 10 * (3 + 4 + 2 + 20), 0),
        ({"compression": QUANTIZED, "refresh": 4}, 3 * 163 + 9 * 29, 0),
        ({"compression": QUANTIZED, "refresh": 2, "every": 3}, 2 * 163 + 2 * 29, 0),
        ({"min_change": 1e9, "refresh": 5}, 3 * 163, 0),
        ({"min_change": 1e-9}, 12 * 163, 0),
    ],
)
@only_bytes_matter
def test_a_nodes_bytes_in_twelve_rounds(engine, keys, estimate_bytes, measurement_bytes):
    tables = {"signal": {"size": 40}, "noise": {"nugget": 0.5, "variance": 1}, "rounds": 12}
    scenario = on_graph(PAIR, algorithm(step=1e-3, **keys), engine=engine, **tables)
    sent = counts(scenario, "estimate_bytes", "measurement_bytes")
    assert sent == [2 * estimate_bytes, 2 * measurement_bytes]


@pytest.mark.parametrize("scheme", ["partial", "top-k"])
@only_bytes_matter
@pytest.mark.filterwarnings("ignore:.*air time that exists")
def test_a_short_message_is_not_taken_for_a_late_one(engine, scheme):
    keys = algorithm(missing="last", compression={"scheme": scheme, "entries": 2})
    scenario = on_graph(PAIR, keys, signal={"size": 40}, links={"bit_rate": 13 * 8}, engine=engine)
    assert not any("late" in warning for warning in sensornet.check(scenario)["warnings"])
    assert counts(scenario, "delivered") == [20]


@pytest.mark.parametrize("every", [1, 2])
@pytest.mark.parametrize("strategy", ["atc", "cta"])
def test_partial_diffusion_rotates(engine, strategy, every):
    keys = exact(strategy, every=every, compression={"scheme": "partial", "entries": 3})

    def combine(round, estimates):
        first = 3 * (round // every + np.arange(NODES))
        is_sent = (np.arange(SIZE) - first[:, None]) % SIZE < 3
        return mixed(np.where(is_sent, estimates, np.nan), estimates)

    scenario = six_nodes(keys, engine=engine)
    assert_follows(scenario, recursion(scenario, combine=combine))


def test_top_k_sends_the_largest(engine):
    def combine(_, estimates):
        is_sent = abs(estimates) >= np.sort(abs(estimates))[:, [-3]]
        return mixed(np.where(is_sent, estimates, 0), estimates)

    keys = exact(compression={"scheme": "top-k", "entries": 3})
    scenario = six_nodes(keys, engine=engine)
    assert_follows(scenario, recursion(scenario, combine=combine))


@pytest.mark.parametrize(("bits", "min_change"), [(None, 0.12), (2, None), (5, None), (3, 0.12)])
def test_receivers_hold_what_silence_and_differences_leave(engine, bits, min_change):
    held, refreshed, silences = np.zeros((NODES, SIZE)), np.full(NODES, -np.inf), []

    def combine(round, estimates):
        for node, change in enumerate(estimates - held):
            is_due = round - refreshed[node] >= 5
            if not is_due and np.linalg.norm(change) < (min_change or 0):
                silences.append(round)
            elif is_due or not bits:
                held[node], refreshed[node] = estimates[node], round
            else:
                level = float(np.float32(abs(change).max() / (2 ** (bits - 1) - 1)))
                held[node] += level * np.round(change / level)
        return mixed(held, estimates)

    compression = bits and {"scheme": "quantized", "bits": bits}
    keys = exact(compression=compression, min_change=min_change, refresh=5)
    scenario = six_nodes(keys, engine=engine)
    assert_follows(scenario, recursion(scenario, combine=combine))
    assert bool(silences) == bool(min_change)
    assert counts(scenario, "messages") == [NODES * scenario.rounds - len(silences)]


@pytest.mark.parametrize(
    ("failure", "used", "whole", "differences"),
    [
        # Both miss round 3, and can use nothing until the whole estimates of round 10.
        ({"link": [0, 1]}, 2 * (3 + 10), 4, 36),
        # Node 1 sends nothing in round 3, so node 0 can go on. Node 1 waits for round 10.
        ({"node": 1}, 19 + (3 + 10), 4, 35),
        # Node 1 starts afresh with a whole estimate in rounds 4 and 14.
        ({"node": 1, "restart": "reset"}, 19 + (3 + 10), 5, 34),
    ],
)
def test_differences_recover_at_the_next_whole_estimate(engine, failure, used, whole, differences):
    outage = [failure | {"start": 3, "end": 3.5}]
    scenario = on_graph(
        PAIR, exact(compression=QUANTIZED), rounds=20, failure=outage, engine=engine
    )
    state = simulate(scenario).state
    assert state.ages.tolist() == [used, 0]
    np.testing.assert_array_equal(state.inboxes[-1].values.ravel(), state.values["mirror"])
    assert counts(scenario, "estimate_bytes") == [whole * (3 + 32) + differences * (9 + 2)]


def test_a_silent_neighbours_copy_expires_when_its_refresh_is_missed(engine):
    keys, outage = algorithm(min_change=1e9, refresh=5), {"link": [0, 1], "start": 5, "end": 6}
    ended = simulate(on_graph(PAIR, keys, rounds=15, failure=[outage], engine=engine))
    assert ended.state.ages.tolist() == [2 * 10, 2 * 2 * (0 + 1 + 2 + 3 + 4)]


@pytest.mark.parametrize(
    "keys",
    [
        {"compression": {"scheme": "quantized", "bits": 2}},
        {"compression": {"scheme": "partial", "entries": 1}},
        {"compression": QUANTIZED, "min_change": 1e-3, "missing": "last"},
    ],
)
def test_loss_and_restarts_leave_no_bias(engine, keys):
    """Without noise the error then falls until only rounding is left."""
    scenario = six_nodes(
        exact(step=0.1, **keys),
        noise={"variance": 1e-24},
        links={"loss": 0.3},
        failure=[{"each": "node", "mtbf": 20, "mttr": 3, "end": 60, "restart": "reset"}],
        rounds=600,
        steady_rounds=10,
        engine=engine,
    )
    assert run(scenario).summary.msd_db[0] < -100
