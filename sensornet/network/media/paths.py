"""Who hears whom, and how strongly. A path is a link, or a pair that only disturb each other."""

from typing import NamedTuple

import numpy as np

from sensornet.scenario.schema import Scenario
from sensornet.support.arrays import Floats, Ints
from sensornet.world.layout.propagation import FLAWLESS, Propagation, bit_error_rate, linear
from sensornet.world.layout.topology import Topology


class Paths(NamedTuple):
    """In order of sender. Powers are in any one unit."""

    first_out: Ints  # by node
    receiver: Ints
    power: Floats
    of_link: Ints
    noise: float
    busy: float  # the power from which the channel is busy
    lock: float  # the least ratio to noise and interference at which a frame is followed


def build_paths(scenario: Scenario, topology: Topology) -> Paths:
    nodes, links = topology.nodes, topology.senders * topology.nodes + topology.receivers
    if (propagation := _propagation(scenario, topology)) is None:
        senders, receivers, pairs = topology.senders, topology.receivers, links
        power, levels = _relative_powers(topology, scenario.radio.path_loss), [0.0] * 3
    else:
        first, second = propagation.audible_pairs().T
        pairs = np.unique(np.concatenate([links, first * nodes + second, second * nodes + first]))
        senders, receivers = np.divmod(pairs, nodes)
        power, budget = linear(propagation.received_dbm(senders, receivers)), propagation.budget
        levels = linear(np.array([budget.noise_dbm, budget.busy_dbm, budget.lock_db])).tolist()
    first_out = np.searchsorted(senders, np.arange(nodes + 1))
    return Paths(first_out, receivers.copy(), power, np.searchsorted(pairs, links), *levels)


def log_survivals(scenario: Scenario, topology: Topology) -> Floats:
    """By link, ln(the chance that noise alone spares a byte). Empty without a link budget."""
    if (propagation := _propagation(scenario, topology)) is None:
        return np.zeros(0)
    budget = propagation.budget
    margin = propagation.received_dbm(topology.senders, topology.receivers) - budget.noise_dbm
    ratios, errors = linear(margin), np.zeros(topology.links)
    errors[ratios < FLAWLESS] = [bit_error_rate(snr) for snr in ratios[ratios < FLAWLESS].tolist()]
    return np.where(margin < budget.lock_db, -np.inf, 8 * np.log1p(-errors))


def _propagation(scenario: Scenario, topology: Topology) -> Propagation | None:
    radio = scenario.radio
    if radio.budget is None:
        return None
    return Propagation(
        radio.budget, radio.path_loss, topology.placed("radio.budget"), scenario.seed
    )


def _relative_powers(topology: Topology, path_loss: float) -> Floats:
    """Without a budget only ratios matter, since loss to noise is the loss models' job."""
    if not (topology.is_placed and topology.links):
        return np.ones(topology.links)
    lengths = topology.link_lengths("radio.path_loss")
    return np.maximum(lengths / (lengths.max() or 1), 1e-6) ** -path_loss
