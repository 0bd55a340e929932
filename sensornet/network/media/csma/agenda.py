"""The medium's own queue of events: a binary heap, with at most one entry for each node."""

from typing import NamedTuple

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.support.arrays import Ints

# Of events at the same time: a node goes on with what it was doing; frames end; nodes outside the
# medium act; timers run out. Within each, the first one entered comes first.
AT_ONCE, FRAME_END, TIMER = range(3)
_PRIORITY_SHIFT = 60


class Agenda(NamedTuple):
    heap: Ints  # of nodes
    time: Ints  # by node
    rank: Ints  # by node: the priority, then the order of entry
    counts: Ints  # the entries now, and ever


def new_agenda(nodes: int) -> Agenda:
    heap, time, rank = np.zeros((3, nodes), np.int64)
    return Agenda(heap, time, rank, np.zeros(2, np.int64))


@kernel
def has_due(agenda: Agenda, until: int) -> bool:
    """Whether an event comes before what nodes do at `until`."""
    node = agenda.heap[0]
    is_timer = agenda.rank[node] >> _PRIORITY_SHIFT == TIMER
    return bool(agenda.counts[0] > 0 and agenda.time[node] + is_timer <= until)


@kernel
def enter(agenda: Agenda, node: int, time: int, priority: int) -> None:
    agenda.time[node], agenda.rank[node] = time, priority << _PRIORITY_SHIFT | agenda.counts[1]
    place = agenda.counts[0]
    agenda.counts[0] += 1
    agenda.counts[1] += 1
    while place and _precedes(agenda, node, agenda.heap[place - 1 >> 1]):
        agenda.heap[place] = agenda.heap[place - 1 >> 1]
        place = place - 1 >> 1
    agenda.heap[place] = node


@kernel
def take_first(agenda: Agenda) -> int:
    agenda.counts[0] -= 1
    heap, size = agenda.heap, agenda.counts[0]
    place = 0
    first, last = heap[0], heap[size]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _precedes(agenda, heap[child + 1], heap[child]):
            child += 1
        if _precedes(agenda, last, heap[child]):
            break
        heap[place] = heap[child]
        place = child
    heap[place] = last
    return int(first)


@kernel
def _precedes(agenda: Agenda, node: int, other: int) -> bool:
    if agenda.time[node] != agenda.time[other]:
        return bool(agenda.time[node] < agenda.time[other])
    return bool(agenda.rank[node] < agenda.rank[other])
