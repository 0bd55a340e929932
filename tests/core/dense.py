"""The paper's recursions with dense matrices, sharing no code with the simulator."""

import numpy as np
from core.kit import ADJACENCY, NODES, PRECISION, data_of, simulate

NEIGHBOURHOODS = ADJACENCY + np.eye(NODES)
UNIFORM = NEIGHBOURHOODS / NEIGHBOURHOODS.sum(axis=0)


def weights_by(rule):
    """W, whose columns sum to 1."""
    sizes = NEIGHBOURHOODS.sum(axis=0)
    if rule == "metropolis":
        others = ADJACENCY / np.maximum.outer(sizes, sizes)
        return others + np.diag(1 - others.sum(axis=0))
    unscaled = NEIGHBOURHOODS * (sizes[:, None] if rule == "relative-degree" else 1)
    return unscaled / unscaled.sum(axis=0)


def threshold(x, rule, gamma, epsilon=None, beta=None):
    size, sign = abs(x), np.sign(x)
    if rule == "l1":
        return np.where(size > gamma, x - gamma * sign, 0)
    if rule == "reweighted-l1":
        factor = np.where(epsilon + size <= 1, 1 / (epsilon + size), 1)
        return np.where(size > gamma * factor, x - gamma * sign, 0)
    if rule == "garrote":
        return np.where(size > gamma, x * (1 - gamma**2 / np.maximum(size, gamma) ** 2), 0)
    middle = (x - beta * gamma * sign) / (1 - gamma * beta**2)
    return np.select([size > 1 / beta, size > gamma * beta], [x, middle], 0)


def attraction(x, rule, rho, epsilon=None, alpha=None):
    if rule == "l0":
        return rho * np.where(abs(x) <= 1 / alpha, alpha**2 * x - alpha * np.sign(x), 0)
    return -rho * np.sign(x) / (1 if rule == "l1" else epsilon + abs(x))


def believed(gradient):
    """The matrix that stands for B."""
    variances = np.linalg.inv(PRECISION).diagonal()
    return {"plain": np.eye(NODES), "weighted": np.diag(1 / variances)}.get(gradient, PRECISION)


def directions(gradient, sample, estimates, sharing, measured, relayed):
    """A row for each node. `measured` and `relayed` say whether [j, i] got from j to i."""
    u, x, b = sample[:, :-1], sample[:, -1], believed(gradient)
    b = np.where(measured.T | np.eye(NODES, dtype=bool), b, 0)
    if gradient == "residual":
        return u * (b @ (x - (u * estimates).sum(axis=1)))[:, None]
    forms = np.zeros((NODES, NODES, NODES))  # V_j = ½ eᵀ·forms[j]·e
    for j in range(NODES):
        forms[j, j, j:] = forms[j, j:, j] = b[j, j:]
    shares = np.where(relayed | np.eye(NODES, dtype=bool), sharing, 0)
    return np.einsum("ji,am,jab,ib->im", shares, u, forms, x - estimates @ u.T)


def recursion(scenario, *, weights=UNIFORM, sharing=None, start=None, combine=None, arrived=None):
    """All estimates after each round, for the scenario's first algorithm.

    `combine(round, estimates)` replaces the product with W. `arrived(kind, round)` replaces
    perfect links for measurements and relays.
    """
    algorithm, (samples, _) = scenario.algorithm[0], data_of(scenario)
    combine = combine or (lambda _, estimates: weights.T @ estimates)
    arrived = arrived or (lambda *_: np.ones((NODES, NODES), bool))
    sharing = np.eye(NODES) if sharing is None else sharing

    def adapt(round, estimates):
        masks = arrived("measurement", round), arrived("relay", round)
        total = 0
        for sample in samples[round + 1 - algorithm.every : round + 1]:
            total += directions(algorithm.gradient, sample, estimates, sharing, *masks)
            if algorithm.attractor:
                total += attraction(estimates, **dict(algorithm.attractor))
        return estimates + np.reshape(algorithm.step, (-1, 1)) * total

    def sparsify(_, estimates):
        return threshold(estimates, **dict(algorithm.threshold))

    steps = {"a": adapt, "c": combine, "s": sparsify}
    letters = "a" if algorithm.strategy == "alone" else algorithm.strategy.replace("t", "")
    estimates, history = np.zeros_like(samples[0, :, 1:]) if start is None else start, []
    for round in range(scenario.rounds):
        if (round + 1) % algorithm.every == 0:
            for letter in letters:
                estimates = steps[letter](round, estimates)
        history.append(estimates)
    return np.array(history)


def assert_follows(scenario, history):
    """The simulator has this error after every round, and ends with these estimates."""
    ended, (_, truth) = simulate(scenario), data_of(scenario)
    errors = ((history - truth[:, None]) ** 2).sum(axis=(1, 2))
    np.testing.assert_allclose(ended.metrics.by_round[0], errors, rtol=1e-9)
    np.testing.assert_allclose(ended.state.estimate, history[-1], rtol=0, atol=1e-9)
