"""The one way to call a step: a loop over nodes, which passes just the arguments that it names.

Each loop is compiled by itself, and an engine calls them through a table. So an engine is compiled
once for all algorithms, and a loop that runs in Python can take its place in the table too.
"""

import inspect
import keyword
import re
import warnings
from collections.abc import Callable
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from sensornet.algorithm import recording
from sensornet.algorithm.parts import HEARING, NodeAttribute, Step
from sensornet.compiler import nodes, primitives
from sensornet.compiler.compiled import CompilerError, Entry, NotCompilableError, compiler, kernel
from sensornet.compiler.primitives import Routine, call_python
from sensornet.compiler.reach import fingerprint, names_in
from sensornet.errors import blaming_function
from sensornet.simulation import guard, mailboxes
from sensornet.steps.samples import has_value

# Python's own compiler drops each `if False`. `call` holds all that the loop refers to.
_LOOP = """
def loop(call, first, last, round):
    inbox, workspace, result = call.inbox, call.workspace, 1
    if {is_for_one_message}:  # Optimisation: a known count spares a loop's preparations.
        last = max(first, 0) + 1
    for number in range(max(first, 0), last):
        node = open_node(call.attributes, number, round)
        if {needs_reading} and not has_value(node._readings):
            close_node(node)
            continue
        if {is_guarded}:
            is_checked = begin_call(call.guard, number, round)
        if {hears}:
            count = gather(inbox, workspace, number, round)
        if {weighs}:
            weights = block_of(workspace.weights, 0, count)
        if {copies}:
            copy_heard(inbox, workspace, count, node.estimate)
        {calling}
        if {notes_weights} and round >= call.first_steady_round:
            add_weights(node.own_sums, weights, workspace.senders)
        close_node(node)
        if {is_guarded}:
            end_call(call.guard, number, round, is_checked)
    return result
"""
# What the loop passes for each need.
_NEEDS = {
    "heard": "rows_of(inbox.values, block_of(workspace.rows, 0, count))",
    "weights": "weights",
    "senders": "block_of(workspace.senders, 0, count)",  # their places in node.neighbours
    "random": "generator_at(call.generators, number)",
    # For built-in steps alone:
    "rows": "rows_of(inbox.values, block_of(workspace.rows, 0, count))",  # `heard`, with any gaps
    "spare": "workspace.spare",  # four rows, each longer than two samples or N
    # Before sending:
    "payload": "workspace.payload",
    "phase": "workspace.current[PHASE]",
    "serial": "workspace.current[SERIAL]",  # among the node's messages in this exchange
    "to": "workspace.to",
    # On receiving, where node.round is that of the message:
    "received": "workspace.payload[: workspace.current[LENGTH]]",
    "row": "inbox.values[inbox.row[workspace.current[LINK]]]",
    "row_round": "inbox.round[workspace.current[LINK]]",
    "sender": "inbox.sender[workspace.current[LINK]]",
    "noise_key": "workspace.current[NOISE_KEY]",
}
_SCOPE = {"__name__": __name__, "has_value": has_value} | {
    name: getattr(module, name)
    for module, names in {
        mailboxes: ("gather", "copy_heard", "PHASE", "SERIAL", "LINK", "LENGTH", "NOISE_KEY"),
        recording: ("add_weights",),
        guard: ("begin_call", "end_call"),
        nodes: ("open_node", "close_node", "as_like"),
        primitives: ("rows_of", "block_of", "as_count", "as_nothing", "generator_at"),
    }.items()
    for name in names
}
_WANTS_WHOLE = re.compile(
    r"only integers|of integer|must be integers|as an integer|'(invert|bitwise_|\w+_shift)"
)

_as_kernel = cache(kernel)
# Each process compiles a loop once, however many sweep points and studies have it.
_entries: dict[Any, Entry] = {}
_refusals: dict[Any, str] = {}


