"""The `battery` column of a nodes file: an energy, a charge, or mains power."""

import numpy as np

from sensornet.files.checks.units import bare_cells, doubt_unit, with_renaming_key
from sensornet.files.tables.grid import matching
from sensornet.files.tables.header import plain
from sensornet.files.tables.numbers import COULOMBS, JOULES
from sensornet.files.tables.table import Table
from sensornet.support.arrays import Floats

_UNITS = {**JOULES, **COULOMBS}
_REMEDY = (
    'Give the capacity\'s unit, as in "battery (mAh)", "battery (Wh)" or "battery (J)". If the '
    "column holds a voltage or a level, rename it"
)


def find_capacity(table: Table) -> int | None:
    """The column that stands for a missing `battery`. Only its unit shows that a "capacity" is a
    battery's, and a charge under any other name is doubted."""
    units = {column: table.unit(column) for column in range(len(table.header))}
    for column, unit in units.items():
        if plain(table.header[column]) == "capacity" and unit and unit in _UNITS:
            return column
    for column, unit in units.items():
        name, label = plain(table.header[column]), table.label(column)
        if unit in COULOMBS or (unit and unit in _UNITS and "bat" in name):
            table.origin.warn(
                f"column {label!r} was ignored, but may hold the batteries' capacities",
                f"If so, set {table.origin.setting(columns={'battery': label})}",
            )
    return None


def read_batteries(table: Table, column: int) -> dict[str, Floats]:
    """`battery` is infinite on mains power. It is in joules, or in coulombs where
    `battery_is_charge`, since only the scenario knows the voltage."""
    label, unit, cells = table.label(column), table.unit(column), table.text(column)
    if unit not in _UNITS:
        cause = f"column {label!r} has the unknown unit {unit!r}"
        raise table.origin.error(cause, with_renaming_key(table, _REMEDY))
    is_known = matching(cells, rf"(?i).*\d\s*({'|'.join(_UNITS)})") | table.is_missing(column)
    is_other = matching(cells, r".*\d\s*[\pL%]+") & ~is_known
    table.check(column, is_other, "is not a capacity", with_renaming_key(table, _REMEDY))
    has_battery = ~matching(cells, "(?i)mains")
    amounts = np.full(len(table), np.inf)
    if has_battery.any():
        amounts[has_battery] = table.select(has_battery).numbers(column, _UNITS)
    table.check(column, amounts <= 0, "is not a positive capacity", 'Correct it, or write "mains"')
    is_bare = bare_cells(table, column, amounts)
    if is_bare.any():
        doubt_unit(table, column, "joules", _REMEDY)
    is_charge = np.where(is_bare, unit in COULOMBS, matching(cells, r"(?i).*\d\s*m?ah"))
    if is_charge.any():
        return {"battery": amounts, "battery_is_charge": is_charge.astype(float)}
    return {"battery": amounts}
