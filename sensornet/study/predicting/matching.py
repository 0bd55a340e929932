"""Find the steps that are given as rates."""

from dataclasses import replace

import numpy as np
from scipy.sparse import diags_array

from sensornet import theory
from sensornet.errors import InputError
from sensornet.estimation.method import Method
from sensornet.estimation.weights import Weighting, as_matrix
from sensornet.network.codec import ESTIMATE, MEASUREMENT, RELAY
from sensornet.scenario.algorithm import MatchedStep
from sensornet.study.predicting.linear import linear_model
from sensornet.support.arrays import Floats
from sensornet.world.build import World


def with_matched_steps(methods: list[Method], world: World) -> list[Method]:
    by_label = {method.algorithm.label: method for method in methods}

    def model_of(method: Method, step: MatchedStep) -> theory.LinearModel:
        model = linear_model(method, world)
        if model is None:
            raise InputError(
                f"{method.key} has no known rate of convergence; give steps as numbers"
            )
        missing = by_label[step.match].algorithm.missing if step.match else "self"
        return _in_the_mean(model, method, missing) if step.links == "lossy" else model

    def rate_of(method: Method, asking: MatchedStep, seen: tuple[str, ...]) -> float:
        """For each round, on the links that the asking step names."""
        step, label = method.algorithm.step, method.algorithm.label
        if label in seen:
            raise InputError(f"{method.key}.step: steps match each other in a circle; state one")
        if isinstance(step, MatchedStep) and step.links == asking.links:
            return step.rate or rate_of(by_label[str(step.match)], asking, (*seen, label))
        radius = theory.spectral_radius(model_of(matched(method, seen), asking))
        return float(radius ** (1 / method.algorithm.every))

    def matched(method: Method, seen: tuple[str, ...] = ()) -> Method:
        if not isinstance(wanted := method.algorithm.step, MatchedStep):
            return method
        every, model = method.algorithm.every, model_of(method, wanted)
        rate = rate_of(method, wanted, seen)
        try:
            step = theory.step_for_rate(model, rate**every) / every
        except InputError as error:
            raise InputError(f"{method.key}.step: {error}") from None
        return replace(method, steps=np.full(len(method.steps), step))

    return [matched(method) for method in methods]


def _in_the_mean(model: theory.LinearModel, method: Method, missing: str) -> theory.LinearModel:
    """The model whose mean error decays on perfect links as this one's does on the scenario's.

    That is exact for missing = "self". Another rule slows two algorithms that share it about alike.
    """
    known, topology, algorithm = method.known, method.known.topology, method.algorithm
    infrastructure, refusal = known.infrastructure, f'{method.key}: links = "lossy" cannot match'
    if infrastructure.contends or not infrastructure.losses.are_steady:
        raise InputError(f"{refusal} collisions, or loss that changes; give steps as numbers")

    def loss_of(kind: int) -> Floats:
        exchange = method.exchange_of(kind)
        if exchange is None:
            return np.zeros(topology.links)
        return infrastructure.message_loss(exchange.longest)

    def lost_at_nodes(on_links: Floats, kind: int) -> Floats:
        return topology.sum_incoming(on_links * loss_of(kind))

    if algorithm.missing != missing and loss_of(ESTIMATE).any():
        raise InputError(
            f'{refusal} missing = "{algorithm.missing}" with a rate or another rule; give steps '
            "as numbers"
        )
    if (tree := known.tree) is not None:
        arrives, uplinks = np.ones(topology.nodes), 1 - loss_of(MEASUREMENT)
        for node in tree.order[1:]:
            parent = tree.parents[node]
            arrives[node] = arrives[parent] * uplinks[topology.find_links(node, parent)]
        return replace(model, assumed=diags_array(arrives * model.assumed.diagonal()).tocsr())
    (own, link), (own_share, share) = known.weights, known.sharing
    weights = Weighting(own + lost_at_nodes(link, ESTIMATE), link * (1 - loss_of(ESTIMATE)))
    dropped = diags_array(lost_at_nodes(known.edge_terms, MEASUREMENT))
    return replace(
        model,
        assumed=(model.assumed - dropped).tocsr(),
        sharing=as_matrix(Weighting(own_share, share * (1 - loss_of(RELAY))), topology),
        before=as_matrix(weights, topology) if algorithm.family == "cta" else model.before,
        after=model.after if algorithm.family == "cta" else as_matrix(weights, topology),
    )
