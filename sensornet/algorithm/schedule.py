"""When exchanges fall. Every node works that out from the round, so agreeing costs no bytes."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sensornet.scenario.strategies import Lengthening
from sensornet.support.arrays import Flags, Ints


class ExchangeSchedule(NamedTuple):
    """Nodes sample in every round. At the end of each hold they take their steps, and exchange."""

    # By round:
    is_due: Flags  # whether it ends a hold
    exchanges_before: Ints
    rounds_held: Ints  # how many rounds of its hold came before
    # The rounds in a hold:
    first_hold: int
    last_hold: int  # which is the longest

    @property
    def due_rounds(self) -> Ints:
        return np.flatnonzero(self.is_due)

    def round_of_earlier(self, exchanges: int) -> Ints:
        """For each round, the round of the exchange that is this many before its own."""
        return np.append(self.due_rounds, 0)[np.maximum(self.exchanges_before - exchanges, 0)]


@lru_cache(maxsize=64)  # a sweep's points then share their arrays
def schedule_of(every: int, lengthen: Lengthening | None, rounds: int) -> ExchangeSchedule:
    holds = _lengthening(every, lengthen, rounds) if lengthen else np.full(rounds // every, every)
    ends = np.cumsum(holds)
    is_due, held = np.zeros(rounds, bool), np.zeros(rounds, np.int64)
    is_due[ends - 1] = True
    used = int(holds.sum())  # the run ends before any later sample is
    held[:used] = np.arange(used) - np.repeat(ends - holds, holds)
    last_hold = int(holds[-1]) if holds.size else every
    return ExchangeSchedule(is_due, np.cumsum(is_due) - is_due, held, every, last_hold)


def _lengthening(every: int, rule: Lengthening, rounds: int) -> Ints:
    holds, start, length = list[int](), 0, float(every)
    while True:
        if start >= rule.after:
            length = min(length * rule.factor, rule.longest)
        hold = int(length + 0.5)
        if start + hold > rounds:
            return np.array(holds, np.int64)
        holds.append(hold)
        start += hold
