"""Latitudes and longitudes: their spellings, and how to tell them from other coordinates."""

import re

import numpy as np

from sensornet.files.tables.grid import matching
from sensornet.files.tables.table import Table
from sensornet.support.arrays import Floats

# Letters for the positive and the negative side. "O" is west in French and east in German.
HEMISPHERES = ("NS", "EW")

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+−NSEWnsew]?)\s*{_NUMBER}"
    rf"(?:(?:\s*[°º˚d:]\s*|\s+){_NUMBER}(?:(?:\s*['′’m:]\s*|\s+){_NUMBER})?)?"
    r"""\s*[°º˚'′’"″”]*\s*([NSEWnsew]?)"""
)
_MARKED = r""".*([°º˚'′’:dNSEWnsw]|\d \d|e$).*"""


def read_degrees(table: Table, column: int, hemispheres: str) -> Floats:
    """Decimal degrees or radians; or degrees, minutes and seconds, as in 45°10'30"N."""
    cells = table.text(column)
    marked = matching(cells, _MARKED) & matching(cells, r".*\d.*") & ~table.is_missing(column)
    marked &= ~matching(cells, r".*\dE[-+]\d+")  # an exponent, and not east
    degrees = np.empty(len(table))
    degrees[~marked] = table.select(~marked).numbers(column)
    if table.unit(column) in ("rad", "radians"):
        degrees[~marked] = np.degrees(degrees[~marked])
    degrees[marked] = [_degrees(cell, hemispheres) for cell in cells.filter(marked).to_pylist()]
    remedy = f"Write it as in 45°10'30\"{hemispheres[0]}, or in decimal degrees"
    cause = f"is not an angle to the {' or '.join(hemispheres)}"
    table.check(column, marked & np.isnan(degrees), cause, remedy)
    return degrees


def _degrees(cell: str, hemispheres: str) -> float:
    # After "m" for the minutes, "s" is for the seconds and not for south.
    if not (found := _ANGLE.fullmatch(re.sub(r"(m\s*[\d.,]+)s", r"\1", cell))):
        return np.nan
    before, *written, after = found.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    side = (before + after).upper()
    is_sound = all(part < 60 for part in parts[1:]) and all(part % 1 == 0 for part in parts[:-1])
    if not is_sound or side not in ("", "+", "-", "−", *hemispheres):
        return np.nan
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if side in ("-", "−", hemispheres[1]) else size


def is_on_globe(latitudes: Floats, longitudes: Floats) -> bool:
    return not ((abs(latitudes) > 90) | (abs(longitudes) > 360)).any()


def look_like_degrees(positions: Floats) -> bool:
    """Whether x and y fit the globe and huddle far from 0, unlike those of a site's own plan."""
    places = positions[~np.isnan(positions[:, 0]), :2]
    if len(places) < 2 or not (is_on_globe(*places.T) or is_on_globe(*places.T[::-1])):
        return False
    offset, extent = abs(places).min(axis=0), np.ptp(places, axis=0).max()
    is_fine = (places.round(2) != places).mean() > 0.5
    is_far = offset > max(1, extent / 2 if is_fine else 5 * extent)
    return bool(is_far.any() and (places % 1).any())
