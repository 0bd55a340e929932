"""Write the scenario reference and the JSON Schema from the schema's own source."""

import json
from pathlib import Path
from typing import Any

from sensornet import Scenario

INTRODUCTION = """\
# Scenario keys

<!-- Written by `make reference` from sensornet/scenario. Edit that, not this. -->

A scenario is a TOML file, or a Python script that defines `scenario = sensornet.Scenario(...)`
with the same keys. An unknown key is an error. Each section below is one table. For example, the
keys of [Network](#network) go under `[network]` in TOML, and in `network={...}` in Python.

An editor can complete and check a TOML scenario. Start the file with `#:schema PATH`, where PATH
leads to [scenario.schema.json](../scenario.schema.json).

## Kinds of value

| Kind | How to write it |
|---|---|
| time | A number of seconds, or text such as `"2 ms"`. The units are ns, us, ms, s, min, h and d. |
| id | A node's id as in your files, such as `7` or `"kitchen"`. Nodes that sensornet places are \
numbered from 1. |
| file | A path relative to the scenario, or a [File](#file) table. Python may give a DataFrame, \
an array or a NetworkX graph in its place. See [Input files](files.md). |
| function | In a script, a function or `{"function": f, ...}`. The other keys of that dictionary \
are passed to `f`. See [Steps](steps.md). |

## Dotted keys

`--set`, `[sweep]` and the `settings` of Python name a key by its path, with dots.

| Example | What it names |
|---|---|
| `links.loss` | The key `loss` of the table `[links]` |
| `algorithm.asc.threshold.gamma` | A key of the algorithm whose label is `asc` |
| `failure.0.end` | A key of the first failure. A position one past the end adds an item. |
| `algorithm.*.missing` | That key in every algorithm |
| `algorithm.consensus.strategy.gain` | A setting of one of your steps. You may leave out the \
step's position if exactly one step in the list has that key. |
| `sweep.links.loss` | A list of values to sweep that key over |

Setting a key that is swept takes it out of the sweep. With `--set`, a path to a file may also be
relative to the current folder.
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
    """Two columns, so that the table can be read on a phone."""
    lines = [f"## {name}", "", schema["description"], "", "| Key | Meaning |", "|---|---|"]
    for key, entry in schema["properties"].items():
        meaning = entry.get("description", "").replace("\n", " ")
        facts = [f"*Takes:* {', '.join(forms(entry))}."]
        default = entry.get("default")
        if key in schema.get("required", ()):
            facts.append("*Required.*")
        elif default not in (None, [], "") and not isinstance(default, dict):
            facts.append(f"*Default:* `{json.dumps(default)}`.")
        lines.append(f"| `{key}` | {'<br>'.join(filter(None, [meaning, ' '.join(facts)]))} |")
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
        "reference/scenario.md": "\n".join(parts),
        "scenario.schema.json": json.dumps(schema, indent=1, ensure_ascii=False) + "\n",
    }


if __name__ == "__main__":
    for name, text in files().items():
        (Path(__file__).parents[1] / name).write_text(text, encoding="utf-8")
