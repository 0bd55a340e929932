"""The true parameter θ₀: fixed, drawn, sparse, moving, or given by round or by node."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sensornet.errors import InputError
from sensornet.files import read_trajectory, read_values
from sensornet.scenario.schema import Scenario
from sensornet.scenario.world import Drawn, Motion
from sensornet.support import limits
from sensornet.support.arrays import Floats
from sensornet.world.layout.topology import Topology
from sensornet.world.streams import Purpose, generator


@dataclass(frozen=True, eq=False)
class Parameter:
    values: Floats  # (1, M), or (N, M) where each node has its own
    nonzeros: int | None = None
    motion: Motion | None = None
    period: float = 1.0
    trajectory: Floats | None = None
    variance: float = 0.0  # of each entry about its value, in a draw for each run
    notes: tuple[str, ...] = ()  # from reading a file
    warnings: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return int(self.values.shape[1])

    @property
    def irregularity(self) -> str | None:
        """None for one θ₀ at all nodes that is fixed or walks at random."""
        if len(self.values) > 1:
            return "a θ₀ for each node"
        if self.trajectory is not None:
            return "a moving parameter that follows a trajectory"
        for key in ("mean", "factor", "mean_active"):
            if self.motion is not None and self.motion.differs(key):
                return f"a moving parameter with signal.motion.{key}"
        return None

    @property
    def walk(self) -> float:
        """The variance of an entry's move in one round, over the placements of the non-zeros."""
        return self.motion.variance * self._kept_share if self.motion else 0.0

    @property
    def most_nonzeros(self) -> int:
        if self.trajectory is not None:
            return int(np.count_nonzero(self.trajectory, axis=1).max())
        given = int(np.count_nonzero(self.values, axis=1).max())
        free = self.size if self.motion or self.variance else given
        return free if self.nonzeros is None else min(free, self.nonzeros)

    @property
    def mean_squares(self) -> Floats:
        """The diagonal of `second_moment`."""
        return np.asarray((np.mean(self.values**2, axis=0) + self.variance) * self._kept_share)

    @property
    def _kept_share(self) -> float:
        return 1 if self.nonzeros is None else self.nonzeros / self.size

    @cached_property
    def second_moment(self) -> Floats:
        """E[θ₀θ₀ᵀ] over runs and nodes."""
        size = self.size
        kept = size if self.nonzeros is None else self.nonzeros
        both_kept = kept * (kept - 1) / max(size * (size - 1), 1)
        moment = both_kept * (self.values.T @ self.values) / len(self.values)
        np.fill_diagonal(moment, self.mean_squares)
        return moment

    def blocks(self, seed: int, run: int, length: int) -> Iterator[Floats]:
        """θ₀ for `length` rounds at a time: `values` with a leading axis of rounds."""
        if self.trajectory is not None:
            for first in range(0, len(self.trajectory), length):
                yield self.trajectory[first : first + length, None]
            return
        values, support = self.values, np.ones(self.size, bool)
        if self.variance:
            random = generator(seed, run, Purpose.VALUES)
            values = random.normal(values, np.sqrt(self.variance))
        if self.nonzeros is not None:
            support = generator(seed, run, Purpose.SUPPORT).permutation(self.size) < self.nonzeros
        if self.motion is None:
            block = np.tile(values * support, (length, 1, 1))
            while True:
                yield block
        path = _wander(values, self.motion, self.period, generator(seed, run, Purpose.MOTION))
        while True:
            yield np.array([next(path) for _ in range(length)]) * support


def _wander(
    values: Floats, motion: Motion, period: float, random: np.random.Generator
) -> Iterator[Floats]:
    """All nodes' θ₀ move alike. An entry that dropped to zero moves on from there."""
    size = values.shape[1]
    deviation, active = np.sqrt(motion.variance), np.ones(size, bool)
    while True:
        yield values
        values = motion.factor * values + random.normal(motion.mean, deviation, size)
        if motion.mean_active and motion.mean_zero:
            mean_stay = np.where(active, motion.mean_active, motion.mean_zero)
            active ^= random.random(size) < period / mean_stay
            values *= active


def build_parameter(scenario: Scenario, topology: Topology) -> Parameter:
    signal = scenario.signal
    if signal.trajectory is not None:
        read = read_trajectory(signal.trajectory, "signal.trajectory", signal.size)
        path = np.array(read.rows, float, order="C")
        rows, size = path.shape
        limits.refuse_past(limits.SIZE, size, "entries", "give signal.trajectory fewer columns")
        if rows < scenario.rounds or signal.size not in (None, size) or not np.isfinite(path).all():
            raise InputError(
                f"signal.trajectory has {rows} rows and {size} columns; it needs a row of finite "
                f"numbers for each of the {scenario.rounds} rounds, and a column for each entry"
            )
        notes = tuple(f"signal.trajectory: {note}" for note in read.notes)
        return Parameter(path[:1], trajectory=path, notes=notes, warnings=read.warnings)
    values = Drawn() if isinstance(signal.values, str) else signal.values
    if not isinstance(values, float | Drawn):
        parameter = given_parameter(values, "signal.values", topology, signal.size)
    elif signal.size is None:
        raise InputError("signal: the length of the parameter is unknown; set size, or list values")
    elif isinstance(values, Drawn):
        parameter = Parameter(np.full((1, signal.size), values.mean), variance=values.variance)
    else:
        parameter = Parameter(np.zeros((1, signal.size)) + values)
    if (signal.nonzeros or 0) > parameter.size:
        raise InputError(
            f"signal.nonzeros ({signal.nonzeros}) is more than size ({parameter.size}); lower it"
        )
    period = scenario.links.period
    return replace(parameter, nonzeros=signal.nonzeros, motion=signal.motion, period=period)


def given_parameter(given: Any, key: str, topology: Topology, size: int | None) -> Parameter:
    """From a list of entries, a list of them for each node, or a file or array of either."""
    if isinstance(given, tuple):
        rows, notes, warnings = np.array(given, ndmin=2), tuple[str, ...](), tuple[str, ...]()
        if isinstance(given[0], tuple) and len(rows) not in (1, topology.nodes):
            raise InputError(
                f"{key} has {len(rows)} rows for {topology.nodes} nodes; give a row for each "
                "node, or one list of entries for all"
            )
    else:
        rows, notes, warnings = read_values(given, key, topology.ids, size)
    limits.refuse_past(limits.SIZE, rows.shape[1], "entries", f"give {key} fewer columns")
    return Parameter(common_if_alike(rows), notes=notes, warnings=warnings)


def common_if_alike(rows: Floats) -> Floats:
    return np.array(rows[:1] if (rows == rows[0]).all() else rows, float, order="C")
