"""The columns that name a node, and those that say where it is."""

import re

import numpy as np

from sensornet.files.origin import listing
from sensornet.files.tables.angles import HEMISPHERES, read_degrees
from sensornet.files.tables.cell_units import numbers_and_unit
from sensornet.files.tables.header import Vocabulary
from sensornet.files.tables.table import Table
from sensornet.support.arrays import Floats

NODE_NAMES = (
    *("nodeid", "node", "moteid", "mote", "sensorid", "stationid", "deviceid"),
    *("mac", "sensor", "station", "device"),
)
DESCRIPTIONS = ("name", "label")  # which serve as ids, but need not be meant so
ID_NAMES = (*NODE_NAMES, *DESCRIPTIONS)
COORDINATES: Vocabulary = {
    "x": ("posx", "xpos", "xcoord", "xm", "easting"),
    "y": ("posy", "ypos", "ycoord", "ym", "northing"),
    "z": ("posz", "zpos", "zcoord", "zm"),
    "latitude": ("lat",),
    "longitude": ("lon", "lng", "long"),
}
_LENGTH = re.compile(r"[kcdm]?m|ft|feet|in|yd|mi")
_ONE_UNIT = "Give all coordinates in the unit of the scenario's distances"


def find_axes(table: Table) -> tuple[list[int], bool]:
    """The coordinates' columns, and whether they are latitude and longitude."""
    for names, geographic in ((["x", "y"], False), (["latitude", "longitude"], True)):
        if any(table.find(name) is not None for name in names):
            axes = [table.require(name) for name in names]
            height = None if geographic else table.find("z")
            if height is not None and not np.isnan(read_lengths(table, height)[0]).all():
                axes.append(height)
            return axes, geographic
    return [], False


def read_lengths(table: Table, column: int) -> tuple[Floats, str]:
    """One coordinate, and the unit of length that its cells may carry."""
    lengths, unit = numbers_and_unit(table, [column], _ONE_UNIT)
    if unit and not _LENGTH.fullmatch(unit.lower()):
        cause = f"the cells of column {table.label(column)!r} are in {unit!r}, which is no length"
        remedy = f"Call columns of degrees latitude and longitude, as in {table.origin.key}.columns"
        raise table.origin.error(cause, remedy)
    return lengths[:, 0], unit.lower()


def read_positions(table: Table, axes: list[int], geographic: bool) -> Floats | None:
    if not axes:
        return None
    units = [table.unit(axis) for axis in axes]
    if geographic:
        sides = zip(axes, HEMISPHERES, strict=True)
        positions = np.column_stack([read_degrees(table, *side) for side in sides])
    else:
        lengths, in_cells = zip(*(read_lengths(table, axis) for axis in axes), strict=True)
        positions = np.column_stack(lengths)
        units += in_cells
    if len(mixed := sorted(set(filter(_LENGTH.fullmatch, units)))) > 1:
        raise table.origin.error(f"the coordinates mix the units {listing(mixed)}", _ONE_UNIT)
    absent = np.isnan(positions)
    if (incomplete := absent & ~absent.all(axis=1, keepdims=True)).any():
        remedy = "Fill in the missing coordinate"
        raise table.refuse(axes, incomplete, "leaves a position incomplete", remedy)
    if geographic and (outside := np.abs(positions) > (90, 360)).any():
        remedy = "Give degrees, or call the columns x and y"
        raise table.refuse(axes, outside, "is not on the globe", remedy)
    table.origin.count("Nodes without a position", absent[:, 0].sum())
    return None if absent.all() else positions
