"""The three kinds of function in compiled code: entries, kernels and the twins of primitives."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.core import types
from numba.core.typing import templates
from numba.extending import lower_builtin

from sensornet.compiler.compiled import Function
from sensornet.compiler.llvm.cache import DiskCache
from sensornet.compiler.llvm.inlining import compile_for_inlining
from sensornet.support.interrupts import heed_interrupts

# Sums may be reordered so that they vectorise; NaN and infinity keep their meaning.
_ARITHMETIC = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def dispatcher_of(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_ARITHMETIC | options)(function)
    dispatcher._cache = DiskCache(function)
    return dispatcher


def types_of(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(numba.typeof, values))


def add_kernel(function: Callable[..., Any]) -> None:
    add_inlined(function, lambda *_: function, nrt=False, forceinline=True, **_ARITHMETIC)


def add_inlined(function: Callable[..., Any], choose: Callable[..., Any], **options: Any) -> None:
    """`choose` takes the arguments' types, and gives the code to compile for them, or None."""

    @cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        heed_interrupts()
        chosen = choose(*arguments)
        return chosen and compile_for_inlining(chosen, arguments, **options)

    def signature_of(*arguments: Any) -> Any:
        callee = compiled(tuple(map(_widened, arguments)))
        return callee and callee.signature

    @twin(function, signature_of)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = compiled(signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, arguments)


def twin(
    function: Callable[..., Any], signature_of: Callable[..., Any]
) -> Callable[[Function], Function]:
    """Mark what writes the machine code for a Python function, as for a Numba intrinsic.

    `signature_of` takes the arguments' types, and returns None if they do not fit.
    """

    def register(generate: Function) -> Function:
        class Template(templates.AbstractTemplate):  # type: ignore[misc]
            key = function

            def generic(self, arguments: Any, keywords: Any) -> Any:
                return None if keywords else signature_of(*map(types.unliteral, arguments))

        templates.infer_global(function, types.Function(Template))
        lower_builtin(function, types.VarArg(types.Any))(generate)
        return generate

    return register


def _widened(kind: Any) -> Any:
    """So that a kernel is compiled once, whatever the width of the index that it is given."""
    return types.int64 if isinstance(kind, types.Integer) and kind.bitwidth < 64 else kind
