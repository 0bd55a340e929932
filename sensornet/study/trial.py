"""One run of all algorithms at one sweep point, and the arrays that it leaves."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.algorithm.recording import RECORDED
from sensornet.network.channel import ChannelRealization
from sensornet.network.energy.lifetime import readings
from sensornet.network.failures.splits import is_split
from sensornet.network.media.frame_log import FrameLog
from sensornet.network.moving.near_pairs import NoRoomError
from sensornet.results.harm import controls_of
from sensornet.simulation import rounds
from sensornet.simulation.events.engine import EventEngine, Observer
from sensornet.simulation.guard import NeedsPythonError
from sensornet.simulation.metrics import arrays_of
from sensornet.simulation.run import Health, Run
from sensornet.support.arrays import Arrays, Ints
from sensornet.world.signal.samples import Block

Result = TypeVar("Result")


def run_trial(points: list[Point], task: tuple[int, int], *, with_controls: bool = False) -> Arrays:
    """`task` is a sweep point and a run. An array is named "place of its algorithm/name".

    A control is the same run without some of its failures. See `results/harm.py`.
    """
    point, number = points[task[0]], task[1]
    try:
        return with_room(partial(_trial, point, number, with_controls))
    except NeedsPythonError as need:
        if need.moment is not None:
            # Give that very call to Python. If the step is at fault, its error then has a line.
            suspects = tuple(each for each in point.algorithms if each.label == need.label)
            again = replace(point, algorithms=suspects, check_share=0, suspect_call=need.moment)
            with suppress(NeedsPythonError):
                with_room(partial(_trial, again, number, with_controls))
        raise


def with_room(action: Callable[[], Result]) -> Result:
    """Start again for as long as moving nodes crowd together more than a run has room for."""
    while True:
        with suppress(NoRoomError):
            return action()


def _trial(point: Point, number: int, with_controls: bool) -> Arrays:
    results: dict[int, Arrays] = {}
    healths: dict[int, Health] = {}
    controls = controls_of(point.scenario) if with_controls else []
    for place, run in _finished_runs(point, number, {}):
        results[place] = _arrays(run, point)
        if controls:
            healths[place] = run.health
    for order, removed in enumerate(controls):
        kept = {n: each for n, each in point.infrastructure.failures.items() if n not in removed}
        infrastructure = point.infrastructure.with_failures(kept)
        control = replace(point, infrastructure=infrastructure, check_share=0)
        for place, run in _finished_runs(control, number, healths):
            results[place][f"control {order}"] = run.metrics.by_round[0].copy()
    if number == 0 and point.scenario.record.frames:
        realization = point.infrastructure.realization(number)
        for place, algorithm in enumerate(point.algorithms):  # again, since only SimPy keeps time
            log = FrameLog(point.infrastructure)
            run_on_events(point, algorithm, realization, number, log=log)
            results[place] |= log.arrays()
    return {f"{n}/{name}": array for n, arrays in results.items() for name, array in arrays.items()}


def _finished_runs(
    point: Point, number: int, scored_as: Mapping[int, Health]
) -> Iterator[tuple[int, Run]]:
    """Each algorithm's, with its place. Read a run at once, since the next may reuse its state."""
    realization = point.infrastructure.realization(number)
    in_lockstep: dict[int, Run] = {}
    for place, algorithm in enumerate(point.algorithms):
        run = Run(point, algorithm, realization, number, algorithm.engine, scored_as.get(place))
        if algorithm.engine == "rounds":
            in_lockstep[place] = run
        else:
            EventEngine(run, blocks_of(point, number)).run()
            yield place, run
    if in_lockstep:
        run_on_rounds(list(in_lockstep.values()), blocks_of(point, number))
        yield from in_lockstep.items()


def arrays_of_algorithm(trial: Arrays, place: int) -> Arrays:
    prefix = f"{place}/"
    return {name[len(prefix) :]: array for name, array in trial.items() if name.startswith(prefix)}


def blocks_of(point: Point, number: int) -> Iterator[Block]:
    blocks = point.world.samples.blocks(point.scenario.seed, number, point.scenario.rounds)
    return point.infrastructure.faults.misread(blocks, number, point.world.form)


def run_on_rounds(runs: list[Run], blocks: Iterable[Block]) -> None:
    """Each block of data is drawn once, and serves all algorithms."""
    like = 0, np.zeros((1, 1, 1)), np.zeros((1, 1, 1))
    engines = [run.bind(rounds.advance, run, *like) for run in runs]
    for block in blocks:
        for run, advance in zip(runs, engines, strict=True):
            with run.running():
                if run.mover is None:
                    advance(*block)
                    continue
                for row, round in enumerate(block.rounds):
                    run.mover.begin(round)
                    advance(round, block.samples[row : row + 1], block.truth[row : row + 1])


def run_on_events(
    point: Point,
    algorithm: PlannedAlgorithm,
    realization: ChannelRealization,
    number: int,
    observer: Observer | None = None,
    log: FrameLog | None = None,
) -> Run:
    """Whatever the algorithm's own engine is, unless that is "python"."""
    engine = "python" if algorithm.engine == "python" else "events"
    run = Run(point, algorithm, realization, number, engine)
    EventEngine(run, blocks_of(point, number), observer, log).run()
    return run


def _arrays(run: Run, point: Point) -> Arrays:
    ledger, values = run.channel.ledger, run.state.values
    last_instant = point.scenario.rounds * point.infrastructure.period - 1
    links: Ints
    if run.mover:
        by_link = run.mover.finish()
        outcomes = run.mover.outcomes
        topology, links = run.mover.current()
    else:
        by_link, outcomes = {"timeline": ledger.timeline}, ledger.outcome_by_link
        topology, links = point.world.topology, np.arange(point.world.topology.links)
    arrays = {
        **arrays_of(run.metrics),
        "ages": run.state.ages,
        "is_split": np.array([is_split(topology, run.channel, last_instant, links)]),
        "latency": ledger.latency,
        **by_link,
        **readings(run.channel.meter, run.channel.realization.clocks.period),
        **{name: values[name].copy() for name in values if name.startswith(RECORDED)},
        **_used_rows("sent", ledger.sent_by_round, ledger.sent_by_node),
        **_used_rows("outcome", ledger.outcome_by_round, outcomes),
    }
    # A sum's rounding follows the layout, which must be the same before and after storing.
    return {name: np.ascontiguousarray(array) for name, array in arrays.items() if array.size}


def _used_rows(name: str, by_round: Ints, by_place: Ints) -> Arrays:
    """Most pairs of kind and column are all zeros; keep the others."""
    used = min(by_round, by_place, key=np.size).any(axis=2)
    return {
        f"{name}_rows": np.argwhere(used),
        f"{name}_by_round": by_round[used],
        f"{name}_by_place": by_place[used],
    }
