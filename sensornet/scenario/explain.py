"""Turn a failed validation into one sentence that names the key and the cause."""

import difflib
import re
import reprlib
from collections.abc import Iterable
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

# Errors that only say "this is not the form meant", with the form that each stands for.
_FORMS = {
    "float_type": "a number",
    "float_parsing": "a number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "string_type": "text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "tuple_type": "a list",
    "list_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
    "callable_type": "a Python function",
    "file_type": "a file that exists",
    "custom_type": "a Python function",
    "duration_type": 'a time such as "2 ms"',
}

_DECIMAL_COMMA = "write decimals with a point"
# Slips in a line of TOML, with their remedies. The first that fits is given.
_SLIPS = {
    r"^\s*\[(algorithm|failure)\]": "write this heading in double brackets",
    r"^[^#]*[“”‘’\xa0]": "retype it with straight quotes and plain spaces",
    r"^[^#]*=\s*[-+]?\d+,\d": _DECIMAL_COMMA,
    r'^[^#]*=\s*"[^"]*\\': "write paths with / in place of \\",
    r"^[^#]*=\s*(True|False)\b": "write true and false in lower case",
    r"^[^#=]*=\s*([^\W\d]|[\d.]+\s*[a-zµ]+\s*(#|$))": "put text and times in quotes",
}


def nearest(word: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    close = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.5)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices[:30])}"


def explain(error: ValidationError, keys: Any) -> str:
    """Describe the most telling fault. A key that takes several forms fails once for each."""
    problems = [(_path(problem, keys), problem) for problem in error.errors()]
    first_path = problems[0][0]
    related = [
        (path, problem) for path, problem in problems if path[: len(first_path)] == first_path
    ]
    path, problem = max(related, key=lambda item: (len(item[0]), not _form(item[1])))
    if _form(problem):
        forms = dict.fromkeys(_form(other) for place, other in related if place == path)
        cause = f"should be {' or '.join(forms)}, not {reprlib.repr(problem['input'])}"
    else:
        cause = _cause(problem)
    if remedy := _remedy([other for place, other in related if place == path]):
        cause = f"{cause}; {remedy}"
    return f"{'.'.join(path)}: {cause}" if path else cause


def explain_toml(error: str, text: str) -> str:
    """The parser's complaint, with the line that it points at and the likely remedy."""
    place = re.search(r"at line (\d+)", error)
    if place is None:
        return error
    line = text.split("\n")[int(place[1]) - 1].strip()[:100]
    remedies = [f"; {remedy}" for slip, remedy in _SLIPS.items() if re.search(slip, line)]
    return f"{error} in {line!r}{''.join(remedies[:1])}"


def _remedy(problems: list[ErrorDetails]) -> str:
    """What to write instead, where all the forms of one key fail for a common slip."""
    value, kinds = problems[0]["input"], {problem["type"] for problem in problems}
    if isinstance(value, str) and kinds & {"float_parsing", "duration_type"}:
        if re.fullmatch(r"[-+]?\d+,\d+\s*[a-zµ]*", value):
            return _DECIMAL_COMMA
        if value.endswith("%"):
            return "write a fraction, such as 0.3 for 30%"
        if "duration_type" in kinds:
            return "the units are ns, us, ms, s, min, h and d"
    if kinds == {"tuple_type"}:
        is_table = isinstance(value, dict)
        return "put it in [ ], or its heading in [[ ]]" if is_table else "put it in [ ]"
    if kinds == {"string_type"} and isinstance(value, int | float):
        return "put it in quotes"
    return ""


def _form(problem: ErrorDetails) -> str:
    if problem["type"] == "literal_error":
        return str(problem["ctx"]["expected"])
    return _FORMS.get(problem["type"], "")


def _cause(problem: ErrorDetails) -> str:
    context = problem.get("ctx", {})
    match problem["type"]:
        case "value_error":
            return str(context["error"])
        case "missing":
            return f"{problem['loc'][-1]} is missing"
        case "union_tag_not_found":
            return f"{context['discriminator']} is missing"
        case "union_tag_invalid":
            return f"{context['tag']!r} is unknown; choose from {context['expected_tags']}"
        case "too_short" | "string_too_short" if not len(problem["input"]):
            return "cannot be empty"
        case "too_short":
            return f"should list at least {context['min_length']} items"
        case "too_long":
            return f"should list at most {context['max_length']:,} items"
        case "less_than_equal":
            return f"{problem['input']!r} is past the limit of {context['le']:,}"
    return f"{problem['msg'].removeprefix('Input ')}, not {reprlib.repr(problem['input'])}"


def _path(problem: ErrorDetails, keys: Any) -> list[str]:
    """The user's own dotted key: pydantic's location without the names of the forms it tried."""
    path = []
    for part in problem["loc"]:
        if isinstance(keys, dict) and part in keys:
            keys = keys[part]
            path.append(str(part))
        elif isinstance(keys, list | tuple) and isinstance(part, int) and part < len(keys):
            keys = keys[part]
            path.append(str(keys.get("label") or part if isinstance(keys, dict) else part))
    return path
