"""A scenario's values as plain data, which changes whenever their content does."""

import inspect
import json
from pathlib import Path
from typing import Any

import numpy as np

from sensornet.scenario.overrides import swept_number
from sensornet.scenario.paths import short_names
from sensornet.scenario.section import Section
from sensornet.scenario.source import File
from sensornet.support.identity.digests import digest, file_digest


def plain(value: Any) -> Any:
    """JSON data. Files, arrays, graphs and functions appear as hashes of their content."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, File):  # by name and content alone, so that a study may move
        hashed = {"file": value.title.name, "sha256": _content_digest(value)}
        return value.model_dump(exclude_defaults=True) | hashed
    if isinstance(value, Section):
        return {key: plain(item) for key, item in value}
    if type(value) is dict:
        return {str(key): plain(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, Path):
        return str(value)
    named = value if inspect.isroutine(value) or inspect.isclass(value) else type(value)
    return {"object": named.__name__, "sha256": digest(value)}


def _content_digest(file: File) -> str:
    """Among several files, names and order count too: they may give the nodes and the times."""
    paths = file.paths()
    if not file.is_several:
        return file_digest(paths[0])
    return digest(list(zip(short_names(paths), map(file_digest, paths), strict=True)))


def cell(key: str, swept: Any) -> Any:
    """A swept value as one cell of a table."""
    data = plain(swept_number(key, swept))
    return json.dumps(data, ensure_ascii=False) if isinstance(data, dict | list | None) else data
