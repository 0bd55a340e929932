"""A compiled step gives what Python and NumPy give: the same value, or the same error.

These trials run with no check against Python, which would hide a difference by falling back.
"""

import math
import os
import random

import networkx as nx
import numpy as np
import pytest
from core.kit import on_graph
from steps import grammar

from sensornet import InputError, keeps
from sensornet.simulation.guard import NeedsPythonError
from sensornet.study.plan import plan
from sensornet.study.trial import run_trial

SEEDS = range(int(os.environ.get("SENSORNET_RANDOM_STEPS", "2")))
pytestmark = pytest.mark.filterwarnings("ignore:Mean of empty slice")
MIX = np.array([0.3, -0.7, 1.1, 0.2])


def compiled_from(statements):
    names = {"np": np, "math": math, "keeps": keeps, "MIX": MIX}
    exec(grammar.step_of(statements), names)
    return names["step"]


def outcome(step, case, engine):
    """Each round's total, over four nodes that hear from none to three others; or the error."""
    own = {"function": step, "case": case, "gain": 0.25}
    algorithm = {"label": "own", "strategy": ["adapt", "send", own], "step": 0.1}
    tables = {"rounds": 6, "links": {"loss": 0.4}, "record": {"state": ["total"]}}
    scenario = on_graph(nx.complete_graph(4), algorithm, engine=engine, **tables)
    try:
        return run_trial(plan(scenario), (0, 0))["0/recorded total by round"].tolist()
    except InputError as error:
        return str(error)


def assert_as_numpy(statements):
    step, outcomes = compiled_from(statements), []
    for case, statement in enumerate(statements):
        outcomes.append(expected := outcome(step, case, "python"))
        found = outcome(step, case, "rounds")
        if not isinstance(expected, str):
            expected = pytest.approx(expected, rel=1e-9, abs=1e-9, nan_ok=True)
        assert found == expected, statement
    return outcomes


@pytest.mark.parametrize("seed", SEEDS)
def test_random_steps(seed):
    draws = random.Random(seed)
    assert_as_numpy([grammar.statement(draws) for _ in range(10)])


def test_what_numba_computes_otherwise():
    statements = [
        "s = 2 ** -node.round + (node.round + 10) ** -1 + 2 ** (1 - len(heard))",
        "s = 2.0**90 / 2 ** (30 * node.round)",
        "P += P.T",
        "v[1:] += v[:-1]",
        "P -= P[0]",
        "v[senders + 1] = v[: len(senders)]",
        "v += ((v > 0) + (v > -1)) * 1.0 + ~((v > 0) * (v > 1))",
        "v[0] = np.nan; s = float(np.isnan(np.median(v))); v[0] = 0",
        "s = min(1.0, gain / np.linalg.norm(heard))",
        "for row in P:\n    row[0] = sum([x for x in v])",
        "def emptied():\n    v[:] = 0\n    return 1.0\nP[0] = v * 2 + emptied()",
        "def limited(x, low=0.1, high=9):\n    return min(max(x, low), high)\n"
        "s = limited(node.round, high=2) + limited(low=3, x=node.round)",
        "d = np.diag(P); P *= 2; v += d",
        "node.kept = v > 0; s = float(node.round > 2); node.total = node.round > 1",
    ]
    assert not any(isinstance(each, str) for each in assert_as_numpy(statements))


def test_slips_that_numba_lets_through():
    slips = {
        "v += weights": "ValueError",
        "v += heard": "ValueError",
        "v.flat[4 * node.round] = 1": "IndexError",
        "s = v[weights > 0].sum()": "IndexError",
        "for row in heard:\n    last = row[0]\ns = last": "UnboundLocalError",
        "q = np.zeros(2, np.int8); q[0] = 60 * node.round": "OverflowError",
        "s = 5 % len(heard)": "ZeroDivisionError",
        "s = min(1.0, 10 / node.round)": "ZeroDivisionError",
        "s = math.sqrt(2 - node.round)": "ValueError",
        "s = int(np.log(node.round))": "OverflowError",
        "s = (2 ** -np.arange(3)).sum()": "ValueError",
        "s = random.integers(len(heard))": "ValueError",
        "s = random.exponential(3 - node.round)": "ValueError",
    }
    for error, kind in zip(assert_as_numpy(list(slips)), slips.values(), strict=True):
        assert f": {kind}: " in error


def test_natural_numpy_compiles():
    statements = [
        "v += np.vstack((v, heard)).mean(axis=0) + np.mean([v, *heard], axis=0)",
        "v += np.sort(np.vstack([heard, v]), axis=0)[-1] + np.argsort(P, axis=0)[1]",
        "v += (P / np.linalg.norm(P, axis=1, keepdims=True)).var(axis=0, ddof=1)",
        "v += np.quantile(P, 0.3, axis=1) + np.roll(P, node.round, axis=0)[0] + P.argmax(axis=0)",
        "v += (weights > 0) @ heard + sum(w * h for w, h in zip(weights, heard)) + abs(v)",
        "node.square = np.linalg.inv(P); v += np.linalg.inv(P)[:, 0]",
        "node.square = node.square.T + P; node.square = node.square.T",
        "node.kept = P[:, 0]; node.kept = node.kept[::-1]",
        "node.kept = [1, 2, 3, node.round]",
    ]
    assert not any(isinstance(each, str) for each in assert_as_numpy(statements))


def test_draws_take_numpys_numbers():
    statements = [
        "s = random.integers(5) + random.integers(1, 3, endpoint=True) + random.choice(v)",
        "v[random.choice(4, 2, replace=False)] = random.choice([-1.0, 1.0], size=2)",
        "v[:3] += random.choice(4, 3, replace=False, p=MIX**2 / (MIX @ MIX))",
        "v += random.permutation(4); random.shuffle(P)",
        "v += random.normal(v, 2.0) + random.uniform(-1, 1, 4) + random.binomial(1, abs(MIX) / 2)",
    ]
    followed = [f"{each}; s += random.random()" for each in statements]
    assert not any(isinstance(each, str) for each in assert_as_numpy(followed))


@pytest.mark.parametrize(
    ("statement", "rewrite"),
    [
        ("s = float(3 ** (20 * node.round) % 7)", "write it with floats"),
        ("s = (v[0] > 0) + (v[1] > 0)", "convert first"),
        ("s = (v.astype(np.float32) * 0.1).sum()", "convert first"),
        ("counts = [0]; counts[0] = gain; s = counts[0]", "start the list with floats"),
    ],
)
def test_what_compiled_code_cannot_match_is_left_to_python(statement, rewrite):
    with pytest.raises(NeedsPythonError) as raised:
        outcome(compiled_from([statement]), 0, "rounds")
    assert "line 5" in raised.value.cause
    assert rewrite in raised.value.cause
