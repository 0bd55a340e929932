"""Optimisation: let compiled code read a record through one pointer.

Numba would inspect every array in it at each call from Python, and copy them all at each call
within. Here the members lie in a table of 64-bit words, and each is fetched where it is named.
"""

import ctypes
import hashlib
import operator
import struct
from array import array
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing import templates
from numba.extending import (
    NativeValue,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.arrayobj import populate_array

WORD = ir.IntType(64)
_TRUTH, _WHOLE, _REAL = (bool, np.bool_), (int, np.integer, np.bool_), (float, np.floating)
# In NumPy's C interface, an array's first member points to its data.
_word_at, _DATA_OFFSET = ctypes.c_int64.from_address, object.__basicsize__


class RecordType(types.Type):  # type: ignore[misc]
    def __init__(self, members: tuple[tuple[str, Any], ...]) -> None:
        self.members, self.places, place = dict(members), {}, 0
        for name, kind in members:
            self.places[name] = place
            place += 1 + getattr(kind, "ndim", 0)
        super().__init__(f"record_{hashlib.sha256(repr(members).encode()).hexdigest()[:16]}")


class ListType(types.Type):  # type: ignore[misc]
    """A list of one or more records of the same type. Its words are its length, then pointers."""

    def __init__(self, item: RecordType) -> None:
        self.item = item
        super().__init__(f"list_of_{item}")


@register_model(RecordType)
@register_model(ListType)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


class Handle(int):
    """The address of a record. It shares the record's arrays, and keeps them alive."""

    _numba_type_: Any
    holds: Any


class Pins:
    """Gives handles, and lays out a record only once, however many others hold it."""

    def __init__(self, lasting: "Pins | None" = None) -> None:
        """It starts with the handles of `lasting`, which never learns of its own."""
        self._handles: dict[int, Handle] = dict(lasting._handles) if lasting else {}

    def __call__(self, value: Any) -> Handle:
        """`value` is a list of records, or a record: of numbers, arrays, lists and records.

        A record is a namespace, or an object whose class annotates its members.
        """
        if id(value) not in self._handles:
            self._handles[id(value)] = self._lay_out(value)
        return self._handles[id(value)]

    def _lay_out(self, value: Any) -> Handle:
        words: list[int] = []
        if type(value) is list:
            words += len(value), *map(self, value)
            (item,) = {self(each)._numba_type_ for each in value}
            kind = _list_type(item)
        else:
            names = tuple(
                vars(value) if type(value) is SimpleNamespace else type(value).__annotations__
            )
            members = [getattr(value, name) for name in names]
            kind = _record_type(names, self._add(members, words))
            if not isinstance(value, (tuple, SimpleNamespace)):
                value = members  # such an object keeps its own handle, which must not keep it
        table = array("q", words or [0])
        handle = Handle(table.buffer_info()[0])
        handle._numba_type_, handle.holds = kind, (value, table, words)
        return handle

    def _add(self, members: list[Any], words: list[int]) -> tuple[Any, ...]:
        """Append the members' words, and return what decides their types."""
        kinds: list[Any] = []
        for member in members:
            if isinstance(member, np.ndarray):
                flags = member.flags
                assert flags.c_contiguous
                # Optimisation: `member.ctypes.data` would take five times as long.
                words += _word_at(id(member) + _DATA_OFFSET).value, *member.shape
                kinds.append((member.dtype, member.ndim, flags.writeable))
            elif isinstance(member, _WHOLE):
                words.append(int(member))
                kinds.append(bool if isinstance(member, _TRUTH) else int)
            elif isinstance(member, _REAL):
                words += struct.unpack("q", struct.pack("d", member))
                kinds.append(float)
            else:
                words.append(handle := self(member))
                kinds.append(handle._numba_type_)
        return tuple(kinds)


_list_type = cache(ListType)


@cache
def _record_type(names: tuple[str, ...], kinds: tuple[Any, ...]) -> RecordType:
    def numba_type(kind: Any) -> Any:
        if isinstance(kind, tuple):
            return types.Array(numba.from_dtype(kind[0]), kind[1], "C", readonly=not kind[2])
        return {bool: types.boolean, int: types.int64, float: types.float64}.get(kind, kind)

    return RecordType(tuple(zip(names, map(numba_type, kinds), strict=True)))


@unbox(RecordType)
def _unbox(_: Any, handle: ir.Value, c: Any) -> Any:
    return NativeValue(c.builder.bitcast(c.pyapi.long_as_voidptr(handle), WORD.as_pointer()))


@templates.infer_getattr
class _Members(templates.AttributeTemplate):  # type: ignore[misc]
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        return record.members.get(name)


@lower_getattr_generic(RecordType)
def member(context: Any, builder: ir.IRBuilder, record: RecordType, words: Any, name: str) -> Any:
    kind, place = record.members[name], record.places[name]
    word = fixed_word(builder, words, WORD(place))
    if isinstance(kind, types.Array):
        data = builder.inttoptr(word, context.get_data_type(kind.dtype).as_pointer())
        shape = [fixed_word(builder, words, WORD(place + 1 + axis)) for axis in range(kind.ndim)]
        return array_at(context, builder, kind, data, shape)
    if kind == types.boolean:
        return cgutils.is_true(builder, word)
    if isinstance(kind, types.Number):
        return builder.bitcast(word, context.get_value_type(kind))
    return builder.inttoptr(word, WORD.as_pointer())


@templates.infer_global(operator.getitem)
class _Item(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        items = arguments[0]
        return items.item(items, types.int64) if isinstance(items, ListType) else None


@lower_builtin(operator.getitem, ListType, types.Integer)
def _item(_: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    word = fixed_word(builder, arguments[0], builder.add(arguments[1], WORD(1)))
    return builder.inttoptr(word, WORD.as_pointer())


@templates.infer_global(len)
class _Length(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        return types.int64(*arguments) if isinstance(arguments[0], ListType) else None


@lower_builtin(len, ListType)
def _length(_: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    return fixed_word(builder, arguments[0], WORD(0))


def fixed_word(builder: ir.IRBuilder, words: ir.Value, place: ir.Value) -> ir.Value:
    """Load a word that never changes, which lets LLVM keep it in a register."""
    word = builder.load(builder.gep(words, [place]))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


def array_at(context: Any, builder: ir.IRBuilder, kind: Any, data: Any, shape: list[Any]) -> Any:
    """A contiguous array over memory that something else keeps alive."""
    strides = [WORD(context.get_abi_sizeof(data.type.pointee))]
    for extent in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], extent))
    made = context.make_array(kind)(context, builder)
    populate_array(made, data, shape, strides[: len(shape)], strides[-1], meminfo=None)
    return made._getvalue()
