"""The twin of a step's `node` in compiled code. `compiler/nodes.py` says how it behaves."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing import templates
from numba.extending import lower_getattr_generic, lower_setattr_generic, models, register_model

from sensornet.compiler.llvm.functions import twin
from sensornet.compiler.llvm.records import WORD, RecordType, array_at, fixed_word, member
from sensornet.compiler.nodes import LARGEST_WHOLE, OWN_NUMBERS, close_node, open_node


class NodeType(types.Type):  # type: ignore[misc]
    """A pointer to a frame on the stack: the records, the node's own numbers, and its arrays."""

    def __init__(self, records: RecordType) -> None:
        self.records = records
        self.attributes = dict.fromkeys(OWN_NUMBERS, types.int64)
        self.stored = {}
        for name, each in records.members.items():
            values, seen = each.members["values"], each.members["like"].dtype
            axes = sum(column.startswith("extent") for column in each.members)
            self.stored[name] = values.copy(ndim=axes) if axes else values.dtype
            self.attributes[name] = values.copy(ndim=axes, dtype=seen) if axes else seen
        self.arrays = [n for n, kind in self.attributes.items() if isinstance(kind, types.Array)]
        self.frame = types.Tuple(
            [records, *(self.attributes[n] for n in (*OWN_NUMBERS, *self.arrays))]
        )
        super().__init__(f"node_of_{records}")


@register_model(NodeType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: NodeType) -> None:
        super().__init__(manager, kind, manager.lookup(kind.frame).get_value_type().as_pointer())


class _Frame:
    """Writes the instructions that reach a node's attributes."""

    def __init__(self, context: Any, builder: ir.IRBuilder, kind: NodeType, frame: Any) -> None:
        self._context, self._builder, self.kind, self._frame = context, builder, kind, frame

    def slot(self, name: str) -> ir.Value:
        place = ["", *OWN_NUMBERS, *self.kind.arrays].index(name)
        return cgutils.gep_inbounds(self._builder, self._frame, 0, place)

    def address(self, name: str) -> ir.Value:
        """Of the node's part of an attribute."""
        return self._builder.gep(self._column(name, "values"), [self._entry(name, "first")])

    def stored(self, name: str) -> ir.Value:
        kind = self.kind.stored[name]
        shape = [self._entry(name, f"extent{axis}") for axis in range(kind.ndim)]
        return array_at(self._context, self._builder, kind, self.address(name), shape)

    def opened(self, name: str, array: ir.Value) -> Any:
        kind = self.kind.attributes[name]
        return self._context.make_array(kind)(self._context, self._builder, array)

    def _entry(self, name: str, column: str) -> ir.Value:
        number = self._builder.load(self.slot("number"))
        return fixed_word(self._builder, self._column(name, column), number)

    def _column(self, name: str, column: str) -> ir.Value:
        context, builder, records = self._context, self._builder, self.kind.records
        record = records.members[name]
        words = member(context, builder, records, builder.load(self.slot("")), name)
        element = context.get_data_type(record.members[column].dtype)
        word = fixed_word(builder, words, WORD(record.places[column]))
        return builder.inttoptr(word, element.as_pointer())


@twin(open_node, lambda records, *_: NodeType(records)(records, types.int64, types.int64))
def _open(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    kind = signature.return_type
    pointer = cgutils.alloca_once(builder, context.get_value_type(kind.frame))
    frame = _Frame(context, builder, kind, pointer)
    for name, value in zip(("", *OWN_NUMBERS), arguments, strict=True):
        builder.store(value, frame.slot(name))
    for name in kind.arrays:
        array, stored, seen = frame.stored(name), kind.stored[name], kind.attributes[name]
        if seen != stored:
            dtype = types.NumberClass(seen.dtype)
            arguments = [array, context.get_dummy_value()]
            array = context.compile_internal(builder, _converted, seen(stored, dtype), arguments)
        builder.store(array, frame.slot(name))
    return pointer


@twin(close_node, types.none)
def _close(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    frame = _Frame(context, builder, signature.args[0], arguments[0])
    for name in frame.kind.arrays if context.enable_nrt else ():  # without it, none is assigned
        value = builder.load(frame.slot(name))
        array = frame.opened(name, value)
        stored, seen = frame.kind.stored[name], frame.kind.attributes[name]
        with builder.if_then(cgutils.is_not_null(builder, array.meminfo)):
            if seen == stored:
                cgutils.raw_memcpy(builder, frame.address(name), array.data, array.nitems, 8)
            elif stored.mutable:
                both = [frame.stored(name), value]
                context.compile_internal(builder, _store, types.none(stored, seen), both)
            context.nrt.decref(builder, seen, value)
    return context.get_dummy_value()


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):  # type: ignore[misc]
    key = NodeType

    def generic_resolve(self, node: NodeType, name: str) -> Any:
        return node.attributes.get(name)


@lower_getattr_generic(NodeType)
def _get(context: Any, builder: ir.IRBuilder, kind: NodeType, node: Any, name: str) -> Any:
    frame = _Frame(context, builder, kind, node)
    if name in (*OWN_NUMBERS, *kind.arrays):
        value = builder.load(frame.slot(name))
        return impl_ret_borrowed(context, builder, kind.attributes[name], value)
    value = builder.load(frame.address(name))
    return context.cast(builder, value, kind.stored[name], kind.attributes[name])


@lower_setattr_generic(NodeType)
def _set(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any, name: str) -> None:
    frame = _Frame(context, builder, signature.args[0], arguments[0])
    if name in OWN_NUMBERS or not frame.kind.records.members[name].members["values"].mutable:
        raise AttributeError(f"node.{name} is for reading only")
    kind = frame.kind.attributes[name]
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    if name not in frame.kind.arrays:
        stored = context.cast(builder, value, kind, frame.kind.stored[name])
        builder.store(stored, frame.address(name))
        return
    old = builder.load(frame.slot(name))
    new = context.compile_internal(builder, _assigned, kind(kind, kind), [old, value])
    builder.store(new, frame.slot(name))
    context.nrt.decref(builder, kind, old)


def _assigned(old: Any, value: Any) -> Any:
    if value.shape != old.shape:
        raise ValueError("an array of another shape was assigned to the node")
    return old if value.ctypes.data == old.ctypes.data else value.copy()  # the first after `+=`


def _converted(stored: Any, dtype: Any) -> Any:
    return stored.astype(dtype)


def _store(stored: Any, seen: Any) -> None:
    for place in range(seen.size):
        if abs(1.0 * seen.flat[place]) >= LARGEST_WHOLE:
            raise OverflowError("a kept whole number must stay below 2**53")
        stored.flat[place] = seen.flat[place]
