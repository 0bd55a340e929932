"""Data from a user's function, checked block by block."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sensornet.errors import InputError, blaming_function
from sensornet.scenario.values import Custom
from sensornet.support.arrays import Floats
from sensornet.world.layout.topology import Id, Topology
from sensornet.world.signal.samples import Block, block_length
from sensornet.world.signal.shapes import BlockError, DataForm, as_block, shaped
from sensornet.world.streams import Purpose, generator

_KEY = "signal.data"
_PREVIEW_VALUES = 2**20


@dataclass(frozen=True, eq=False)
class SuppliedSamples:
    """The function is called anew each time that a run's data are wanted."""

    function: Custom
    nodes: pd.DataFrame
    size: int | None  # M; if None, the first block sets it
    is_truth_free: bool  # whether only scores see the truth, which can then have any length
    form: DataForm | None = None  # of every block. `preview` finds it.

    def blocks(self, seed: int, run: int, rounds: int) -> Iterator[Block]:
        return (block for _, block in self._checked(seed, run, rounds))

    def _checked(self, seed: int, run: int, rounds: int) -> Iterator[tuple[DataForm, Block]]:
        supply, form, first = self._supply(seed, run, rounds), self.form, 0
        while first < rounds:
            with blaming_function(_KEY):
                given = next(supply, StopIteration)
            if given is StopIteration:
                raise InputError(
                    f"{_KEY}: the function ended after {first:,} of the {rounds:,} rounds of run "
                    f"{run}; let it yield more blocks, or lower rounds"
                )
            try:
                form, u, x, truth = shaped(
                    given, len(self.nodes), self.size, form, is_truth_free=self.is_truth_free
                )
                count = min(len(x), rounds - first)
                length = block_length(len(self.nodes), form.sample.length)
                for start in range(0, count, length):
                    part = slice(start, min(start + length, count))
                    yield form, as_block(first + start, form.sample, u[part], x[part], truth[part])
            except BlockError as error:
                raise InputError(
                    f"{_KEY}: in the block from round {first} of run {run}, {error}"
                ) from None
            first += count

    def preview(self, seed: int, rounds: int) -> tuple[DataForm, Floats, Floats]:
        """The first run's leading samples and their truth, which must be the same each time."""
        form, *first = self._leading(seed, rounds)
        _, *again = replace(self, form=form)._leading(seed, rounds)
        if not all(
            np.array_equal(*pair, equal_nan=True) for pair in zip(first, again, strict=True)
        ):
            raise InputError(
                f"{_KEY}: two calls for the same run gave different data, so algorithms could not "
                "be compared. Draw only from the generator that the function is given, and keep "
                "nothing between calls"
            )
        return form, first[0], first[1]

    def _supply(self, seed: int, run: int, rounds: int) -> Iterator[Any]:
        function, named = self.function.bound(), set[str]()
        with suppress(ValueError):  # a compiled function may have no signature
            named = set(inspect.signature(self.function.function).parameters)
        named -= set(self.function.model_extra or ())
        wanted = {
            name: value for name, value in [("run", run), ("rounds", rounds)] if name in named
        }
        given = function(generator(seed, run, Purpose.DATA), self.nodes.copy(), **wanted)
        yield from given if isinstance(given, Iterator) else [given]

    def _leading(self, seed: int, rounds: int) -> tuple[DataForm, Floats, Floats]:
        samples, truths = [], []
        for form, (first, block, truth) in self._checked(seed, 0, rounds):
            samples.append(block)
            truths.append(np.broadcast_to(truth, (*block.shape[:2], form.truth_size)))
            if (first + len(block)) * block[0].size >= _PREVIEW_VALUES:
                break
        return form, np.concatenate(samples), np.concatenate(truths)


def describe_nodes(topology: Topology, **columns: Floats) -> pd.DataFrame:
    """A row for each node, in node order."""
    x = y = np.full(topology.nodes, np.nan)
    if topology.geometry is not None:
        x, y = topology.geometry.x_and_y
    ids = pd.Series([Id(name) for name in topology.ids], dtype=object)
    return pd.DataFrame({"id": ids, "x": x, "y": y, **columns})
