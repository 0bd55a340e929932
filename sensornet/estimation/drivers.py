"""Write the loop that calls a step on each node, with just the arguments that it asks for."""

import inspect
import keyword
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sensornet.compiler import nodes, primitives
from sensornet.compiler.reach import names_in
from sensornet.errors import InputError
from sensornet.estimation import guard, ports, recording
from sensornet.estimation.sequence import Exchange, Step

# What a step gets by naming an argument so. The first three tell of the latest exchange.
_HEARING = ("heard", "weights", "senders")
_FOR_ALL = {
    "heard": "rows_of(port.values, block_of(desk.rows, 0, count))",
    "weights": "weights",
    "senders": "block_of(desk.senders, 0, count)",  # their places in node.neighbours
    "random": "generator_at(call.generators, number)",
}
_FOR_BUILT_INS = _FOR_ALL | {
    "spare": "desk.spare",  # four rows of working space, each longer than two samples or N
    # For packing:
    "payload": "desk.payload",
    "phase": "desk.now[PHASE]",
    "serial": "desk.now[SERIAL]",  # among the node's messages in this exchange
    "to": "desk.to",
    # For unpacking, where node.round is that of the message:
    "received": "desk.payload[: desk.now[LENGTH]]",
    "row": "port.values[port.row[desk.now[LINK]]]",
    "row_round": "port.round[desk.now[LINK]]",
    "sender": "desk.sender[desk.now[LINK]]",
}
_LOOP = """\
def drive(call, first, last, round):
    port, desk, result = call.port, call.desk, 1
    for number in range(max(first, 0), {}):
        node = open_node(call.fields, number, round)
        {}
    return result
"""
_SCOPE = {"__name__": __name__, "isnan": math.isnan} | {
    name: getattr(module, name)
    for module, names in {
        ports: ("gather", "copy_heard", "PHASE", "SERIAL", "LINK", "LENGTH"),
        recording: ("add_weights",),
        guard: ("begin_call", "end_call"),
        nodes: ("open_node", "close_node", "as_like"),
        primitives: ("rows_of", "block_of", "as_count", "as_nothing", "generator_at"),
    }.items()
    for name in names
}


