"""Optimisation: parts of arrays, which compiled code reads where they lie."""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model

from sensornet.compiler.llvm.functions import twin
from sensornet.compiler.llvm.records import WORD, array_at
from sensornet.compiler.primitives import block_of, reals_in, rows_of

_ROW = types.float64[::1]


class _RowsType(types.Type):  # type: ignore[misc]
    pass


_ROWS = _RowsType("rows")


@register_model(_RowsType)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("table", types.CPointer(types.float64)), ("width", types.int64)]
        super().__init__(manager, kind, [*members, ("chosen", types.CPointer(types.uint32))])


@twin(rows_of, _ROWS)
def _choose(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    table, chosen = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args, arguments, strict=True)
    )
    rows = cgutils.create_struct_proxy(_ROWS)(context, builder)
    rows.table, rows.chosen = table.data, chosen.data
    rows.width = builder.extract_value(table.shape, 1)
    return rows._getvalue()


@templates.infer_global(operator.getitem)
class _Row(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        return _ROW(_ROWS, types.int64) if arguments[0] == _ROWS else None


@lower_builtin(operator.getitem, _RowsType, types.Integer)
def _row(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    rows = cgutils.create_struct_proxy(_ROWS)(context, builder, arguments[0])
    row = builder.zext(builder.load(builder.gep(rows.chosen, [arguments[1]])), WORD)
    data = builder.gep(rows.table, [builder.mul(row, rows.width)])
    return array_at(context, builder, _ROW, data, [rows.width])


@twin(block_of, lambda flat, *n: flat.copy(ndim=len(n) - 1)(flat, *[types.int64] * len(n)))
def _carve(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    flat = context.make_array(signature.args[0])(context, builder, arguments[0])
    data = builder.gep(flat.data, [arguments[1]])
    return array_at(context, builder, signature.return_type, data, list(arguments[2:]))


@twin(reals_in, lambda raw, real, _: real.dtype[::1](raw, real, types.int64))
def _reinterpret(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    kind = signature.return_type
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    data = builder.bitcast(data, context.get_data_type(kind.dtype).as_pointer())
    return array_at(context, builder, kind, data, [arguments[2]])
