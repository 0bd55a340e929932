"""A Matrix Market file, as SciPy reads it, after the checks that SciPy leaves out."""

import io
import re

import scipy.io

from sensornet.files import limits
from sensornet.files.origin import Origin
from sensornet.support.arrays import Floats, Sparse

_BANNER = re.compile(rb"\s*[^\n]{0,16}%%MatrixMarket", re.I)
_STRAY = re.compile(rb"(?m)^(?![ \t]*%)[-+.\deE \t]*+[^\n]")
_INDEX_ZERO = re.compile(rb"\n[ \t]*(0[ \t]+\d|\d+[ \t]+0\b)")
_NUMBERS_LINE = re.compile(rb"(?m)^[ \t]*[-+.\d]")


def is_matrix_market(text: bytes) -> bool:
    return _BANNER.match(text) is not None


def read_matrix_market(text: bytes, origin: Origin, *, only_links: bool) -> Floats | Sparse:
    _require_plain_numbers(text, origin)
    _refuse_index_zero(text, origin)
    banner, _, body = text.strip().partition(b"\n")
    # Told of integers, SciPy would drop any fraction.
    kind = banner.lower().replace(b"integer", b"real").split()[1:]
    text = b"%%MatrixMarket " + b" ".join(kind) + b"\n" + body + b"\n"
    with origin.parsing("Matrix Market"):
        rows, columns, entries, layout, _, symmetry = scipy.io.mminfo(io.BytesIO(text))
        origin.check_size(max(rows, columns, entries), limits.CELLS, "cells")
        if layout == "array":
            _require_whole_array(body, rows, columns, symmetry, origin)
        matrix = scipy.io.mmread(io.BytesIO(text))
    origin.numbers_nodes = layout == "coordinate"
    if layout == "coordinate" and not only_links and matrix.tocsr().nnz < matrix.nnz:
        cause = f"this {symmetry} Matrix Market file gives an entry twice"
        raise origin.error(cause, 'Give each once. Only a "general" file has both triangles')
    origin.note("Read a Matrix Market file.")
    return matrix


def _require_plain_numbers(text: bytes, origin: Origin) -> None:
    """SciPy stops at the first character that is no part of a number, so it reads 1,5 as 1."""
    if stray := _STRAY.search(text):
        row = text.count(b"\n", 0, stray.start()) + 1
        cause = "a line of this Matrix Market file holds more than plain numbers"
        raise origin.error(cause, "Write them with decimal points and blanks between", f"row {row}")


def _refuse_index_zero(text: bytes, origin: Origin) -> None:
    if (size := _NUMBERS_LINE.search(text)) and _INDEX_ZERO.search(text, size.end()):
        setting = origin.setting(skip=text.count(b"\n", 0, size.end()) + 1)
        cause = "this Matrix Market file has a row or column 0, but the format counts from 1"
        raise origin.error(cause, f"To read its numbers as the nodes' ids, set {setting}")


def _require_whole_array(
    body: bytes, rows: int, columns: int, symmetry: str, origin: Origin
) -> None:
    """Given a triangle of the wrong size, SciPy writes past the end of its array and crashes."""
    if symmetry == "general":
        needed = rows * columns
    else:
        diagonal = 0 if symmetry == "skew-symmetric" else rows
        needed = rows * (rows - 1) // 2 + diagonal if rows == columns else 0
    given = sum(1 for _ in _NUMBERS_LINE.finditer(body)) - 1  # the first line gives the size
    if not needed or given != needed:
        cause = f"{given} values do not make a {symmetry} Matrix Market array of {rows} × {columns}"
        raise origin.error(cause, "Correct the line that gives its size, or save it again")
