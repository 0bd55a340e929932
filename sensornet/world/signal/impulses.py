"""Impulsive noise: now and then, a further Gaussian value in a measurement."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sensornet.scenario.world import Impulses
from sensornet.steps.samples import SampleForm
from sensornet.world.signal.samples import Block, Samples
from sensornet.world.streams import Purpose, generator


@dataclass(frozen=True, eq=False)
class WithImpulses:
    """Impulses are independent over nodes, rounds and values, and leave other draws alone."""

    source: Samples
    impulses: Impulses
    form: SampleForm

    def blocks(self, seed: int, run: int, rounds: int) -> Iterator[Block]:
        chances, heights = generator(seed, run, Purpose.IMPULSES).spawn(2)
        deviation = np.sqrt(self.impulses.variance)
        for block in self.source.blocks(seed, run, rounds):
            readings = self.form.readings(block.samples)
            is_hit = chances.random(readings.shape) < self.impulses.probability
            readings[is_hit] += heights.normal(0, deviation, np.count_nonzero(is_hit))
            yield block
