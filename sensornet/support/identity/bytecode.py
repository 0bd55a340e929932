"""Read from a function's bytecode which names it uses, changes and imports."""

import dis
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.util import resolve_name
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

from sensornet.support.identity.sources import nested

_CHANGING_METHODS = {"add", "append", "clear", "extend", "insert", "pop", "setdefault", "update"}


class Usage(NamedTuple):
    names: set[str]  # globals and attributes alike
    globals: set[str]
    changed: set[str]  # variables that outlive a call and are set, or any whose items are
    shared: set[str]  # attributes that are set on a class or a global
    imports: list[tuple[str, tuple[str, ...] | None, int]]  # module, members, leading dots


@lru_cache(maxsize=4096)
def usage_of(outer: CodeType) -> Usage:
    usage = Usage(set(), set(), set(), set(), [])
    for code in nested(outer):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        usage.names.update(code.co_names)
        usage.globals.update(s.argval for s in steps if s.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
        usage.changed.update(_changed(steps))
        usage.shared.update(_set_on_others(steps))
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                usage.imports.append((step.argval, members.argval, level.argval))
    return usage


def imported_by(
    function: FunctionType, is_wanted: Callable[[str], bool] = lambda _: True
) -> Iterator[ModuleType]:
    """The modules that a function imports as it runs, among those whose full names are wanted."""
    around = function.__globals__
    for name, members, level in usage_of(function.__code__).imports:
        with suppress(Exception):  # the run reports it, with its line
            if is_wanted(resolve_name("." * level + name, around.get("__package__"))):
                yield __import__(name, around, None, members or (), level)


def _changed(steps: list[dis.Instruction]) -> Iterator[str]:
    # In `cache[key] = value`, the store starts at the same place in the source as `cache` does.
    item_stores = {_start(step) for step in steps if step.opname == "STORE_SUBSCR"} - {None}
    for step, following in pairwise(steps):
        if step.opname in ("STORE_GLOBAL", "STORE_DEREF"):
            yield step.argval
        elif step.opname.startswith(("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST")):
            is_member = following.opname in ("LOAD_ATTR", "LOAD_METHOD")
            if is_member and following.argval in _CHANGING_METHODS:
                yield step.argval
            if not is_member and _start(step) in item_stores:
                yield step.argval


def _set_on_others(steps: list[dis.Instruction]) -> set[str]:
    others = {
        _start(step)
        for step in steps
        if step.opname.startswith("LOAD_GLOBAL") or step.argval in ("cls", "type", "__class__")
    } - {None}
    return {step.argval for step in steps if step.opname == "STORE_ATTR" and _start(step) in others}


def _start(step: dis.Instruction) -> tuple[int | None, int] | None:
    place = step.positions
    return (place.lineno, place.col_offset) if place and place.col_offset is not None else None
