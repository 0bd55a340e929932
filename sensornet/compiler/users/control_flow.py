"""What Python does between statements: it notices unset variables, and Ctrl-C."""

from typing import Any

from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks

from sensornet.compiler.compiled import kernel
from sensornet.compiler.primitives import heed_signals
from sensornet.compiler.users.editing import Editor, variables_read

# Passes between two looks for Ctrl-C. A `for` loop is seldom endless, and often tight.
_WHILE_PASSES, _FOR_PASSES = 2**10, 2**16


def check_unset_variables(state: Any) -> None:
    """A variable that some path leaves unset gets a flag beside it. Numba would read zero."""
    blocks = state.func_ir.blocks
    doubtful = _doubtful_reads(blocks)
    names = sorted({name for names in doubtful.values() for name in names})
    flags = {name: _variable_starting_as(blocks, False) for name in names}
    editor = Editor(state)

    def check(statement: Any) -> None:
        for name in doubtful.get(id(statement), ()):
            editor.require(
                flags[name], "a variable is read before it is set; give it a first value"
            )
        if isinstance(statement, ir.Assign) and (flag := flags.get(statement.target.name)):
            editor.block.append(ir.Assign(ir.Const(True, statement.loc), flag, statement.loc))

    editor.visit(check)


def _doubtful_reads(blocks: dict[int, Any]) -> dict[int, list[str]]:
    """By the `id` of a statement, the variables that it reads and that may be unset."""
    graph = compute_cfg_from_blocks(blocks)
    sets = {k: {a.target.name for a in block.find_insts(ir.Assign)} for k, block in blocks.items()}
    everything = set().union(*sets.values())
    on_entry: dict[int, set[str]] = dict.fromkeys(blocks, everything) | {min(blocks): set()}
    has_changed = True
    while has_changed:
        has_changed = False
        for label in blocks.keys() - {min(blocks)}:
            ways_in = (on_entry[before] | sets[before] for before, _ in graph.predecessors(label))
            certain = everything.intersection(*ways_in)
            has_changed |= certain != on_entry[label]
            on_entry[label] = certain
    doubtful = {}
    for label, block in blocks.items():
        certain = set(on_entry[label])
        for statement in block.body:
            read = [variable.name for variable in variables_read(statement) if not variable.is_temp]
            doubtful[id(statement)] = [name for name in read if name not in certain]
            if isinstance(statement, ir.Assign):
                certain.add(statement.target.name)
    return doubtful


def let_loops_be_interrupted(state: Any) -> None:
    blocks = state.func_ir.blocks
    heads = [blocks[label] for label in compute_cfg_from_blocks(blocks).loops()]
    if not heads:
        return
    passes, editor = _variable_starting_as(blocks, 0), Editor(state)
    is_for = {id(head.terminator): any(head.find_exprs("iternext")) for head in heads}

    def count(statement: Any) -> None:
        if id(statement) in is_for:
            period = _FOR_PASSES if is_for[id(statement)] else _WHILE_PASSES
            counted = editor.call(_count_pass, passes, period)
            editor.block.append(ir.Assign(counted, passes, statement.loc))

    editor.visit(count)


@kernel
def _count_pass(passes: int, period: int) -> int:
    if (passes + 1) % period == 0:
        heed_signals()
    return passes + 1


def _variable_starting_as(blocks: dict[int, Any], value: Any) -> ir.Var:
    first = blocks[min(blocks)]
    variable = first.scope.redefine("added", first.loc)
    first.prepend(ir.Assign(ir.Const(value, first.loc), variable, first.loc))
    return variable
