"""Which character parts the cells of a text."""

import re
from collections import Counter

from sensornet.files.origin import Origin
from sensornet.files.tables.header import Vocabulary, count_known, is_datum

BLANKS = " "
_SEPARATORS = "\t;|,"  # a comma loses ties, because it may be a decimal mark
_DECIMAL_COMMA = re.compile(r"[-+]?[\d.]+,\d+([eE][-+]?\d+)?")
_QUOTED = re.compile(r'(?<![^\s,;|])"[^"]*"')  # not the seconds of 45°10'30"
_CONVINCING = 2 / 3  # a share of the lines, or of the columns


def detect_separator(lines: list[str], vocabulary: Vocabulary, origin: Origin) -> str:
    """The separator that gives the most lines the same number of cells."""
    best = max(_SEPARATORS, key=lambda separator: _agreement(lines, separator))
    if 2 * sum(best in line for line in lines) < len(lines):
        # Under a lone column name, spaces are part of the cells.
        lone = len(lines[0].split()) == 1 and count_known(lines[:1], vocabulary)
        spaced = 2 * sum(len(line.split()) > 1 for line in lines) >= len(lines)
        return BLANKS if spaced and not lone else best
    if _agreement(lines, BLANKS) > _agreement(lines, best) and any(
        best not in line and count_known(line.split(), vocabulary) > 1 for line in lines
    ):
        return BLANKS
    return _commas_or_blanks(lines, vocabulary, origin) if best == "," else best


def split_line(line: str, separator: str) -> list[str]:
    """One line's cells, good enough for counting them and for recognising names."""
    if '"' in line:
        line = _QUOTED.sub(lambda quoted: quoted[0].replace(separator, ""), line)
    return line.split() if separator == BLANKS else line.split(separator)


def _agreement(lines: list[str], separator: str) -> int:
    widths = Counter(len(split_line(line, separator)) for line in lines)
    return max((count for width, count in widths.items() if width > 1), default=0)


def _commas_or_blanks(lines: list[str], vocabulary: Vocabulary, origin: Origin) -> str:
    """A comma may be a decimal mark or part of an id, and a blank part of an id or a time."""
    commas = _agreement(lines, ",")
    decimal = any(_DECIMAL_COMMA.fullmatch(word) for line in lines for word in line.split())
    if decimal and (origin.options.decimal == "," or _agreement(lines, BLANKS) >= commas):
        return BLANKS
    blanks = _agreement([re.sub(r"\s*,\s*", ",", line) for line in lines], BLANKS)
    # A title or an odd line may fit either, so blanks need not fit quite as many lines.
    if (
        not blanks
        or blanks < _CONVINCING * commas
        or count_known(split_line(lines[0], ","), vocabulary)
    ):
        return ","
    for separator in (",", BLANKS):
        if _sense(lines, separator) >= _CONVINCING:
            return separator
    if blanks >= commas:
        remedy = f'Set {origin.key}.separator to " " or ","'
        origin.warn("its cells were split at the commas, but blanks would fit too", remedy)
    return ","


def _sense(lines: list[str], separator: str) -> float:
    """The share of the columns that hold numbers or dates, or ids that another column has too."""
    rows = [[cell.strip('" \t\n') for cell in split_line(line, separator)] for line in lines]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    columns = list(zip(*(row for row in rows if len(row) == width), strict=True))
    homes = Counter(cell for column in columns for cell in set(column))

    def makes_sense(column: tuple[str, ...]) -> bool:
        return 2 * sum(map(is_datum, column)) > len(column) or any(homes[c] > 1 for c in column)

    return sum(map(makes_sense, columns)) / width
