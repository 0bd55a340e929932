"""What became of the messages between each two moving nodes, over all the times that they met."""

import numpy as np

from sensornet.network.ledger import Ledger
from sensornet.network.moving.graph import RoundGraph
from sensornet.support import limits
from sensornet.support.arrays import Ints


def ledger_ends(nodes: int) -> tuple[Ints, Ints]:
    """The sender and receiver of each place. A sender of −1 stands for all senders together."""
    if nodes > limits.MOVING_NODES_BY_PAIR:
        return np.full(nodes, -1), np.arange(nodes)
    return np.divmod(np.arange(nodes**2), nodes)


class PairLedger:
    """Takes over the counts of each link whose slot is given up."""

    def __init__(self, ledger: Ledger, graph: RoundGraph) -> None:
        self._ledger, self._graph, self._nodes = ledger, graph, graph.degree.size
        self._stride = self._nodes if self._nodes <= limits.MOVING_NODES_BY_PAIR else 0
        places = self._nodes * max(self._stride, 1)
        self.by_place = np.zeros((*ledger.outcome_by_link.shape[:2], places), np.int64)
        self._is_used = np.zeros(self.by_place.shape[:2], bool)
        self._rounds_seen = 0

    def take(self, links: Ints, round: int) -> None:
        """Before that round begins."""
        ledger, graph = self._ledger, self._graph
        self._is_used |= ledger.outcome_by_round[:, :, self._rounds_seen : round].any(axis=2)
        self._rounds_seen = round
        places = graph.sender[links].astype(np.int64) * self._stride + graph.receiver[links]
        for kind, column in np.argwhere(self._is_used):
            counts = ledger.outcome_by_link[kind, column]
            np.add.at(self.by_place[kind, column], places, counts[links])
            counts[links] = 0
        if ledger.timeline.size:
            ledger.timeline[:, :, links] = 0
