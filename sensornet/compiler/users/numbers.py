"""Whose number a variable would hold in Python: Python's own, or NumPy's.

Compiled code has one kind. But 1.0 / 0.0 is an error for Python and infinity for NumPy, and
True + True is 2 for Python and True for NumPy.
"""

import math
from enum import Flag
from typing import Any

import numpy as np
from numba.core import ir, types

from sensornet.compiler.llvm.nodes import NodeType
from sensornet.compiler.users.editing import UNKNOWN, Editor, is_operation
from sensornet.compiler.users.numpy_calls import arithmetic, catalogue


class Owner(Flag):
    NOBODY = 0
    PYTHON = 1
    NUMPY = 2
    EITHER = 3


_GIVE_PYTHONS = (len, int, arithmetic.as_float, bool, isinstance)
_GIVE_AN_ARGUMENT = (min, max)
_GIVE_THE_FIRST = (arithmetic.absolute, arithmetic.as_base)


class Owners:
    def __init__(self, editor: Editor) -> None:
        self._editor = editor
        self._found = dict.fromkeys(editor.definitions, Owner.NOBODY)
        has_changed = True
        while has_changed:  # since a loop's variable is made from itself
            before = dict(self._found)
            for name in before:
                for value in editor.definitions[name]:
                    self._found[name] |= self._of_value(value)
            has_changed = before != self._found

    def __call__(self, variable: ir.Var) -> Owner:
        return self._of_value(variable) or Owner.EITHER

    def _of_value(self, value: Any) -> Owner:
        if isinstance(value, ir.Var):
            if isinstance(self._editor.type_of(value), types.Array):
                return Owner.NUMPY
            return self._found.get(value.name, Owner.EITHER)
        if isinstance(value, ir.Const | ir.Global | ir.FreeVar):
            return Owner.NUMPY if isinstance(value.value, np.generic) else Owner.PYTHON
        if is_operation(value, "binop", "inplace_binop"):
            return _of_result(self._of_value(value.lhs), self._of_value(value.rhs))
        if is_operation(value, "unary"):
            return Owner.PYTHON if value.fn.__name__ == "not_" else self._of_value(value.value)
        if is_operation(value, "getattr"):
            return self._of_attribute(value)
        if is_operation(value, "getitem", "static_getitem"):
            return self._of_item(value.value)
        if is_operation(value, "pair_first"):
            return self._of_item(value.value)
        if is_operation(value, "call"):
            return self._of_call(value)
        return Owner.NOBODY if is_operation(value, "null", "undef") else Owner.EITHER

    def _of_attribute(self, read: Any) -> Owner:
        holder = self._editor.type_of(read.value)
        if isinstance(holder, NodeType):
            return Owner.PYTHON if holder.attributes[read.attr] == types.int64 else Owner.NUMPY
        if isinstance(holder, types.Array) or holder in (types.Module(np), types.Module(math)):
            return Owner.PYTHON  # such as a size, or π
        return Owner.EITHER

    def _of_item(self, holder: ir.Var) -> Owner:
        """Of what a subscript or a loop takes from it."""
        while is_operation(value := self._editor.definition(holder), "iternext", "getiter"):
            holder = value.value
        kind = self._editor.type_of(holder)
        if isinstance(kind, types.Array):
            return Owner.NUMPY
        is_shape = is_operation(value, "getattr") and value.attr == "shape"
        return Owner.PYTHON if is_shape or isinstance(kind, types.RangeType) else Owner.EITHER

    def _of_call(self, call: Any) -> Owner:
        callee, method = self._editor.constant(call.func), self._editor.definition(call.func)
        if callee is UNKNOWN:
            is_method = is_operation(method, "getattr") and method.attr != "item"
            is_arrays = is_method and isinstance(self._editor.type_of(method.value), types.Array)
            return Owner.NUMPY if is_arrays else Owner.EITHER
        module = getattr(callee, "__module__", None) or ""
        if callee in _GIVE_PYTHONS or module == "math":
            return Owner.PYTHON
        if callee in _GIVE_THE_FIRST:
            return self._of_value(call.args[0])
        if callee in _GIVE_AN_ARGUMENT and len(call.args) == 2:
            return self._of_value(call.args[0]) | self._of_value(call.args[1])
        is_numpys = isinstance(callee, np.ufunc) or module.partition(".")[0] == "numpy"
        return Owner.NUMPY if is_numpys or callee in catalogue.GIVE_NUMPYS else Owner.EITHER


def _of_result(first: Owner, second: Owner) -> Owner:
    """It is Python's only if both operands are."""
    return (first & second & Owner.PYTHON) | ((first | second) & Owner.NUMPY)
