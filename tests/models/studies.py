"""Three studies whose right values come from independent NumPy scripts."""

import networkx as nx
import numpy as np
import pandas as pd

import sensornet

GOAL = np.array([200.0, 10.0])


def unit_noise(random, nodes, rounds):
    return None, random.normal(size=(rounds, len(nodes), 2)), GOAL


@sensornet.keeps(velocity=np.zeros(2), flow=np.zeros(2))
def sight(node):
    """The farther the goal, the noisier it looks."""
    seen = GOAL + 0.1 * np.linalg.norm(GOAL - node.position) * node.measurement
    node.estimate += 0.5 * (seen - node.estimate)
    node.flow += 0.5 * (node.velocity - node.flow)


def swim(node, heard):
    estimates, flows, places = heard
    count = len(places)
    node.estimate = (node.estimate + estimates.sum(axis=0)) / (count + 1)
    node.flow = (node.flow + flows.sum(axis=0)) / (count + 1)
    offsets, ahead = places - node.position, node.estimate - node.position
    spacing = (1 - 3 / np.sqrt((offsets**2).sum(axis=1))) @ offsets / max(count, 1)
    node.velocity = ahead / np.linalg.norm(ahead) + 0.5 * node.flow + 2 * spacing
    node.position += 0.5 * node.velocity


def swarm(runs):
    random = np.random.default_rng(2)
    angle, radius = random.uniform(0, 2 * np.pi, 50), 5 * np.sqrt(random.random(50))
    x, y = radius * np.cos(angle) - 40, radius * np.sin(angle) + 10
    strategy = [sight, {"send": ["estimate", "flow", "position"]}, swim]
    return sensornet.Scenario(
        engine="auto",
        runs=runs,
        rounds=150,
        steady_rounds=50,
        network={
            "nodes": pd.DataFrame({"id": range(50), "x": x, "y": y}),
            "radius": 3.5,
            "motion": "steps",
        },
        signal={"data": unit_noise},
        algorithm=[{"label": "swarm", "precision": "float64", "strategy": strategy}],
    )


ARCS = nx.DiGraph([*nx.cycle_graph(10, nx.DiGraph).edges, (0, 5), (0, 3), (7, 2)])
SHARES = np.array([1.0 + ARCS.out_degree(node) for node in ARCS])


def white_data(random, nodes, run):
    """The reference was made on these very draws."""
    random = np.random.default_rng(run)
    truth, u = random.normal(size=8), random.normal(size=(1500, 10, 8))
    return u, u @ truth + 0.1 * random.normal(size=(1500, 10)), truth


@sensornet.keeps(total=lambda size: np.zeros(size), mass=1.0, shares=lambda number: SHARES[number])
def push(node):
    error = node.measurement - node.regressor @ node.estimate
    node.total = (node.total + node.step * error * node.regressor) / node.shares
    node.mass /= node.shares


def gather(node, heard):
    totals, masses = heard
    node.total += totals.sum(axis=0)
    node.mass += masses.sum()
    node.estimate = node.total / node.mass


def push_sum():
    strategy = [push, {"send": ["total", "mass"]}, gather]
    return sensornet.Scenario(
        engine="auto",
        runs=2,
        rounds=1500,
        network={"edges": ARCS, "directed": True},
        signal={"data": white_data},
        algorithm=[{"label": "push", "step": 0.02, "precision": "float64", "strategy": strategy}],
    )


def kalman(runs):
    diffusion = sensornet.read_scenario("tracking").algorithm[0]
    return sensornet.read_scenario(
        "tracking", {"runs": runs, "steady_rounds": 100, "sweep": {}, "algorithm": [diffusion]}
    )
