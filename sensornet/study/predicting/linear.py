"""Describe an algorithm to the theory."""

import numpy as np
from scipy.sparse import diags_array

from sensornet import theory
from sensornet.estimation.method import Method
from sensornet.estimation.weights import as_matrix, identity
from sensornet.scenario.algorithm import Algorithm
from sensornet.scenario.rules import Rule
from sensornet.world.build import World


def nonlinearity(algorithm: Algorithm) -> str | None:
    """What, if anything, leaves the algorithm with no linear filter at its core."""
    if algorithm.family in ("custom", "sequence"):
        return "a strategy of your own"
    if algorithm.family == "projection":
        return "the key projection"
    for key, is_linear in (("update", algorithm.is_lms), ("combine", algorithm.averages)):
        if not is_linear:
            choice = getattr(algorithm, key)
            return f'{key} = "{choice.rule}"' if isinstance(choice, Rule) else f"your own {key}"
    return None


def linear_model(method: Method, world: World) -> theory.LinearModel | None:
    """The linear filter at the algorithm's core, on perfect links. Held rounds make one step."""
    algorithm, known, topology = method.algorithm, method.known, world.topology
    family, tree = algorithm.family, known.tree
    if nonlinearity(algorithm):
        return None
    assumed, routes = as_matrix(known.precision, topology), None
    if tree is not None:
        # A node without a route contributes nothing, wherever it is attached.
        routed = diags_array((tree.depth >= 0).astype(float))
        assumed = routed @ assumed @ routed
        routes = np.where(tree.depth >= 0, tree.parents, tree.centre)
    elif algorithm.gradient == "gmrf":
        assumed = assumed + topology.as_matrix(known.precision.link).T
    weights, unit = as_matrix(known.weights, topology), as_matrix(identity(topology), topology)
    regressors, initial = world.regressors.variances, diags_array(world.parameter.mean_squares)
    if world.regressors.covariances is not None:
        shape = (topology.nodes, method.size, method.size)
        regressors = np.broadcast_to(world.regressors.covariances, shape)
        initial = world.parameter.second_moment
    return theory.LinearModel(
        size=method.size,
        regressors=regressors,
        steps=method.steps * algorithm.every,
        precision=world.field.precision,
        assumed=assumed.tocsr(),
        split="rows" if algorithm.gradient == "residual" else "edges",
        before=weights if family == "cta" else unit,
        sharing=as_matrix(known.sharing, topology),
        after=unit if family == "cta" else weights,
        routes=routes,
        initial=initial,
        initial_spread=float(method.algorithm.start == "random"),
        walk=world.parameter.walk,
    )
