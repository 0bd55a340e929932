"""Campbell Scientific's TOA5 logs. Four lines give the logger, names, units and processing."""

from dataclasses import replace

import numpy as np

from sensornet.files.origin import Origin
from sensornet.files.tables.grid import Grid
from sensornet.files.tables.header import Vocabulary, is_datum
from sensornet.files.tables.table import Table
from sensornet.files.tables.tidying import table_under_header

_TITLE_ROWS = 5


def is_toa5(grid: Grid) -> bool:
    return bool(grid.select(slice(_TITLE_ROWS)).starts_with("TOA5").any())


def table_of_toa5(grid: Grid, vocabulary: Vocabulary, origin: Origin) -> Table:
    starts = np.flatnonzero(grid.starts_with("TOA5")).tolist()  # logs may have been joined
    kept = np.arange(len(grid)) > starts[0]
    for start in starts:
        kept[start] = False
        # An empty line of units or of processing is gone already.
        for row in range(start + 2, min(start + 4, len(grid))):
            kept[row] = is_datum(grid.row(row)[0])
    origin.note("Read a Campbell TOA5 log.")
    table = table_under_header(grid.select(kept), True, vocabulary, origin)
    # RECORD only counts the rows, and a column without a name holds no readings.
    return replace(table, header=tuple("" if name == "RECORD" else name for name in table.header))