class Driver:
    """The source of a step's loop. Numbers and arrays among its settings are left open, so that
    a sweep compiles nothing anew; other settings are constants."""

    def __init__(self, step: Step, exchange: Exchange | None) -> None:
        self.step, self.variables, self.constants = step, dict[str, Any](), dict[str, Any]()
        offers = {} if step.of else _offers(step)
        own = [step.of, step.into, step.needs_reading and "measurement"]
        self.weighs = step.weighs_from is not None and "weights" in offers.values()
        own += [recording.WEIGHTS] * self.weighs
        named = () if step.of else names_in(step.function)
        self.names = sorted({*named, *(name for name in own if name)})  # of the node's attributes
        self.draws = "random" in offers.values()
        self.hears = not set(_HEARING).isdisjoint(offers.values())
        if self.hears and exchange is None and step.key:
            raise InputError(f"{step.key} takes what the node heard, but no exchange is before it")
        is_filled = exchange is not None and exchange.has_gaps and not step.sees_gaps
        self.copies = "heard" in offers.values() and (step.key is not None or is_filled)
        values = {name: _FOR_BUILT_INS[offer] for name, offer in offers.items()}
        if self.copies and exchange:
            values |= {name: _copies(exchange) for name in offers if offers[name] == "heard"}
        values |= {name: self._setting(value) for name, value in step.settings.items()}
        body = [*self._body(values), *self._weighing(), "close_node(node)"]
        if step.key:
            body.append("end_call(call.watch, number, round, is_checked)")
        # Optimisation: a message concerns one node, and a known count spares a loop's preparations.
        last = "last" if {"payload", "row"}.isdisjoint(offers.values()) else "max(first, 0) + 1"
        self.source = _LOOP.format(last, "\n        ".join(body))

    @property
    def form(self) -> Any:
        """Loops of the same form need the same machine code, but for rare cases."""
        return (
            id(self.step.function),
            self.step.key,
            self.source,
            *map(type, self.variables.values()),
        )

    def written(self, function: Any, *, is_guarded: bool) -> Callable[..., int]:
        """The loop around `function`, which is the step's own or a compiled twin of it."""
        scope: dict[str, Any] = _SCOPE | self.constants | {"step": function}
        if not is_guarded:
            scope |= dict.fromkeys(("begin_call", "end_call"), lambda *_: False)
        exec(compile(self.source, f"{__file__} (generated)", "exec"), scope)
        return scope["drive"]

    def _setting(self, value: Any) -> str:
        name = f"setting{len(self.variables) + len(self.constants)}"
        is_number = isinstance(value, float | np.number | np.bool_ | np.ndarray)
        if (is_number and np.asarray(value).dtype.kind in "bif") or _is_word(value):
            self.variables[name] = value
            return f"call.settings.{name}"
        self.constants[name] = value
        return name

    def _body(self, values: dict[str, str]) -> Iterator[str]:
        step = self.step
        if step.needs_reading:
            yield "if isnan(node.measurement): close_node(node); continue"
        if step.key:
            yield "is_checked = begin_call(call.watch, number, round)"
        if self.hears:
            yield "count = gather(port, desk, number, round)"
        if "weights" in values.values():
            yield "weights = block_of(desk.weights, 0, count)"
        if self.copies:
            yield "copy_heard(port, desk, number, count)"
        if not step.key:
            order = list(inspect.signature(step.function).parameters)[1:]
            yield f"result = as_count(step({', '.join(['node', *map(values.__getitem__, order)])}))"
            return
        first = f"node.{step.of}.copy()" if step.of else "node"
        call = f"step({', '.join([first, *(_by_name(*pair) for pair in values.items())])})"
        into = f"node.{step.into}"
        yield f"{into} = as_like({call}, {into})" if step.into else f"as_nothing({call})"

    def _weighing(self) -> Iterator[str]:
        if self.weighs:
            adding = f"add_weights(node.{recording.WEIGHTS}, weights, desk.senders)"
            yield f"if round >= {self._setting(self.step.weighs_from)}: {adding}"


def _offers(step: Step) -> dict[str, str]:
    """What each argument that is no setting stands for. What was heard can also go by position."""
    known = _FOR_ALL if step.key else _FOR_BUILT_INS
    try:
        parameters = list(inspect.signature(step.function).parameters.values())[1:]
    except ValueError:  # written in C
        return {}
    offers = {}
    for position, each in enumerate(parameters):
        is_needed = each.default is each.empty and each.kind < each.VAR_POSITIONAL
        if each.name in step.settings or not (is_needed or each.name in known):
            continue
        if each.name in known:
            offers[each.name] = each.name
        elif step.key and step.key.endswith(".combine") and position < 2:
            offers[each.name] = _HEARING[position]
        else:
            raise InputError(
                f"{step.key}: the function takes {each.name}, which is neither a key beside "
                f'"function" nor one of {", ".join(known)}'
            )
    return offers


def _copies(exchange: Exchange) -> str:
    """Each array of the message, with a row for each sender; a tuple if there are several."""
    blocks, axis = [], 0
    for part, shape in enumerate(exchange.shapes):
        extents = "".join(f", call.extents[{axis + k}]" for k in range(len(shape)))
        blocks.append(f"block_of(desk.heard, count * port.wiring.bounds[{part}], count{extents})")
        axis += len(shape)
    return f"({', '.join(blocks)})"


def _is_word(value: Any) -> bool:
    return isinstance(value, int) and abs(value) < 2**63


def _by_name(name: str, value: str) -> str:
    is_plain = name.isidentifier() and not keyword.iskeyword(name)
    return f"{name}={value}" if is_plain else f"**{{{name!r}: {value}}}"
