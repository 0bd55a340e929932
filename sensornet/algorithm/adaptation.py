"""The steps and exchanges that "adapt" stands for: a gradient, an attractor and an update."""

from typing import TYPE_CHECKING

import numpy as np

from sensornet.algorithm.exchanges.measurements import measurements, relays
from sensornet.algorithm.parts import Exchange, Step
from sensornet.steps.gradients.conditioned import condition
from sensornet.steps.gradients.learned import whiten
from sensornet.steps.gradients.none import no_direction
from sensornet.steps.gradients.potential import potential
from sensornet.steps.gradients.residuals import find_errors, weigh_errors
from sensornet.steps.gradients.shared import add_shared
from sensornet.steps.lengthening import shorten_direction
from sensornet.steps.samples import recall, recall_current, recall_latest, sample_length
from sensornet.steps.updates.lms import descend, vector_lms

if TYPE_CHECKING:
    from sensornet.algorithm.planned import PlannedAlgorithm


def adapt(algorithm: "PlannedAlgorithm") -> list[Step | Exchange]:
    config, is_held = algorithm.config, algorithm.schedule.last_hold > 1
    if config.gradient != "learned":
        algorithm.attributes.give(precision=algorithm.precision.own)
    update = Step.chosen(config.update, f"{algorithm.key}.update", needs_reading=True)
    is_of_vectors = config.is_lms and not algorithm.form.is_scalar
    if is_of_vectors:
        update = Step(vector_lms)
    attractors = [Step.chosen(config.attractor, algorithm.key)] if config.attractor else []
    is_local = config.gradient in ("plain", "weighted") and config.sharing is None
    # Optimisation: LMS on a single term needs no direction to be summed first.
    if config.is_lms and is_local and not (is_held or attractors):
        return [update]
    if config.follows_gradient and not is_of_vectors:
        parts = [*_GRADIENTS[config.gradient](algorithm), *attractors]
        if config.lengthen:
            schedule = algorithm.schedule
            holds = {"every": schedule.first_hold, "held": schedule.rounds_held}
            parts.append(Step(shorten_direction, holds))
        if config.is_lms:
            return [*parts, Step(descend)]
        if is_held:
            restore = Step(recall_current, {"held": algorithm.schedule.rounds_held})
            return [*parts, Step(recall_latest), update, restore]
        return [*parts, update]

    if "direction" not in getattr(update.function, "keeps", ()):
        update.hidden = frozenset({"direction"})  # an attractor's, which holds no gradient
    updates: list[Step | Exchange] = []  # on the node's own error, one sample at a time
    for slot in range(algorithm.schedule.last_hold):
        updates += [Step(recall, {"slot": slot}), update] if is_held else [update]
    return [Step(no_direction), *attractors, *updates, Step(descend)] if attractors else updates


def _by_edges(algorithm: "PlannedAlgorithm") -> list[Step | Exchange]:
    length = sample_length(algorithm.size)
    samples = measurements(algorithm, "samples", length, algorithm.precision.link != 0)
    algorithm.attributes.give(share=algorithm.sharing.own)
    parts = [samples, Step(potential, hears=samples), *_conditioning(algorithm, samples, length)]
    if algorithm.sharing.link.any():
        relayed = relays(algorithm, samples)
        parts += relayed, Step(add_shared, hears=relayed)
    return parts


def _by_rows(algorithm: "PlannedAlgorithm") -> list[Step | Exchange]:
    errors = measurements(algorithm, "errors", 1, algorithm.precision.link != 0)
    finding = Step(find_errors, {"every": algorithm.schedule.last_hold})
    return [finding, errors, Step(weigh_errors, hears=errors), *_conditioning(algorithm, errors, 1)]


def _learned(algorithm: "PlannedAlgorithm") -> list[Step | Exchange]:
    errors = measurements(algorithm, "errors", 1, np.ones(algorithm.topology.links, bool))
    finding = Step(find_errors, {"every": algorithm.schedule.last_hold})
    return [finding, errors, Step(whiten, {"forgetting": algorithm.config.forgetting}, errors)]


def _conditioning(
    algorithm: "PlannedAlgorithm", exchange: Exchange, stride: int
) -> list[Step | Exchange]:
    if algorithm.config.missing_measurement != "condition":
        return []
    topology, terms = algorithm.topology, algorithm.edge_terms
    first_term = topology.first_incoming[:-1]
    algorithm.attributes.give(first_term=first_term, all_terms=topology.sum_incoming(terms))
    return [Step(condition, {"terms": terms[topology.by_receiver], "stride": stride}, exchange)]


_GRADIENTS = {
    "plain": _by_edges,
    "weighted": _by_edges,
    "gmrf": _by_edges,
    "residual": _by_rows,
    "learned": _learned,
}
