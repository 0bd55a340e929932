"""Before types are known: put our own versions in place of the calls that Numba lacks or bends."""

import inspect
import operator
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
from numba.core import ir

from sensornet.compiler.users.editing import (
    UNKNOWN,
    Editor,
    is_operation,
    operation_of,
    variables_read,
)
from sensornet.compiler.users.numpy_calls import arithmetic, assigning, catalogue, lanes, stacking

_DTYPES = {int: np.int64, float: np.float64, bool: np.bool_}
_TAKE_SEQUENCES = (np.array, np.asarray, np.stack, np.column_stack)


def respell(state: Any) -> None:
    editor, readers = Editor(state), defaultdict[str, list[Any]](list)
    for block in state.func_ir.blocks.values():
        for statement in block.body:
            for variable in variables_read(statement):
                readers[variable.name].append(statement)
    editor.visit(partial(_respell, editor, readers))


def _respell(editor: Editor, readers: dict[str, list[Any]], statement: Any) -> None:
    operation = operation_of(statement)
    access = operation if is_operation(operation, "getitem") else statement
    is_indexed = isinstance(statement, ir.SetItem) or access is operation
    if is_indexed and is_operation(editor.definition(access.index), "build_list"):
        access.index = editor.call(stacking.as_array, access.index)
    elif isinstance(statement, ir.SetAttr):
        old = editor.new(ir.Expr.getattr(statement.target, statement.attr, statement.loc))
        statement.value = editor.call(assigning.conformed, statement.value, old)
    elif is_operation(operation, "binop") and operation.fn is operator.matmul:
        statement.value = editor.call(arithmetic.matmul, operation.lhs, operation.rhs)
    elif is_operation(operation, "binop") and operation.fn is operator.pow:
        _power(editor, operation, readers[statement.target.name])
    elif is_operation(operation, "call") and operation.vararg is None:
        _name_dtypes(editor, operation)
        statement.value = _call(editor, operation, readers) or operation


def _power(editor: Editor, power: Any, readers: list[Any]) -> None:
    """Python's power of whole numbers is a fraction or as large as need be, by their values.

    Compiled code must choose beforehand. It takes a float where that is plainly meant, and
    otherwise a whole number, which `checking.py` stops if it does not fit.
    """
    divisions = (
        each.fn if is_operation(each, "binop", "inplace_binop") else None
        for each in map(operation_of, readers)
    )
    is_divided = all(each in (operator.truediv, operator.itruediv) for each in divisions)
    if is_divided or _looks_negative(editor, power.rhs):
        fits = editor.call(arithmetic.float_can_hold, power.lhs, power.rhs, is_divided)
        editor.require(fits, "a power of whole numbers is too large; write 2.0 ** k for 2 ** k")
        power.lhs = editor.call(arithmetic.as_base, power.lhs, power.rhs)


def _looks_negative(editor: Editor, exponent: ir.Var) -> bool:
    """As do −2, −k, −k − 1 and 1 − k."""
    value, constant = editor.definition(exponent), editor.constant(exponent)
    if is_operation(value, "unary"):
        return value.fn is operator.neg
    if is_operation(value, "binop") and value.fn is operator.sub:
        first = editor.constant(value.lhs)
        return (type(first) is int and first <= 1) or _looks_negative(editor, value.lhs)
    if is_operation(value, "binop") and value.fn in (operator.mul, operator.floordiv):
        return _looks_negative(editor, value.lhs)
    return type(constant) is int and constant < 0


def _name_dtypes(editor: Editor, call: Any) -> None:
    """Numba takes np.int64 as a dtype, but not always int."""

    def named(argument: ir.Var) -> ir.Var:
        value = editor.constant(argument)
        if not (isinstance(value, type) and value in _DTYPES):
            return argument
        return editor.new(ir.Global(value.__name__, _DTYPES[value], argument.loc))

    if not any(editor.constant(call.func) is each for each in (isinstance, map)):
        call.args = list(map(named, call.args))
        call.kws = [(name, named(argument)) for name, argument in call.kws]


def _call(editor: Editor, call: Any, readers: dict[str, list[Any]]) -> ir.Var | None:
    callee, method = editor.constant(call.func), editor.definition(call.func)
    if callee is UNKNOWN and is_operation(method, "getattr"):
        ours, arguments = catalogue.METHODS.get(method.attr), [method.value, *call.args]
    else:
        ours, arguments = catalogue.version_of(callee), list(call.args)
    if arguments and (ours or any(callee is each for each in _TAKE_SEQUENCES)):
        _list_as_tuple(editor, arguments[0], readers)
    if ours is None:
        return None
    keywords = dict(call.kws)
    keepdims = keywords.pop("keepdims", None) if ours in catalogue.REDUCTIONS else None
    try:
        bound = inspect.signature(ours).bind(*arguments, **keywords)
    except TypeError:  # Numba may know these arguments; if not, it says so
        return None
    bound.apply_defaults()
    if len(readers[call.func.name]) == 1:
        editor.forget(call.func)
    result = editor.call(ours, *bound.arguments.values())
    if keepdims is None or editor.constant(keepdims) is False:
        return result
    if editor.constant(keepdims) is not True:
        editor.refuse("compiled code must know keepdims beforehand; write True or False")
    values = editor.call(stacking.as_array, arguments[0])
    return editor.call(lanes.with_axis_kept, result, values, bound.arguments["axis"])


def _list_as_tuple(editor: Editor, argument: ir.Var, readers: dict[str, list[Any]]) -> None:
    """In compiled code only a tuple can hold both a vector and a matrix."""
    value = editor.definition(argument)
    is_own = argument.is_temp and len(readers[argument.name]) == 1
    if (
        is_own
        and editor.definitions[argument.name] == [value]
        and is_operation(value, "build_list")
    ):
        value.op = "build_tuple"
