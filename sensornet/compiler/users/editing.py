"""Tools for the passes: rewrite a function's statements in Numba's intermediate form."""

from collections import defaultdict
from collections.abc import Callable
from types import ModuleType
from typing import Any, NoReturn

from numba.core import ir, ir_utils, types
from numba.core.errors import UnsupportedError

from sensornet.compiler.users.conditions import require

UNKNOWN = object()


class RefusedError(UnsupportedError):  # type: ignore[misc]
    """The step would not mean the same when compiled."""

    def __init__(self, cause: str, loc: Any = None) -> None:
        super().__init__(f"refused: {cause}", loc=loc)


class Editor:
    """New statements go in front of the one that is being visited."""

    def __init__(self, state: Any) -> None:
        self._state, self._is_typed = state, bool(state.typemap)
        self.definitions = ir_utils.build_definitions(state.func_ir.blocks)
        self._assignments = defaultdict[str, list[Any]](list)
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                self._assignments[assignment.target.name].append(assignment)

    def visit(self, rewrite: Callable[[Any], None]) -> None:
        for block in self._state.func_ir.blocks.values():
            self.block, self.statements, block.body = block, block.body, []
            for statement in self.statements:
                self._loc = statement.loc
                rewrite(statement)
                self.block.append(statement)

    def type_of(self, variable: ir.Var) -> Any:
        kind = self._state.typemap[variable.name]
        return types.unliteral(kind.type if isinstance(kind, types.Optional) else kind)

    def definition(self, variable: ir.Var) -> Any:
        """What the variable is set to, through any copies. None if it is set more than once."""
        value: Any = variable
        while isinstance(value, ir.Var):
            values = self.definitions[value.name]
            value = values[0] if len(values) == 1 else None
        return value

    def constant(self, variable: ir.Var) -> Any:
        """The value of a literal, a global or a module's member; otherwise UNKNOWN."""
        value = self.definition(variable)
        if isinstance(value, ir.Const | ir.Global | ir.FreeVar):
            return value.value
        if is_operation(value, "getattr"):
            owner = self.constant(value.value)
            if isinstance(owner, ModuleType):
                return getattr(owner, value.attr, UNKNOWN)
        return UNKNOWN

    def new(self, value: Any, kind: Any = None) -> ir.Var:
        """A new variable with this value. Once types are known, it needs one too."""
        variable = self.block.scope.redefine("$added", self._loc)
        self.block.append(ir.Assign(value, variable, self._loc))
        self.definitions[variable.name].append(value)
        if self._is_typed:
            self._state.typemap[variable.name] = kind
        return variable

    def call(self, function: Any, *arguments: Any) -> ir.Var:
        """Arguments are variables or constants."""
        variables = [a if isinstance(a, ir.Var) else self._literal(a) for a in arguments]
        context = self._state.typingctx
        kind = context.resolve_value_type(function) if self._is_typed else None
        callee = self.new(ir.Global(function.__name__, function, self._loc), kind)
        call = ir.Expr.call(callee, variables, (), self._loc)
        if not self._is_typed:
            return self.new(call)
        kinds = tuple(self._state.typemap[variable.name] for variable in variables)
        signature = self._state.calltypes[call] = context.resolve_function_type(kind, kinds, {})
        return self.new(call, signature.return_type)

    def forget(self, variable: ir.Var) -> None:
        """Drop the value of a temporary that nothing reads now, and that Numba might not know."""
        for assignment in self._assignments[variable.name] if variable.is_temp else ():
            assignment.value = ir.Const(None, assignment.loc)

    def require(self, condition: ir.Var, cause: str) -> None:
        """Stop the step unless this holds. Python then shows whether that is an error."""
        code = self._state.func_id.code
        self.call(require, condition, code.co_name, self._loc.line - code.co_firstlineno, cause)

    def refuse(self, cause: str) -> NoReturn:
        raise RefusedError(cause, self._loc)

    def _literal(self, value: Any) -> ir.Var:
        kind = types.maybe_literal(value) or self._state.typingctx.resolve_value_type(value)
        return self.new(ir.Const(value, self._loc), kind)


def is_operation(value: Any, *names: str) -> bool:
    return isinstance(value, ir.Expr) and value.op in names


def operation_of(statement: Any) -> Any:
    """The expression that a statement assigns, if it does."""
    is_assigned = isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Expr)
    return statement.value if is_assigned else None


def variables_read(statement: Any) -> list[ir.Var]:
    if not isinstance(statement, ir.Assign):
        return list(statement.list_vars())
    if isinstance(statement.value, ir.Var):
        return [statement.value]
    return list(statement.value.list_vars()) if isinstance(statement.value, ir.Inst) else []
