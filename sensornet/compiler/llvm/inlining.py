"""Optimisation: compile a kernel only as far as LLVM's intermediate code.

Numba would optimise each kernel and turn it into machine code, and do that again for every caller
above it. Only the entry at the top needs either.
"""

from collections.abc import Callable
from typing import Any

from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

# Kernels have no closures, array expressions or other things that these passes are for.
_NEEDLESS = {
    *("WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables"),
    *("InlineOverloads", "FindLiterallyCalls", "LiteralUnroll", "NopythonRewrites"),
    *("LiteralPropagationSubPipelinePass", "DeadBranchPrune", "RewriteSemanticConstants"),
}


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """Should Numba rename these steps, it takes them again: slower, and no less right."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Lean(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [pair for pair in pipeline.passes if pair[0].__name__ not in _NEEDLESS]
        pipeline.finalize()
        return [pipeline]


def compile_for_inlining(
    function: Callable[..., Any], arguments: tuple[Any, ...], **options: Any
) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    for name, value in options.items():
        setattr(flags, name, value)
    target = cpu_target.target_context
    library = _Unfinished(target.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context, target, function, arguments, None, flags, {}, library, _Lean
    )
