"""Once types are known: check each operation for which Numba and NumPy are known to differ."""

import itertools
import math
import operator
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba.core import ir, types
from numba.np.numpy_support import as_dtype

from sensornet.compiler.users import conditions
from sensornet.compiler.users.editing import Editor, is_operation, operation_of, variables_read
from sensornet.compiler.users.numbers import Owner, Owners
from sensornet.compiler.users.numpy_calls import draws
from sensornet.compiler.users.versions import is_array, is_number, is_whole

_DIVISIONS = (operator.truediv, operator.floordiv, operator.mod, divmod)
_POWERS = (operator.pow, np.power, pow)
_SHIFTS = (operator.lshift, operator.rshift, np.left_shift, np.right_shift)
_TO_WHOLE = (int, round, math.floor, math.ceil, math.trunc, np.int64)
_WIDE = (types.boolean, types.int64, types.float64, types.complex128)
_WRITE_FLOATS = "write it with floats, as in 2.0 ** k"


def add_checks(state: Any) -> None:
    editor = Editor(state)
    editor.visit(_Checker(editor, state.calltypes).check)


class _Checker:
    def __init__(self, editor: Editor, signatures: Any) -> None:
        self._editor, self._signatures, self._owner = editor, signatures, Owners(editor)

    def check(self, statement: Any) -> None:
        editor, operation = self._editor, operation_of(statement)
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            self._index(statement.target, _index_of(statement))
            self._store(statement)
        elif is_operation(operation, "getitem", "static_getitem"):
            self._index(operation.value, _index_of(operation))
        elif is_operation(operation, "inplace_binop") and is_array(editor.type_of(operation.lhs)):
            self._in_place(operation)
        elif is_operation(operation, "binop", "inplace_binop"):
            function = operation.fn if operation.op == "binop" else operation.immutable_fn
            self._arithmetic(statement, function, [operation.lhs, operation.rhs])
        elif is_operation(operation, "unary"):
            self._arithmetic(statement, operation.fn, [operation.value])
        elif is_operation(operation, "call") and operation.vararg is None:
            self._call(statement, operation)

    def _call(self, statement: Any, call: Any) -> None:
        editor, callee = self._editor, self._editor.constant(call.func)
        kinds = [editor.type_of(argument) for argument in call.args]
        if not call.kws:
            self._refuse_lost_fractions(kinds, self._signatures[call].args)
        if isinstance(callee, np.ufunc) and len(kinds) + len(call.kws) > callee.nin:
            editor.refuse(
                f"compiled code checks no shape of `out`; write out[:] = np.{callee.__name__}(…)"
            )
        if isinstance(callee, np.ufunc) or callee in (pow, divmod):
            self._arithmetic(statement, callee, call.args)
        elif len(kinds) == 1 and callee in _TO_WHOLE and isinstance(kinds[0], types.Float):
            fits = editor.call(conditions.can_be_whole, call.args[0])
            editor.require(fits, "a whole number outgrows 64 bits; use np.floor or np.round")
        elif callee is round and len(kinds) + len(call.kws) == 2:
            if isinstance(kinds[0], types.Float) and Owner.PYTHON in self._owner(call.args[0]):
                editor.refuse("compiled code rounds to decimals as NumPy does; use np.round")
        elif getattr(callee, "__module__", None) == "math":
            self._stays_finite(statement, call.args)
        elif getattr(callee, "__module__", None) == "numpy.linalg" and kinds:
            self._needs_finite(call.args[0])
        elif is_operation(method := editor.definition(call.func), "getattr"):
            self._method(editor.type_of(method.value), method.attr, call)

    def _needs_finite(self, matrix: ir.Var) -> None:
        if _element(self._editor.type_of(matrix)) == types.float64:
            largest = sys.float_info.max
            self._editor.require(
                self._editor.call(conditions.are_all_within, matrix, -largest, largest),
                "compiled linear algebra takes no infinity or NaN; test with np.isfinite first",
            )

    def _method(self, owner: Any, name: str, call: Any) -> None:
        editor = self._editor
        if name == "reshape" and is_array(owner) and owner.layout != "C":
            editor.refuse("compiled code reshapes no transpose or column; add .copy() before it")
        if isinstance(owner, types.NumPyRandomGeneratorType) and name in draws.PARAMETERS:
            given = (*zip(draws.PARAMETERS[name], call.args, strict=False), *call.kws)
            for parameter, value in given:
                if parameter in draws.RANGES:
                    fits = editor.call(conditions.are_all_within, value, *draws.RANGES[parameter])
                    editor.require(fits, f"the draw's {parameter} is out of range")

    def _refuse_lost_fractions(self, given: list[Any], taken: tuple[Any, ...]) -> None:
        for one, other in zip(given, taken, strict=False):
            if isinstance(one, types.Float) and is_whole(other):
                self._editor.refuse(
                    "compiled code would cut a float to a whole number; write int(x), or start "
                    "the list with floats"
                )

    def _arithmetic(self, statement: Any, function: Any, operands: list[ir.Var]) -> None:
        editor, result = self._editor, self._editor.type_of(statement.target)
        kinds = [editor.type_of(operand) for operand in operands]
        if not all(is_array(kind) or is_number(kind) for kind in kinds):
            return
        self._compare_types(function, operands, self._signatures[statement.value].return_type)
        is_pythons = not isinstance(function, np.ufunc) and all(
            Owner.PYTHON in self._owner(operand) for operand in operands
        )
        if function in _POWERS and all(is_whole(_element(kind)) for kind in kinds):
            is_natural = editor.call(conditions.are_all_within, operands[1], 0, 2**62)
            editor.require(is_natural, f"a whole number has a negative power; {_WRITE_FLOATS}")
        if function in _SHIFTS:
            is_short = editor.call(conditions.are_all_within, operands[1], 0, 63)
            editor.require(is_short, f"a whole number outgrows 64 bits; {_WRITE_FLOATS}")
        if is_array(result):
            self._end_fusion(statement, result)
        if not is_pythons:
            return
        function = operator.pow if function is pow else function
        if function in _DIVISIONS:
            editor.require(
                editor.call(bool, operands[1]),
                "it divides by zero, and compiled code cannot tell whether NumPy would allow that; "
                "test for zero first, or use np.divide",
            )
        elif function in conditions.FITS and all(map(is_whole, kinds)):
            fits = editor.call(conditions.FITS[function], *operands)
            editor.require(fits, f"a whole number outgrows 64 bits; {_WRITE_FLOATS}")
        elif function is operator.pow:
            self._stays_finite(statement, operands)

    def _stays_finite(self, statement: Any, operands: list[ir.Var]) -> None:
        editor, kind = self._editor, self._signatures[statement.value].return_type
        if isinstance(kind, types.Float) and operands:
            statement.value = editor.new(statement.value, kind)
            ends = operands[0], operands[-1]
            is_usual = editor.call(conditions.has_no_new_infinity, statement.value, *ends)
            editor.require(is_usual, "the result is infinite or undefined; use NumPy's function")

    def _compare_types(self, function: Any, operands: list[ir.Var], result: Any) -> None:
        """Ask NumPy itself. It keeps narrow types narrow, and has its own rules for masks."""
        kinds = [_element(self._editor.type_of(operand)) for operand in operands]
        if (function is operator.mul and kinds == [types.boolean] * 2) or not is_number(
            _element(result)
        ):
            return
        for samples in itertools.product(*map(self._samples, operands)):
            try:
                with warnings.catch_warnings(action="ignore"):
                    is_alike = np.asarray(function(*samples)).dtype == as_dtype(_element(result))
            except TypeError:
                is_alike = False
            if not is_alike:
                self._editor.refuse(
                    f"compiled code has other rules for `{function.__name__}` of "
                    f"{' and '.join(map(str, kinds))}; convert first, with float(x) or "
                    "x.astype(float)"
                )

    def _samples(self, operand: ir.Var) -> Iterator[Any]:
        """Ones, in each form that Python could give the operand."""
        kind, owner = self._editor.type_of(operand), self._owner(operand)
        one = as_dtype(_element(kind)).type(1)
        if is_array(kind):
            yield np.full(1, one)
        elif owner != Owner.PYTHON:
            yield one
        if owner == Owner.PYTHON or (owner == Owner.EITHER and kind in _WIDE):
            yield one.item()

    def _end_fusion(self, statement: Any, result: Any) -> None:
        """Numba joins the operations of an expression into one loop, at the place of the last.

        That widens what is not a float on the way, and reads an array after a call changed it.
        """
        editor = self._editor
        later = itertools.dropwhile(lambda each: each is not statement, editor.statements)
        until_read = itertools.takewhile(
            lambda each: statement.target not in variables_read(each), list(later)[1:]
        )
        if result.dtype != types.float64 or any(map(self._may_write, until_read)):
            statement.value = editor.new(statement.value, result)

    def _may_write(self, statement: Any) -> bool:
        """To an array, or to a variable."""
        if not isinstance(statement, ir.Assign) or not statement.target.is_temp:
            return True
        if is_operation(statement.value, "call"):
            is_users = isinstance(self._editor.type_of(statement.value.func), types.Dispatcher)
            return is_users or self._editor.type_of(statement.target) == types.none
        return is_operation(statement.value, "inplace_binop")

    def _in_place(self, operation: Any) -> None:
        editor, target, source = self._editor, operation.lhs, operation.rhs
        kind = editor.type_of(source)
        if is_array(kind) or is_number(kind):
            self._compare_types(operation.fn, [target, source], editor.type_of(target))
        if operation.fn is operator.ipow and is_whole(editor.type_of(target).dtype):
            is_natural = editor.call(conditions.are_all_within, source, 0, 2**62)
            editor.require(is_natural, f"a whole number has a negative power; {_WRITE_FLOATS}")
        if is_array(kind):
            editor.require(editor.call(conditions.broadcasts_to, source, target), "shapes differ")
            operation.rhs = self._apart(source, target)

    def _store(self, statement: Any) -> None:
        editor = self._editor
        target, value = editor.type_of(statement.target), editor.type_of(statement.value)
        if isinstance(target, types.List | types.DictType):
            item = target.dtype if isinstance(target, types.List) else target.value_type
            self._refuse_lost_fractions([value], (item,))
        elif is_array(target) and is_array(value):
            statement.value = self._apart(statement.value, statement.target)
        elif is_array(target) and is_number(value) and hasattr(target.dtype, "maxval"):
            least, most = target.dtype.minval, target.dtype.maxval
            fits = editor.call(conditions.are_all_within, statement.value, least, most)
            editor.require(fits, "the value is too large for the array; use one of floats")

    def _apart(self, source: ir.Var, target: ir.Var) -> ir.Var:
        """NumPy reads all of the source before it writes to the target."""
        editor = self._editor
        (value, *others) = editor.definitions[source.name]
        # Optimisation: these results are new, or are the very entries that they go to.
        is_safe = is_operation(value, "binop", "unary", "inplace_binop") and source.is_temp
        if (is_safe and not others) or not editor.type_of(source).mutable:
            return source
        return editor.call(conditions.apart_from, source, target)

    def _index(self, holder: ir.Var, index: ir.Var | None) -> None:
        """Numba checks single positions, but not those of masks, index arrays or `flat`."""
        editor, kind = self._editor, self._editor.type_of(holder)
        if isinstance(kind, types.NumpyFlatType):
            read = editor.definition(holder)
            if not is_operation(read, "getattr") or index is None:
                editor.refuse("compiled code checks no place in `flat` here; use ravel()")
            is_inside = editor.call(conditions.is_flat_place, read.value, index)
            editor.require(is_inside, "compiled code counts `flat` from 0 only; use ravel()")
        elif is_array(kind) and index is not None:
            parts = editor.type_of(index)
            parts = list(parts) if isinstance(parts, types.BaseTuple) else [parts]
            if any(isinstance(part, types.Boolean) for part in parts):
                editor.refuse("NumPy takes True as a mask, and not as 1; write int(x)")
            if any(is_array(p) and p.dtype == types.boolean and p.ndim > 1 for p in parts):
                editor.refuse("compiled code takes no matrix as a mask; use np.where")
            if any(isinstance(part, types.Array | types.List) for part in parts):
                fits = editor.call(conditions.index_fits, editor.call(np.shape, holder), index)
                editor.require(fits, "an index or a mask does not fit its array")


def _index_of(access: Any) -> ir.Var | None:
    return access.index if isinstance(access.index, ir.Var) else access.index_var


def _element(kind: Any) -> Any:
    return kind.dtype if is_array(kind) else kind
