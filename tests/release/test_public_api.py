"""What programs may rely on. A line may be added to the pinned list, but never changed."""

import inspect
import json
from pathlib import Path

import typer

import sensornet
from sensornet.cli import app

PINNED = Path(__file__).with_name("public_api.txt")
# Each of these has a line of its own.
LATER_KEYWORDS = {
    "rank": ("together", "add", "out", "overwrite"),
    "tune": ("robust",),
    "plot": ("score",),
    "compare": ("score",),
}


def signature(function, names=None):
    """By default with the arguments of the release that brought the function."""
    later = LATER_KEYWORDS.get(function.__name__, ())
    given = inspect.signature(function).parameters
    parameters = [given[name] for name in names or given if names or name not in later]
    bare = [parameter.replace(annotation=inspect.Parameter.empty) for parameter in parameters]
    return str(inspect.Signature(bare))


def words(schema):
    if isinstance(schema, dict):
        own = [*schema.get("enum", []), *([schema["const"]] if "const" in schema else [])]
        return own + [word for value in schema.values() for word in words(value)]
    return [word for item in schema for word in words(item)] if isinstance(schema, list) else []


def surface():
    for name in sensornet.__all__:
        value = getattr(sensornet, name)
        yield f"{name}{signature(value)}" if inspect.isfunction(value) else name
        for keyword in LATER_KEYWORDS.get(name, ()):
            yield f"{name}{signature(value, [keyword])}"
    for owner in (sensornet.Results, sensornet.Node, sensornet.Link, sensornet.StepNode):
        yield from (f"{owner.__name__}.{name}" for name in owner.__annotations__)
    for names in (None, LATER_KEYWORDS["compare"]):
        yield f"Results.compare{signature(sensornet.Results.compare, names)}"
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"sensornet {name} {parameter.opts[0]}" for parameter in command.params)
        yield f"sensornet {name}"
    schema = sensornet.Scenario.model_json_schema()
    for table, keys in (schema["$defs"] | {"Scenario": schema}).items():
        for key, entry in keys["properties"].items():
            default = entry.get("default")
            is_plain = isinstance(default, str | int | float)
            yield f"[{table}] {key}" + (f" = {json.dumps(default)}" if is_plain else "")
            yield from (f"[{table}] {key} takes {word}" for word in words(entry))


def test_the_public_surface_is_as_pinned():
    assert sorted(surface()) == PINNED.read_text("utf-8").splitlines()
