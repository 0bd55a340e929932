"""The kinds of value that scenario keys take: times, ids, files and users' functions."""

import numbers
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    WithJsonSchema,
)
from pydantic_core import PydanticCustomError

from sensornet.scenario.paths import is_file, names_several
from sensornet.scenario.section import Section
from sensornet.scenario.source import File
from sensornet.support import limits
from sensornet.support.limits import MAGNITUDE
from sensornet.support.words import composed

_UNITS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0, "": 1.0}
_UNITS |= {"min": 60.0, "h": 3600.0, "d": 86400.0}
_TIME = re.compile(rf"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*({'|'.join(_UNITS)})\s*")

scenario_folder: ContextVar[Path] = ContextVar("scenario_folder", default=Path())


@contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    """Resolve the relative paths of all sections built inside against `folder`."""
    token = scenario_folder.set(folder)
    try:
        yield
    finally:
        scenario_folder.reset(token)


def nanoseconds(seconds: float) -> int:
    return round(seconds * 1e9)


def in_seconds(value: Any) -> Any:
    """A time, as a number of seconds. Anything else stays as it is."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, str) and (match := _TIME.fullmatch(value)):
        return float(match[1]) * _UNITS[match[2]]
    return value


def _seconds(value: Any) -> Any:
    if isinstance(seconds := in_seconds(value), numbers.Real):
        return seconds
    raise PydanticCustomError("duration_type", "not a time")


def _not_huge(value: float) -> float:
    if abs(value) > MAGNITUDE:
        raise ValueError(f"{value:g} is past the limit of {MAGNITUDE:g}; use other units")
    return value


def _not_tiny(value: float) -> float:
    if value < 1 / MAGNITUDE:
        raise ValueError(f"{value:g} is below the limit of {1 / MAGNITUDE:g}; use other units")
    return value


def _node_id(value: Any) -> Any:
    return composed(str(value)) if isinstance(value, numbers.Integral | str) else value


def _source(value: Any) -> Any:
    """A `File` with absolute paths, or the user's own table, array or graph."""
    folder = scenario_folder.get()

    def is_path(item: Any) -> bool:
        if not isinstance(item, str | Path) or item == "":
            return False
        return bool(Path(item).suffix) or is_file(folder / item) or names_several(folder / item)

    if is_path(value) or (isinstance(value, list | tuple) and value and all(map(is_path, value))):
        value = {"file": value}
    if isinstance(value, dict):
        value = File.model_validate(value)
    if isinstance(value, File):
        return value.under(folder)
    if getattr(value, "ndim", 0) or hasattr(value, "adjacency"):
        return value
    raise PydanticCustomError("file_type", "not a file")


class Custom(Section):
    """A user's function. Every other key is passed to it by name, and can be swept."""

    model_config = ConfigDict(extra="allow")

    function: Callable[..., Any]
    """A step, a generator, a loss model or a source of data, as the guides describe."""

    def bound(self) -> Callable[..., Any]:
        return partial(self.function, **(self.model_extra or {}))


def _custom(value: Any) -> Any:
    if isinstance(value, dict) and "function" in value:
        return Custom.model_validate(value)
    if callable(value):
        return Custom(function=value)
    if isinstance(value, Custom):
        return value
    raise PydanticCustomError("custom_type", "not a function")


_TIME_SCHEMA = WithJsonSchema({"type": ["number", "string"], "title": "time"})
Duration = Annotated[float, Field(ge=0, le=limits.SECONDS), BeforeValidator(_seconds), _TIME_SCHEMA]
Interval = Annotated[
    float, Field(ge=1e-6, le=limits.SECONDS), BeforeValidator(_seconds), _TIME_SCHEMA
]
NodeId = Annotated[
    str, BeforeValidator(_node_id), WithJsonSchema({"type": ["integer", "string"], "title": "id"})
]
Probability = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Amount = Annotated[float, AfterValidator(_not_huge)]
Scale = Annotated[Positive, AfterValidator(_not_huge), AfterValidator(_not_tiny)]
Count = Annotated[int, Field(ge=1)]
Source = Annotated[Any, PlainValidator(_source, json_schema_input_type=str | File)]
Sources = Annotated[Any, PlainValidator(_source, json_schema_input_type=str | list[str] | File)]
# Functions exist only in scripts, so a scenario file's schema matches nothing here.
UsersFunction = Annotated[Custom, PlainValidator(_custom), WithJsonSchema({"not": {}})]
