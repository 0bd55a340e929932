"""Diffusion that paces itself: quiet while nothing changes, and quick again when something does.

Nodes adapt on blocks of samples. A block is one tick while the estimate moves, and doubles while it
is calm, as in the Trickle timer (Levis et al., 2004). A node that sees a change raises an alarm,
which spreads and brings every block back to one tick. No node is told the number of non-zeros, the
noise or its field: it measures what it needs.

A node keeps three vectors. Its `belief` has every entry, and is what it sends and combines. `mean`
averages the beliefs since the last change. Its `estimate` is one of those, less the small entries.
"""

import numpy as np

import sensornet

# Times, in rounds. These and the constants below were tuned on the seed 1000.
TICK = 13
LONGEST_BLOCK = 32 * TICK
PATIENCE = 100  # of calm, before blocks double. They double again each time that calm does.
WHITENING = 15 * TICK  # of calm, until nodes stop sending residuals
TRUST = 15 * TICK  # without a change, before the estimate comes from the mean

GAIN = 0.85  # the most that a block moves the belief towards its own answer
COARSENESS = 1.1  # a belief is rounded to this many standard deviations of its noise
DEAD_ZONE = 1.5  # levels. An entry under this is sent as 0, if some other entry is past CLEAR.
CLEAR = 6
STRICTNESS = 6.0  # of the test for a non-zero entry
JUMP = 4.0  # times the usual power of the residuals: a change
SURPRISE_PER_ENTRY, SURPRISE = 2.5, 11.5  # squared deviations from the mean that count as a change
LENIENCE = 1.5  # on that limit, once a false alarm would wake the whole network
FORGETTING, RIDGE = 0.98, 0.01  # of the regression on the neighbours' residuals
POWER_GAIN = 0.1  # the least that a tick moves the usual power
OVERLAP = 1.6  # each belief builds on the last, so their mean has this many times the variance
MIDDLE = 7.5  # of the 16 levels of a residual
LEAST_SCALE = 1e-4  # that half precision holds well
TINY = 1e-30


def zeros(size):
    return np.zeros(size)


@sensornet.keeps(regressors=lambda size: np.zeros((TICK, size)), readings=np.zeros(TICK))
@sensornet.keeps(errors=np.zeros(TICK), usual_power=0.0, is_tick=0, is_new=1, alarm=0)
def observe(node: sensornet.StepNode):
    """Hold a tick's samples. Raise the alarm after a restart, or if the residuals jump."""
    slot = node.round % TICK
    if not np.isnan(node.measurement):
        node.regressors[slot], node.readings[slot] = node.regressor, node.measurement
    if node.is_new and node.round > 0:  # a restart has set it back to 1
        node.alarm = 1
    node.is_new, node.is_tick = 0, slot == TICK - 1
    if node.is_tick:
        node.errors = node.readings - node.regressors @ node.estimate
        power = np.mean(node.errors**2)
        if node.calm > PATIENCE and power > JUMP * node.usual_power:
            node.alarm = 1
        node.usual_power += (power - node.usual_power) * max(TICK / (node.calm + TICK), POWER_GAIN)


@sensornet.keeps(calm=0, must_answer=0, whitens=0, error_scale=0.0, error_levels=np.zeros(TICK))
def heed_alarms(node: sensornet.StepNode, senders):
    """A node that hears an alarm answers with its belief, for a restarted node to take up."""
    was_quiet, node.must_answer = node.calm > PATIENCE, len(senders) > 0
    if node.alarm or node.must_answer:
        node.calm = 0
        if was_quiet:
            start_block(node)
    # Only a node that was woken passes the alarm on, so each sends it once.
    node.alarm = was_quiet and node.must_answer and not node.alarm
    node.calm += 1
    node.whitens = node.is_tick and node.calm <= WHITENING
    if node.whitens:
        node.error_scale = np.max(np.abs(node.errors)) / MIDDLE + TINY
        node.error_levels = np.round(node.errors / node.error_scale + MIDDLE)


@sensornet.keeps(
    gram=lambda neighbours: np.zeros((neighbours, neighbours)),
    cross=lambda neighbours: np.zeros(neighbours),
)
def whiten(node: sensornet.StepNode, heard, senders):
    """Take out of the residuals the noise that the neighbours' residuals predict."""
    if len(senders) == 0:
        return
    scales, levels = heard
    theirs = np.zeros((len(node.cross), TICK))
    theirs[senders] = (levels - MIDDLE) * scales.reshape(-1, 1)
    gram = node.gram[senders][:, senders]
    gram += (RIDGE * np.trace(gram) / len(senders) + TINY) * np.eye(len(senders))
    predicted = np.linalg.solve(gram, node.cross[senders]) @ theirs[senders]
    # Large residuals are mostly the estimates' errors, and tell little of the noise.
    weight = 1 / (np.mean(node.errors**2) + np.mean(theirs[senders] ** 2) + TINY) ** 2
    node.gram = FORGETTING * node.gram + weight * theirs @ theirs.T
    node.cross = FORGETTING * node.cross + weight * theirs @ node.errors
    node.errors -= predicted


