"""Files of tracks, read as far as the nodes' positions in each round."""

from itertools import islice

import numpy as np
import pytest
from core.kit import on_graph

import sensornet
from sensornet.study.plan import plan

CLEAN = "time,id,x,y\n0,a,0,0\n4,a,4,8\n0,b,1,1\n"
EXPECTED = [[[second, 2 * second], [1, 1]] for second in range(5)]


@pytest.fixture
def follow(tmp_path):
    """Each node's position in rounds 0 to 4, in order of their ids, and the warnings."""

    def positions(text, nodes=None):
        (tmp_path / "tracks.csv").write_text(text)
        network = {"motion": {"file": tmp_path / "tracks.csv"}, "radius": 3}
        if nodes:
            (tmp_path / "nodes.csv").write_text(nodes)
            network["nodes"] = {"file": tmp_path / "nodes.csv"}
        (point,) = plan(on_graph(None, rounds=5, network=network))
        topology = point.world.topology
        path = np.array(list(islice(topology.motion.positions(None, 1.0), 5)))
        return path[:, np.argsort(topology.ids)].tolist(), " ".join(point.world.warnings)

    return positions


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "time,id,x,y\n4,a,4,8\n0,b,1,1\n0,a,0,0\n4,a,4,8\n",
        "node;y;x;t\na;0;0;0\nb;1;1;0\na;3,0;1,5;1,5\na;8;4;4\n",
        "time (ms),id,x,y\n0,a,0,0\n4000,a,4,8\n0,b,1,1\n",
        "time,id,x,y\n-2,a,-2,-4\n9,a,9,18\n3,b,1,1\n",
        "time,id,x,y\n2024-05-01 23:59:58,a,0,0\n2024-05-02 00:00:02,a,4,8\n"
        "2024-05-01 23:59:58,b,1,1\n",
    ],
    ids=["clean", "unsorted", "decimal commas", "units", "longer than the run", "dates"],
)
def test_fixes_are_joined_by_straight_lines(follow, text):
    assert follow(text) == (EXPECTED, "")


def test_an_exponent_is_not_east(follow):
    path, _ = follow("time,id,lat,lon\n0,a,4.81E+01,2.5E-01\n0,b,48.2,0.3E\n")
    np.testing.assert_allclose(path[0], [[48.1, 0.25], [48.2, 0.3]])


def test_a_short_track_rests_at_its_ends_with_a_warning(follow):
    path, warnings = follow("time,id,x,y\n1,a,0,0\n2,a,4,8\n0,b,1,1\n")
    assert [places[0] for places in path] == [[0, 0], [0, 0], [4, 8], [4, 8], [4, 8]]
    assert "starts after the run does" in warnings
    assert "ends as early as 2 s" in warnings


def test_a_node_without_a_track_stays_put_with_a_warning(follow):
    path, warnings = follow("time,id,x,y\n0,a,0,0\n4,a,4,8\n", "id,x,y\na,9,9\nb,1,1\n")
    assert path == EXPECTED
    assert "'b' has no track" in warnings


@pytest.mark.parametrize(
    ("text", "nodes", "message"),
    [
        (CLEAN + "1,c,0,0\n", "id\na\nb\n", "row 5.*'c'"),
        (CLEAN, "id\na\nb\nc\n", "'c' has no track"),
        (CLEAN + "4,a,5,8\n", None, "row 5.*two places at one time"),
        (CLEAN + "2,a,,\n", None, "row 5.*no position"),
        (CLEAN + ",a,1,1\n", None, "row 5"),
        ("id,x,y\na,0,0\n", None, "time"),
    ],
    ids=["stranger", "no track", "two places", "no position", "no time", "no times"],
)
def test_a_fault_is_named(follow, text, nodes, message):
    with pytest.raises(sensornet.InputError, match=message):
        follow(text, nodes)
