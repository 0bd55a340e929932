"""Splitting text into rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from sensornet.files import limits
from sensornet.files.formats.separators import BLANKS, detect_separator, split_line
from sensornet.files.origin import Origin
from sensornet.files.tables.grid import Row
from sensornet.files.tables.header import Vocabulary, count_known
from sensornet.support.formulas import ESCAPE_NOTICE, unescaped

Line = tuple[int, str]

_SAMPLE_LINES = 200
# Not "#N/A" or "#DIV/0!", which are missing values. A K7 trace opens with a line of JSON.
_COMMENT = re.compile(r'\s*(#(?!N/A|[A-Z/0]+!)|%|//|```|\{\s*")')


def split_text(text: bytes, vocabulary: Vocabulary, origin: Origin) -> Iterator[Row]:
    """The rows of UTF-8 text, without blank lines and comments."""
    origin.spend(text.count(b"\n"), limits.LINES, "lines")
    if origin.options.layout == "neighbours" and origin.options.separator == BLANKS:
        # As in `a: [b, c]`, or in `a,"b,c"` from a spreadsheet.
        text = re.sub(rb'"[^"\n]*"', lambda m: m[0][1:-1] if b"," in m[0] else m[0], text)
        text = re.sub(rb"[][,;]", b" ", text)
    lines = _lines(text, origin)
    head = list(islice(lines, _SAMPLE_LINES))
    # Where every row starts so, the sign belongs to the ids.
    numbered = len(head) > 1 and all(re.match(r"#\d", line) for _, line in head[1:])
    content = chain(head, lines) if numbered else _without_comments(chain(head, lines), origin)
    sample = list(islice(content, _SAMPLE_LINES))
    if not sample:
        return
    texts = [line for _, line in sample]
    separator = origin.options.separator or detect_separator(texts, vocabulary, origin)
    if separator != BLANKS:
        origin.check_size(text.count(separator.encode()), limits.CELLS, "cells")
    header = _commented_header(head, sample[0], separator, vocabulary)
    is_escaped = any(line.startswith(ESCAPE_NOTICE) for _, line in head)
    for number, cells in _parse(chain(header, sample, content), separator, origin):
        if any(map(str.strip, cells)):
            yield number, list(map(unescaped, cells)) if is_escaped else cells


def _lines(text: bytes, origin: Origin) -> Iterator[Line]:
    stream = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8")
    for number, line in islice(enumerate(stream, 1), origin.options.skip, None):
        origin.check_size(len(line), limits.LINE_CHARACTERS, "characters in a line")
        if not line.isspace():
            yield number, line


def _without_comments(lines: Iterable[Line], origin: Origin) -> Iterator[Line]:
    comments = 0
    for line in lines:
        if _COMMENT.match(line[1]):
            comments += 1
            if line[1].lstrip().startswith("{"):
                origin.json_lines.append(line[1])
        else:
            yield line
    origin.note_ignored("Comment lines", comments)


def _commented_header(
    head: list[Line], first: Line, separator: str, vocabulary: Vocabulary
) -> list[Line]:
    """The comment just above the table if it names the columns, as `numpy.savetxt` has it."""
    for number, comment in [line for line in head if line[0] < first[0]][-1:]:
        bare = comment.lstrip("#%/ ")
        names, cells = split_line(bare, separator), split_line(first[1], separator)
        known = count_known(names, vocabulary)
        opens = count_known(names[:1], vocabulary)
        if len(names) == len(cells) and (known > 1 or (opens and separator != BLANKS)):
            return [] if count_known(cells, vocabulary) else [(number, bare)]
    return []


def _parse(lines: Iterable[Line], separator: str, origin: Origin) -> Iterator[Row]:
    numbers: list[int] = []  # of the lines in the current row: a quoted cell may span several

    def feed() -> Iterator[str]:
        for number, line in lines:
            numbers.append(number)
            yield line.replace("\t", " ").strip() if separator == BLANKS else line
        if numbers:
            raise csv.Error("a quotation mark is never closed")

    try:
        for cells in csv.reader(feed(), delimiter=separator, skipinitialspace=True):
            yield numbers[0], cells
            numbers.clear()
    except csv.Error as error:
        remedy = "Check the row's quotation marks"
        raise origin.error(str(error), remedy, f"row {numbers[0]}") from error
