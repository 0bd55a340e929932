"""Write out inner functions, comprehensions and generator expressions where they are called.

Numba's own pass knows no generator expressions. It also removes what it takes for dead code, such
as a write to the rows that a loop runs over.
"""

import inspect
from typing import Any

from numba.core import ir, ir_utils, postproc
from numba.core.inline_closurecall import callee_ir_validator, inline_closure_call

from sensornet.compiler.users.editing import (
    Editor,
    RefusedError,
    is_operation,
    operation_of,
    variables_read,
)

_VARIADIC = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS
_TAKE_ALL = (sum, min, max, list, sorted, any, all)


def inline_inner_functions(state: Any) -> None:
    function = state.func_ir
    while found := _next_call(state):
        block, statement, callee = found
        _pass_by_position(Editor(state), block, statement, callee)
        place = next(place for place, each in enumerate(block.body) if each is statement)
        prepare = _as_list if callee.code.co_name == "<genexpr>" else callee_ir_validator
        scope = function.func_id.func.__globals__
        inline_closure_call(function, scope, block, place, callee, callee_validator=prepare)
        function._definitions = ir_utils.build_definitions(function.blocks)
    ir_utils.remove_dels(function.blocks)
    _remove_unused_functions(state)
    function.blocks = ir_utils.rename_labels(ir_utils.simplify_CFG(function.blocks))
    postproc.PostProcessor(function).run()
    ir_utils.fixup_var_define_in_scope(function.blocks)


def _next_call(state: Any) -> tuple[Any, Any, Any] | None:
    editor = Editor(state)
    for block in state.func_ir.blocks.values():
        for place, statement in enumerate(block.body):
            if not is_operation(call := operation_of(statement), "call"):
                continue
            if is_operation(callee := editor.definition(call.func), "make_function"):
                if callee.code.co_flags & inspect.CO_GENERATOR:
                    _refuse_if_lazy(editor, statement, block.body[place + 1 :])
                return block, statement, callee
    return None


def _pass_by_position(editor: Editor, block: Any, statement: Any, callee: Any) -> None:
    """Numba would drop keyword arguments, and any that are too many."""
    call, code = statement.value, callee.code
    names, by_name = code.co_varnames[: code.co_argcount], dict(call.kws)
    if call.vararg or code.co_kwonlyargcount or code.co_flags & _VARIADIC:
        raise RefusedError("compiled code takes no * for an inner function; name each", call.loc)
    defaults = dict(zip(reversed(names), reversed(_defaults(editor, callee)), strict=False))
    rest = names[len(call.args) :]
    given = defaults | by_name
    if len(call.args) > len(names) or by_name.keys() - rest or set(rest) - given.keys():
        raise RefusedError("the arguments do not fit the function", call.loc)
    call.args, call.kws = list(call.args), []
    for value in map(given.get, rest):
        variable = block.scope.redefine("$argument", call.loc)
        place = next(place for place, each in enumerate(block.body) if each is statement)
        block.body.insert(place, ir.Assign(value, variable, call.loc))
        call.args.append(variable)


def _defaults(editor: Editor, callee: Any) -> list[Any]:
    if not isinstance(callee.defaults, ir.Var):
        return list(callee.defaults or ())
    values = editor.definition(callee.defaults)
    if isinstance(values, ir.Const):
        return [ir.Const(value, values.loc) for value in values.value]
    return list(values.items)


def _refuse_if_lazy(editor: Editor, generator: Any, later: list[Any]) -> None:
    """A list can stand for a generator that is used up at once."""
    for call in map(operation_of, later):
        takes_it = is_operation(call, "call") and generator.target in call.args[:1]
        if takes_it and any(editor.constant(call.func) is taker for taker in _TAKE_ALL):
            return
    raise RefusedError("compiled code has no generators; write a list, in [ ]", generator.loc)


def _as_list(generator: Any) -> None:
    """Let it gather what it would yield, and return that."""
    first = generator.blocks[min(generator.blocks)]
    scope, loc = first.scope, first.loc
    items, append = scope.redefine("items", loc), scope.redefine("$append", loc)
    first.prepend(ir.Assign(ir.Expr.build_list([], loc), items, loc))
    for block in generator.blocks.values():
        statements, block.body = block.body, []
        for statement in statements:
            if isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Yield):
                block.append(ir.Assign(ir.Expr.getattr(items, "append", loc), append, loc))
                statement.value = ir.Expr.call(append, [statement.value.value], (), loc)
            if isinstance(statement, ir.Return):
                statement.value = items
            block.append(statement)


def _remove_unused_functions(state: Any) -> None:
    """With the tuples of their free variables, which may not have been set yet."""
    blocks, editor = state.func_ir.blocks.values(), Editor(state)
    statements = [statement for block in blocks for statement in block.body]
    assignments = [statement for statement in statements if isinstance(statement, ir.Assign)]
    made = [a for a in assignments if is_operation(editor.definition(a.target), "make_function")]
    closures = [each.value.closure for each in made if is_operation(each.value, "make_function")]
    made += [assignment for assignment in assignments if assignment.target in closures]
    while True:
        read = {variable.name for each in statements for variable in variables_read(each)}
        if not (unused := {id(each) for each in made if each.target.name not in read}):
            return
        made = [each for each in made if id(each) not in unused]
        statements = [each for each in statements if id(each) not in unused]
        for block in blocks:
            block.body = [each for each in block.body if id(each) not in unused]
