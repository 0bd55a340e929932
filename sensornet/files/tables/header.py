"""Telling title rows, the header and the data apart."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from sensornet.files.tables.numbers import COMPLEX, MISSING_MARKS
from sensornet.support.words import composed

# From sensornet's name for a column to its other spellings, best first and as `plain` gives them.
Vocabulary: TypeAlias = Mapping[str, tuple[str, ...]]

# As `plain` gives them. pandas and R write row labels under no name, or as "Unnamed: 0".
ROW_LABELS = ("", "unnamed0", "index", "idx", "nr", "no", "num", "number")

_UNIT = re.compile(r"(?<=\S)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]$")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
# Only after these words: "node_s" is an id.
_SUFFIX = re.compile(
    r"(?i)(time|stamp|delay|latency|period|offset|drift|battery|capacity|variance)"
    r"[_ ]([mµun]?s|pp[mb]|[mk]?j|m?[aw]h|db)$"
)
_DATUM = re.compile(
    r"[-+−]?[.,]?\d[-+\d.,:/ eETZ%]*|(?=.*\d:\d\d|.*\d[ ,-]+\w+[ ,-]+\d{4}).{,40}|" + COMPLEX
)


def plain(name: str) -> str:
    """A column's name without its case, punctuation or unit: "Node ID" is "nodeid"."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", _bracketed(name))).casefold()


def unit_of(name: str) -> str:
    """The "ms" of "delay (ms)", "delay [ms]" or "delay_ms"."""
    found = _UNIT.search(_bracketed(name))
    return found[1] if found else ""


def spellings(name: str, vocabulary: Vocabulary) -> tuple[str, ...]:
    return (plain(name), *vocabulary[name])


def count_known(cells: Iterable[str], vocabulary: Vocabulary) -> int:
    names = {plain(cell) for cell in cells}
    return sum(not names.isdisjoint(spellings(name, vocabulary)) for name in vocabulary)


def is_datum(cell: str) -> bool:
    """Whether a cell looks like a number or a date."""
    return _DATUM.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    return not is_datum(cell) and cell.lower() not in MISSING_MARKS


def find_start(rows: list[list[str]], vocabulary: Vocabulary) -> tuple[int, bool]:
    """Where the table starts among a file's first rows, and whether it starts with a header."""
    # A word that every row has, as in "a to b", names no column.
    fillers = set.intersection(*map(set, rows)) if len(set(map(tuple, rows))) > 2 else set()
    known = [
        count_known(set(row) - fillers, vocabulary) if _could_be_header(row, rows) else 0
        for row in rows
    ]
    if max(known) > 1:
        return known.index(max(known)), True
    body = rows[len(rows) // 2 :]
    numeric = _numeric_columns(body)
    usual = Counter(_extent(row) for row in reversed(body)).most_common(1)[0][0]
    widest = max(map(len, body))

    def has_misplaced_words(row: list[str]) -> bool:
        return any(is_word(cell) for column, cell in enumerate(row) if column in numeric)

    def is_title(row: list[str]) -> bool:
        filled = [cell for cell in row if cell]
        if not filled or not is_word(filled[0]):
            return False
        if len(filled) == 1:
            return usual > 1
        return has_misplaced_words(row) and not usual <= _extent(row) <= widest

    start = next((index for index, row in enumerate(rows) if not is_title(row)), 0)
    first = rows[start]
    return start, bool(known[start]) or (
        has_misplaced_words(first) and not any(map(is_datum, first))
    )


def _bracketed(name: str) -> str:
    return _SUFFIX.sub(r"\1 (\2)", composed(name).strip().translate(_WIDE_BRACKETS))


def _could_be_header(row: list[str], rows: list[list[str]]) -> bool:
    """Not if it holds data, nor if its names all recur: nodes may be called "tx" and "rx"."""
    if any(map(is_datum, row)):
        return False
    return not set(row) <= {cell for other in rows if other != row for cell in other}


def _numeric_columns(rows: list[list[str]]) -> set[int]:
    cells = [(column, cell) for row in rows for column, cell in enumerate(row)]
    worded = {column for column, cell in cells if is_word(cell)}
    return {column for column, cell in cells if is_datum(cell)} - worded


def _extent(row: list[str]) -> int:
    return max((column for column, cell in enumerate(row, 1) if cell), default=0)
