"""Consensus LMS, written as your own step, beside the built-in diffusion strategies."""

import sensornet
from sensornet import Algorithm


def consensus(node: sensornet.StepNode, heard, weights, gain):
    """θ_i += gain·Σ w_ji (θ_j − θ_i) + μ·u·e, with both terms taken at the old estimate."""
    pull = weights @ heard - weights.sum() * node.estimate
    error = node.measurement - node.regressor @ node.estimate
    node.estimate += gain * pull + node.step * error * node.regressor


scenario = sensornet.Scenario(
    title="How does consensus LMS compare with diffusion?",
    runs=5,
    engine="auto",
    network=sensornet.Network(nodes="paper/nodes.csv", radius=0.4),
    noise=sensornet.Noise(variance=0.0157),
    signal=sensornet.Signal(size=10, values=0.7),
    energy={"radio": "cc2420"},
    algorithm=[
        Algorithm(label="atc", strategy="atc", step=0.15),
        Algorithm(label="cta", strategy="cta", step=0.15),
        Algorithm(
            label="consensus", strategy=["send", {"function": consensus, "gain": 1.0}], step=0.15
        ),
    ],
    sweep={"links.loss": [0.0, 0.3]},
)
