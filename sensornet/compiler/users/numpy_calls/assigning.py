"""Give a value the type of the attribute that takes it, as `compiler/nodes.py` does in Python."""

from typing import Any

import numpy as np
from numba.core import types

from sensornet.compiler.llvm.functions import add_inlined
from sensornet.compiler.nodes import LARGEST_WHOLE, as_like
from sensornet.compiler.users.numpy_calls.stacking import as_array
from sensornet.compiler.users.versions import OPTIONS, by_types, is_array, is_number, plain


@by_types
def conformed(value: Any, old: Any) -> Any:
    if isinstance(getattr(value, "dtype", value), types.Complex):
        return None
    if is_number(old):
        if not is_number(value):
            return lambda value, old: conformed(as_array(value).item(), old)
        if old == types.float64:
            return lambda value, old: np.float64(value)
        return lambda value, old: _exactly(value, old)
    if not is_array(value):
        return lambda value, old: conformed(as_array(value), old)
    if value.ndim != old.ndim:
        return (lambda value, old: conformed(value.ravel(), old)) if old.ndim == 1 else None
    if value.dtype == old.dtype and value.layout == "C" and value.mutable:
        return lambda value, old: value
    dtype, like = old.dtype, old.dtype(0)

    def converted(value: Any, old: Any) -> Any:
        copy = np.empty(value.size, dtype)
        for place, each in enumerate(value.flat):
            copy[place] = conformed(each, like)
        return copy.reshape(value.shape)

    return converted


@by_types
def _exactly(value: Any, old: Any) -> Any:
    kind = np.bool_ if old == types.boolean else np.int64

    def exactly(value: Any, old: Any) -> Any:
        if not abs(np.float64(value)) < LARGEST_WHOLE or kind(value) != value:
            raise ValueError("the value does not fit the attribute that takes it")
        return kind(value)

    return exactly


add_inlined(as_like, conformed.__wrapped__, **OPTIONS)


@plain
def fill_diagonal(a: Any, val: Any) -> None:
    """Numba's reads past the end of no values."""
    if as_array(val).size == 0:
        raise ValueError("there are no values for the diagonal")
    np.fill_diagonal(a, val)
