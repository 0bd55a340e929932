"""All that an algorithm's nodes have: what every node has, and what its steps add."""

import inspect
from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from sensornet.compiler.nodes import field
from sensornet.errors import InputError, blaming_function
from sensornet.estimation.fields import Layout, declared, ragged, regular
from sensornet.estimation.indexing import used_as_indices
from sensornet.estimation.sequence import Step
from sensornet.support import limits
from sensornet.world.layout.topology import Topology

_RESERVED = ("round", "number", "position", "neighbours")


def layouts_of(steps: Iterable[Step], topology: Topology, size: int) -> dict[str, Layout]:
    """Steps that declare one name share it, so they must agree on how it starts."""
    sample = regular(topology.nodes, size + 1)
    layouts = {
        "estimate": regular(topology.nodes, size),
        "step": regular(topology.nodes),
        "sample": sample,
        # Views of the sample. A step that holds several brings its own `samples`.
        "samples": regular(topology.nodes, 1, size + 1),
        "regressor": regular(topology.nodes, size)._replace(first=sample.first),
        "measurement": regular(topology.nodes)._replace(first=sample.first + size),
    }
    steps = sorted(dict.fromkeys(steps), key=lambda step: step.key is not None)
    for step in steps:
        layouts |= step.tables
    taken = {*_RESERVED, *layouts, *(name for step in steps for name in step.given)}
    indices = {name for step in steps if step.key for name in used_as_indices(step.function)}
    for step in steps:
        for name, layout in _declarations(step, topology, size, indices):
            if step.key is None:
                taken.add(name)
            elif name in taken or not layouts.get(name, layout).is_like(layout):
                raise InputError(
                    f"{step.key} keeps {name}, which the node has already; choose another name"
                )
            layouts[name] = layout
    return layouts


def sizes_of(layouts: Mapping[str, Layout]) -> dict[str, int]:
    views = {"regressor", "measurement", *["samples"] * (layouts["samples"].patterns is None)}
    return {name: layout.size for name, layout in layouts.items() if name not in views}


def _declarations(
    step: Step, topology: Topology, size: int, indices: set[str]
) -> Iterable[tuple[str, Layout]]:
    function = getattr(step.function, "func", step.function)  # of a partial
    for name, initial in getattr(function, "keeps", {}).items():
        parameters = inspect.signature(step.function).parameters.values()
        defaults = {
            each.name: each.default for each in parameters if each.default is not each.empty
        }
        known = {"size": size, **defaults, **step.settings}
        with blaming_function(f"{step.key} keeps {name}"):
            is_index = step.key is not None and name in indices
            layout = declared(initial, known, topology.in_degrees, is_index=is_index)
        limits.refuse_past(
            limits.STORED_VALUES,
            layout.size,
            f"numbers in all nodes' {name}",
            "use fewer nodes or entries, or a step that keeps less",
        )
        yield name, layout


def fixed_fields(steps: Iterable[Step], topology: Topology) -> dict[str, SimpleNamespace]:
    """Where each node is, the numbers of those that it can hear, and what the steps give it."""
    places = np.full((topology.nodes, 2), np.nan)
    if topology.geometry is not None:
        places = topology.geometry.positions
    senders = topology.senders[topology.by_receiver].astype(np.int64)
    return {
        "position": _fixed(places),
        "neighbours": placed(_read_only(senders), ragged(topology.in_degrees)),
        **{name: _fixed(rows) for step in steps for name, rows in step.given.items()},
    }


def _fixed(rows: Any) -> SimpleNamespace:
    """A field for reading, from an array with a row for each node."""
    return placed(_read_only(rows.ravel()), regular(*rows.shape))


def placed(values: Any, layout: Layout) -> SimpleNamespace:
    dtype = layout.dtype if values.flags.writeable else None
    return field(values, layout.first, layout.shape, dtype)


def _read_only(values: Any) -> Any:
    view = values.view()
    view.flags.writeable = False
    return view
