"""Diffusion LMS among nodes that rest, walk or run, at the same mean number of neighbours.

Nodes start at uniform random places in the unit square, go straight, and bounce off its sides.
That keeps them uniform at any speed. Random waypoints would crowd them into the middle, and the
extra neighbours would pass for an effect of motion.
"""

import numpy as np

import sensornet


@sensornet.keeps(heading=np.zeros(2))
def wander(node: sensornet.StepNode, random, speed):
    if node.round == 0:  # new places for each run, and the same ones at every speed
        angle = random.uniform(0, 2 * np.pi)
        node.position = random.random(2)
        node.heading = np.array([np.cos(angle), np.sin(angle)])
    ahead = node.position + speed * node.heading
    node.heading = np.where((ahead < 0) | (ahead > 1), -node.heading, node.heading)
    node.position = 1 - np.abs(1 - np.abs(ahead))


def atc_at(speed):
    moving = {"function": wander, "speed": speed}
    return {"strategy": ["adapt", "send", "combine", moving], "step": 0.02}


scenario = sensornet.Scenario(
    title="Does motion help or hurt diffusion, at the same mean number of neighbours?",
    runs=20,
    engine="auto",
    network={"nodes": 50, "radius": 0.2, "motion": "steps"},
    signal={"size": 10},
    energy={"radio": "cc2420"},
    algorithm=[
        {"label": "at rest", **atc_at(0.0)},
        {"label": "walking", **atc_at(0.005)},
        {"label": "running", **atc_at(0.05)},
    ],
    sweep={"network.radius": [0.1, 0.15, 0.2, 0.3]},
)
