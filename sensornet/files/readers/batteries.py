"""The `battery` column of a nodes file: an energy, a charge, or mains power."""

import numpy as np

from sensornet.files.tables.grid import matching
from sensornet.files.tables.numbers import COULOMBS, JOULES
from sensornet.files.tables.table import Table
from sensornet.support.arrays import Floats

_UNITS = {**JOULES, **COULOMBS}
_REMEDY = (
    'Give the capacity\'s unit, as in "battery (mAh)", "battery (Wh)" or "battery (J)". If the '
    "column holds a voltage or a level, rename it"
)


def read_batteries(table: Table, column: int) -> dict[str, Floats]:
    """`battery` is infinite on mains power. It is in joules, or in coulombs where
    `battery_is_charge`, since only the scenario knows the voltage."""
    label, unit, cells = table.label(column), table.unit(column), table.text(column)
    if unit not in _UNITS:
        raise table.origin.error(f"column {label!r} has the unknown unit {unit!r}", _REMEDY)
    has_battery = ~matching(cells, "(?i)mains")
    amounts = np.full(len(table), np.inf)
    if has_battery.any():
        amounts[has_battery] = table.select(has_battery).numbers(column, _UNITS)
    is_bare = np.isfinite(amounts) & ~matching(cells, "(?i).*[a-z]")
    if is_bare.any() and not unit:
        table.origin.warn(f"column {label!r} has no unit, so it was read as joules", _REMEDY)
    is_charge = np.where(is_bare, unit in COULOMBS, matching(cells, r"(?i).*\d\s*m?ah"))
    if is_charge.any():
        return {"battery": amounts, "battery_is_charge": is_charge.astype(float)}
    return {"battery": amounts}
