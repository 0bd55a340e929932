"""The arrays that a user's data function gives: their shapes checked, and copied into a block."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from sensornet.files.origin import dimensions
from sensornet.steps.samples import SampleForm
from sensornet.support import limits
from sensornet.support.arrays import Floats
from sensornet.world.signal.samples import Block

_PARTS = "regressors", "measurements", "truth"


class BlockError(Exception):
    """What is wrong with a block, and the remedy."""


class DataForm(NamedTuple):
    """What all blocks of a function have in common."""

    sample: SampleForm
    truth_size: int  # 0 where there is no truth

    def __str__(self) -> str:
        sample = self.sample
        reading = f"readings of shape {sample.shape}" if sample.shape else "single numbers"
        regressors = "with" if sample.has_regressor else "without"
        truth = f"a truth of size {self.truth_size}" if self.truth_size else "no truth"
        return f"{reading} {regressors} regressors, and {truth}"


def shaped(
    given: Any, nodes: int, size: int | None, known: DataForm | None, *, is_truth_free: bool
) -> tuple[DataForm, Floats, Floats, Floats]:
    """The form, u, x, and the truth as (K, 1, entries) or (K, N, entries).

    `size` is M where the scenario states it, and `known` the form of earlier blocks.
    """
    if not isinstance(given, tuple | list) or len(given) != len(_PARTS):
        found = f"{len(given)} items" if isinstance(given, tuple | list) else type(given).__name__
        raise BlockError(f"it gave {found}; yield ({', '.join(_PARTS)})")
    size, x = known.sample.size if known else size, _numbers(given[1], "measurements")
    if has_regressor := given[0] is not None:
        u, x = _with_regressors(_numbers(given[0], "regressors"), x, nodes, size)
        size = u.shape[-1]
    else:
        x = _without_regressors(x, nodes)
        u = np.zeros((*x.shape, 0))
    truth: Floats = np.zeros((len(x), 1, 0))
    if given[2] is not None:
        entries = (known and known.truth_size) or (None if is_truth_free else size)
        truth = _by_round_and_node(_numbers(given[2], "truth"), len(x), nodes, entries)
    size = size or (1 if is_truth_free else max(truth.shape[2], 1))
    for count, what in ((size, "entries"), (x[0, 0].size, "values in a reading")):
        limits.refuse_past(limits.SIZE, count, what, "let signal.data give fewer")
    form = DataForm(SampleForm(size, x.shape[2:], has_regressor), truth.shape[2])
    if known and form != known:
        raise BlockError(f"it gave {form}; the first block had {known}")
    return form, u, x, truth


def _with_regressors(u: Floats, x: Floats, nodes: int, size: int | None) -> tuple[Floats, Floats]:
    found_nodes = u.shape[0 if u.ndim == 2 else 1] if u.ndim in (2, 3, 4) else None
    if not u.size or found_nodes != nodes or u.shape[-1] != (size or u.shape[-1]):
        raise BlockError(
            f"the regressors are {_shape(u)}; give rounds × nodes × entries, which is "
            f"K × {nodes} × {size or 'M'}, or K × {nodes} × P × {size or 'M'} for readings of P "
            "values"
        )
    if x.shape != u.shape[:-1]:
        other = ""
        if x.ndim == u.ndim == 3:
            other = f", or regressors of {dimensions((*x.shape, u.shape[-1]))}, or None for them"
        elif x.ndim == 3 and u.ndim == 4 and x.shape[2] == u.shape[3]:
            other = f", or regressors of {dimensions(u.swapaxes(2, 3).shape)}"
        raise BlockError(
            f"the measurements are {_shape(x)}; give {dimensions(u.shape[:-1])}{other}"
        )
    return (u[None], x[None]) if u.ndim == 2 else (u, x)


def _without_regressors(x: Floats, nodes: int) -> Floats:
    by_round = x[None] if x.ndim == 1 else x
    if by_round.ndim not in (2, 3) or by_round.shape[1] != nodes or not x.size:
        raise BlockError(
            f"the measurements are {_shape(x)}; give K × {nodes} for K rounds, or K × {nodes} × P "
            "for readings of P values"
        )
    return by_round


def _by_round_and_node(truth: Floats, rounds: int, nodes: int, size: int | None) -> Floats:
    shape = truth.shape
    if size is None:
        if shape in ((rounds,), (nodes,), (rounds, nodes)) and shape[-1] > 1:
            raise BlockError(
                f"the truth is {_shape(truth)}, so its last axis may be entries, rounds or nodes; "
                "give it the three axes rounds × nodes × entries, of which any can have length 1"
            )
        size = max(shape[-1], 1) if shape else 1
    if shape == (rounds, size) and rounds > 1:
        if rounds == nodes:
            raise BlockError(
                f"the truth's {nodes} rows may be rounds or nodes; give truth[:, None] for "
                "rounds, or truth[None] for nodes"
            )
        shape = (rounds, 1, size)
    shape = (1,) * (3 - len(shape)) + shape
    if shape[2:] != (size,) or shape[0] not in (1, rounds) or shape[1] not in (1, nodes):
        raise BlockError(
            f"the truth is {_shape(truth)}; give {size} entries, or as many for each of the "
            f"{rounds} rounds, or of the {nodes} nodes, or {rounds} × {nodes} × {size}. For a "
            "truth that is no parameter, set record.msd = false"
        )
    return np.broadcast_to(truth.reshape(shape), (rounds, *shape[1:]))


def _numbers(given: Any, name: str) -> Floats:
    with suppress(ValueError):  # rows that differ in length
        if (array := np.asanyarray(given)).dtype.kind in "biuf":
            return np.asarray(np.ma.filled(array.astype(float, copy=False), np.nan))
    raise BlockError(f"the {name} must be an array of real numbers")


def _shape(array: Floats) -> str:
    return dimensions(array.shape) or "one number"


def as_block(first: int, form: SampleForm, u: Floats, x: Floats, truth: Floats) -> Block:
    """Copies, since the function may fill the same arrays again. A gap's regressor becomes 0."""
    samples, is_gap = np.empty((*x.shape[:2], form.length)), np.isnan(x)
    regressors, readings = form.regressors(samples), form.readings(samples).reshape(x.shape)
    regressors[...], readings[...] = u, x
    regressors[is_gap], readings[is_gap] = 0, 0
    for name, values in (("a regressor or measurement", samples), ("the truth", truth)):
        least, most = values.min(initial=0), values.max(initial=0)
        if not (least >= -limits.MAGNITUDE and most <= limits.MAGNITUDE):
            raise BlockError(
                f"{name} is not finite, or is past the limit of {limits.MAGNITUDE:g}; only a "
                "measurement may be NaN, for no reading"
            )
    readings[is_gap] = np.nan
    return Block(first, samples, np.array(truth, order="C"))