class StepLoop:
    """Numbers and arrays among the settings are read from `call`, so that a sweep compiles nothing
    anew. Other settings are constants of the loop."""

    def __init__(self, step: Step) -> None:
        self.step, self.variables, self._constants = step, dict[str, Any](), dict[str, Any]()
        self.own = {"own_sums": recording.WEIGHTS} if step.notes_weights else {}
        if step.needs_reading:
            self.own["_readings"] = "measurement"
        if isinstance(step.result, NodeAttribute):
            self.own["_score"] = step.result.name
        # A user's step may change what it heard, so it gets copies.
        has_gaps = step.hears is not None and step.hears.codec.has_gaps
        self.copies = step.asks_for("heard") and (step.key is not None or has_gaps)
        arguments = {name: self._need(need) for name, need in step.needs.items()}
        arguments |= {name: self._setting(name, value) for name, value in step.settings.items()}
        self._calling = _calling(step, arguments)
        # Only these attributes, so that the machine code serves any algorithm.
        self.names = set() if step.result == "estimate" else names_in(step.function)
        if step.key or self.copies:
            self.names.add("estimate")
        if isinstance(step.result, str):
            self.names.add(step.result)

    def _need(self, need: str) -> str:
        if not (need == "heard" and self.copies and self.step.hears):
            return _NEEDS[need]
        arrays, axis = [], 0  # each with a row for each sender; a tuple if there are several
        for part, shape in enumerate(self.step.hears.shapes):
            extents = "".join(f", call.extents[{axis + k}]" for k in range(len(shape)))
            arrays.append(
                f"block_of(workspace.heard, count * inbox.bounds[{part}], count{extents})"
            )
            axis += len(shape)
        return f"({', '.join(arrays)})"

    def _setting(self, argument: str, value: Any) -> str:
        if isinstance(value, NodeAttribute):
            self.own[f"own_{argument}"] = value.name
            return f"node.own_{argument}"
        name = f"setting{len(self.variables) + len(self._constants)}"
        is_real = isinstance(value, float | np.number | np.bool_ | np.ndarray)
        is_word = isinstance(value, int) and abs(value) < 2**63
        if is_word or (is_real and np.asarray(value).dtype.kind in "bif"):
            self.variables[name] = value
            return f"call.{name}"
        self._constants[name] = value
        return name

    def source(self, *, is_guarded: bool) -> str:
        step = self.step
        return _LOOP.format(
            is_for_one_message=step.asks_for("payload", "row"),
            needs_reading=step.needs_reading,
            is_guarded=is_guarded,
            hears=step.asks_for(*HEARING),
            weighs=step.asks_for("weights"),
            copies=self.copies,
            calling=self._calling,
            notes_weights=step.notes_weights,
        )

    def _written(self, function: Any, source: str) -> Any:
        """The loop around `function`, which is the step's own or a compiled twin of it."""
        scope: dict[str, Any] = _SCOPE | self._constants | {"step": function}
        exec(_compiled_source(source), scope)
        return scope["loop"]

    def in_python(self, call: SimpleNamespace) -> Routine:
        loop = partial(self._written(self.step.function, self.source(is_guarded=False)), call)
        return partial(_blaming, self.step.key, loop) if self.step.key else loop

    def in_machine_code(self, call: Any) -> Any:
        """The routine's address. A user's step may raise `NotCompilableError`."""
        function, source = self.step.function, self.source(is_guarded=bool(self.step.key))
        if not self.step.key:
            if (function, source) not in _entries:
                loop = self._written(_as_kernel(function), source)
                _entries[function, source] = _entry(loop, function, _nrt=False)
            return compiler().address_of(_entries[function, source], call)
        users = compiler("users")
        loop = self._written(users.compilable(function), source)
        entry = _entries.setdefault(fingerprint(loop), _entry(loop, function, **users.LOOP_OPTIONS))
        if (entry, call._numba_type_) not in _refusals:
            try:
                with warnings.catch_warnings(action="ignore"):  # Numba's advice on speed
                    return compiler().address_of(entry, call)
            except CompilerError as error:
                cause = users.why_not_compiled(function, error.__cause__)
                _refusals[entry, call._numba_type_] = cause
        raise NotCompilableError(_refusals[entry, call._numba_type_])


def _calling(step: Step, arguments: dict[str, str]) -> str:
    """The line that calls the step, and takes what it returns."""
    if not step.key:  # a kernel, which takes its arguments by position
        order = list(inspect.signature(step.function).parameters)[1:]
        return f"result = as_count(step({', '.join(['node', *(arguments[n] for n in order)])}))"
    passed = ["node.estimate.copy()" if step.result == "estimate" else "node"]
    if step.is_score:
        passed.append("call.truth")
    for name, value in arguments.items():
        is_plain = name.isidentifier() and not keyword.iskeyword(name)
        passed.append(f"{name}={value}" if is_plain else f"**{{{name!r}: {value}}}")
    if step.is_score:
        return f"node._score[0] = as_like(step({', '.join(passed)}), node._score[0])"
    if step.result:
        return f"node.{step.result} = as_like(step({', '.join(passed)}), node.{step.result})"
    return f"as_nothing(step({', '.join(passed)}))"


@cache
def _compiled_source(source: str) -> Any:
    return compile(source, f"{__file__} (generated)", "exec")


def _entry(loop: Any, function: Callable[..., Any], **options: Any) -> Entry:
    loop.__name__ = function.__name__.strip("<>")
    # Machine code is linked by name, so no two loops may have the same.
    loop.__qualname__ = f"{loop.__name__}_{fingerprint(loop)[:16]}"
    return Entry(loop, no_cpython_wrapper=True, **options)


def _blaming(key: str, loop: Routine, first: int, last: int, round: int) -> int:
    with blaming_function(key), np.errstate(all="ignore"):
        try:
            return loop(first, last, round)
        except (IndexError, TypeError) as error:
            if _WANTS_WHOLE.search(str(error)):
                advice = "Kept values are floats; write int(node.name), or node.name.astype(int)"
                error.args = (f"{error}. {advice}",)
            raise


@partial(Entry, no_cpython_wrapper=True, _nrt=False)
def _to_python(target: Any, first: int, last: int, round: int) -> int:
    return call_python(target.routine, first, last, round)


def for_compiled_caller(routine: Routine, pin: Any) -> Any:
    """The address at which machine code can call a routine in Python."""
    address = compiler().address_of(_to_python, pin(SimpleNamespace(routine=id(routine))))
    return address._replace(holds=(address.holds, routine))
