"""Read a scenario from a TOML file, a Python script or a shipped name."""

import codecs
import os
import runpy
import sys
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sensornet.errors import InputError, describe_error
from sensornet.scenario.explain import explain_toml
from sensornet.scenario.overrides import overridden, with_settings
from sensornet.scenario.schema import Scenario
from sensornet.scenario.shipped import locate
from sensornet.scenario.values import relative_to
from sensornet.support import limits

ScenarioLike = Scenario | str | Path


def read_scenario(scenario: ScenarioLike, settings: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario, and apply any changes to it.

    The keys and their values are validated. To validate the files that they name, use `check`.

    Args:
        scenario: A `Scenario`, the path of a TOML file, or the name of a shipped scenario, such as
            `"bandwidth"`. It can also be the path of a Python script that defines `scenario`,
            which is then run. The command `sensornet list` prints the shipped names.
        settings: Changes, as a dictionary from dotted keys to values. They are applied in order.
            `"links.loss"` is the key `loss` of the table `links`. An item of a list goes by its
            label or by its position from 0, and `*` means all items, as in `"algorithm.atc.step"`,
            `"failure.0.end"` and `"algorithm.*.missing"`. Setting a swept key takes it out of the
            sweep.

    Returns:
        The `Scenario` with those changes. The one that you gave stays as it was.

    Raises:
        InputError: The scenario cannot be found or read, or has a wrong key or value.

    Example:
        >>> import sensornet
        >>> settings = {"links.loss": 0.1, "algorithm.atc.step": 0.0002}
        >>> scenario = sensornet.read_scenario("bandwidth", settings)
        >>> scenario.links.loss, scenario.algorithm[0].step
        (0.1, 0.0002)
    """
    settings = {} if settings is None else settings
    if not isinstance(settings, Mapping) or not all(isinstance(key, str) for key in settings):
        raise InputError('settings should map dotted keys to values, as in {"links.loss": 0.1}')
    if isinstance(scenario, Scenario):
        return overridden(scenario, settings)
    if not isinstance(scenario, str | os.PathLike):
        kind = type(scenario).__name__
        raise InputError(f"scenario should be a Scenario, a path or a shipped name, not {kind}")
    path = locate(scenario)
    with blaming(scenario), relative_to(path.resolve().parent):
        if path.suffix.lower() == ".py":
            return overridden(_run_script(path), settings)
        return Scenario(**with_settings(_read_toml(path), settings))


@contextmanager
def blaming(scenario: ScenarioLike) -> Iterator[None]:
    """Put the scenario's file name in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        if isinstance(scenario, Scenario):
            raise
        raise InputError(f"{scenario}: {error}") from None


def _read_toml(path: Path) -> dict[str, Any]:
    limits.refuse_past(limits.SCENARIO_BYTES, path.stat().st_size, "bytes", "is this a scenario?")
    try:
        text = _decode(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")
        return tomllib.loads(text)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {explain_toml(str(error), text)}") from None


def _decode(raw: bytes) -> str:
    marked = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if marked else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None


def _run_script(path: Path) -> Scenario:
    # As when Python runs it, a script can import the modules beside it.
    folder = str(path.resolve().parent)
    sys.path.insert(0, folder)
    try:
        names = runpy.run_path(str(path))
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(describe_error(error)) from error
    finally:
        # Its functions and the workers may still import from there, but it must shadow nothing.
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)
    scenario = names.get("scenario")
    if not isinstance(scenario, Scenario):
        raise InputError("a script must define `scenario = sensornet.Scenario(...)`")
    return scenario
