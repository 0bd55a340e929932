"""Find the kept attributes that a step uses where NumPy takes no float.

Those keep the type of their first value. All others are floats, so that `keeps(total=0)` can
take a fraction. An attribute that this misses gets an error that says what to write.
"""

import ast
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from sensornet.compiler.reach import functions_of
from sensornet.support.identity.sources import definition_of

_ON_BITS = (ast.BitAnd, ast.BitOr, ast.BitXor, ast.LShift, ast.RShift)
_STAYS_WHOLE = (ast.Add, ast.Sub, ast.Mult, ast.FloorDiv, ast.Mod, *_ON_BITS)
_GIVE_WHOLE = ("min", "max", "abs", "minimum", "maximum", "clip")  # only if they are given that


def used_as_indices(step: Callable[..., Any]) -> set[str]:
    """As an index or a mask, in a `range`, or with an operator on bits."""
    definitions = [definition_of(function.__code__) for function in functions_of(step)]
    own = (
        [each.arg for each in definitions[0].args.args[:2]]
        if definitions and definitions[0]
        else []
    )
    nodes = {"node", *[name for name in own if name != "self"][:1]}  # what they call the node
    return {name for each in filter(None, definitions) for name in _used_in(each, nodes)}


def _used_in(definition: Any, nodes: set[str]) -> Iterator[str]:
    values = _values_of_variables(definition)
    waiting = [part for syntax in ast.walk(definition) for part in _must_be_whole(syntax)]
    for syntax in waiting:  # which grows
        match syntax:
            case ast.Attribute(ast.Name(owner), name) if owner in nodes:
                yield name
            case ast.Name(name):
                waiting += values.pop(name, [])
            case ast.BinOp(left, operator, right) if isinstance(operator, _STAYS_WHOLE):
                waiting += left, right
            case ast.UnaryOp(ast.USub(), inner) | ast.Subscript(inner):
                waiting.append(inner)
            case ast.Call(function, items) if _name_of(function) in _GIVE_WHOLE:
                waiting += items
            case ast.Tuple(items):
                waiting += items
            case ast.Slice(lower, upper, stride):
                waiting += filter(None, (lower, upper, stride))


def _must_be_whole(syntax: ast.AST) -> list[ast.expr]:
    match syntax:
        case ast.Subscript(_, index):
            return [index]
        case ast.Call(ast.Name("range"), bounds):
            return bounds
        case ast.Call(ast.Attribute(ast.Name("np"), "take" | "delete"), [_, places, *_]):
            return [places]
        case ast.UnaryOp(ast.Invert(), operand):
            return [operand]
        case ast.BinOp(left, operator, right) | ast.AugAssign(left, operator, right):
            return [left, right] if isinstance(operator, _ON_BITS) else []
    return []


def _name_of(function: ast.expr) -> str:
    return getattr(function, "id", None) or getattr(function, "attr", "")


def _values_of_variables(definition: ast.AST) -> dict[str, list[ast.expr]]:
    """What each local variable starts as, or runs over. One that starts twice is left out."""
    values, starts = defaultdict[str, list[ast.expr]](list), defaultdict[str, int](int)
    for syntax in ast.walk(definition):
        match syntax:
            case ast.Name(name, ast.Store()):
                starts[name] += 1
            case ast.AugAssign(ast.Name(name)):
                starts[name] -= 1
            case ast.Assign([ast.Name(name)], value) if name in _variables_in(value):
                starts[name] -= 1
            case ast.Assign([ast.Name(name)], value) | ast.For(ast.Name(name), value):
                values[name].append(value)
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(items)):
                for target, item in zip(targets, items, strict=False):
                    values[getattr(target, "id", "")].append(item)
    return {name: found for name, found in values.items() if starts[name] == 1}


def _variables_in(value: ast.expr) -> set[str]:
    return {syntax.id for syntax in ast.walk(value) if isinstance(syntax, ast.Name)}
