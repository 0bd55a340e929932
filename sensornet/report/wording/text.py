"""Numbers and names as they are shown to people."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

ABSENT = "–"
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_PREFIXES = dict(zip(range(-3, 5), ["n", "µ", "m", "", "k", "M", "G", "T"], strict=True))


def is_known(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def number(value: Any, form: str) -> str:
    return format(value, form) if is_known(value) else ABSENT


def quantity(value: Any, unit: str) -> str:
    """Three digits with an SI prefix, as in 4.90 MB."""
    if not is_known(value):
        return ABSENT
    if value == 0:
        return f"0 {unit}"
    rounded = float(f"{value:.3g}")
    thousands = min(max(math.floor(math.log10(abs(rounded)) / 3), -3), 4)
    if unit == "B" and value == int(value) < 1000:
        return f"{int(value)} B"
    return f"{rounded / 1000**thousands:#.3g}".rstrip(".") + f" {_PREFIXES[thousands]}{unit}"


def percentage(share: Any) -> str:
    return f"{100 * share:.3g}%" if is_known(share) else ABSENT


def seconds(value: Any) -> str:
    return f"{value:,.10g} s" if is_known(value) else ABSENT


def with_margin(level: Any, high: Any, sign: str = "") -> str:
    """A level in dB, and half of its interval where it has one."""
    margin = f" ± {high - level:.2f}" if is_known(high) else ""
    return number(level, f"{sign}.2f") + margin


def printable(text: str) -> str:
    """Control characters are spelled out, so that a name cannot steer a terminal or break SVG."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def shortened(text: str, length: int) -> str:
    """The middle goes, since names in a family tend to differ at their ends."""
    text, half = printable(text), length // 2
    return text if len(text) <= length else f"{text[:half]}…{text[half + 1 - length :]}"


def quoted(label: str) -> str:
    return f"“{shortened(label, 40)}”"


def listed(items: Sequence[str], most: int | None = None) -> str:
    """As in "a, b and c", or "a, b and 5 more" if there are over `most`."""
    if most and len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def swept_value(value: Any) -> str:
    match value:
        case {"file": name, "sha256": _}:
            return str(name)
        case {"object": name, "sha256": digest}:
            return f"{name} {digest[:6]}"
        case {"model": name, **rest}:
            return f"{name}: {swept_value(rest)}"
        case dict():
            return ", ".join(f"{k} {swept_value(v)}" for k, v in value.items() if v is not None)
        case list():
            return f"[{', '.join(map(swept_value, value))}]"
        case float():
            return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value)


def point_name(swept: Mapping[str, Any]) -> str:
    return "; ".join(f"{key} = {swept_value(value)}" for key, value in swept.items())
