"""Public data loads as it is, with the counts that its publishers give."""

import numpy as np
import pandas as pd
import pytest

from sensornet.errors import InputError
from sensornet.files import read_graph, read_nodes, read_recording, read_trace


@pytest.mark.parametrize(
    ("name", "shape", "first_id"),
    [
        ("intel/mote_locs.txt", (54, 2), "1"),
        ("molene/stations.csv", (32, 2), "22016001"),
        ("topologies/iotlab_grenoble.csv", (250, 3), "14-15-92-00-12-91-b2-ce"),
    ],
)
def test_nodes(published, name, shape, first_id):
    nodes = read_nodes(published(name), "network.nodes")
    assert (nodes.positions.shape, nodes.ids[0]) == (shape, first_id)


@pytest.mark.parametrize(
    ("name", "counts"), [("Abilene.graphml", (11, 14, 0)), ("Geant2012.gml", (40, 61, 3))]
)
def test_topology_zoo(published, name, counts):
    graph = read_graph(published(f"topologies/{name}"), "network.edges")
    unplaced = np.isnan(graph.nodes.positions[:, 0]).sum()
    assert (len(graph.nodes.ids), len(graph.edges), unplaced) == counts
    assert graph.nodes.geographic


def test_matlab_adjacency(published):
    graph = read_graph(published("topologies/example_complex.mat"), "network.edges")
    assert (len(graph.nodes.ids), graph.nodes.positions) == (15, None)
    assert "Self-loops ignored: 15." in graph.notes


def test_intel_recording(published):
    source = published("intel/subsfin.txt")
    with pytest.raises(InputError, match=r"recording\.ids"):
        read_recording(source, "recording.readings")
    ids = [str(mote) for mote in range(1, 55) if mote not in (5, 15)]
    readings = read_recording(source, "recording.readings", ids=ids)
    assert np.array_equal(readings.values["value"].reshape(5760, 52), np.loadtxt(source.file))


def test_molene_recording(published):
    readings = read_recording(published("molene/temperature.csv"), "recording.readings")
    assert readings.ids == read_nodes(published("molene/stations.csv"), "network.nodes").ids
    assert np.array_equal(readings.times, 3600 * np.arange(744))


def test_grenoble_trace(published):
    source = published("traces/6tisch_grenoble.k7.gz")
    trace = read_trace(source, "links.trace")
    assert (len(trace.ids), len(trace.senders), round(trace.duration / 3600)) == (50, 477, 48)
    rows = pd.read_csv(source.file, skiprows=1, parse_dates=["datetime"])
    rows["time"] = (rows["datetime"] - rows["datetime"].min()).dt.total_seconds()
    for link, (_, samples) in list(enumerate(rows.groupby(["src", "dst"])))[::20]:
        by_channel = samples.pivot_table("pdr", "time", "channel")
        held = by_channel.ffill().bfill().sum(axis=1) / 16
        span = slice(*trace.starts[link : link + 2])
        latest = np.searchsorted(trace.times[span], held.index, side="right") - 1
        assert np.allclose(trace.delivery[span][latest], held)


def test_evalab_trace(published):
    assert len(read_trace(published("traces/evalab_1.k7.gz"), "links.trace").ids) == 34
