"""The rows of an xlsx sheet."""

import io
import re
import zipfile
from bisect import bisect_left, bisect_right
from contextlib import closing
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from sensornet.files import limits
from sensornet.files.formats.foreign import UNPACK
from sensornet.files.origin import Origin, listing
from sensornet.files.tables.grid import Row, cell_text

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def read_sheet(content: bytes, origin: Origin) -> list[Row]:
    """Rows of equal width, without blank rows and comments. A formula gives its saved value."""
    with origin.parsing("an xlsx workbook"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _require_workbook(archive.namelist(), origin)
            size = sum(part.file_size for part in archive.infolist())
        origin.spend(size, limits.WORKBOOK_BYTES, "bytes in an unpacked workbook")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        with closing(book):
            sheet = _choose_sheet(book, origin)
            rows, merged = _rows(sheet, origin), _merged_ranges(sheet)
    width = max((len(cells) for _, cells in rows), default=0)
    rows = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    _fill_down(rows, merged, origin)
    return rows


def _require_workbook(parts: list[str], origin: Origin) -> None:
    """Many formats are zip archives."""
    if "[Content_Types].xml" in parts:
        return
    if "content.xml" in parts and "mimetype" in parts:
        raise origin.error("it is an OpenDocument file", "Save it as xlsx or CSV")
    raise origin.error(f"it is a zip archive of {listing(parts, 3) or 'nothing'}", UNPACK)


def _choose_sheet(book: Any, origin: Origin) -> Any:
    sheets = book.worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs record the wrong ones
    if wanted := origin.options.sheet:
        title = cell_text(wanted).casefold()
        fitting = [sheet for sheet in sheets if cell_text(sheet.title).casefold() == title]
    else:
        fitting = [sheet for sheet in sheets if _holds_table(sheet)] or sheets[:1]
    if len(fitting) != 1:
        cause = f"its sheets are {listing(sheet.title for sheet in sheets)}"
        raise origin.error(cause, f"Set {origin.key}.sheet to one of them")
    return fitting[0]


def _holds_table(sheet: Any) -> bool:
    """Whether a visible sheet has more than a column of remarks."""
    head = islice(sheet.values, 100)
    wide = any(sum(value is not None for value in row) > 1 for row in head)
    return wide and sheet.sheet_state == "visible"


def _rows(sheet: Any, origin: Origin) -> list[Row]:
    rows: list[Row] = []
    width = 1
    for number, values in islice(enumerate(sheet.values, 1), origin.options.skip, None):
        width = max(width, len(values))
        origin.check_size(number * width, limits.CELLS, "cells")
        cells = [cell_text(value) for value in values]
        if any(cells) and not cells[0].startswith("# "):
            rows.append((number, cells))
    return rows


def _merged_ranges(sheet: Any) -> list[tuple[int, int, int, int]]:
    """Left, top, right and bottom. openpyxl gives them only if it keeps every cell in memory."""
    with sheet._get_source() as markup:
        return [range_boundaries(cells.decode()) for cells in _MERGED.findall(markup.read())]


def _fill_down(rows: list[Row], merged: list[tuple[int, int, int, int]], origin: Origin) -> None:
    """A merged cell holds for each of its rows. It is not spread sideways, as titles are merged."""
    numbers = [number for number, _ in rows]
    for left, top, _, bottom in merged:
        covered = rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        origin.spend(len(covered), limits.CELLS, "merged cells")
        if len(covered) > 1 and covered[0][0] == top and left <= len(covered[0][1]):
            origin.count("Merged cells whose value was given to each of their rows", 1)
            for _, cells in covered[1:]:
                cells[left - 1] = covered[0][1][left - 1]
