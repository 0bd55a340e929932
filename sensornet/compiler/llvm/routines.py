"""Call functions that were compiled apart from their caller, or not at all."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from sensornet.compiler import primitives
from sensornet.compiler.compiled import Entry
from sensornet.compiler.llvm.functions import twin
from sensornet.compiler.llvm.records import WORD, Handle, fixed_word

NUMBERS = (types.int64,) * 3  # a routine's arguments


class Address(NamedTuple):
    code: int
    record: int
    holds: Any


def address_of(entry: Entry, record: Handle) -> Address:
    """The entry takes the record, then the routine's three numbers."""
    result = entry.compiled_for(record._numba_type_, *NUMBERS)
    code = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
    return Address(code, record, result)


def table_of(addresses: Sequence[Address]) -> primitives.Table:
    """It is of use only as long as `addresses` live."""
    return np.array([word for address in addresses for word in address[:2]], np.int64)


@twin(primitives.invoke, lambda table, *_: types.int64(table, types.int64, *NUMBERS))
def _jump(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    table, number, *numbers = arguments
    words = context.make_array(signature.args[0])(context, builder, table).data
    code, record = (
        fixed_word(builder, words, builder.add(builder.add(number, number), WORD(half)))
        for half in (0, 1)
    )
    kinds = types.CPointer(types.int64), *NUMBERS
    form = context.call_conv.get_function_type(types.int64, kinds)
    callee = builder.inttoptr(code, form.as_pointer())
    values = [builder.inttoptr(record, WORD.as_pointer()), *numbers]
    status, result = context.call_conv.call_function(builder, callee, types.int64, kinds, values)
    with builder.if_then(status.is_error, likely=False):
        context.call_conv.return_status_propagate(builder, status)
    return result


@twin(primitives.call_python, lambda *_: types.int64(types.int64, *NUMBERS))
def _call_python(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> Any:
    python = context.get_python_api(builder)
    lock = python.gil_ensure()
    numbers = [python.long_from_longlong(number) for number in arguments[1:]]
    returned = python.call_function_objargs(builder.inttoptr(arguments[0], python.pyobj), numbers)
    for number in numbers:
        python.decref(number)
    _pass_on_exception(context, builder, cgutils.is_null(builder, returned), lock)
    result = python.long_as_longlong(returned)
    python.decref(returned)
    python.gil_release(lock)
    return result


@twin(primitives.heed_signals, types.none)
def _heed_signals(context: Any, builder: ir.IRBuilder, *_: Any) -> Any:
    python = context.get_python_api(builder)
    form = ir.FunctionType(ir.IntType(32), [])
    check = cgutils.get_or_insert_function(builder.module, form, "PyErr_CheckSignals")
    lock = python.gil_ensure()
    _pass_on_exception(context, builder, cgutils.is_true(builder, builder.call(check, [])), lock)
    python.gil_release(lock)
    return context.get_dummy_value()


def _pass_on_exception(context: Any, builder: ir.IRBuilder, has_raised: Any, lock: Any) -> None:
    """Python's exception stays set while every compiled caller returns."""
    with builder.if_then(has_raised, likely=False):
        context.get_python_api(builder).gil_release(lock)
        context.call_conv.return_exc(builder)


@twin(primitives.as_count, types.int64)
def _as_count(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    if signature.args[0] == types.none:
        return WORD(1)
    return context.cast(builder, arguments[0], signature.args[0], types.int64)


@twin(primitives.as_nothing, lambda result: types.none(result) if result == types.none else None)
def _as_nothing(context: Any, *_: Any) -> Any:
    return context.get_dummy_value()
