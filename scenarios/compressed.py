"""Compressed gossip, in the manner of CHOCO (Koloskova, Stich and Jaggi, ICML 2019).

A node and its neighbours all keep a copy of its estimate. It sends a compressed form of the gap
between the two, everyone adds that to the copy, and nodes gossip over the copies. One lost message
leaves a receiver's copy wrong for ever. The remedy is to send the whole copy now and then.
"""

import numpy as np

import sensornet

SIZE, LARGEST = 50, 5
INDEX_BITS = (SIZE - 1).bit_length()

keeps_copies = sensornet.keeps(
    copy=lambda size: np.zeros(size),
    copies=lambda neighbours, size: np.zeros((neighbours, size)),
)


@keeps_copies
@sensornet.keeps(scale=0.0, signs=lambda size: np.zeros(size))
def take_signs(node: sensornet.StepNode):
    gap = node.estimate - node.copy
    node.scale, node.signs = np.mean(np.abs(gap)), gap > 0
    node.copy += node.scale * (2 * node.signs - 1)


def add_signs(node: sensornet.StepNode, heard, senders):
    scales, signs = heard
    for row, sender in enumerate(senders):
        node.copies[sender] += scales[row] * (2 * signs[row] - 1)


@keeps_copies
@sensornet.keeps(values=np.zeros(LARGEST), places=np.zeros(LARGEST, int))
def take_largest(node: sensornet.StepNode):
    gap = node.estimate - node.copy
    node.places = np.argsort(-np.abs(gap), kind="stable")[:LARGEST]
    node.values = gap[node.places]
    node.copy[node.places] += node.values


def add_largest(node: sensornet.StepNode, heard, senders):
    values, places = heard
    for row, sender in enumerate(senders):
        node.copies[sender][places[row].astype(int)] += values[row]


def gossip(node: sensornet.StepNode, weights, senders, gain):
    node.estimate += gain * (weights @ node.copies[senders] - weights.sum() * node.copy)


@sensornet.keeps(is_due=0)
def check_calendar(node: sensornet.StepNode, period):
    node.is_due = (node.round + node.number) % period == 0


def replace_copies(node: sensornet.StepNode, heard, senders):
    node.copies[senders] = heard


def gossiping(label, compress, message, add, gain, refresh=None):
    parts = ["adapt", compress, message, add, {"function": gossip, "gain": gain}]
    if refresh:
        calendar = {"function": check_calendar, "period": refresh}
        parts += [calendar, {"send": "copy", "when": "is_due"}, replace_copies]
    return {"label": label, "strategy": parts, "step": 0.1}


signs = take_signs, {"send": ["scale", "signs"], "bits": {"signs": 1}}, add_signs, 0.5
largest = {"send": ["values", "places"], "bits": {"places": INDEX_BITS}, "kind": "estimate"}
top_k = take_largest, largest, add_largest, 0.2
diffusion = {"strategy": "atc", "step": 0.1}
threshold = {"rule": "l0", "gamma": 1e-4, "beta": 50}

scenario = sensornet.Scenario(
    title="What does compressed gossip save, and does it survive lost messages?",
    runs=20,
    rounds=1000,
    steady_rounds=300,
    engine="auto",
    network={"nodes": "paper/nodes.csv", "radius": 0.4},
    noise={"variance": 0.0157},
    signal={"size": SIZE},
    energy={"radio": "cc2420"},
    algorithm=[
        diffusion | {"label": "atc"},
        diffusion | {"label": "asc", "strategy": "asc", "threshold": threshold},
        diffusion | {"label": "quantized", "compression": {"scheme": "quantized", "bits": 3}},
        gossiping("signs", *signs),
        gossiping("top-k", *top_k),
        gossiping("signs-refreshed", *signs, refresh=20),
        gossiping("top-k-refreshed", *top_k, refresh=20),
    ],
    sweep={"links.loss": [0.0, 0.01]},
)
