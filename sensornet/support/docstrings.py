"""Put the docstrings of a class's attributes into its own docstring, where `help` shows them.

Editors read an attribute's docstring from the source, but Python itself throws it away.
"""

import ast
import inspect
import re
import sys
from collections.abc import Mapping
from itertools import pairwise
from textwrap import indent
from typing import TypeVar

Class = TypeVar("Class", bound=type)

EXAMPLE = "\n\nExample:\n"


def with_section(docstring: str, heading: str, meanings: Mapping[str, str]) -> str:
    """The docstring with one more section, in Google's style, ahead of its example."""
    introduction, mark, example = inspect.cleandoc(docstring).partition(EXAMPLE)
    entries = [f"    {name}:\n{indent(meaning, ' ' * 8)}" for name, meaning in meanings.items()]
    return "\n".join([introduction, "", f"{heading}:", *entries]) + mark + example


def lists_attributes(cls: Class) -> Class:
    """A decorator that gives a class's docstring the section "Attributes"."""
    try:
        module = inspect.getsource(sys.modules[cls.__module__])
    except OSError:  # an application can be packed without its source
        return cls
    # Optimisation: inspect.getsource(cls) would parse the whole module at each import.
    source = re.search(rf"^class {cls.__name__}\b.*?(?=^\S|\Z)", module, re.MULTILINE | re.DOTALL)
    if source and cls.__doc__:  # python -OO drops docstrings
        cls.__doc__ = with_section(cls.__doc__, "Attributes", _attribute_docstrings(source[0]))
    return cls


def _attribute_docstrings(source: str) -> dict[str, str]:
    (definition,) = ast.parse(source).body
    assert isinstance(definition, ast.ClassDef)
    found = {}
    for statement, following in pairwise(definition.body):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                found[name] = inspect.cleandoc(text)
    return found
