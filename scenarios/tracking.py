"""A diffusion Kalman filter that tracks a moving target, over links that lose messages.

The state is the target's position and velocity in a plane. Each node reads the position, with
noise of its own.
"""

import networkx as nx
import numpy as np

import sensornet

NODES = 15
F = np.eye(4) + np.eye(4, k=2)  # constant velocity
Q = 0.1 * np.kron([[1 / 3, 1 / 2], [1 / 2, 1]], np.eye(2))  # random acceleration
H = np.eye(2, 4)
VARIANCES = np.linspace(1, 3, NODES) ** 2


def target(random, nodes, rounds):
    state, states = np.zeros(4), []
    for push in random.multivariate_normal(np.zeros(4), Q, rounds, method="cholesky"):
        state = F @ state + push
        states.append(state)
    truth = np.array(states)[:, None]
    noise = random.normal(size=(rounds, NODES, 2)) * np.sqrt(VARIANCES)[:, None]
    return None, truth @ H.T + noise, truth  # the filter knows H, so there are no regressors


def correct(node: sensornet.StepNode, reading, variance):
    gain = np.linalg.solve(H @ node.P @ H.T + variance * np.eye(2), H @ node.P).T
    node.estimate += gain @ (reading - H @ node.estimate)
    node.P = node.P - gain @ H @ node.P


@sensornet.keeps(P=1000 * np.eye(4))
def filter_own(node: sensornet.StepNode):
    node.estimate, node.P = F @ node.estimate, F @ node.P @ F.T + Q
    correct(node, node.measurement, VARIANCES[node.number])


def filter_heard(node: sensornet.StepNode, heard, senders):
    for row, sender in enumerate(node.neighbours[senders]):
        correct(node, heard[row], VARIANCES[sender])


def intersect(node: sensornet.StepNode, heard):
    """Covariance intersection, with equal weights."""
    estimates, covariances = heard
    information = np.linalg.inv(node.P)
    weighted = information @ node.estimate
    for row in range(len(estimates)):
        theirs = np.linalg.inv(covariances[row])
        information += theirs
        weighted += theirs @ estimates[row]
    node.P = np.linalg.inv(information) * (len(estimates) + 1)
    node.estimate = np.linalg.solve(information, weighted)


def position_error(node: sensornet.StepNode, truth):
    return np.sum((node.estimate[:2] - truth[:2]) ** 2)


readings = [filter_own, {"send": "measurement"}, filter_heard]
scenario = sensornet.Scenario(
    title="How well does a diffusion Kalman filter track a target as links lose messages?",
    runs=20,
    rounds=300,
    target_db=6,
    engine="auto",
    network={"edges": nx.circulant_graph(NODES, [1, 2])},
    signal={"data": target},
    energy={"radio": "cc2420"},
    record={"scores": {"position_error": position_error}, "lead": "position_error"},
    algorithm=[
        {"label": "diffusion", "strategy": [*readings, {"send": ["estimate", "P"]}, intersect]},
        {"label": "readings only", "strategy": readings},
        {"label": "alone", "strategy": [filter_own]},
    ],
    sweep={"links.loss": [0.0, 0.25, 0.5, 0.75]},
)
