"""Numba's passes over a user's function, with ours among them."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import compiler, ir, ir_utils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.dispatcher import Dispatcher

from sensornet.compiler.users.checking import add_checks
from sensornet.compiler.users.control_flow import check_unset_variables, let_loops_be_interrupted
from sensornet.compiler.users.inner_functions import inline_inner_functions
from sensornet.compiler.users.respelling import respell
from sensornet.support.interrupts import heed_interrupts

# Users' arithmetic keeps its order, and their indices are checked.
_ARITHMETIC = {"error_model": "numpy", "boundscheck": True, "fastmath": False}


def marked(function: Callable[..., Any]) -> Any:
    """The function, for compiled code to call."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(pipeline_class=_AsNumPy, **_ARITHMETIC | options)(function)


def _mark_inner_functions(state: Any) -> None:
    """Numba has marked those that are passed as arguments, but for its own passes."""
    for block in state.func_ir.blocks.values():
        for value in (assignment.value for assignment in block.find_insts(ir.Assign)):
            if isinstance(value, ir.Global) and isinstance(value.value, Dispatcher):
                is_ours = value.value._compiler.pipeline_class is _AsNumPy
                value.value = value.value if is_ours else marked(value.value.py_func)


def _as_pass(rewrite: Callable[[Any], None]) -> tuple[type, str]:
    @register_pass(mutates_CFG=True, analysis_only=False)
    class Pass(FunctionPass):  # type: ignore[misc]
        _name = f"sensornet {rewrite.__name__}"

        def __init__(self) -> None:
            super().__init__()

        def run_pass(self, state: Any) -> bool:
            heed_interrupts()
            rewrite(state)
            state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
            return True

    return Pass, Pass._name


_BEFORE_TYPES = inline_inner_functions, check_unset_variables, let_loops_be_interrupted, respell
_IN_PLACE_OF = {"InlineClosureLikes": list(map(_as_pass, _BEFORE_TYPES))}
_AFTER = {
    "MakeFunctionToJitFunction": [_as_pass(_mark_inner_functions)],
    "PreLowerStripPhis": [_as_pass(add_checks)],
}


class _AsNumPy(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        names = [kind.__name__ for kind, _ in pipeline.passes]
        if missing := {*_IN_PLACE_OF, *_AFTER} - set(names):
            raise NotImplementedError(f"this Numba has no pass {min(missing)}")
        pipeline.passes = [
            each
            for name, numbas in zip(names, pipeline.passes, strict=True)
            for each in (*_IN_PLACE_OF.get(name, [numbas]), *_AFTER.get(name, []))
        ]
        pipeline.finalize()
        return [pipeline]


class _SelfContained(JITCodeLibrary):  # type: ignore[misc]
    """Keeps its own copy of each function that it calls.

    Numba tells functions apart by numbering them in each process. Code from the cache could
    otherwise be linked to another function that got the same name and number here.
    """

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and not function.is_declaration:
                function.linkage = "internal"
        super()._optimize_final_module()


class _ForTheLoop(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        self.state.library = _SelfContained(self.state.targetctx.codegen(), "a user's step")
        self.state.library.enable_object_caching()
        return super().define_pipelines()


LOOP_OPTIONS = _ARITHMETIC | {"pipeline_class": _ForTheLoop}  # for the loop that calls a step
