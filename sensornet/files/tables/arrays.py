"""What every array must be, whether it comes from Python or from a file."""

import io

import numpy as np
from scipy import sparse

from sensornet.files import limits
from sensornet.files.origin import Origin, dimensions
from sensornet.files.tables.numbers import ONLY_REAL
from sensornet.support.arrays import Floats, Sparse


def read_npy(content: bytes, origin: Origin) -> Floats:
    with origin.parsing("a NumPy array"):
        array: Floats = np.load(io.BytesIO(content), allow_pickle=False)
    origin.spend(array.size, limits.CELLS, "entries")
    return array


def check_array(array: Floats | Sparse, most_dimensions: int | None, origin: Origin) -> None:
    if array.dtype.kind == "c":
        raise origin.error("it holds complex numbers", ONLY_REAL)
    if most_dimensions is not None and array.ndim > most_dimensions:
        cause = f"it is an array of {array.ndim} dimensions, {dimensions(array.shape)}"
        raise origin.error(cause, f"Supply a slice of it that has at most {most_dimensions}")


def as_floats(array: Floats | Sparse, origin: Origin) -> Floats | Sparse:
    """A float64 copy of a dense or sparse array of real numbers."""
    if array.dtype.kind not in "biuf":
        raise origin.error(f"it holds values of type {array.dtype}", "Supply real numbers")
    if sparse.issparse(array):
        return array.astype(np.float64)
    return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
