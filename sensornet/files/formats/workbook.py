"""The rows of an xlsx sheet."""

import io
import zipfile
from contextlib import closing
from itertools import islice
from typing import Any

import openpyxl

from sensornet.files import limits
from sensornet.files.formats.foreign import UNPACK
from sensornet.files.origin import Origin, listing
from sensornet.files.tables.grid import Row, cell_text


def read_sheet(content: bytes, origin: Origin) -> list[Row]:
    """Rows of equal width, without blank rows and comments. A formula gives its saved value."""
    with origin.parsing("an xlsx workbook"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _require_workbook(archive.namelist(), origin)
            size = sum(part.file_size for part in archive.infolist())
        origin.spend(size, limits.WORKBOOK_BYTES, "bytes in an unpacked workbook")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        with closing(book):
            rows = _rows(_choose_sheet(book, origin), origin)
    width = max((len(cells) for _, cells in rows), default=0)
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows]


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
