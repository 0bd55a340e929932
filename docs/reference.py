"""Write the scenario reference and the JSON Schema from the schema's own source."""

import json
from pathlib import Path
from typing import Any

from sensornet import Scenario

INTRODUCTION = """\
# Scenario reference

<!-- Written by `make reference` from sensornet/scenario. Edit that, not this. -->

A scenario is a TOML file, or a Python script that defines `scenario = sensornet.Scenario(...)`
with the same keys. An unknown key is an error. For completion and checks in an editor, start the
file with `#:schema PATH`, where PATH leads to [scenario.schema.json](scenario.schema.json).

| Kind of value | Written as |
|---|---|
| time | Seconds, or text such as `"2 ms"`. The units are ns, us, ms, s, min, h and d. |
| id | A node's id as in your files: `7` or `"kitchen"`. Placed nodes are numbered from 1. |
| file | A path relative to the scenario, or a [File](#file) table. Python may give a DataFrame, \
array or NetworkX graph instead. See [input files](files.md). |
| function | In a script: a function, or `{"function": f, ...}`, whose other keys are \
passed to `f`. See [your own algorithm](own-algorithm.md). |

`--set` and `[sweep]` take dotted keys, such as `links.loss`. An item of a list goes by its label or
its position from 0, and `*` means all: `algorithm.asc.threshold.gamma`, `failure.0.end`,
`algorithm.*.missing`. A position one past the end adds an item. In a strategy's list of steps, you
may leave out the position if exactly one step has the key: `algorithm.consensus.strategy.gain`.
Setting a swept key takes it out of the sweep, and `sweep.KEY=[...]` adds one. With `--set`, a path
may also be relative to the current folder.
"""
WORDS = {"integer": "whole number", "string": "text", "boolean": "true or false", "object": "table"}


def json_schema() -> dict[str, Any]:
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema"
    } | Scenario.model_json_schema()


def forms(schema: dict[str, Any]) -> list[str]:
    """The ways in which a value can be written."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return [f"[{name}](#{name.lower()})"]
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        found = list(dict.fromkeys(form for choice in choices for form in forms(choice)))
        return ["file"] if found == ["text", "[File](#file)"] else _with_files(found)
    if "not" in schema:
        return ["function"]
    if "const" in schema or "enum" in schema:
        return [f'`"{word}"`' for word in schema.get("enum", [schema.get("const")])]
    if isinstance(schema["type"], list):
        return ["time" if "number" in schema["type"] else "id"]
    if schema["type"] == "array":
        return [f"list of {' or '.join(forms(schema.get('items') or schema['prefixItems'][0]))}"]
    return [] if schema["type"] == "null" else [WORDS.get(schema["type"], schema["type"])]


def _with_files(found: list[str]) -> list[str]:
    if "[File](#file)" not in found:
        return found
    return [form for form in found if form not in ("text", "[File](#file)")] + ["file"]


def section(name: str, schema: dict[str, Any]) -> str:
    lines = [f"## {name}", "", schema["description"], "", "| Key | Value | Default | Meaning |"]
    lines.append("|---|---|---|---|")
    for key, entry in schema["properties"].items():
        default = entry.get("default")
        shown = (
            "" if default in (None, []) or isinstance(default, dict) else f"`{json.dumps(default)}`"
        )
        shown = "required" if key in schema.get("required", ()) else shown
        meaning = entry.get("description", "").replace("\n", " ")
        lines.append(f"| `{key}` | {', '.join(forms(entry))} | {shown} | {meaning} |")
    return "\n".join(lines) + "\n"


def sections(name: str, tables: dict[str, Any], done: set[str]) -> list[str]:
    """A table's section, followed by those of the tables inside it."""
    done.add(name)
    written = [section(name, tables[name])]
    text = json.dumps(tables[name])
    for inner in sorted(tables, key=lambda inner: text.find(f'/$defs/{inner}"')):
        if f'/$defs/{inner}"' in text and inner not in done:
            written += sections(inner, tables, done)
    return written


def files() -> dict[str, str]:
    schema = json_schema()
    tables = schema["$defs"] | {"Scenario": {k: v for k, v in schema.items() if k != "$defs"}}
    parts = [INTRODUCTION, *sections("Scenario", tables, {"File"}), section("File", tables["File"])]
    return {
        "scenario.md": "\n".join(parts),
        "scenario.schema.json": json.dumps(schema, indent=1, ensure_ascii=False) + "\n",
    }


if __name__ == "__main__":
    for name, text in files().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")
