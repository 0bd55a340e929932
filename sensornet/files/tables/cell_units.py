"""Numbers that carry their unit in each cell, such as "12.5 °C"."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from sensornet.errors import InputError
from sensornet.files.tables.grid import Texts, flags, matching
from sensornet.files.tables.numbers import is_missing
from sensornet.files.tables.table import Table
from sensornet.support.arrays import Floats

_NUMBER = r"[-+−]?[.,]?\d(?:[\d.,'’]|\pZ\d)*(?:[eE][-+]?\d+)?"
# An exponent is no unit, so one that starts with E must go on with a letter.
_UNIT = r"(?:[^\PLeE]|[°%‰℃℉]|[eE]\pL)[\pL\pN\pZ°%/^·.-]{0,11}"
_WITH_UNIT = rf"(?P<number>{_NUMBER})\pZ*(?P<unit>{_UNIT})"


def has_units(table: Table, column: int) -> bool:
    """Whether most of a column's first values are numbers with a unit."""
    cells = table.first_values(column)
    return bool(len(cells) and matching(cells, _WITH_UNIT).mean() > 0.5)


def numbers_and_unit(table: Table, columns: Sequence[int], remedy: str) -> tuple[Floats, str]:
    """A block of numbers as written, and the one unit that its cells may carry."""
    try:
        return table.block(columns), ""
    except InputError:
        carries = [has_units(table, column) for column in columns]
        if not any(carries):
            raise
    cells = table.grid.block(columns)
    parts = pc.extract_regex(cells, f"^{_WITH_UNIT}$")
    # In a column of plain numbers, "12x" stays a mistake.
    judged = np.tile(carries, len(table)) & ~is_missing(cells, table.origin)
    marked = judged & flags(parts.is_valid())
    units: Texts = pc.replace_substring_regex(parts.field("unit"), r"\pZ", "")
    unit = units[int(marked.argmax())].as_py()
    # Beside "1.2 K", a bare 950 shows that the K is a factor.
    differs = (marked & flags(pc.not_equal(units, unit))) | (judged & matching(cells, _NUMBER))
    if differs.any():
        raise table.refuse(columns, differs, f"is not in {unit!r}, as other cells are", remedy)
    table.origin.note(f"The unit {unit!r} in the cells was left off, and nothing was converted.")
    numbers = table.parse(pc.if_else(marked, parts.field("number"), cells), columns)
    return numbers.reshape(len(table), len(columns)), unit
