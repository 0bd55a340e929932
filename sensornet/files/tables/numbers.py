"""Numbers as people write them: either decimal mark, grouped digits, units and missing values."""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sensornet.errors import InputError
from sensornet.files.origin import Origin
from sensornet.files.tables.grid import Texts, cell_text, flags, matching
from sensornet.support.arrays import Flags, Floats

# Makes the error for the first flagged cell, from a cause and a remedy.
Refusal: TypeAlias = Callable[[Flags, str, str], InputError]
Units: TypeAlias = Mapping[str, float]

SECONDS: Units = {
    **dict.fromkeys(["", "s", "sec", "seconds"], 1.0),
    **{"ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0},
}
RATIO: Units = {"": 1.0, "%": 0.01}
DRIFT: Units = {**RATIO, "s/s": 1.0, "ppm": 1e-6, "ppb": 1e-9}
JOULES: Units = {"": 1.0, "j": 1.0, "joules": 1.0, "mj": 1e-3, "kj": 1e3, "wh": 3600.0, "mwh": 3.6}
COULOMBS: Units = {"mah": 3.6, "ah": 3600.0}
MISSING_MARKS = frozenset(
    {"", "-", "--", "---", "–", "—", "?", ".", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "nat"}
    | {"null", "none", "nil", "missing", "\\n", "#n/a", "#div/0!", "#value!", "#num!", "#ref!"}
)
# As NumPy, MATLAB and R write them.
COMPLEX = r"\(?[-+]?[\d.]+([eE][-+]?\d+)? ?[-+] ?-?[\d.]+([eE][-+]?\d+)?[ij]\)?"
ONLY_REAL = "Supply real numbers, such as the real and the imaginary parts apart"

_OTHER_MARK = {".": ",", ",": "."}


def is_missing(cells: Texts, origin: Origin) -> Flags:
    marks = MISSING_MARKS | {cell_text(mark).lower() for mark in origin.options.missing}
    return flags(pc.is_in(pc.utf8_lower(cells), pa.array(sorted(marks))))


def holds_numbers(cells: Texts) -> bool:
    """Whether a column is meant to be numeric, judged by half of its first cells."""
    head = pc.replace_substring(cells[:100], "−", "-")
    real = rf"({_pattern('.')}|{_pattern(',')})\s*[a-zµ%]{{0,3}}"
    return bool(matching(head, f"{real}|{COMPLEX}").mean() >= 0.5)


def parse_numbers(cells: Texts, whole_table: Texts, origin: Origin, refuse: Refusal) -> Floats:
    """Finite numbers, with NaN where missing. The rest of the table may settle the decimal mark."""
    values = plain_numbers([cells], len(cells), whole_table, origin)
    if values is not None:
        return values
    cells = pc.if_else(is_missing(cells, origin), None, cells)
    if (infinite := matching(cells.fill_null(""), r"(?i)[-+]?inf(inity)?")).any():
        raise refuse(infinite, "is not finite", _correct_or_mark(origin))
    values = _written_numbers(cells, whole_table, origin, refuse)
    if np.isinf(values).any():
        raise refuse(np.isinf(values), "is not finite", _correct_or_mark(origin))
    return _without_codes(values, origin)


def plain_numbers(
    batches: Iterable[Texts], count: int, whole_table: Texts, origin: Origin
) -> Floats | None:
    """A fast path for the usual file, in which no comma casts doubt on the decimal point."""
    if origin.options.decimal == "," or pc.any(pc.match_substring(whole_table, ",")).as_py():
        return None
    values, start = np.empty(count), 0
    for cells in batches:
        try:
            numbers = _to_floats(pc.if_else(is_missing(cells, origin), None, cells))
        except pa.ArrowInvalid:
            return None
        values[start : start + len(cells)] = _without_codes(numbers, origin)
        start += len(cells)
    return None if np.isinf(values).any() else values


def _without_codes(values: Floats, origin: Origin) -> Floats:
    codes = [mark for mark in origin.options.missing if not isinstance(mark, str)]
    return np.where(np.isin(values, codes), np.nan, values)


def split_units(cells: Texts, units: Units, default: float) -> tuple[Texts, Floats]:
    """Cells such as "2 ms" without their units, and the factor that each unit stands for."""
    cells, factors = pc.utf8_lower(cells), np.full(len(cells), default)
    suffixed = np.flatnonzero(matching(cells, r".*\d\s*[a-zµ%]+"))
    if not suffixed.size:
        return cells, factors
    names = "|".join(filter(None, units))
    for unit in filter(None, units):
        factors[matching(cells, rf".*\d\s*{unit}")] = units[unit]
    return pc.replace_substring_regex(cells, rf"(\d)\s*({names})$", r"\1"), factors


def _written_numbers(cells: Texts, whole_table: Texts, origin: Origin, refuse: Refusal) -> Floats:
    cells = pc.replace_substring(cells, "−", "-")
    filled = cells.fill_null("0")
    fits = {mark: matching(filled, _pattern(mark)) for mark in _OTHER_MARK}
    if (wrong := ~(fits["."] | fits[","])).any():
        if (unreal := matching(filled, COMPLEX)).any():
            raise refuse(unreal, "is a complex number", ONLY_REAL)
        raise refuse(wrong, "is not a number", _correct_or_mark(origin))
    settle = f'Set {origin.key}.decimal to "." or ","'
    mark = origin.options.decimal or _evident_mark(filled)
    if mark is None:
        # Other columns may hold ids such as "1.5": too weak a reason to read 1,250 as thousands.
        mark = _evident_mark(whole_table) or "."
        if (doubtful := matching(filled, f".*[{_OTHER_MARK[mark]}].*") & fits[mark]).any():
            raise refuse(doubtful, "may have a decimal mark or a thousands separator", settle)
    if not fits[mark].all():
        cause = f"does not have the decimal mark {mark!r}"
        raise refuse(~fits[mark], cause, f"{settle}, and use that mark throughout")
    ungrouped = pc.replace_substring_regex(cells, _grouping(mark), "")
    return _to_floats(pc.replace_substring(ungrouped, mark, "."))


def _correct_or_mark(origin: Origin) -> str:
    return f"Correct it, or list it in {origin.key}.missing if it marks a missing value"


def _evident_mark(cells: Texts) -> str | None:
    """The decimal mark of most cells that can be read in only one way."""
    marked = cells.filter(pc.match_substring_regex(cells, "[.,]"))
    points, commas = (int(matching(marked, _pattern(mark)).sum()) for mark in ".,")
    if points == commas:
        return None
    return "." if points > commas else ","


def _grouping(mark: str) -> str:
    return f"[{_OTHER_MARK[mark]} '’\u00a0\u202f]"


def _pattern(mark: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}({_grouping(mark)}\d{{3}})+)"
    return rf"[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?"


def _to_floats(cells: Texts) -> Floats:
    return np.asarray(cells.cast(pa.float64()).to_numpy(zero_copy_only=False))
