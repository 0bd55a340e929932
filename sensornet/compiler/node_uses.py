"""Find which attributes of its node a step uses. Bytecode serves, since a worker has no source."""

import dis
import inspect
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Any

from sensornet.compiler.reach import as_written, functions_of
from sensornet.support.identity.sources import nested

_GLOBAL, _RESULT = "<a global>", "<a result>"


def attributes_used(step: Callable[..., Any]) -> set[str]:
    """Exact for a step that keeps its node to itself. If it passes the node on, any variable
    might hold it, except for globals and the step's other arguments."""
    functions = functions_of(step)
    if not functions:
        return set()
    own = functions[0].__code__
    node = next(iter(inspect.signature(as_written(step), follow_wrapped=False).parameters), None)
    arguments = own.co_varnames[: own.co_argcount + own.co_kwonlyargcount]
    uses = [use for code in nested(own) for use in _uses(code)]
    if node in arguments and (node, None) not in uses:
        return {attribute for owner, attribute in uses if owner == node and attribute}

    others = {*arguments, *own.co_freevars} if node in arguments else set()
    uses = [use for use in _uses(own) if use[0] == node or use[0] not in others]
    for code in (code for function in functions for code in nested(function.__code__)):
        if code is not own:
            uses += _uses(code)
    return {attribute for owner, attribute in uses if owner != _GLOBAL and attribute}


def _uses(code: CodeType) -> Iterator[tuple[str, str | None]]:
    """Each variable with the attribute that is taken of it, or with None if it is used whole."""
    owner = _RESULT
    for each in dis.get_instructions(code):
        if each.opname in ("EXTENDED_ARG", "COPY"):  # a copy is how `a.b += c` starts
            continue
        if each.is_jump_target:  # as after `(a if b else c)`
            yield owner, None
            owner = _RESULT
        if each.opname in ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR"):
            yield owner, each.argval
            owner = _GLOBAL if owner == _GLOBAL and each.opname != "STORE_ATTR" else _RESULT
            continue
        yield owner, None
        owner = _GLOBAL if each.opname == "LOAD_GLOBAL" else _RESULT
        if "LOAD_FAST" in each.opname or each.opname == "LOAD_DEREF":
            # From Python 3.13, one instruction can serve two variables.
            *earlier, owner = each.argval if isinstance(each.argval, tuple) else (each.argval,)
            yield from ((variable, None) for variable in earlier)
