"""Which of our versions stands for which function or method."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from sensornet.compiler.users.numpy_calls import (
    arithmetic,
    assigning,
    draws,
    lanes,
    ordering,
    reductions,
    stacking,
)

# NumPy has each of these as a function, and as a method of arrays.
_BOTH = {
    **{name: reductions.SIMPLE[name] for name in ("sum", "prod", "min", "max", "any", "all")},
    **{name: reductions.SIMPLE[name] for name in ("argmin", "argmax")},
    "mean": reductions.mean,
    "var": reductions.var,
    "std": reductions.std,
    "argsort": ordering.argsort,
    "cumsum": ordering.cumsum,
    "clip": arithmetic.clip,
    "diagonal": stacking.diagonal,
    "dot": arithmetic.dot,
    "round": arithmetic.rounded,
    "argpartition": ordering.argpartition,
}
METHODS = _BOTH | {
    "sort": ordering.sort_in_place,
    "integers": draws.integers,
    "choice": draws.choice,
    "permutation": draws.permutation,
    "shuffle": draws.shuffle,
    "binomial": draws.binomial,
    "normal": draws.normal,
    "uniform": draws.uniform,
    "multivariate_normal": draws.multivariate_normal,
}
_NUMPYS = {
    **{getattr(np, name): ours for name, ours in (reductions.SIMPLE | _BOTH).items()},
    np.amin: reductions.SIMPLE["min"],
    np.amax: reductions.SIMPLE["max"],
    np.ptp: reductions.ptp,
    np.average: reductions.average,
    np.linalg.norm: reductions.norm,
    np.median: ordering.median,
    np.quantile: ordering.quantile,
    np.percentile: ordering.percentile,
    np.sort: ordering.sort,
    np.partition: ordering.partition,
    np.inner: arithmetic.inner,
    np.fill_diagonal: assigning.fill_diagonal,
    np.roll: ordering.roll,
    np.matmul: arithmetic.matmul,
    np.array: stacking.array,
    np.append: stacking.append,
    np.diag: stacking.diag,
    np.vstack: stacking.vstack,
    np.hstack: stacking.hstack,
    np.concatenate: stacking.concatenate,
}
_FUNCTIONS: dict[Any, Any] = _NUMPYS | {
    float: arithmetic.as_float,
    abs: arithmetic.absolute,
    sum: arithmetic.total,
    any: arithmetic.is_any,
    all: arithmetic.are_all,
}

GIVE_NUMPYS = {*_NUMPYS.values(), lanes.with_axis_kept}  # and never one of Python's numbers
REDUCTIONS = {  # which take `keepdims`
    *reductions.SIMPLE.values(),
    *(reductions.mean, reductions.var, reductions.std, reductions.ptp),
    *(reductions.average, reductions.norm, ordering.median, ordering.quantile, ordering.percentile),
}


def version_of(function: Any) -> Any:
    return (
        _FUNCTIONS.get(function) if callable(function) and isinstance(function, Hashable) else None
    )