def start_block(node: sensornet.StepNode):
    node.evidence[:] = 0
    node.information, node.held = 0, 0


@sensornet.keeps(evidence=zeros, information=0.0, held=0, belief=zeros, variance=0.0)
@sensornet.keeps(last_heard=lambda neighbours: neighbours, has_adapted=0)
def adapt(node: sensornet.StepNode):
    """Add the tick to the block, weighted by its noise. At the block's end, move the belief."""
    node.has_adapted = 0
    if not node.is_tick:
        return
    readings = np.count_nonzero(np.sum(node.regressors**2, axis=1))
    if 2 * readings > TICK:  # fewer, as after a restart, tell too little of their own noise
        energy = np.sum(node.regressors**2) / len(node.belief)
        power = np.sum(node.errors**2) / readings + TINY
        node.evidence += (energy * node.estimate + node.errors @ node.regressors) / power
        node.information += energy / power
        node.held += readings
    node.regressors[:] = 0
    node.readings[:] = 0
    block = TICK
    while block < LONGEST_BLOCK and node.calm > PATIENCE * block / TICK:
        block *= 2
    if (node.round + 1) % block == 0 and node.information > 0:
        samples = node.held * (1 + node.last_heard)  # few samples of many entries bear a small gain
        gain = min(GAIN, samples / (samples + len(node.belief)))
        node.belief += gain * (node.evidence / node.information - node.belief)
        node.variance, node.has_adapted = gain**2 / node.information, 1
        start_block(node)


@sensornet.keeps(speaks=0, scale=0.0, levels=zeros)
def round_belief(node: sensornet.StepNode):
    """An entry that is only noise mostly takes one bit. The scale tells neighbours that noise."""
    node.speaks = node.has_adapted or (node.must_answer and node.variance > 0)
    if node.speaks:
        scale = max(COARSENESS * np.sqrt(node.variance), LEAST_SCALE)
        unit = 2.0 ** np.floor(np.log2(scale) - 7)  # few digits, so that it arrives unrounded
        node.scale = np.round(scale / unit) * unit
        levels = node.belief / node.scale
        least = DEAD_ZONE if np.max(np.abs(levels)) > CLEAR else 0.0
        node.levels = np.round(levels) * (np.abs(levels) > least)


def without_small_entries(values, variance):
    """The fewer large entries there seem to be, the more an entry must stand out of the noise."""
    squares = values**2 + TINY
    large = np.sum(squares) ** 2 / np.sum(squares**2)
    edge = STRICTNESS * np.log(len(values) / large) * variance
    return values * np.maximum(1 - (edge / squares) ** 2, 0)


@sensornet.keeps(mean=zeros, weight=0.0, changed_in=0)
def combine(node: sensornet.StepNode, heard, senders):
    """Average the beliefs. A belief that strays from the mean by more than noise is a change."""
    if not (node.has_adapted or len(senders)):
        return
    scales, levels = heard
    count = len(senders) + (node.variance > 0)  # a restarted node has no belief yet
    node.belief = (node.belief * (node.variance > 0) + scales @ levels) / count
    variance = (node.variance + np.sum((scales / COARSENESS) ** 2)) / count**2
    sparse = without_small_entries(node.belief, variance)
    if node.has_adapted:
        node.last_heard = len(senders)
        watched = (sparse != 0) | (node.estimate != 0)
        gap = np.sum(watched * (node.belief - node.mean) ** 2)
        limit = SURPRISE_PER_ENTRY * watched.sum() + SURPRISE
        if node.calm > TRUST:
            limit *= LENIENCE
        if gap > limit * (variance + 1 / (node.weight + TINY)):
            node.weight, node.changed_in = 0, node.round
            if node.calm > PATIENCE:
                node.alarm = 1
            else:
                node.calm = 0
        node.weight += 1 / variance
        node.mean += (node.belief - node.mean) / (variance * node.weight)
    if node.weight > 0 and node.round - node.changed_in > TRUST:
        sparse = without_small_entries(node.mean, OVERLAP / node.weight)
    node.estimate = sparse


paced = {
    "label": "paced",
    "precision": "float16",
    "strategy": [
        observe,
        {"send": "alarm", "when": "alarm", "bits": {"alarm": 1}},
        heed_alarms,
        {"send": ["error_scale", "error_levels"], "when": "whitens", "bits": {"error_levels": 4}},
        whiten,
        adapt,
        round_belief,
        {"send": ["scale", "levels"], "when": "speaks", "bits": {"levels": "gamma"}},
        combine,
    ],
}

worlds = sensornet.read_scenario("worlds")  # or the path of your own scenario
title = "Can an algorithm that paces itself beat every fixed setting in four different worlds?"
scenario = sensornet.read_scenario(
    worlds, {"title": title, "algorithm": [*worlds.algorithm, paced]}
)
