"""What a searched key may take. The optimizer sees each as a number from 0 to 1."""

import math
import numbers
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sensornet.errors import InputError
from sensornet.scenario.overrides import parse_setting

_NUMBER = r"\s*([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?)\s*"


class Range(NamedTuple):
    """Even in the logarithm, if it is positive."""

    low: float
    high: float
    is_whole: bool = False

    def at(self, share: float) -> float:
        low, high = self.low, self.high + self.is_whole
        value = low * (high / low) ** share if low > 0 else low + (high - low) * share
        kept = min(max(math.floor(value) if self.is_whole else short(value), low), self.high)
        return int(kept) if self.is_whole else float(kept)

    @property
    def landmarks(self) -> Sequence[float]:
        return 0.0, 1.0

    def holds(self, value: Any) -> bool:
        return isinstance(value, int | float) and self.low <= value <= self.high


class Choice(NamedTuple):
    """A value that is listed twice is tried twice as often."""

    values: Sequence[Any]

    def at(self, share: float) -> Any:
        return self.values[min(int(share * len(self.values)), len(self.values) - 1)]

    @property
    def landmarks(self) -> Sequence[float]:
        return [(place + 0.5) / len(self.values) for place in range(len(self.values))]

    def holds(self, value: Any) -> bool:
        return isinstance(value, str | int | float | None) and value in self.values


SearchRange: TypeAlias = Range | Choice


def short(value: float) -> float:
    """Three digits, so that what is scored is what a person reads in the file."""
    return float(f"{value:.3g}")


def parse_range(text: str) -> tuple[str, Any]:
    """`KEY=LOW..HIGH` gives a pair. Anything else is read as by `--set`."""
    key, equals, rest = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--vary {text}: write KEY=LOW..HIGH, KEY=[A, B] or KEY=VALUE")
    if ends := re.fullmatch(rf"{_NUMBER}\.\.{_NUMBER}", rest):
        low, high = (int(e) if e.lstrip("+-").isdecimal() else float(e) for e in ends.groups())
        return key.strip(), (low, high)
    if re.fullmatch(r"[-+\d.eE\s]*\.\.[-+\d.eE\s]*", rest):
        raise InputError(f"--vary {text}: a range needs a number at each end, as in 1e-4..1e-3")
    try:
        return parse_setting(text)
    except InputError as error:
        raise InputError(str(error).replace("--set", "--vary", 1)) from None


def search_range_of(key: str, given: Any, *, is_real: bool) -> SearchRange:
    """A pair is a range, a list holds choices, and any other value is the only choice."""
    if not isinstance(given, tuple):
        values = list(given) if isinstance(given, list | range | np.ndarray) else [given]
        if not values:
            raise InputError(f"vary {key}: the list is empty; give it a value")
        return Choice([_plain(key, value) for value in values])
    if len(given) != 2 or not all(isinstance(e, numbers.Real) and math.isfinite(e) for e in given):
        raise InputError(f"vary {key}: a range is two finite numbers; put choices in a list")
    low, high = given
    if low > high:
        raise InputError(f"vary {key}: the range from {low:g} to {high:g} is empty; swap its ends")
    return Range(low, high, not is_real and all(isinstance(e, numbers.Integral) for e in given))


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, np.generic):
        return _plain(key, value.item())
    if isinstance(value, dict):
        return {name: _plain(key, item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(key, item) for item in value]
    if not isinstance(value, str | int | float | None):
        raise InputError(
            f"vary {key}: choices are numbers, words and tables. Put a function in the algorithm "
            "that you tune, and vary its keys"
        )
    return None if value == "none" else value
