"""Holds that lengthen, and residuals of a few bits."""

from itertools import pairwise
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from core import dense
from core.kit import (
    ENGINES,
    NODES,
    ROUGH,
    algorithm,
    counts,
    data_of,
    exact,
    examples,
    on_graph,
    run,
    six_nodes,
)
from hypothesis import given
from hypothesis import strategies as st

import sensornet
from sensornet.algorithm.codecs.quantized import decode_residuals, encode_residuals

GROWING = {"every": 2, "lengthen": {"after": 3, "factor": 1.5, "longest": 6}}
ENDS = (0, 2, 4, 7, 12, 18, 24)  # holds of 2, 2, 3, 4.5 → 5, 6 and 6 rounds


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("gradient", ["plain", "gmrf", "residual"])
def test_a_longer_hold_follows_its_mean_direction(engine, gradient):
    scenario = six_nodes(exact(gradient=gradient, **GROWING), engine=engine, rounds=27)
    samples, heard = data_of(scenario)[0], np.ones((NODES, NODES), bool)
    history = np.zeros_like(samples[..., 1:])
    for start, end in pairwise(ENDS):
        held = history[start]
        each = [
            dense.directions(gradient, sample, held, np.eye(NODES), heard, heard)
            for sample in samples[start:end]
        ]
        history[end - 1 :] = dense.UNIFORM.T @ (held + 0.02 * 2 * np.mean(each, axis=0))
    dense.assert_follows(scenario, history)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("keys", "exchanges", "measurement_bytes"),
    [
        ({"residual_bits": 8}, 27, 27 * (3 + 2 + 1)),
        ({"residual_bits": 3, "every": 9}, 3, 3 * (3 + 2 + 4)),
        (GROWING, 6, 6 * 3 + 24 * 4),
        (GROWING | {"residual_bits": 4}, 6, 6 * 5 + 1 + 1 + 2 + 3 + 3 + 3),
    ],
)
def test_a_nodes_bytes(engine, keys, exchanges, measurement_bytes):
    tables = {"noise": {"nugget": 0.5, "variance": 1}, "rounds": 27, "engine": engine}
    scenario = on_graph(nx.path_graph(2), algorithm(gradient="residual", **keys), **tables)
    sent = counts(scenario, "estimate_bytes", "measurement_bytes")
    assert sent == [2 * exchanges * (3 + 16), 2 * measurement_bytes]


@examples(60)
@given(
    st.lists(st.floats(-1e6, 1e6, width=32) | st.just(np.nan), min_size=1, max_size=20),
    st.integers(2, 16),
)
def test_a_rounded_residual_is_within_half_a_level_and_a_gap_stays_one(values, bits):
    errors, message = np.array(values), np.zeros(64, np.uint8)
    node = SimpleNamespace(samples=errors[:, None], round=5)
    row = np.zeros(len(errors))
    decode_residuals(node, message[: encode_residuals(node, errors, message, bits)], row, bits)
    spacing = abs(np.nan_to_num(errors)).max() / (2 ** (bits - 1) - 1)
    np.testing.assert_allclose(row, errors, rtol=0, atol=0.51 * spacing + 1e-38)


@pytest.mark.parametrize(
    "keys",
    [
        {"gradient": "residual", "residual_bits": 3},
        {"gradient": "learned", "residual_bits": 8, "min_change": 0.05},
        {"gradient": "gmrf", "compression": {"scheme": "partial", "entries": 3}},
    ],
)
def test_the_engines_agree_under_loss_and_restarts(keys):
    scenario = six_nodes(algorithm(**GROWING, **keys), **ROUGH | {"rounds": 60})
    events, rounds, python = (
        run(scenario, {"engine": engine}).runs.select_dtypes("number")
        for engine in (*ENGINES, "python")
    )
    assert events["lost"].all()
    assert events["msd_db"].notna().all()
    np.testing.assert_allclose(rounds, events, rtol=1e-9)
    np.testing.assert_allclose(python, events, rtol=1e-6)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"residual_bits": 4}, "needs residuals"),
        ({"lengthen": {"after": 5}}, "every to be 2 or more"),
        ({"lengthen": {"after": 5, "longest": 4}, "every": 8}, "below lengthen.longest"),
        (GROWING | {"update": "nlms"}, "along a gradient"),
    ],
)
def test_keys_that_would_do_nothing_are_refused(keys, cause):
    with pytest.raises(sensornet.InputError, match=cause):
        sensornet.Algorithm(**algorithm(**keys))
