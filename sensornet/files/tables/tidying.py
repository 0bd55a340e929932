"""Finding the table among a file's rows: what lies above, beside and below it is dropped."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from sensornet.files import limits
from sensornet.files.origin import Origin, listing
from sensornet.files.tables.grid import Grid, flags
from sensornet.files.tables.header import Vocabulary, count_known, find_start, is_word
from sensornet.files.tables.table import Table, require_rows

_SAMPLE_ROWS = 60
_SAMPLE_COLUMNS = 2000
_UNIT = re.compile(
    r"[(\[].*[)\]]|°.?|%.{,2}|[kcmuµn]?[msvajgw]|[cfkhd]|min|sec|deg.?|dbm?|h?pa|lux"
    r"|pp[mb]|m?[aw]h"
)


def table_of_grid(grid: Grid, vocabulary: Vocabulary, origin: Origin) -> Table:
    grid = _without_end_marks(grid, origin)
    require_rows(grid, origin)
    start, has_header = _find_start(grid, vocabulary, origin)
    origin.note_ignored("Title rows", start)
    return table_under_header(grid.select(slice(start, None)), has_header, vocabulary, origin)


def table_under_header(
    grid: Grid, has_header: bool, vocabulary: Vocabulary, origin: Origin
) -> Table:
    """The table in a grid that starts with it."""
    require_rows(grid, origin)
    names, grid = origin.options.columns, _without_margins(grid, origin)
    table = Table(grid, (), int(grid.widths.max()), vocabulary, origin)
    if has_header:
        table = _under_units(_without_repeated_headers(table.under_first_row()))
        _refuse_long_rows(table, int(grid.widths[0]))
    if isinstance(names, tuple):
        _refuse_long_rows(table, len(names))
        table = replace(table, width=len(names)).named(names)
    require_rows(table.grid, origin)
    table = _without_total(table)
    short = (table.grid.widths < table.width).sum()
    origin.count("Short rows, whose last cells were taken to be empty", short)
    return table


def _without_end_marks(grid: Grid, origin: Origin) -> Grid:
    """Files joined end to end have a closing line each."""
    marks = grid.starts_with("EOF")
    marks[marks] = [not any(grid.row(row)[1:]) for row in np.flatnonzero(marks).tolist()]
    origin.note_ignored("Closing EOF lines", marks.sum())
    return grid.select(~marks)


def _find_start(grid: Grid, vocabulary: Vocabulary, origin: Origin) -> tuple[int, bool]:
    options = origin.options
    if isinstance(options.columns, dict):
        if unknown := [name for name in options.columns if not count_known([name], vocabulary)]:
            cause = f"{origin.key}.columns has the unknown name {listing(unknown)}"
            raise origin.error(cause, f"Use {listing(vocabulary, 20) or 'a list of names'}")
        vocabulary = {**vocabulary, **dict.fromkeys(options.columns.values(), ())}
    sample = [grid.row(row)[:_SAMPLE_COLUMNS] for row in range(min(len(grid), _SAMPLE_ROWS))]
    start, has_header = find_start(sample, vocabulary)
    if start and (options.skip is not None or (has_header and options.header is False)):
        start, has_header = 0, False
    return start, has_header if options.header is None else options.header


def _without_margins(grid: Grid, origin: Origin) -> Grid:
    """Drop the empty columns at either side, as trailing separators and spreadsheets leave."""
    width = int(grid.widths.max())
    origin.check_size(len(grid) * width, limits.CELLS, "cells")

    def is_filled(column: int) -> bool:
        return bool(pc.any(pc.not_equal(grid.block([column]), "")).as_py())

    named_in_order = isinstance(origin.options.columns, tuple)
    left = 0 if named_in_order else next(filter(is_filled, range(width)), 0)
    right = next(filter(is_filled, reversed(range(width))), 0) + 1
    return replace(grid, starts=grid.starts + left, widths=grid.widths.clip(left, right) - left)


def _without_repeated_headers(table: Table) -> Table:
    """Files joined end to end repeat their header."""
    rows = np.arange(len(table))
    for column, name in enumerate(table.header):
        if rows.size:
            rows = rows[flags(pc.equal(table.grid.select(rows).block([column]), name))]
    repeated = np.zeros(len(table), dtype=bool)
    repeated[rows] = any(map(is_word, table.header))
    return table.select(~repeated)


def _under_units(table: Table) -> Table:
    """Take a first row such as ",m,m,ms" as the units of the numbers below it."""
    if len(table) < 2:
        return table
    rest = table.select(slice(1, None))
    # A name without a unit may be merged over both rows.
    below_names = zip(table.first_row(), table.header, strict=True)
    first = ["" if cell == name and is_word(name) else cell for cell, name in below_names]
    pairs = zip(first, rest.first_row(), strict=True)
    filled = [(cell.lower(), below) for cell, below in pairs if cell.strip("-")]
    # A row with nothing after its first cell is a node, even if that is called "m".
    if not any(first[1:]) or any(
        is_word(below) or not _UNIT.fullmatch(cell) for cell, below in filled
    ):
        return table
    table.origin.note("The row below the header was read as units.")
    return replace(rest, units=tuple(cell.strip("()[]-") for cell in first))


def _without_total(table: Table) -> Table:
    label, *others = table.select(slice(-1, None)).first_row()
    if label.lower().rstrip("s:") != "total" or len(table) == 1 or any(map(is_word, others)):
        return table
    table.origin.note("The last row, a total, was ignored.")
    return table.select(slice(-1))


def _refuse_long_rows(table: Table, width: int) -> None:
    key = table.origin.key
    remedy = f"Quote cells that contain the separator, or set {key}.separator or {key}.columns"
    for column in range(width, table.width):
        table.check(column, ~table.is_empty(column), "is past the last named column", remedy)
