"""Describe an algorithm to the theory."""

import numpy as np
from scipy.sparse import diags_array

from sensornet import theory
from sensornet.algorithm.planned import PlannedAlgorithm
from sensornet.algorithm.weights import as_matrix, identity
from sensornet.scenario.algorithm import Algorithm
from sensornet.scenario.rules import Rule
from sensornet.world.build import World


def nonlinearity(config: Algorithm) -> str | None:
    """What, if anything, leaves the algorithm with no linear filter at its core."""
    if config.family in ("custom", "sequence"):
        return "a strategy of your own"
    if config.family == "projection":
        return "the key projection"
    for key, is_linear in (("update", config.is_lms), ("combine", config.averages)):
        if not is_linear:
            choice = getattr(config, key)
            return f'{key} = "{choice.rule}"' if isinstance(choice, Rule) else f"your own {key}"
    return None


def linear_model(algorithm: PlannedAlgorithm, world: World) -> theory.LinearModel | None:
    """The linear filter at the algorithm's core, on perfect links. Held rounds make one step."""
    config, topology = algorithm.config, world.topology
    family, tree = config.family, algorithm.tree
    if nonlinearity(config) or not world.form.is_scalar or algorithm.scenario.has_motion:
        return None
    assumed, routes = as_matrix(algorithm.precision, topology), None
    if tree is not None:
        # A node without a route contributes nothing, wherever it is attached.
        routed = diags_array((tree.depth >= 0).astype(float))
        assumed = routed @ assumed @ routed
        routes = np.where(tree.depth >= 0, tree.parents, tree.centre)
    elif config.gradient == "gmrf":
        assumed = assumed + topology.as_matrix(algorithm.precision.link).T
    weights, unit = as_matrix(algorithm.weights, topology), as_matrix(identity(topology), topology)
    regressors, initial = world.regressors.variances, diags_array(world.parameter.mean_squares)
    if world.regressors.covariances is not None:
        shape = (topology.nodes, algorithm.size, algorithm.size)
        regressors = np.broadcast_to(world.regressors.covariances, shape)
        initial = world.parameter.second_moment
    return theory.LinearModel(
        size=algorithm.size,
        regressors=regressors,
        steps=algorithm.step_sizes * config.every,
        precision=world.field.precision,
        assumed=assumed.tocsr(),
        split="rows" if config.gradient == "residual" else "edges",
        before=weights if family == "cta" else unit,
        sharing=as_matrix(algorithm.sharing, topology),
        after=unit if family == "cta" else weights,
        routes=routes,
        initial=initial,
        initial_spread=float(algorithm.config.start == "random"),
        walk=world.parameter.walk,
    )
