"""Say why a user's step is left to Python: the line, the call, and a rewrite that compiles."""

import linecache
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sensornet.compiler import reach
from sensornet.compiler.users.conditions import StoppedError

_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_PLACE = re.compile(r'File "([^"]+)", line (\d+)')
_LONGEST_QUOTE = 100
_LOOP = "write it with other NumPy calls, or as a loop"

# For what Numba lacks, by a part of its name.
_REWRITES = {
    "einsum": "write it with @, * and .sum(axis=…)",
    r"\b[rc]_": "use np.concatenate or np.column_stack",
    "fft": "multiply by the transform's matrix, kept in a global array",
    "trim_mean": "use np.sort(x, axis=0)[k:-k].mean(axis=0)",
    "scipy.linalg": "use np.linalg",
    "scipy.special": "use math, such as math.erf, entry by entry",
    r"\b(tile|repeat)": "let the arrays broadcast, or use np.outer",
    "flip": "use a slice, such as x[::-1]",
    "diff": "use slices, such as x[1:] - x[:-1]",
    "copyto|put": "assign to a slice, as in x[:] = y",
    "close": "give the tolerances as floats",
    "heaviside|select|piecewise": "use np.where",
    "squeeze": "take the one row, as in x[0]",
    r"^(nan)?(sum|prod|mean|var|std|median|(arg)?(min|max)|any|all|norm|average)$": (
        "give it float64 values, at most one axis, and no dtype"
    ),
    "Generator": "draw with single numbers as parameters, and scale the result",
}
# Numba's words for the commonest causes, and plainer ones.
_CAUSES = {
    r"(?:Unknown attribute|Cannot resolve setattr:.*\)\.)\W*(\w+)\W* (?:of type node_of|=)": (
        "node.{} is unknown; declare it with @sensornet.keeps"
    ),
    r"<function as_nothing": "it returns something; assign to node.estimate instead",
    r"<function conformed|<function as_like": (
        "the node cannot take this value; give it real numbers in the attribute's shape"
    ),
    r"(?:Untyped global name|Type of free variable) '(\w+)'": (
        "compiled code cannot use {}; make it a number, an array or a NamedTuple, or pass it as "
        'a key beside "function"'
    ),
    r"Cannot determine Numba type of <class '(?:.*\.)?(\w+)'": (
        "compiled code takes no {} as a setting; pass a number, an array or a NamedTuple"
    ),
    r"Cannot unify .* for '(?:closure\w*?_v\d+_)?([A-Za-z_]\w*)": (
        "{} holds values of two kinds; start it as what it becomes, such as np.zeros(size)"
    ),
    r"Cannot unify|Can't unify": "a value can be of two kinds; give both the same shape",
    r"(?:Cannot type|constant).*reflected (?:list|set)|'reflected (?:list|set).*constant": (
        "compiled code takes no list or set from outside; make it an array or a tuple"
    ),
    r"Cannot capture": "compiled code passes on no function with local variables; use a loop",
    r"Int value is too large": "a whole number outgrows 64 bits; write 2.0 ** k for 2 ** k",
    r"reshape\(\) supports contiguous": "compiled code reshapes no view; add .copy() before it",
    r"(?:[gs]etitem)": "compiled code cannot take this index; use int(x), a slice or one array",
}
_UNKNOWN_CALL = re.compile(
    r"Use of unsupported NumPy function '(?P<numpy>[\w.]+)'"
    r"|Unknown attribute '(?P<member>\w+)' of type (?:Module\(<module '(?P<module>[\w.]+)')?"
    r"|No implementation of function .*?<(?:function|built-in \w+|class|ufunc) '?(?P<name>[\w.]+)"
)


def why_not_compiled(step: Callable[..., Any], error: BaseException) -> str:
    """From the pages that Numba writes."""
    text, functions = _COLOURS.sub("", str(error)), reach.functions_of(step)
    files = {function.__code__.co_filename for function in functions}
    places = [(f, int(line)) for f, line in _PLACE.findall(text) if _is_among(f, files)]
    code = functions[0].__code__
    file, line = places[0] if places else (code.co_filename, code.co_firstlineno)
    return f"{place_of(file, line, is_quoted=bool(places))}: {_cause(text, error)}"


def _is_among(file: str, files: set[str]) -> bool:
    """Numba gives paths from the working folder."""
    return Path(file).resolve() in {Path(each).resolve() for each in files}


def _cause(text: str, error: BaseException) -> str:
    lines = (
        line for line in text.splitlines() if not line.startswith(("Failed in ", "During: ", "- "))
    )
    first = next(filter(str.strip, lines), type(error).__name__).strip()
    if refusal := re.search("refused: (.*)", text):
        return refusal[1]
    for pattern, plainly in _CAUSES.items():
        if found := re.search(pattern, first):
            return plainly.format(*found.groups())
    if not (call := _UNKNOWN_CALL.search(first)):
        return f"Numba says “{first.rstrip('.:')}”; {_LOOP}"
    name = ".".join(filter(None, call.group("numpy", "module", "member", "name")))
    name = re.sub(r"^numpy\.", "np.", name).replace("NumPyRandomGeneratorType_", "Generator.")
    rewrite = next((text for part, text in _REWRITES.items() if re.search(part, name)), _LOOP)
    return f"compiled code has no {name}{' for these arguments' * bool(call['name'])}; {rewrite}"


def why_it_stopped(step: Callable[..., Any], error: Exception, where: str) -> str:
    if isinstance(error, StoppedError):
        name, line, cause = error.args
        for code in (function.__code__ for function in reach.functions_of(step)):
            if code.co_name == name:
                return f"{place_of(code.co_filename, code.co_firstlineno + line)}, {where}: {cause}"
        return f"{where}, {cause}"
    code = reach.as_written(step).__code__
    return (
        f"{place_of(code.co_filename, code.co_firstlineno, is_quoted=False)}, {where}: compiled "
        f"code raised {type(error).__name__} ({error}), and Python did not; test for that case"
    )


def why_it_differed(step: Callable[..., Any], difference: str) -> str:
    code, advice = reach.as_written(step).__code__, "to find the call, split the step in two"
    if {"argsort", "argpartition", "partition"} & reach.names_in(step):
        advice = 'if equal values are sorted, use np.argsort(x, kind="stable")'
    place = place_of(code.co_filename, code.co_firstlineno, is_quoted=False)
    return f"{place}, {difference}; {advice}"


def place_of(file: str, line: int, *, is_quoted: bool = True) -> str:
    linecache.checkcache(file)
    source = linecache.getline(file, line).strip() if is_quoted else ""
    if len(source) > _LONGEST_QUOTE:
        source = f"{source[:_LONGEST_QUOTE]}…"
    return f"{Path(file).name}, line {line}{f' (`{source}`)' if source else ''}"
