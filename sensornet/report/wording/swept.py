"""A sweep's keys and their values."""

from typing import Any

from sensornet.report.wording.text import is_known, point_name, shortened, swept_value
from sensornet.results.store import Results, swept_keys
from sensornet.scenario.overrides import swept_number


def values_of(results: Results, key: str) -> dict[str, Any]:
    """The key's distinct values, by name and in the order given."""
    values = (facts["swept"][key] for facts in results.manifest["points"])
    return {swept_value(value): value for value in values}


def numbers_of(results: Results, key: str) -> dict[str, float] | None:
    """The same as numbers, with times in seconds, if they all are numbers."""
    numbers = {name: swept_number(key, value) for name, value in values_of(results, key).items()}
    is_numeric = all(is_known(n) and not isinstance(n, bool) for n in numbers.values())
    return numbers if is_numeric else None


def varied_keys(results: Results) -> list[str]:
    """The swept keys that take more than one value."""
    return [key for key in swept_keys(results) if len(values_of(results, key)) > 1]


def only_swept_value(results: Results, point: int) -> str:
    """As in " with links.loss = 0.1"; nothing where several keys would make it too long to read."""
    key, *others = varied_keys(results)
    name = point_name({key: results.manifest["points"][point]["swept"][key]})
    return "" if others else f" with {shortened(name, 80)}"


def main_key(results: Results) -> str:
    """The numeric key with the most values, if there is one."""
    return max(
        varied_keys(results),
        key=lambda key: (numbers_of(results, key) is not None, len(values_of(results, key))),
    )
