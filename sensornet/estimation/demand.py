"""Tell the medium the most that an algorithm can send."""

import numpy as np

from sensornet.estimation.knowledge import Knowledge
from sensornet.estimation.program import Program, working_rounds
from sensornet.network.media.traffic import Phase, Traffic


def traffic_of(known: Knowledge, program: Program) -> Traffic:
    algorithm, topology, timetable = known.algorithm, known.topology, program.timetable
    is_generator, is_repaired = algorithm.family == "custom", algorithm.routes == "repair"
    phases = []
    for number, (exchange, port) in enumerate(zip(program.phases, timetable.port, strict=True)):
        wiring, links = program.wirings[port], exchange.links
        if (tree := known.tree) and not is_repaired:  # one level of the tree sends at a time
            links = links & (tree.depth == abs(tree.height - number))[topology.senders]
        # A generator may yield as many values as its row holds.
        longest = known.dense_length(wiring.bounds[-1] - 1) if is_generator else exchange.longest
        start, end = timetable.time[number : number + 2].tolist()
        messages = wiring.messages.astype(np.int64)
        phases.append(Phase(start, end - start, links, messages, int(longest), wiring.is_addressed))
    is_active = working_rounds(timetable, known.infrastructure.scenario.rounds)
    return Traffic(known.key, tuple(phases), is_active, not (is_generator or is_repaired))
