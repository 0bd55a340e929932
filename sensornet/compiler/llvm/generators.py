"""Hand one of many NumPy generators to compiled code, which then draws as Python would."""

import ctypes
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from sensornet.compiler.llvm.functions import twin
from sensornet.compiler.llvm.records import WORD, fixed_word
from sensornet.compiler.primitives import generator_at
from sensornet.support.arrays import Ints

_GENERATOR = types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")
_BITS = types.NumPyRandomBitGeneratorType("bit_generator")
# What NumPy's interface to a bit generator calls each address, and what Numba does.
_ADDRESSES = {"state": "state"} | {
    name: f"fnptr_{name}" for name in ("next_uint64", "next_uint32", "next_double")
}


def addresses_of(generators: Sequence[np.random.Generator]) -> Ints:
    """They are of use only as long as the generators live."""
    interfaces = (generator.bit_generator.ctypes for generator in generators)
    pointers = (getattr(interface, name) for interface in interfaces for name in _ADDRESSES)
    return np.array([ctypes.cast(pointer, ctypes.c_void_p).value for pointer in pointers])


@twin(generator_at, lambda addresses, _: _GENERATOR(addresses, types.int64))
def _assemble(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    words = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    first = builder.mul(arguments[1], WORD(len(_ADDRESSES)))
    bits = cgutils.create_struct_proxy(_BITS)(context, builder)
    for place, name in enumerate(_ADDRESSES.values()):
        setattr(bits, name, fixed_word(builder, words, builder.add(first, WORD(place))))
    generator = cgutils.create_struct_proxy(_GENERATOR)(context, builder)
    generator.bit_generator = bits._getvalue()
    return generator._getvalue()
