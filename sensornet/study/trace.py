"""Stream every reception of each sweep point's first run to a Parquet file."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.network import ledger
from sensornet.network.channel import ChannelRealization
from sensornet.network.clocks import true_time
from sensornet.network.header import KINDS
from sensornet.network.media import transmissions as transmissions
from sensornet.study.trial import run_on_events, with_room
from sensornet.support.arrays import Ints
from sensornet.support.atomic import replacing

_BATCH_ROWS = 50_000
_COUNT, _TEXT = pa.int64(), pa.string()
_SCHEMA = pa.schema(
    {
        "point": _COUNT,
        "label": _TEXT,
        "round": _COUNT,
        "kind": _TEXT,
        "sender": _TEXT,
        "receiver": _TEXT,
        "payload_bytes": _COUNT,
        "sent_ns": _COUNT,
        "arrived_ns": _COUNT,
        "outcome": _TEXT,
    }
)


def write_trace(points: list[Point], path: Path) -> None:
    """The run is repeated here on SimPy, so that workers need not carry or share the rows."""
    with replacing(path) as temporary, pq.ParquetWriter(temporary, _SCHEMA) as writer:
        for number, point in enumerate(points):
            realization = point.infrastructure.realization(0)
            for algorithm in point.algorithms:
                if point.scenario.has_motion:  # rows that are written cannot be taken back
                    with_room(partial(run_on_events, point, algorithm, realization, 0))
                recorder = _Recorder(writer, number, point, algorithm, realization)
                run_on_events(point, algorithm, realization, 0, recorder.observe)
                recorder.flush()


class _Recorder:
    def __init__(
        self,
        writer: Any,
        number: int,
        point: Point,
        algorithm: PlannedAlgorithm,
        realization: ChannelRealization,
    ) -> None:
        self._writer, self._heading = writer, (number, algorithm.label)
        self._topology, self._clocks = point.world.topology, realization.clocks
        self._rows: list[tuple[Any, ...]] = []

    def observe(
        self, transmission: transmissions.Transmission, moment: int, receivers: Ints
    ) -> None:
        message, table, topology = transmission.message, transmission.table, self._topology
        heading = (
            *self._heading,
            message.round,
            KINDS[message.kind],
            topology.ids[message.sender],
        )
        sent = true_time(self._clocks, message.sender, message.phase_start)
        for column in np.flatnonzero(table[transmissions.MOMENT] == moment):
            outcome = table[transmissions.OUTCOME, column]
            has_arrived = outcome in (ledger.DELIVERED, ledger.LATE)
            arrived = table[transmissions.ARRIVAL, column] if has_arrived else None
            receiver = topology.ids[receivers[column]]
            name = ledger.OUTCOME_COLUMNS[outcome]
            self._rows.append((*heading, receiver, message.length, sent, arrived, name))
        if len(self._rows) >= _BATCH_ROWS:
            self.flush()

    def flush(self) -> None:
        if self._rows:
            columns = [list(column) for column in zip(*self._rows, strict=True)]
            self._writer.write_table(pa.table(columns, schema=_SCHEMA))
        self._rows = []
