"""Where two readings are plausible, evidence chooses, or a warning names the key that does."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sensornet import InputError, Scenario
from sensornet.files import read_graph, read_nodes, read_recording, read_trace, read_trajectory
from sensornet.world.layout.building import build_topology

KEY = "recording.readings"


def topology(**network):
    algorithm = [{"label": "a", "strategy": "atc", "step": 0.1}]
    return build_topology(Scenario(network=network, algorithm=algorithm))


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("Ash,+N1 Elm,+N2 3\nElm,+N2 Oak,+S3 8", ("Ash,+N1", "Elm,+N2", "Oak,+S3")),
        ("Ash,N Elm,N\nElm,N Oak,S\nElm,N Ash,N\nOak,S Ash,N old", ("Ash,N", "Elm,N", "Oak,S")),
        ("Ash,N Elm,N\nElm,N Oak,S", ("Ash,N", "Elm,N", "Oak,S")),
        ("Room 1,Room 2\nRoom 2,Room 3", ("Room 1", "Room 2", "Room 3")),
        ("a, b\na, c", ("a", "b", "c")),
        ('"a 1","b 2"\n"a 1","c 3"', ("a 1", "b 2", "c 3")),
    ],
)
def test_the_separator_is_the_one_under_which_ids_recur(saved, text, ids):
    graph = read_graph(saved(text), KEY)
    assert (graph.nodes.ids, graph.warnings) == (ids, ())


def test_a_separator_without_evidence_reaches_the_warnings(saved):
    text = "Hub A,Room B\nHub A,Room C"
    assert "network.edges.separator" in topology(edges=saved(text)).warnings[0]
    settled = topology(edges=saved(text, separator=","))
    assert (settled.ids, settled.warnings) == (("Hub A", "Room B", "Room C"), ())


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_graph, "source,target\n级龟欢搁,desk"),
        (read_nodes, "id,x,y\n级龟欢搁,0,0"),
        (read_trace, "src,dst,pdr\n级龟欢搁,desk,1"),
        (read_recording, "time,级龟欢搁\n0,1"),
    ],
)
def test_an_id_in_a_guessed_code_page_is_doubted(saved, read, text):
    (warning,) = read(saved(text.encode("gbk")), KEY).warnings
    assert f"{KEY}.encoding" in warning
    settled = read(saved(text.encode("gbk"), encoding="gbk"), KEY)
    assert settled.warnings == ()
    assert "级龟欢搁" in getattr(settled, "nodes", settled).ids


@pytest.mark.parametrize(
    ("content", "name"),
    [("id,note\nDuë Lütî,".encode() + b"\xff", "Duë Lütî"), (b"id,note\na,20 \xb0C", "a")],
)
def test_a_stray_byte_leaves_the_ids_alone(saved, content, name):
    nodes = read_nodes(saved(content), KEY)
    assert (nodes.ids, nodes.warnings) == ((name,), ())


SITES = [(44.1 + step / 50, -110.512345) for step in range(6)]  # 2.2 km apart


@pytest.mark.parametrize(("order", "names"), [(1, '"lat", "lon"'), (-1, '"lon", "lat"')])
def test_degrees_without_a_header_are_doubted(saved, order, names):
    text = "\n".join("s{},{},{}".format(n, *site[::order]) for n, site in enumerate(SITES))
    (warning,) = topology(nodes=saved(text), radius=3).warnings
    assert f'network.nodes.columns to ["id", {names}]' in warning
    settled = topology(nodes=saved(text, columns=["id", *["lat", "lon"][::order]]), radius=3)
    assert (len(settled.edges), settled.warnings) == (5, ())
    assert topology(nodes=saved(text, columns=["id", "x", "y"]), radius=3).warnings == ()


def test_degrees_called_x_and_y_are_doubted_where_all_are_linked():
    frame = pd.DataFrame(SITES, columns=["y", "x"])
    assert "look like degrees" in topology(nodes=frame, radius=3).warnings[0]
    assert topology(nodes=frame, radius=0.03).warnings == ()


@pytest.mark.parametrize("scale", [1, 40, 500])
def test_a_plan_of_a_site_is_not_doubted(saved, scale):
    places = scale * np.random.default_rng(0).random((20, 2))
    assert read_nodes(saved("\n".join(f"{x} {y}" for x, y in places)), KEY).warnings == ()


@pytest.mark.parametrize(
    "row",
    [
        "45°10'30N,1°05'15W",
        "45°10'30\"N,1°05'15\"W",
        "N 45° 10′ 30″,W 1° 5′ 15″",
        "45°10.5',-1°05.25'",
        "45 10 30 N,1 05 15 w",
        "45:10:30,-1:05:15",
        "45d10m30s,1d05m15sW",
        "45.175°,1.0875W",
        "4.5175e1,-1.0875",
    ],
)
def test_spellings_of_an_angle(saved, row):
    nodes = read_nodes(saved(f"id,lat,lon\na,{row}\nb,0°30'S,2\nc,NA,n/a"), KEY)
    assert_allclose(nodes.positions, [[45.175, -1.0875], [-0.5, 2], [np.nan, np.nan]])


def test_angles_need_no_header(saved):
    assert read_nodes(saved("a,45°30'N,1°W\nb,46°N,2°E"), KEY).positions.tolist() == [
        [45.5, -1],
        [46, 2],
    ]


@pytest.mark.parametrize("row", ["45°N,1°05'O", "1°W,45°N", "45°70'N,1", "-45°S,1", "45.5°10'N,1"])
def test_a_doubtful_angle_is_refused(saved, row):
    with pytest.raises(InputError, match=r"row 2: .* is not an angle.*decimal degrees"):
        read_nodes(saved(f"id,lat,lon\na,{row}"), KEY)


def realization(name, stamps, temperatures):
    rows = zip(stamps, temperatures, strict=True)
    lines = (f"{node},{at},{t + node / 8},{node}" for at, t in rows for node in (1, 2))
    return "\n".join([f"station,{name},t,u", *lines])


HOURS = [f"2024-03-01 0{hour}:00" for hour in range(4)]


@pytest.mark.parametrize("values", ["t", "u"])
@pytest.mark.parametrize(
    "text",
    [
        realization("date", [f"202403010{hour}0000" for hour in range(4)], [279, 278, 280, 279]),
        realization("date", HOURS, [1, 2, 3, 4]),
        realization("date", HOURS, [279, 278, 280, 279]).replace(",t,", ",T,"),
    ],
)
def test_a_temperature_is_not_the_time(saved, text, values):
    readings = read_recording(saved(text), KEY, values=values)
    assert (readings.times.tolist(), readings.warnings) == ([0, 3600, 7200, 10800], ())


def test_dates_under_any_name_beat_a_column_that_wanders(saved):
    readings = read_recording(saved(realization("Zeit", HOURS, [9, 7, 8, 6])), KEY)
    assert (readings.times[-1], list(readings.values)) == (10800, ["t", "u"])


def test_a_trace_has_temperatures_too(saved):
    rows = (f"{at},a,b,1,{t}" for at, t in zip(HOURS, [9, 7, 8, 6], strict=True))
    assert read_trace(saved("\n".join(["date,src,dst,pdr,t", *rows])), KEY).duration == 10800


def test_a_clock_that_is_finer_than_the_date_stays_the_time(saved):
    text = "date,t,a\n2024-03-01,0,1\n2024-03-01,5,2\n2024-03-02,86400,3"
    assert read_recording(saved(text), KEY).times.tolist() == [0, 5, 86400]


def test_a_lone_column_t_that_wanders_is_doubted(saved):
    source = saved("t,a\n9,1\n7,2\n8,3\n6,4")
    assert 'recording.time = "t"' in read_recording(source, KEY).warnings[0]
    assert read_recording(source, KEY, time="t").warnings == ()


@pytest.mark.parametrize(
    "stamps",
    [
        "2024-10-27 02:00:00 CEST|2024-10-27 02:00:00 CET",
        "27.10.2024 02:00 MESZ|27.10.2024 02:00 MEZ",
        "11/3/2024 1:30\u202fAM CDT|11/3/2024 1:30 AM CST",
        "Sun Oct 27 01:00:00 BST 2024|Sun Oct 27 01:00:00 GMT 2024",
        "2024-10-27 09:00 JST|2024-10-27 01:00Z",
        "2024-10-27 02:00 +0200 CEST|2024-10-27 02:00 +0100 CET",
        "2024-10-27 01:00 IST|2024-10-27 02:00 IST",
    ],
)
def test_zones_an_hour_apart(saved, stamps):
    text = "time;a\n{};1\n{};2".format(*stamps.split("|"))
    readings = read_recording(saved(text, day_first="/" not in text), KEY)
    assert (readings.times.tolist(), readings.values["value"].tolist()) == ([0, 3600], [1, 2])


@pytest.mark.parametrize("zones", [("IST", "JST"), ("XYZ", "CET"), ("CET", "")])
def test_zones_that_leave_the_offset_open_are_refused(saved, zones):
    text = "time,a\n2024-01-01 10:00 {},1\n2024-01-01 11:00 {},2".format(*zones)
    with pytest.raises(InputError, match=f"time zones '{zones[0]}'.*offset"):
        read_recording(saved(text), KEY)


@pytest.mark.parametrize("mark", ["EOF", "EOF,,"])
def test_closing_lines_are_ignored(saved, mark):
    readings = read_recording(saved(f"node,time,v\na,0,1\n{mark}\nnode,time,v\nb,0,2\n{mark}"), KEY)
    assert (readings.ids, readings.notes[0]) == (("a", "b"), "Closing EOF lines ignored: 2.")


ROWS = "1.5,2,3,4,5\n6,7,8,9,10"
LABELLED = "1,1.5,2,3,4,5\n2,6,7,8,9,10"
DAYS = ",".join(f"2024-03-0{day}" for day in range(1, 6))


@pytest.mark.parametrize(
    ("text", "ids", "step"),
    [
        (ROWS, ["1", "2"], 1),
        (LABELLED, None, 1),
        (LABELLED, ["1", "2"], 1),
        (f"station,t1,t2,t3,t4,t5\n{LABELLED}", None, 1),
        (f"station,{DAYS}\n{LABELLED}", None, 86400),
        (f",0,60,120,180,240\n{LABELLED}", None, 60),
        (f"id,height,{DAYS}\n1,30,1.5,2,3,4,5\n2,40,6,7,8,9,10", None, 86400),
    ],
)
@pytest.mark.parametrize("told", [None, True])
def test_a_row_for_each_sensor(saved, text, ids, step, told):
    readings = read_recording(saved(text, transposed=told), KEY, ids=ids, network=["1", "2"])
    assert (readings.ids, readings.times[-1], readings.warnings) == (("1", "2"), 4 * step, ())
    assert readings.values["value"].tolist() == [1.5, 6, 2, 7, 3, 8, 4, 9, 5, 10]


def test_a_count_of_times_is_not_taken_for_ids(saved):
    source, nodes = saved("1,5,6,7\n2,8,9,8\n3,7,6,5"), ["1", "2", "3"]
    with pytest.raises(InputError, match=r"List the nodes in recording\.ids"):
        read_recording(source, KEY, network=nodes)
    assert read_recording(source, KEY, ids=nodes).values["value"][:3].tolist() == [5, 6, 7]


def test_a_fault_in_a_sensors_row_is_found_by_its_column(saved):
    with pytest.raises(InputError, match="column 4: 'oops' in row b is not a number"):
        read_recording(saved(ROWS.replace("9", "oops"), header=False), KEY, ids=["a", "b"])


def test_transposed_settles_a_table_that_is_about_square(saved):
    def read(text, **options):
        return read_recording(saved(text, **options), KEY, ids=["a", "b"])

    assert f"{KEY}.transposed" in read("1.5,2\n3,4").warnings[0]
    assert read("1.5,2\n3,4", transposed=False).warnings == ()
    assert read("1.5,2\n3,4", transposed=True).values["value"].tolist() == [1.5, 3, 2, 4]
    with pytest.raises(InputError, match=r"transposed = true"):
        read("1.5,2,3,4\n5,6,7,8")


def test_a_trajectory_of_vectors_keeps_its_entries():
    path = np.arange(6.0).reshape(3, 2)
    for vectors, size in ((path[:, None], None), (path[..., None], 2)):
        read = read_trajectory(vectors, "signal.trajectory", size)
        assert (read.rows.tolist(), read.warnings) == (path.tolist(), ())
    assert "signal.size = 2" in read_trajectory(path[..., None], "signal.trajectory").warnings[0]
