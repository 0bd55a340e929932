"""One run of all algorithms at one sweep point, and the arrays that it leaves."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sensornet.engines import rounds
from sensornet.engines.events import EventEngine
from sensornet.engines.point import Entrant, Point
from sensornet.engines.post import Observer
from sensornet.engines.score import arrays_of, new_score
from sensornet.engines.simulation import Simulation
from sensornet.estimation.guard import Checks, NeedsPythonError
from sensornet.estimation.runtime import Runtime, runtime_for
from sensornet.network.channel import ChannelRealization
from sensornet.network.energy.lifetime import readings
from sensornet.network.media.frame_log import FrameLog
from sensornet.support.arrays import Arrays, Ints
from sensornet.world.signal.samples import Block

# The first run is also kept in slices of time, for the report's map.
_SLICES, _SLICED_NODE_VALUES, _SLICED_LINKS = 40, 100_000, 4_000


class Run(NamedTuple):
    """One algorithm in one run."""

    simulation: Simulation
    runtime: Runtime


def run_trial(points: list[Point], task: tuple[int, int]) -> Arrays:
    """`task` is a sweep point and a run. Each array is named "entrant/name"."""
    point, run = points[task[0]], task[1]
    try:
        return _trial(point, run)
    except NeedsPythonError as need:
        if need.moment is not None:
            # Give that very call to Python. If the step is at fault, its error then has a line.
            checks = Checks(suspect=need.moment)
            suspects = [replace(e, checks=checks) for e in point.entrants if e.label == need.label]
            with suppress(NeedsPythonError):
                _trial(replace(point, entrants=tuple(suspects)), run)
        raise


def _trial(point: Point, run: int) -> Arrays:
    realization = point.infrastructure.realization(run)
    results: dict[int, Arrays] = {}
    in_lockstep: dict[int, Run] = {}
    for number, entrant in enumerate(point.entrants):
        if entrant.engine == "rounds":
            in_lockstep[number] = new_run(point, entrant, realization, run)
        else:
            results[number] = _arrays(run_on_events(point, entrant, realization, run))
    if in_lockstep:
        run_on_rounds(list(in_lockstep.values()), blocks_of(point, run))
        results |= {number: _arrays(each) for number, each in in_lockstep.items()}
    if run == 0 and point.scenario.record.frames:
        for number, entrant in enumerate(point.entrants):  # again, since only SimPy keeps time
            log = FrameLog(point.infrastructure)
            run_on_events(point, entrant, realization, run, log=log)
            results[number] |= log.arrays()
    return {f"{n}/{name}": array for n, arrays in results.items() for name, array in arrays.items()}


def arrays_of_entrant(trial: Arrays, number: int) -> Arrays:
    prefix = f"{number}/"
    return {name[len(prefix) :]: array for name, array in trial.items() if name.startswith(prefix)}


def blocks_of(point: Point, run: int) -> Iterator[Block]:
    blocks = point.world.samples.blocks(point.scenario.seed, run, point.scenario.rounds)
    return point.infrastructure.faults.misread(blocks, run)


def run_on_rounds(runs: list[Run], blocks: Iterable[Block]) -> None:
    """Each block of data is drawn once, and serves all algorithms."""
    like = 0, np.zeros((1, 1, 1)), np.zeros((1, 1, 1))
    engines = [each.runtime.binder()(rounds.advance, each.simulation, *like) for each in runs]
    with ExitStack() as stack:
        for _, runtime in runs:
            stack.enter_context(runtime.running())
        for block in blocks:
            for advance in engines:
                advance(*block)


def run_on_events(
    point: Point,
    entrant: Entrant,
    realization: ChannelRealization,
    run: int,
    observer: Observer | None = None,
    log: FrameLog | None = None,
) -> Run:
    """Whatever the entrant's own engine is, unless that is "python"."""
    engine = "events" if entrant.engine == "rounds" else entrant.engine
    begun = new_run(point, replace(entrant, engine=engine), realization, run)
    EventEngine(*begun, blocks_of(point, run), observer, log).run()
    return begun


def new_run(point: Point, entrant: Entrant, realization: ChannelRealization, run: int) -> Run:
    scenario, topology, method = point.scenario, point.world.topology, entrant.method
    runtime = runtime_for(method, entrant.engine, entrant.python_steps)
    runtime.begin(
        scenario.seed, run, entrant.checks._replace(share=entrant.checks.share * (run == 0))
    )
    slices = min(_SLICES, scenario.rounds, _SLICED_NODE_VALUES // topology.nodes) * (run == 0)
    link_slices = slices * (topology.links <= _SLICED_LINKS)
    simulation = Simulation(
        nodes=runtime.nodes,
        channel=point.infrastructure.channel(realization, method.medium.duty, link_slices),
        score=new_score(point, run, slices),
        can_be_late=method.can_be_late,
        stops_at=np.zeros(topology.nodes, np.int64),
    )
    return Run(simulation, runtime)


def _arrays(ended: Run) -> Arrays:
    simulation, runtime = ended
    score, ledger, meter = simulation.score, simulation.channel.ledger, simulation.channel.meter
    arrays = {
        **arrays_of(score),
        "ages": runtime.ages,
        "latency": ledger.latency,
        "timeline": ledger.timeline,
        **readings(meter, simulation.channel.realization.clocks.period),
    }
    arrays |= {f"recorded {n}": runtime.values[n].copy() for n in runtime.method.recorded_tables}
    arrays |= _used_rows("sent", ledger.sent_by_round, ledger.sent_by_node)
    arrays |= _used_rows("outcome", ledger.outcome_by_round, ledger.outcome_by_link)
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
