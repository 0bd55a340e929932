import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal

from sensornet.errors import InputError
from sensornet.files import read_nodes

KEY = "network.nodes"


def test_settings_units_and_gaps(saved):
    text = "mote,lon,lat,period (ms),battery,room\n=1+1,2,48,250,,A\ngw,,,2 s,-99,B\nc,3,49,,5,C"
    nodes = read_nodes(saved(text, missing=[-99]), KEY)
    assert (nodes.ids, nodes.geographic) == (("=1+1", "gw", "c"), True)
    assert_equal(nodes.positions, [[48, 2], [np.nan, np.nan], [49, 3]])
    assert_equal(nodes.columns, {"period": [0.25, 2, np.nan], "battery": [np.nan, np.nan, 5]})
    assert "Columns ignored: 'room'." in nodes.notes


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("x,y\n5,6\n7,8", ("1", "2")),
        ("0.5 1 2\n1.5 3 4", ("1", "2")),
        ("name,id\nroof,8\nhall,9", ("8", "9")),
        ("name\nroof\nhall", ("roof", "hall")),
        ("id\nNode A\nNode B", ("Node A", "Node B")),
        ("id,x,y\n#1,0,0\n#2,1,1", ("#1", "#2")),
        ("Nr.,x,y\n3,0,0\n1,1,1", ("3", "1")),
        ("#,x,y\n3,0,0\n1,1,1", ("3", "1")),
        (",x,y\n0,0,0\n1,1,1", ("0", "1")),
        (",id,x,y\n0,a,0,0\n1,b,1,1", ("a", "b")),
        ("floor,x,y,remark\n3,0,0,wet\n3,1,1,dry", ("1", "2")),
        ("Knoten,x,y\n1,0,0\n2,1,1", ("1", "2")),
    ],
)
def test_ids(saved, text, ids):
    nodes = read_nodes(saved(text), KEY)
    assert (nodes.ids, nodes.warnings) == (ids, ())


def test_a_column_that_may_hold_the_ids_is_doubted(saved):
    text = "Knoten,x,y\n2,0,0\n1,1,1"
    assert 'columns = { id = "Knoten" }' in read_nodes(saved(text), KEY).warnings[0]
    nodes = read_nodes(saved(text, columns={"id": "Knoten"}), KEY)
    assert (nodes.ids, nodes.warnings) == (("2", "1"), ())


@pytest.mark.parametrize(("index", "ids"), [([3, 1], ("3", "1")), ([0, 1], ("1", "2"))])
def test_a_dataframes_own_index_gives_the_ids(index, ids):
    assert read_nodes(pd.DataFrame({"x": [0, 1], "y": 0}, index), KEY).ids == ids


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [
        ("id,clock_drift (ppm)\na,0.4", "clock_drift", 4e-7),
        ("id,clock_drift_ppm\na,0.4", "clock_drift", 4e-7),
        ("id,clock_drift\n,ppm\na,-20", "clock_drift", -2e-5),
        ("id,battery（Wh）\na,2", "battery", 7200),
        ("id,battery [Wh]\na,2", "battery", 7200),
        ("id,battery\na,1.5 kJ", "battery", 1500),
        ("id,period_ms\na,250", "period", 0.25),
        ("id,noise_variance (K²)\na,3", "noise_variance", 3),
    ],
)
def test_a_settings_unit_is_converted(saved, text, name, value):
    assert read_nodes(saved(text), KEY).columns[name] == pytest.approx([value])


def test_radians_become_degrees(saved):
    nodes = read_nodes(saved(f"lat (rad),lon (rad)\n{np.pi / 4},{-np.pi}"), KEY)
    assert nodes.positions[0] == pytest.approx([45, -180])


