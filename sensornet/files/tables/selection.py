"""The option `where`, which keeps only some rows."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sensornet.files.origin import Origin, listing
from sensornet.files.tables.grid import cell_text, flags, lenient_numbers
from sensornet.files.tables.table import Table
from sensornet.support.arrays import Flags


def chosen_rows(tables: list[Table], origin: Origin) -> list[Table]:
    """The tables that have such rows, with those rows alone."""
    key = f"{origin.key}.where"
    for label, given in (origin.options.where or {}).items():
        values = given if isinstance(given, tuple) else (given,)
        columns = [(table, table.column(label, key)) for table in tables]
        kept = [table.select(_holds(table, column, values)) for table, column in columns]
        if not any(kept):
            cells = pa.chunked_array([table.text(column) for table, column in columns])
            cause = f"no row has {listing(map(cell_text, values))} in column {label!r}"
            raise origin.error(
                cause, f"In {key}, choose among {listing(cells.unique().to_pylist())}"
            )
        origin.count(f"Rows that {key} leaves out", sum(map(len, tables)) - sum(map(len, kept)))
        tables = [table for table in kept if len(table)]
    return tables


def _holds(table: Table, column: int, values: tuple[str | float, ...]) -> Flags:
    """Text must be as written, and a number may have any spelling."""
    cells = table.text(column)
    found = flags(pc.is_in(cells, pa.array(map(cell_text, values), pa.string())))
    numbers = [value for value in values if not isinstance(value, str)]
    return found | np.isin(lenient_numbers(cells), numbers) if numbers else found
