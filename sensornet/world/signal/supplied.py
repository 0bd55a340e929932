"""Data from a user's function, checked block by block."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sensornet.errors import InputError, blaming_function
from sensornet.files.origin import dimensions
from sensornet.scenario.values import Custom
from sensornet.steps.samples import as_samples, measurements_of, regressors_of
from sensornet.support import limits
from sensornet.support.arrays import Floats
from sensornet.world.layout.topology import Id, Topology
from sensornet.world.signal.samples import Block, block_length
from sensornet.world.streams import Purpose, generator

_KEY = "signal.data"
_PREVIEW_VALUES = 2**20
_PARTS = "regressors", "measurements", "truth"


class _BlockError(Exception):
    """What is wrong with a block, and the remedy."""


@dataclass(frozen=True, eq=False)
class SuppliedSamples:
    """The function is called anew each time that a run's data are wanted."""

    function: Custom
    nodes: pd.DataFrame
    size: int | None  # M; if None, the first block sets it

    def blocks(self, seed: int, run: int, rounds: int) -> Iterator[Block]:
        supply, size, first = self._supply(seed, run, rounds), self.size, 0
        while first < rounds:
            with blaming_function(_KEY):
                given = next(supply, StopIteration)
            if given is StopIteration:
                raise InputError(
                    f"{_KEY}: the function ended after {first:,} of the {rounds:,} rounds of run "
                    f"{run}; let it yield more blocks, or lower rounds"
                )
            try:
                u, x, truth = _shaped(given, len(self.nodes), size)
                size, count = u.shape[2], min(len(u), rounds - first)
                length = block_length(len(self.nodes), size)
                for start in range(0, count, length):
                    part = slice(start, min(start + length, count))
                    yield _block(first + start, u[part], x[part], truth[part])
            except _BlockError as error:
                raise InputError(
                    f"{_KEY}: in the block from round {first} of run {run}, {error}"
                ) from None
            first += count

    def preview(self, seed: int, rounds: int) -> tuple[Floats, Floats]:
        """The first run's leading samples and their truth, which must be the same each time."""
        first, again = (self._leading(seed, rounds) for _ in range(2))
        if not all(
            np.array_equal(*pair, equal_nan=True) for pair in zip(first, again, strict=True)
        ):
            raise InputError(
                f"{_KEY}: two calls for the same run gave different data, so algorithms could not "
                "be compared. Draw only from the generator that the function is given, and keep "
                "nothing between calls"
            )
        return first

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

    def _leading(self, seed: int, rounds: int) -> tuple[Floats, Floats]:
        samples, truths = [], []
        for first, block, truth in self.blocks(seed, 0, rounds):
            samples.append(block)
            truths.append(np.broadcast_to(truth, regressors_of(block).shape))
            if (first + len(block)) * block[0].size >= _PREVIEW_VALUES:
                break
        return np.concatenate(samples), np.concatenate(truths)


def describe_nodes(topology: Topology, **columns: Floats) -> pd.DataFrame:
    """A row for each node, in node order."""
    x = y = np.full(topology.nodes, np.nan)
    if topology.geometry is not None:
        x, y = topology.geometry.x_and_y
    ids = pd.Series([Id(name) for name in topology.ids], dtype=object)
    return pd.DataFrame({"id": ids, "x": x, "y": y, **columns})


def _shaped(given: Any, nodes: int, size: int | None) -> tuple[Floats, Floats, Floats]:
    """u as (K, N, M), x as (K, N), and θ₀ as (K, 1, M) or (K, N, M)."""
    if not isinstance(given, tuple | list) or len(given) != len(_PARTS):
        found = f"{len(given)} items" if isinstance(given, tuple | list) else type(given).__name__
        raise _BlockError(f"it gave {found}; yield ({', '.join(_PARTS)})")
    u, x, truth = map(_numbers, given, _PARTS)
    if u.ndim not in (2, 3) or not u.size or u.shape[-2:] != (nodes, size or u.shape[-1]):
        raise _BlockError(
            f"the regressors are {_shape(u)}; give rounds × nodes × entries, which is "
            f"K × {nodes} × {size or 'M'}"
        )
    if x.shape != u.shape[:-1]:
        raise _BlockError(f"the measurements are {_shape(x)}; give {dimensions(u.shape[:-1])}")
    u, x = u.reshape(-1, *u.shape[-2:]), x.reshape(-1, nodes)
    limits.refuse_past(limits.SIZE, u.shape[2], "entries", f"let {_KEY} give shorter regressors")
    return u, x, _by_round_and_node(truth, *u.shape)


def _by_round_and_node(truth: Floats, rounds: int, nodes: int, size: int) -> Floats:
    shape = truth.shape
    if shape == (rounds, size) and rounds > 1:
        if rounds == nodes:
            raise _BlockError(
                f"the truth's {nodes} rows may be rounds or nodes; give truth[:, None] for "
                "rounds, or truth[None] for nodes"
            )
        shape = (rounds, 1, size)
    shape = (1,) * (3 - len(shape)) + shape
    if shape[2:] != (size,) or shape[0] not in (1, rounds) or shape[1] not in (1, nodes):
        raise _BlockError(
            f"the truth is {_shape(truth)}; give {size} entries, or as many for each of the "
            f"{rounds} rounds, or of the {nodes} nodes, or {rounds} × {nodes} × {size}"
        )
    return np.broadcast_to(truth.reshape(shape), (rounds, *shape[1:]))


def _numbers(given: Any, name: str) -> Floats:
    with suppress(ValueError):  # rows that differ in length
        if (array := np.asanyarray(given)).dtype.kind in "biuf":
            return np.asarray(np.ma.filled(array.astype(float, copy=False), np.nan))
    raise _BlockError(f"the {name} must be an array of real numbers")


def _shape(array: Floats) -> str:
    return dimensions(array.shape) or "one number"


def _block(first: int, u: Floats, x: Floats, truth: Floats) -> Block:
    """Copies, since the function may fill the same arrays again."""
    samples, is_gap = as_samples(u, x), np.isnan(x)
    samples[is_gap] = 0
    for name, values in (("a regressor or measurement", samples), ("the truth", truth)):
        if not (values.min() >= -limits.MAGNITUDE and values.max() <= limits.MAGNITUDE):
            raise _BlockError(
                f"{name} is not finite, or is past the limit of {limits.MAGNITUDE:g}; only a "
                "measurement may be NaN, for no reading"
            )
    measurements_of(samples)[is_gap] = np.nan
    return Block(first, samples, np.array(truth, order="C"))
