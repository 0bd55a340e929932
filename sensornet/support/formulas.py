"""Keeping a spreadsheet from running the text of a CSV file as a formula."""

import re

# The comment by which a file tells its reader to undo `escaped`.
ESCAPE_NOTICE = "# An apostrophe was put before each id that a spreadsheet would run as a formula"

# Text that already has apostrophes there gets one more, so that escaping can be undone.
_FORMULA = re.compile(r"'*(\s*[-=+@]|[\t\r])")


def escaped(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unescaped(text: str) -> str:
    return text.removeprefix("'") if _FORMULA.match(text) else text
