"""Optimisation: compile an elementwise formula to a plain loop over eight values at a time.

LLVM's own vectoriser prepares each loop for long arrays that may overlap. For vectors of some
fifty entries, that preparation costs more than the arithmetic, in running and in compiling.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, config, types

from sensornet.compiler.llvm.functions import twin
from sensornet.compiler.primitives import use_wide_registers

_WIDTH = 8


class Lanes:
    """Several float64 values in one register, with the arithmetic that formulas use."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value

    def __add__(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.fadd(self.value, other.value, flags=["contract"]))

    def __sub__(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.fsub(self.value, other.value))

    def __mul__(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.fmul(self.value, other.value, flags=["contract"]))

    def __abs__(self) -> "Lanes":
        kind = self.value.type
        fabs = cgutils.get_or_insert_function(
            self.builder.module, ir.FunctionType(kind, [kind]), f"llvm.fabs.v{kind.count}f64"
        )
        return Lanes(self.builder, self.builder.call(fabs, [self.value]))

    def __le__(self, other: "Lanes") -> "Lanes":
        """1 where it holds, and 0 elsewhere."""
        holds = self.builder.fcmp_ordered("<=", self.value, other.value)
        one, zero = (self.value.type([value] * self.value.type.count) for value in (1.0, 0.0))
        return Lanes(self.builder, self.builder.select(holds, one, zero))


def add_lanewise(
    function: Callable[..., Any], formula: Callable[..., Any], sums: int, lanes: int = _WIDTH
) -> None:
    """The twin of a function that `vectors.lanewise` made."""
    returned = types.UniTuple(types.float64, sums) if sums else types.none

    def signature_of(*kinds: Any) -> Any:
        is_contiguous = all(kind.layout == "C" for kind in kinds if isinstance(kind, types.Array))
        widened = (kind if isinstance(kind, types.Array) else types.float64 for kind in kinds)
        return returned(*widened) if is_contiguous else None

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        operands = [
            context.make_array(kind)(context, builder, value)
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, arguments, strict=True)
        ]
        if config.BOUNDSCHECK:
            _check_lengths(context, builder, [o for o in operands if not isinstance(o, ir.Value)])
        totals = _loop(builder, formula, operands, sums, lanes)
        return context.make_tuple(builder, returned, totals) if sums else context.get_dummy_value()

    twin(function, signature_of)(generate)


def _check_lengths(context: Any, builder: ir.IRBuilder, arrays: list[Any]) -> None:
    for array in arrays[1:]:
        with builder.if_then(builder.icmp_signed("<", array.nitems, arrays[0].nitems)):
            context.call_conv.return_user_exc(builder, IndexError, ("a vector is too short",))


@twin(use_wide_registers, types.none)
def _ask_for_wide_registers(context: Any, builder: ir.IRBuilder, *_: Any) -> Any:
    # llvmlite's own `add` knows only attributes that have no value.
    if isinstance(builder.function.attributes, set):
        set.add(builder.function.attributes, f'"prefer-vector-width"="{64 * _WIDTH}"')
    return context.get_dummy_value()


def _loop(
    builder: ir.IRBuilder, formula: Callable[..., Any], operands: Any, sums: int, lanes: int
) -> list[ir.Value]:
    length, narrower = operands[0].nitems, [width for width in (4, 2, 1) if width < lanes]
    zeros = ir.Constant(_vector(lanes), None)
    totals = [cgutils.alloca_once_value(builder, zeros) for _ in range(sums)]

    def step(first: ir.Value, width: int) -> None:
        result = formula(*(Lanes(builder, _load(builder, each, first, width)) for each in operands))
        if not sums:
            target = _address(builder, operands[0], first, width)
            builder.store(builder.fptrunc(result.value, target.type.pointee), target, align=1)
            return
        for total, term in zip(totals, result, strict=True):
            padded = _pick(builder, term.value, [min(lane, width) for lane in range(lanes)])
            builder.store(builder.fadd(builder.load(total), padded, flags=["contract"]), total)

    def across(vector: ir.Value) -> ir.Value:
        for width in narrower:
            halves = (_pick(builder, vector, range(first, first + width)) for first in (0, width))
            vector = builder.fadd(*halves)
        return builder.extract_element(vector, length.type(0))

    with cgutils.for_range(builder, builder.udiv(length, length.type(lanes))) as loop:
        step(builder.mul(loop.index, length.type(lanes)), lanes)
        last_block = builder.block
    _forbid_unrolling(builder.module, last_block.terminator)
    for width in narrower:
        with builder.if_then(cgutils.is_true(builder, builder.and_(length, length.type(width)))):
            step(builder.and_(length, length.type(-2 * width)), width)
    return [across(builder.load(total)) for total in totals]


def _forbid_unrolling(module: ir.Module, jump_back: ir.Instruction) -> None:
    """LLVM wants a loop's hints in a node whose first entry is that node itself."""
    hint = module.add_metadata(["llvm.loop.unroll.disable"])
    hints = ir.MDValue(module, [], name=str(len(module.metadata)))
    hints.operands = hints, hint
    jump_back.set_metadata("llvm.loop", hints)


def _vector(width: int) -> ir.VectorType:
    return ir.VectorType(ir.DoubleType(), width)


def _pick(builder: ir.IRBuilder, vector: ir.Value, lanes: Any) -> ir.Value:
    """The vector's chosen lanes. A lane past its end is zero."""
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes))
    return builder.shuffle_vector(vector, ir.Constant(vector.type, None), mask)


def _address(builder: ir.IRBuilder, array: Any, first: ir.Value, width: int) -> ir.Value:
    lanes = ir.VectorType(array.data.type.pointee, width)
    return builder.bitcast(builder.gep(array.data, [first]), lanes.as_pointer())


def _load(builder: ir.IRBuilder, operand: Any, first: ir.Value, width: int) -> ir.Value:
    if isinstance(operand, ir.Value):
        single = builder.insert_element(ir.Constant(_vector(1), None), operand, first.type(0))
        return _pick(builder, single, [0] * width)
    return builder.fpext(
        builder.load(_address(builder, operand, first, width), align=1), _vector(width)
    )
