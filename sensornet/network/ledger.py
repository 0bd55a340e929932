"""The count of everything sent, and of what became of it.

A reception is one message and one receiver that needs it. It is counted when the message is
sent, and its outcome when that is known, so the two are a check on each other.
"""

from typing import NamedTuple

import numpy as np

from sensornet.compiler.compiled import kernel
from sensornet.network.header import KINDS
from sensornet.support.arrays import Floats, Ints

SENT_COLUMNS = ("messages", "frames", "payload_bytes", "air_bytes", "retries")
MESSAGES, FRAMES, PAYLOAD_BYTES, AIR_BYTES, RETRIES = range(len(SENT_COLUMNS))

CAUSES = (
    *("random", "burst", "distance", "trace", "custom", "link_down", "node_down", "asleep"),
    *("collision", "half_duplex", "channel_busy", "queue_full"),
)
OUTCOME_COLUMNS = ("receptions", "delivered", "late", "in_flight", *(f"lost_{c}" for c in CAUSES))
RECEPTIONS, DELIVERED, LATE, IN_FLIGHT, FIRST_CAUSE = range(5)
RANDOM, BURST, DISTANCE, TRACE, CUSTOM, LINK_DOWN, NODE_DOWN, ASLEEP = range(4, 12)
COLLISION, HALF_DUPLEX, CHANNEL_BUSY, QUEUE_FULL = range(12, 16)


class Ledger(NamedTuple):
    """Counts are indexed by kind of message, then column, then node, link or round."""

    sent_by_node: Ints
    sent_by_round: Ints
    outcome_by_link: Ints
    outcome_by_round: Ints
    latency: Floats  # [0]: ns from sending to arrival, summed over delivered and late receptions
    timeline: Ints  # (2, slices of the run, links): receptions and deliveries; may have no slices


def new_ledger(nodes: int, links: int, rounds: int, slices: int) -> Ledger:
    sent, outcomes = (len(KINDS), len(SENT_COLUMNS)), (len(KINDS), len(OUTCOME_COLUMNS))
    shapes = [(*sent, nodes), (*sent, rounds), (*outcomes, links), (*outcomes, rounds)]
    by_node, sent_by_round, by_link, by_round = (np.zeros(shape, np.int64) for shape in shapes)
    timeline = np.zeros((2, slices, links), np.int64)
    return Ledger(by_node, sent_by_round, by_link, by_round, np.zeros(1), timeline)


@kernel
def count_sent(ledger: Ledger, node: int, kind: int, round: int, column: int, amount: int) -> None:
    ledger.sent_by_node[kind, column, node] += amount
    ledger.sent_by_round[kind, column, round] += amount


@kernel
def count_outcome(ledger: Ledger, link: int, kind: int, round: int, column: int) -> None:
    ledger.outcome_by_link[kind, column, link] += 1
    ledger.outcome_by_round[kind, column, round] += 1
    if ledger.timeline.size and column <= DELIVERED:
        ledger.timeline[column, _slice_of(ledger, round), link] += 1


@kernel
def count_outcomes(ledger: Ledger, chosen: Ints, kind: int, round: int, column: int) -> None:
    """The same for every link at which `chosen` is not zero."""
    total = _count_chosen(ledger.outcome_by_link[kind, column], chosen)
    ledger.outcome_by_round[kind, column, round] += total
    if ledger.timeline.size and column <= DELIVERED:
        _count_chosen(ledger.timeline[column, _slice_of(ledger, round)], chosen)


@kernel
def _count_chosen(counts: Ints, chosen: Ints) -> int:
    total = 0
    for link in range(chosen.size):
        is_chosen = chosen[link] != 0
        counts[link] += is_chosen
        total += is_chosen
    return total


@kernel
def _slice_of(ledger: Ledger, round: int) -> int:
    return int(round * ledger.timeline.shape[1] // ledger.outcome_by_round.shape[2])
