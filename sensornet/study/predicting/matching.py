"""Find the steps that are given as rates."""

from copy import copy
from dataclasses import replace

import numpy as np
from scipy.sparse import diags_array

from sensornet import theory
from sensornet.algorithm.planned import PlannedAlgorithm
from sensornet.algorithm.weights import Weighting, as_matrix
from sensornet.errors import InputError
from sensornet.network.header import ESTIMATE, MEASUREMENT, RELAY
from sensornet.scenario.algorithm import MatchedStep
from sensornet.study.predicting.linear import linear_model
from sensornet.support.arrays import Flags, Floats
from sensornet.world.build import World


def matched_step_sizes(
    algorithms: list[PlannedAlgorithm], world: World, among: Flags | None = None
) -> list[Floats]:
    """By algorithm and node. With `among`, as if the network had only those nodes."""
    by_label = {algorithm.config.label: algorithm for algorithm in algorithms}

    def model_of(algorithm: PlannedAlgorithm, step: MatchedStep) -> theory.LinearModel:
        model = linear_model(algorithm, world)
        if model is None:
            where = " among nodes that move" * algorithm.scenario.has_motion
            raise InputError(
                f"{algorithm.key} has no known rate of convergence{where}; give steps as numbers"
            )
        missing = by_label[step.match].config.missing if step.match else "self"
        if step.links == "lossy":
            model = _in_the_mean(model, algorithm, missing)
        return model if among is None else _restricted(model, among)

    def rate_of(algorithm: PlannedAlgorithm, asking: MatchedStep, seen: tuple[str, ...]) -> float:
        """For each round, on the links that the asking step names."""
        step, label = algorithm.config.step, algorithm.config.label
        if label in seen:
            raise InputError(f"{algorithm.key}.step: steps match each other in a circle; state one")
        if isinstance(step, MatchedStep) and step.links == asking.links:
            return step.rate or rate_of(by_label[str(step.match)], asking, (*seen, label))
        radius = theory.spectral_radius(model_of(matched(algorithm, seen), asking))
        return float(radius ** (1 / algorithm.config.every))

    def matched(algorithm: PlannedAlgorithm, seen: tuple[str, ...] = ()) -> PlannedAlgorithm:
        if not isinstance(wanted := algorithm.config.step, MatchedStep):
            return algorithm
        every, model = algorithm.config.every, model_of(algorithm, wanted)
        rate = rate_of(algorithm, wanted, seen)
        try:
            step = theory.step_for_rate(model, rate**every) / every
        except InputError as error:
            raise InputError(f"{algorithm.key}.step: {error}") from None
        settled = copy(algorithm)
        settled.step_sizes = np.full(len(algorithm.step_sizes), step)
        return settled

    return [matched(algorithm).step_sizes for algorithm in algorithms]


def _restricted(model: theory.LinearModel, is_kept: Flags) -> theory.LinearModel:
    """Its mean recursion without nodes that are cut off. A centre never hears those anyway."""
    if model.routes is not None:
        return model
    kept = np.flatnonzero(is_kept)
    matrices = {
        name: getattr(model, name)[kept][:, kept]
        for name in ("precision", "assumed", "before", "sharing", "after")
    }
    return replace(model, regressors=model.regressors[kept], steps=model.steps[kept], **matrices)


def _in_the_mean(
    model: theory.LinearModel, algorithm: PlannedAlgorithm, missing: str
) -> theory.LinearModel:
    """The model whose mean error decays on perfect links as this one's does on the scenario's.

    That is exact for missing = "self". Another rule slows two algorithms that share it about alike.
    """
    topology, config = algorithm.topology, algorithm.config
    infrastructure = algorithm.infrastructure
    refusal = f'{algorithm.key}: links = "lossy" cannot match'
    if infrastructure.contends or not infrastructure.losses.are_steady:
        raise InputError(f"{refusal} collisions, or loss that changes; give steps as numbers")

    def loss_of(kind: int) -> Floats:
        exchange = algorithm.exchange_of(kind)
        if exchange is None:
            return np.zeros(topology.links)
        return infrastructure.message_loss(exchange.codec.longest)

    def lost_at_nodes(on_links: Floats, kind: int) -> Floats:
        return topology.sum_incoming(on_links * loss_of(kind))

    if config.missing != missing and loss_of(ESTIMATE).any():
        raise InputError(
            f'{refusal} missing = "{config.missing}" with a rate or another rule; give steps '
            "as numbers"
        )
    if (tree := algorithm.tree) is not None:
        arrives, uplinks = np.ones(topology.nodes), 1 - loss_of(MEASUREMENT)
        for node in tree.order[1:]:
            parent = tree.parents[node]
            arrives[node] = arrives[parent] * uplinks[topology.find_links(node, parent)]
        return replace(model, assumed=diags_array(arrives * model.assumed.diagonal()).tocsr())
    (own, link), (own_share, share) = algorithm.weights, algorithm.sharing
    weights = Weighting(own + lost_at_nodes(link, ESTIMATE), link * (1 - loss_of(ESTIMATE)))
    dropped = diags_array(lost_at_nodes(algorithm.edge_terms, MEASUREMENT))
    return replace(
        model,
        assumed=(model.assumed - dropped).tocsr(),
        sharing=as_matrix(Weighting(own_share, share * (1 - loss_of(RELAY))), topology),
        before=as_matrix(weights, topology) if config.family == "cta" else model.before,
        after=model.after if config.family == "cta" else as_matrix(weights, topology),
    )
