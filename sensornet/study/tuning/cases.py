"""The worlds that candidates meet: the one to search in, the given one, and harder ones."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from itertools import chain
from typing import Any

from sensornet.algorithm.planned import Point
from sensornet.errors import InputError
from sensornet.scenario.overrides import overridden
from sensornet.scenario.schema import Scenario
from sensornet.study.plan import plan
from sensornet.study.trial import blocks_of
from sensornet.study.tuning.hardships import hardships
from sensornet.support.arrays import Floats
from sensornet.world.build import World
from sensornet.world.recordings.history import read_history
from sensornet.world.recordings.likelihood import least_squares
from sensornet.world.recordings.replay import RecordedNoise, Replay
from sensornet.world.signal.samples import Block, Samples

SEARCH, GIVEN = "search", "as given"
_GOLDEN = 0.6180339887498949


def cases_of(scenario: Scenario, *, is_robust: bool = False) -> dict[str, list[Point]]:
    """A robust search meets the harder cases too, after the given points.

    The engine changes no result, so the fastest one serves.
    """
    engine = "python" if scenario.engine == "python" else "auto"
    record = {"msd": scenario.record.msd}
    cases = {GIVEN: plan(overridden(scenario, {"engine": engine, "record": record}))}
    for point in cases[GIVEN]:
        if not point.scenario.record.msd:
            raise InputError("tune compares algorithms by the MSD, and this study has none")
        for name, settings in hardships(point):
            with suppress(InputError):  # this scenario has no such form
                (harder,) = plan(overridden(point.scenario, settings))
                cases.setdefault(name, []).append(replace(harder, swept=point.swept))
    searched = list(chain(*cases.values())) if is_robust else cases[GIVEN]
    earlier: dict[World, World] = {}
    for point in searched:
        if point.world not in earlier:
            earlier[point.world] = _on_earlier_rows(point)
    return {SEARCH: [replace(p, world=earlier[p.world]) for p in searched], **cases}


def repeats_data(point: Point, searched: Iterable[int], checked: Iterable[int]) -> bool:
    """Whether a user's data function gives some run of the check the same data as the search."""
    if point.scenario.signal.data is None:
        return False

    def digests(runs: Iterable[int]) -> set[bytes]:
        firsts = (next(blocks_of(point, run)).samples for run in runs)
        return {hashlib.sha256(samples.tobytes()).digest() for samples in firsts}

    return not digests(searched).isdisjoint(digests(checked))


def _on_earlier_rows(point: Point) -> World:
    """A recording has no fresh seeds, so the search keeps to its training rows."""
    scenario, world = point.scenario, point.world
    if scenario.recording is None:
        return world
    rows = read_history(scenario.recording, world.topology, scenario.network.without).training
    if len(rows) < scenario.rounds:
        raise InputError(
            f"tuning runs on the {len(rows)} training rows of the recording, which are fewer than "
            f"rounds ({scenario.rounds}); raise recording.training, or lower rounds"
        )
    return replace(world, samples=_Stretches(world, rows))


@dataclass(frozen=True, eq=False)
class _Stretches:
    """Runs take different stretches of the rows, since real noise changes over time."""

    world: World
    rows: Floats

    def blocks(self, seed: int, run: int, rounds: int) -> Iterator[Block]:
        first = int(run * _GOLDEN % 1 * (len(self.rows) - rounds + 1))
        stretch = self.rows[first : first + rounds]
        return self._with(stretch, self.world.samples).blocks(seed, run, rounds)

    def _with(self, rows: Floats, samples: Any) -> Samples:
        if isinstance(samples, RecordedNoise):
            return replace(samples, noise=rows[..., 0])
        if isinstance(samples, Replay):
            precision = self.world.field.precision
            return Replay(
                rows,
                least_squares(precision, rows)[None]
                if self.world.is_truth_fitted
                else samples.truth,
            )
        inner = fields(samples)[0].name  # of a wrapper, such as one that adds impulses
        return replace(samples, **{inner: self._with(rows, getattr(samples, inner))})
