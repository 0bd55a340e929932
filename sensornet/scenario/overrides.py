"""Change a scenario by dotted keys: `--set` and sweeps."""

import inspect
import itertools
import math
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sensornet.errors import InputError
from sensornet.scenario.explain import nearest
from sensornet.scenario.paths import is_file
from sensornet.scenario.schema import Scenario, joined_keys
from sensornet.scenario.section import Section
from sensornet.scenario.source import File
from sensornet.scenario.values import in_seconds, relative_to
from sensornet.support import limits

# Their values are names, however much they look like numbers, dates or paths.
_NAMING_KEYS = ("title", "label", "match", "node", "centre", "time", "sheet", "variable", "lead")


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split `KEY=VALUE`. The value is TOML, and a bare word is a string."""
    key, equals, text = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {setting}: write KEY=VALUE, such as links.loss=0.1")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError as error:
        if text.lstrip().startswith(("[", "{")):
            raise InputError(f"--set {setting}: not a TOML value ({error})") from None
        value = text.strip()
    if _takes_a_name(key.strip()):
        is_delimited = text.lstrip().startswith(("[", "{", '"', "'"))
        return key.strip(), value if is_delimited else text.strip()
    # On a command line, a path that leads to a file from here means that file.
    if isinstance(value, str) and Path(value).suffix and is_file(value):
        value = str(Path(value).resolve())
    return key.strip(), value


def swept_number(key: str, value: Any) -> Any:
    """A swept time in seconds, so that it sorts and plots. Any other value stays as it is."""
    return value if _takes_a_name(key) else in_seconds(value)


def _takes_a_name(key: str) -> bool:
    return key.rpartition(".")[2] in _NAMING_KEYS


def with_settings(keys: dict[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's keys with some replaced. Setting a swept key takes it out of the sweep."""
    for key, value in settings.items():
        sweep = joined_keys(keys.get("sweep", {}))
        if not isinstance(sweep, dict):
            raise InputError("sweep: should be a table of dotted keys")
        if key.startswith("sweep."):
            keys = keys | {"sweep": sweep | {key.removeprefix("sweep.").strip("\"'"): value}}
        else:
            rest = {k: values for k, values in sweep.items() if not f"{k}.".startswith(f"{key}.")}
            keys = _assigned(keys | {"sweep": rest}, key, value, key)
    return keys


def overridden(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    with relative_to(scenario._folder):
        return Scenario(**with_settings(scenario.given(), settings))


def sweep_points(scenario: Scenario) -> list[tuple[dict[str, Any], Scenario]]:
    """Each combination of swept values, with its scenario. The last key varies fastest."""
    count = math.prod(len(values) for values in scenario.sweep.values())
    limits.refuse_past(limits.SWEEP_POINTS, count, "sweep points", "sweep fewer values")
    points = []
    for values in itertools.product(*scenario.sweep.values()):
        swept = dict(zip(scenario.sweep, values, strict=True))
        try:
            points.append((swept, overridden(scenario, swept | {"sweep": {}})))
        except InputError as error:
            raise InputError(f"sweep: {error}") from None
    return points


def _assigned(holder: Any, path: str, value: Any, key: str) -> Any:
    """A copy of `holder` with `value` at the dotted `path`."""
    if not path:
        return value
    if isinstance(holder, list | tuple):
        return _assigned_in_list(list(holder), path, value, key)
    name, _, rest = path.partition(".")
    if isinstance(holder, Section):
        holder = holder.given()
    elif isinstance(holder, str) and name in File.model_fields:
        holder = {"file": holder}
    elif isinstance(holder, str) and key.removesuffix(f".{path}").endswith((".update", ".combine")):
        holder = {"rule": holder}
    elif callable(holder):
        holder = {"function": holder}
    elif not isinstance(holder, dict):
        holder = {}
    inner = holder.get(name, [] if key == path and name in ("algorithm", "failure") else None)
    return holder | {name: _assigned(inner, rest, value, key)}


def _assigned_in_list(items: list[Any], path: str, value: Any, key: str) -> Any:
    """Items go by label, by position from 0, or all at once as `*`. One past the end appends."""
    labels = [
        item.get("label") if isinstance(item, dict) else getattr(item, "label", None)
        for item in items
    ]
    # A label may itself hold dots, so take the longest that fits.
    fitting = [text for text in labels if text and f"{path}.".startswith(f"{text}.")]
    name = max(fitting, key=len) if fitting else path.partition(".")[0]
    if fitting:
        chosen = [labels.index(name)]
    elif name == "*":
        if not items:
            raise InputError(f"{key}: that list is empty; write 0 in place of * to add an item")
        chosen = list(range(len(items)))
    elif name.isdecimal() and int(name) <= len(items):
        chosen = [int(name)]
        items += [None] * (int(name) == len(items))
    elif key.endswith(f".strategy.{path}") and not name.isdecimal():
        return _assigned_in_step(items, path, value, key)
    else:
        names = [str(label or position) for position, label in enumerate(labels)] or ["0"]
        raise InputError(f"{key}: there is no {name!r} in that list; {nearest(name, names)}")
    for position in chosen:
        items[position] = _assigned(items[position], path[len(name) + 1 :], value, key)
    return items


def _assigned_in_step(steps: list[Any], path: str, value: Any, key: str) -> Any:
    """A function's keys keep their dotted names when it becomes one step of a strategy's list."""
    position = _step_with_key(steps, path.partition(".")[0], key)
    steps[position] = _assigned(steps[position], path, value, key)
    if path == "function" and inspect.isgeneratorfunction(value):
        return steps[position]  # a generator does its own sending, so it is the whole strategy
    return steps


def _step_with_key(steps: list[Any], name: str, key: str) -> int:
    """The position of the one step of a strategy that has the key `name`."""
    positions = [position for position, step in enumerate(steps) if name in _keys_of(step)]
    if not positions:
        known = sorted({each for step in steps for each in _keys_of(step)})
        advice = f"; {nearest(name, known)}" if known else ""
        raise InputError(
            f"{key}: no step of that strategy has the key {name!r}{advice} "
            f"(to add it, give the step's position: strategy.N.{name})"
        )
    if len(positions) > 1:
        choices = " or ".join(f"strategy.{position}.{name}" for position in positions)
        raise InputError(f"{key}: several steps have the key {name!r}; write {choices}")
    return positions[0]


def _keys_of(step: Any) -> list[str]:
    if isinstance(step, Section):
        return list(step.given())
    if isinstance(step, dict):
        return list(step)
    return ["function"] if callable(step) else []
