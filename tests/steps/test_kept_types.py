"""Kept integers and masks keep their type where NumPy would take no float, and only there."""

import networkx as nx
import numpy as np
import pytest
from core.kit import ENGINES, algorithm, on_graph, run

from sensornet import InputError, keeps

PAIR = nx.path_graph(2)


def means(strategy, name, **keys):
    results = run(on_graph(PAIR, algorithm(strategy, step=None), record={"state": [name]}, **keys))
    assert not any("in Python" in note for note in results.manifest["notes"])
    return results.curves[f"mean_{name}"].tolist()


@keeps(slot=0, ring=np.zeros(3), order=np.arange(3), is_old=np.zeros(3, bool), total=0)
def remember(node):
    slot = node.slot
    place = node.order[min(slot, 2)]
    node.ring[place], node.is_old[place] = node.round + 0.5, True
    slot += 1
    node.slot = slot % 3
    node.total = node.ring[node.is_old].sum() + 100 * (~node.is_old).sum()


def add_heard(node, heard):
    orders, masks = heard
    node.total += 1000 * (orders.sum() + masks.sum())


@pytest.mark.parametrize("engine", [*ENGINES, "python"])
def test_an_index_and_a_mask_last_are_sent_and_start_again(engine):
    strategy = [remember, {"send": ["order", "is_old"]}, add_heard]
    failure = [{"node": node, "start": 3.5, "end": 3.75, "restart": "reset"} for node in PAIR]
    totals = means(strategy, "total", engine=engine, rounds=6, failure=failure)
    assert totals[:3] == [4200.5, 5102, 6004.5]
    assert totals[4:] == [4204.5, 5110]


@keeps(total=0, shares=np.ones(2, int), is_on=True)
def take_fractions(node):
    node.shares[0] *= 0.5
    node.is_on += 1
    node.total += node.shares[0] + node.regressor[int(node.is_on) % 2] * 0


@pytest.mark.parametrize("engine", ["rounds", "python"])
def test_other_whole_first_values_take_fractions(engine):
    assert means([take_fractions], "total", engine=engine, rounds=3) == [0.5, 0.75, 0.875]


@keeps(slot=0)
def drifts(node):
    node.slot += 0.5 * node.round
    node.estimate[node.slot] = 1


@keeps(slot=0.0)
def starts_as_a_float(node):
    node.estimate[node.slot] = 1


@pytest.mark.parametrize(
    ("step", "advice"), [(drifts, "must stay whole"), (starts_as_a_float, r"write int\(node")]
)
def test_a_float_as_an_index_gets_advice(step, advice):
    with pytest.raises(InputError, match=advice):
        run(on_graph(PAIR, algorithm([step], step=None), engine="rounds"))
