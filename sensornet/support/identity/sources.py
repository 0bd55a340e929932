"""Describe a function's code by its syntax, which unlike bytecode is alike in every Python 3."""

import ast
import linecache
import tokenize
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Any, TypeAlias

Definition: TypeAlias = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


@lru_cache(maxsize=4096)
def syntax_of(code: CodeType) -> str | None:
    if (node := definition_of(code)) is None:
        return None
    return ascii(_plain([type(node).__name__, node.args, node.body]))


@lru_cache(maxsize=256)
def definition_of(code: CodeType) -> Definition | None:
    """None if the source is not at hand, or has been edited since the code was compiled."""
    try:
        tree, codes = _compiled(_text(code.co_filename))
    except (SyntaxError, ValueError):
        return None
    if code not in codes:
        return None
    found = [node for node in ast.walk(tree) if _starts_like(node, code)]
    if len(found) > 1:  # lambdas on one line; of nested ones, the walk gives the innermost last
        found = [node for node in found if _spans(node, code)]
    return found[-1] if found and isinstance(found[-1], Definition) else None


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        # From Python 3.14, annotations are code too.
        if isinstance(constant, CodeType) and constant.co_name != "__annotate__":
            yield from nested(constant)


def _text(name: str) -> str:
    try:
        with tokenize.open(name) as file:
            return file.read()
    except OSError:
        return "".join(linecache.getlines(name))  # a notebook's cell


@lru_cache(maxsize=16)
def _compiled(text: str) -> tuple[ast.Module, set[CodeType]]:
    with warnings.catch_warnings(action="ignore"):  # the user saw them when it was first compiled
        return ast.parse(text), set(nested(compile(text, "", "exec", dont_inherit=True)))


def _starts_like(node: ast.AST, code: CodeType) -> bool:
    if isinstance(node, ast.Lambda):
        return (code.co_name, code.co_firstlineno) == ("<lambda>", node.lineno)
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        first = min(part.lineno for part in (node, *node.decorator_list))
        return (code.co_name, code.co_firstlineno) == (node.name, first)
    return False


def _spans(node: Any, code: CodeType) -> bool:
    """Whether any of the code's instructions comes from this lambda's body."""
    body = node.body
    start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    return any(
        start <= (line, column) < (last_line, last_column) <= end
        for line, last_line, column, last_column in code.co_positions()
        if column is not None
    )


def _plain(part: Any) -> Any:
    """Empty fields are left out, since later versions add such fields."""
    if isinstance(part, list):
        return [_plain(item) for item in part]
    if not isinstance(part, ast.AST):
        return part
    if isinstance(part, ast.arg) and _is_step_node(part.annotation):
        part = ast.arg(part.arg)  # a hint for editors, which should not orphan a results folder
    fields = [(name, value) for name, value in ast.iter_fields(part) if value not in (None, [])]
    return type(part).__name__, sorted((name, _plain(value)) for name, value in fields)


def _is_step_node(annotation: ast.expr | None) -> bool:
    """Other annotations count, as they do in the fingerprints of users' existing folders."""
    if annotation is None:
        return False
    return ast.unparse(annotation).strip("'").rpartition(".")[2] == "StepNode"