def test_objects_give_the_same_nodes():
    positions = np.array([[0.1, 1 / 3], [3.0, 4.0]])
    frame = pd.DataFrame(positions, columns=["x", "y"], index=pd.Index([1, 2], name="node"))
    graph = nx.Graph()
    graph.add_nodes_from([(1, {"pos": positions[0]}), (2, {"pos": (3, 4)})])
    for source in (positions, frame, frame.reset_index(), graph):
        nodes = read_nodes(source, KEY)
        assert (nodes.ids, nodes.positions.tolist()) == (("1", "2"), positions.tolist())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,y\na,1,2\na,3,4", "row 3: 'a' in column id is a duplicate id"),
        ("id,x,y\na,1,", "row 2: .* leaves a position incomplete"),
        ("id,x\na,1", "no column 'y'"),
        ("id,lat,lon\na,91,0", "not on the globe"),
        ("id,period (weeks)\na,1", "unknown unit 'weeks'"),
        ("id,battery (V)\na,3.6", "unknown unit 'v'.* holds a voltage or a level, rename it"),
        ("id,battery (mAh)\na,mains\nb,main", "row 3: 'main' in column battery .* not a number"),
        ("id,battery (mAh)\na,-5", r"row 2: '-5' in column battery \(mAh\) is not a positive"),
        ("id,battery (%)\na,80", "unknown unit '%'"),
        ("id,noise_variance (dB)\na,10", "'db', which cannot be converted"),
        ("id,step (%)\na,1", "step as a plain number"),
        ("id,x (m),y (cm)\na,1,100", "mix the units 'cm', 'm'"),
    ],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_nodes(saved(text), KEY)


@pytest.mark.parametrize("source", [np.ones((3, 4)), np.ones(3), nx.Graph(), pd.DataFrame(), {}])
def test_objects_that_hold_no_nodes_are_refused(source):
    with pytest.raises(InputError, match=r"network\.nodes: the "):
        read_nodes(source, KEY)


@pytest.mark.parametrize("column", ["NO\n2.5\n3.5", "number\n4\n4", "elevation\n12\n15"])
def test_a_later_column_of_measures_is_not_taken_for_ids(saved, column):
    rows = map(",".join, zip(["x,y", "0,0", "1,0"], column.split(), strict=True))
    nodes = read_nodes(saved("\n".join(rows)), KEY)
    assert (nodes.ids, nodes.warnings) == (("1", "2"), ())


def test_a_warning_names_no_folder(saved):
    source = saved("code,x,y\n7,0,0\n3,1,0")
    (warning,) = read_nodes(source, KEY).warnings
    assert warning.startswith(f"{KEY}: {source.file.name}: ")


@pytest.mark.parametrize(
    ("text", "amounts", "is_charge"),
    [
        ("id,battery (mAh)\na,2500\nb,MAINS", [9000, np.inf], [1, 0]),
        ("id,battery_Ah\na,2.5\nb,2 Wh", [9000, 7200], [1, 0]),
        ("id,battery\na,2500 mAh\nb,5 J", [9000, 5], [1, 0]),
        ("id,Battery capacity (mAh)\na,225", [810], [1]),
        ("id,capacity_mAh\na,225", [810], [1]),
        ("id,battery\na,mains\nb,", [np.inf, np.nan], [0, 0]),
    ],
)
def test_batteries_with_units(saved, text, amounts, is_charge):
    nodes = read_nodes(saved(text), KEY)
    assert_equal(nodes.columns["battery"], amounts)
    assert_equal(nodes.columns.get("battery_is_charge", [0, 0]), is_charge)
    assert nodes.warnings == ()


def test_a_battery_without_a_unit_is_doubted(saved):
    nodes = read_nodes(saved("id,battery\na,3.6\nb,2 Wh"), KEY)
    assert nodes.columns["battery"].tolist() == [3.6, 7200]
    assert "'battery' has no unit, so it was read as joules" in nodes.warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,battery (mAh)\na,#DIV/0!\nb,n/a\nc,225", "has '#DIV/0!', so some nodes take"),
        ("id,step\na,#REF!\nb,0.1", "'step' has '#REF!'"),
        ("id,cell (mAh)\na,225", "'cell (mAh)' was ignored, but may hold"),
    ],
)
def test_a_setting_that_would_be_lost_is_warned_of(saved, text, words):
    (warning,) = read_nodes(saved(text), KEY).warnings
    assert words in warning


def test_a_capacity_without_a_batterys_unit_is_another_thing(saved):
    nodes = read_nodes(saved("id,capacity,used (Wh)\na,30,5"), KEY)
    assert (nodes.columns, nodes.warnings) == ({}, ())
