"""Readers of the files that users supply.

Each is imported on first use, so that validating a scenario does not wait for pandas.
"""

from typing import TYPE_CHECKING

from sensornet.scenario.source import File
from sensornet.support.lazy import on_first_use

if TYPE_CHECKING:
    from sensornet.files.readers.graphs import GraphTable, read_graph
    from sensornet.files.readers.matrices import read_array, read_matrix
    from sensornet.files.readers.nodes import NodeTable, read_nodes
    from sensornet.files.readers.parameters import read_values
    from sensornet.files.readers.recordings import Readings, read_recording
    from sensornet.files.readers.traces import Trace, read_trace
    from sensornet.files.readers.tracks import read_tracks
    from sensornet.files.readers.trajectories import read_trajectory

__all__ = [
    "File",
    "GraphTable",
    "NodeTable",
    "Readings",
    "Trace",
    "read_array",
    "read_graph",
    "read_matrix",
    "read_nodes",
    "read_recording",
    "read_trace",
    "read_tracks",
    "read_trajectory",
    "read_values",
]

_MODULES = {
    "graphs": ("GraphTable", "read_graph"),
    "matrices": ("read_array", "read_matrix"),
    "nodes": ("NodeTable", "read_nodes"),
    "parameters": ("read_values",),
    "recordings": ("Readings", "read_recording"),
    "traces": ("Trace", "read_trace"),
    "tracks": ("read_tracks",),
    "trajectories": ("read_trajectory",),
}


__getattr__ = on_first_use(f"{__name__}.readers", _MODULES)
