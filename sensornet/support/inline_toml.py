"""A value as TOML on one line, as people write it. tomli_w would give a table its own section."""

import re
from typing import Any

import tomli_w

_BARE_KEY = re.compile(r"\w+", re.ASCII)


def inline_toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{_key(key)} = {inline_toml(inner)}" for key, inner in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline_toml, value))}]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").removesuffix("\n")


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else inline_toml(key)
