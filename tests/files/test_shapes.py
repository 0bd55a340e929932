"""Files as other programs write them, against what those programs were given."""

import bz2
import csv
import io
import json
import lzma
import unicodedata

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_equal
from scipy import sparse

from sensornet import InputError, Scenario, check, fit
from sensornet.files import (
    File,
    read_graph,
    read_matrix,
    read_nodes,
    read_recording,
    read_trace,
    read_trajectory,
)
from sensornet.files.tables import grid
from sensornet.results.store import write_csv

KEY = "key"
ALGORITHM = [{"label": "a", "strategy": "atc", "step": 0.01}]
NEW_YEAR = pd.date_range("2023-12-31 22:15:30", periods=4, freq="3690s")


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def arcs(graph):
    return sorted((graph.nodes.ids[i], graph.nodes.ids[j]) for i, j in graph.edges)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("year,month,day,hour,minute,second", "%Y,%m,%d,%H,%M,%S"),
        ("Day,Month,Year,Time", "%d,%b,%y,%H:%M:%S"),
        ("YEAR,DOY,HHMM,SECOND", "%Y,%j,%H%M,%S"),
        ("date,hour,minute,second,half", "%F 00:00,%I.0,%M,%S,%p."),
        ("date,time,half", "%F,%I:%M:%S,%p"),
        ("date,hour,minute,second", "%d.%m.%Y,%H,%M,%S"),
        ("date,hour", "%Y%m%d,%H:%M:%S"),
    ],
)
def test_a_date_in_several_columns(saved, header, form):
    def table(names, cells):
        return "\n".join([f"{header},{names}", *(f"{at:{form}},{cells}" for at in NEW_YEAR)])

    readings = read_recording(saved(table("a", "1")), KEY)
    assert (readings.ids, readings.times.tolist()) == (("a",), [0, 3690, 7380, 11070])
    assert read_trace(saved(table("src,dst,pdr", "a,b,1")), KEY).duration == 11070
    assert read_trajectory(saved(table("a", "1")), KEY).rows.shape == (4, 1)


def test_parts_that_repeat_a_whole_stamp_add_nothing():
    for name in ("time", "date"):
        frame = pd.DataFrame({name: NEW_YEAR, "hour": NEW_YEAR.hour, "node": "a", "v": 1})
        assert read_recording(frame, KEY, values="v").times[-1] == 11070


def test_a_date_that_tells_the_rows_apart_needs_no_hour(saved):
    text = "date,node,hr,steps\n2024-01-01,a,72,1\n2024-01-02,a,68,2"  # a heart rate
    assert read_recording(saved(text), KEY, values="steps").times.tolist() == [0, 86400]


@pytest.mark.parametrize(
    ("header", "form", "step"),
    [
        ("Measured at,year,doy", "%F %R,%Y,%j", 3600),
        ("Measured at,year,month,day", "%F %R,%Y,%m,%d", 3600),
        ("epoch,year,doy", "{row},%Y,%j", 1),
        ("year,doy,hour", "%Y,%j,%H00", 1),
        ("year,doy", "%Y,%j.%H", 1),
        ("year,month,day,hour,min", "%Y,%m,%d,%H,{row}", 3600),
        ("date,hour,minute", "%F,%H,{row}.5", 3600),
        ("year,month,day,HR", "%Y,1,1{row},7{row}", 86400),
        ("year,month,day", "%Y,Mai,1{row}", 86400),
        ("year,month,day", "%Y,%m,{row}", 86400),
    ],
)
def test_columns_that_only_seem_to_be_the_time(saved, header, form, step):
    stamps = enumerate(pd.date_range("2024-01-30 21:00", periods=6, freq="h"))
    rows = [f"{at:{form}},{row}".format(row=row) for row, at in stamps]
    read = read_recording(saved("\n".join([f"{header},a", *rows])), KEY, ids=["a"])
    assert (read.times.tolist(), read.warnings) == ([step * row for row in range(6)], ())
    assert read.values["value"].tolist() == list(range(6))


def test_a_node_is_no_part_of_the_time(saved):
    text = "year,month,day,hour,first,minute\n2024,1,1,0,1,2\n2024,1,1,1,3,4"
    read = read_recording(saved(text), KEY, network=["first", "minute"])
    assert (read.ids, read.times.tolist()) == (("first", "minute"), [0, 3600])


def test_columns_are_mapped_by_any_of_their_names(saved):
    names = {"year": "Jahr", "month": "Monat", "day": "Tag"}
    read = read_recording(saved("Jahr,Monat,Tag,a\n2024,2,28,1\n2024,3,1,2", columns=names), KEY)
    assert read.times.tolist() == [0, 2 * 86400]


def test_a_note_names_an_impossible_date(saved):
    notes = read_recording(saved("year,month,day,a\n2023,2,29,1"), KEY).notes
    assert "because of '2023 2 29'" in " ".join(notes)


MATRIX = np.array([[4, -1.5, 0], [-1.5, 5, 2], [0, 2, 6]])


@pytest.mark.parametrize("matrix", [MATRIX, np.triu(MATRIX)])
@pytest.mark.parametrize("store", [np.asarray, sparse.coo_array])
def test_matrix_market(saved, matrix, store):
    source = saved(written(lambda stream: scipy.io.mmwrite(stream, store(matrix))))
    assert_equal(read_matrix(source, KEY, list("abc")).toarray(), matrix)
    assert arcs(read_graph(source, KEY)) == [("1", "2"), ("2", "3")]


def test_matrix_market_numbers_are_ids_where_the_nodes_have_them(saved):
    text = "%%MatrixMarket matrix coordinate integer general\n3 3 1\n1 2 0.5"
    assert arcs(read_graph(saved(text), KEY, list("4312"))) == [("1", "2")]
    assert read_matrix(saved(text), KEY, list("312"))[0, 1] == 0.5  # as in any other matrix
    assert "other links" in read_graph(saved(text), KEY, list("312")).warnings[0]
    for layout, link in (("edges", ("1", "2")), ("matrix", ("3", "1"))):
        told = read_graph(saved(text, layout=layout), KEY, list("312"))
        assert (arcs(told), told.warnings) == ([link], ())


def test_matrix_market_links_that_break_the_format(saved):
    both = "%%MatrixMarket matrix coordinate pattern symmetric\n%\n2 2 2\n1 2\n2 1"
    assert arcs(read_graph(saved(both), KEY)) == [("1", "2")]
    from_zero = both.replace("2 1", "1 0")
    with pytest.raises(InputError, match="skip = 3"):
        read_graph(saved(from_zero), KEY)
    assert arcs(read_graph(saved(from_zero, skip=3), KEY)) == [("0", "1"), ("1", "2")]


@pytest.mark.parametrize(
    "text",
    [
        "coordinate real general\n2 2 1\n1 1 1,5",
        "coordinate real general\n2 2 2\n1 1 1",
        "coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1",
        "coordinate real general\n2 2 2\n1 1 2\n1 1 2",
        "array real symmetric\n3 2\n1\n2\n3\n4\n5",
        "array real skew-symmetric\n1 1\n1\n1",
    ],
)
def test_a_damaged_matrix_market_file_is_refused(saved, text):
    with pytest.raises(InputError, match="Matrix Market"):
        read_matrix(saved(f"%%MatrixMarket matrix {text}"), KEY, ["1", "2"])


def test_pajek_from_networkx(saved):
    graph = nx.Graph([("north gate", "mill", {"loss": "0.25"})])
    read = read_graph(saved("\n".join(nx.generate_pajek(graph))), KEY)
    assert (arcs(read), read.columns["loss"].tolist()) == ([("north gate", "mill")], [0.25])
    assert read.nodes.positions is None


def test_pajek_with_several_sections(saved):
    text = '% x\n*Network n\n*Vertices 4\n1 "a" 0.5 1\n\n2 "b" 0 0\n*Arcslist\n1 2 3\n*Edges\n3 4\n'
    read = read_graph(saved(text), KEY, directed=True)
    assert arcs(read) == [("3", "4"), ("4", "3"), ("a", "3"), ("a", "b")]
    assert read_nodes(saved(text), KEY).positions[:2].tolist() == [[0.5, 1], [0, 0]]
    with pytest.raises(InputError, match="declares 4 vertices, but names 3"):
        read_graph(saved(text.replace('"b"', '"a"')), KEY)


def test_pajek_positions_and_labels(saved):
    text = "*Vertices 2\n1 O'Hare 1 2 3\n2 \"St John's\" 0.0 0.0 6 box\n*Edges\n1 2"
    nodes = read_graph(saved(text, layout="edges"), KEY).nodes
    assert nodes.ids == ("O'Hare", "St John's")
    assert nodes.positions.tolist() == [[1, 2, 3], [0, 0, 6]]
    graph = nx.Graph(["ab"])
    graph.add_node("a", x=1.0, y=2.0)
    nodes = read_nodes(saved("\n".join(nx.generate_pajek(graph))), KEY)
    assert_equal(nodes.positions, [[1, 2], [np.nan, np.nan]])
    assert "filler" in nodes.warnings[0]


R_DATA = b"RDX3\nX\n\0\0\0\3\0\4\3\1"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("DOT", "digraph G {\n a -> b;\n}"),
        ("DOT", '// x\nstrict graph "a b"\n{ graph [ rankdir LR ] a -- b }'.encode("utf-16")),
        ("SNDlib", "?SNDlib native format; type: network; version: 1.0\nNODES (\n)"),
        ("SNDlib", '<?xml version="1.0"?>\n<network xmlns="http://sndlib.zib.de/network"/>'),
        ("R data", lzma.compress(R_DATA)),
        ("R data", bz2.compress(R_DATA[5:])),
        ("R data", "RDA3\nA\n3\n262913\n197888\n"),
    ],
    ids=range(7),
)
def test_formats_that_are_refused_by_name(saved, name, content):
    with pytest.raises(InputError, match=name):
        read_graph(saved(content), KEY)


@pytest.mark.parametrize(
    "text",
    [
        "time,a,b\n0,1.5 °C,-2 °C\n1,NA,4°C",
        "time;a;b;battery\n0;1,5\u00a0µg/m³;−2 µg/m³;3 V\n1;-99 µg/m³;4 µg/m³;3 V",
        "a,b\n1.5%,-2%\n,4%",
        "time,node,v\n0,a,15e-1 hPa\n0,b,-2 hPa\n1,a,\n1,b,4 hPa",
    ],
)
def test_a_unit_in_each_cell(saved, text):
    (values,) = read_recording(saved(text, missing=[-99]), KEY, network="ab").values.values()
    assert_equal(values, [1.5, -2, np.nan, 4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,a\n0,950 W\n1,1.2 kW", "row 3: '1.2 kW' .* is not in 'W'"),
        ("time,a,b\n0,20 °C,68 °F", "'68 °F' in column b is not in '°C'"),
        ("time,a\n0,950\n1,1.20 K\n2,1.30 K", "row 2: '950' .* is not in 'K'"),
        ("time,a\n0,1\n1,2\n2,3x", "'3x' .* is not a number"),
    ],
)
def test_units_that_differ_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_recording(saved(text), KEY)


@pytest.mark.parametrize(("header", "read"), [("value,rssi", 20.1), ("supply,value", -70)])
def test_the_name_value_decides_between_units_and_plain_numbers(saved, header, read):
    found = read_recording(saved(f"node,{header}\na,20.1 °C,-70"), KEY)
    assert (found.values["value"].tolist(), found.warnings) == ([read], ())


def test_plain_numbers_beside_cells_with_units_are_read_with_a_warning(saved):
    source = saved("node,heat,rssi\na,20.1 °C,-70")
    found = read_recording(source, KEY)
    assert list(found.values) == ["rssi"]
    assert "column 'heat' holds numbers with a unit" in found.warnings[0]
    for name, reading in [("heat", 20.1), ("rssi", -70)]:
        told = read_recording(source, KEY, values=name)
        assert (told.values[name].tolist(), told.warnings) == ([reading], ())


def test_coordinates_with_units(saved):
    assert read_nodes(saved("id,x,y\na,1.5 m,2 m"), KEY).positions.tolist() == [[1.5, 2]]
    with pytest.raises(InputError, match="mix the units 'km', 'm'"):
        read_nodes(saved("id,x (km),y\na,1.5,2 m"), KEY)


def test_merged_cells_from_pandas(saved):
    index = pd.MultiIndex.from_product([["a", "b"], [0, 60]], names=["node", "time"])
    content = written(pd.DataFrame({"v": [1, 3, 2, 4]}, index).to_excel)
    assert read_recording(saved(content), KEY).values["v"].tolist() == [1, 2, 3, 4]
    assert read_recording(saved(content, where={"node": "b"}), KEY).values["v"].tolist() == [2, 4]


def test_cells_that_were_once_merged_are_doubted(saved):
    text = "node,time,v\na,0,1\n,1,2\n,2,3\nb,0,4\n,1,5\n,2,6"
    assert "67% of the rows were dropped" in read_recording(saved(text), KEY).warnings[0]
    assert read_recording(saved(text, where={"node": ["a", "b"]}), KEY).warnings == ()


def test_merged_titles_and_names_are_not_data(saved):
    book = openpyxl.Workbook()
    for row in (["Survey"], [], ["id", "x", "y"], [None, "m", "m"], ["a", 1, 2], ["b", None, 3]):
        book.active.append(row)
    for cells in ("A1:C2", "A3:A4", "B5:B6"):
        book.active.merge_cells(cells)
    nodes = read_nodes(saved(written(book.save)), KEY)
    assert (nodes.ids, nodes.positions.tolist()) == (("a", "b"), [[1, 2], [1, 3]])


def test_a_header_of_the_networks_numbers(saved):
    text, ids = "1,0\n1,1\n0,0\n0,1", ["0", "1"]
    as_header = read_recording(saved(text), KEY, network=ids)
    assert (as_header.ids, len(as_header.times)) == (("1", "0"), 3)
    as_data = read_recording(saved(text), KEY, ids=ids, network=ids)
    assert as_data.values["value"].tolist() == [1, 0, 1, 1, 0, 0, 0, 1]
    assert "header = true" in as_data.warnings[0]


def test_a_duplicate_may_differ_in_the_encoding_of_its_accent(saved):
    with pytest.raises(InputError, match="how an accent is encoded"):
        read_nodes(saved("id,x,y\n\u00e9,0,0\ne\u0301,1,1"), KEY)


def test_geojson_features_with_ids_of_their_own(saved):
    def collection(name):
        place = {"type": "Point", "coordinates": [8, 47]}
        feature = {"type": "Feature", "geometry": place, "properties": {name: "Ridge"}}
        return json.dumps({"features": [feature | {"id": "s1"}, feature | {"id": "s2"}]})

    assert read_nodes(saved(collection("name")), KEY).ids == ("s1", "s2")
    with pytest.raises(InputError, match='id = "feature"'):
        read_nodes(saved(collection("station")), KEY)
    told = saved(collection("station"), columns={"id": "feature"})
    assert read_nodes(told, KEY).ids == ("s1", "s2")


@pytest.mark.parametrize("apart", ["nodes", "edges", "names", "where", "keys"])
def test_an_accent_is_the_same_however_it_is_encoded(tmp_path, apart):
    def spelt(place, text):
        return unicodedata.normalize("NFD" if place == apart else "NFC", text)

    (tmp_path / "nodes.csv").write_text(spelt("nodes", "id,x,y\nCafé,0,0\nÅs,1,0\nÖ,2,0"), "utf-8")
    for name in ("Café", "Ås"):
        path = tmp_path / spelt("names", f"log_{name}.csv")
        path.write_text("é,durée\n" + "".join(f"été,{n % 7}\n" for n in range(9)), "utf-8")
    readings = {"file": tmp_path / "log_*", "where": {spelt("where", "é"): spelt("where", "été")}}
    cafe, ridge, island, column = spelt("keys", "Café Ås Ö durée").split()
    scenario = Scenario(
        rounds=2,
        signal={"size": 1},
        network={
            "nodes": tmp_path / "nodes.csv",
            "edges": nx.Graph([spelt("edges", "Café Ås").split()]),
            "without": [island],
        },
        recording={"readings": readings, "ids": [cafe, ridge], "values": column, "fit": "none"},
        failure=[{"node": cafe, "start": 1}, {"link": [cafe, ridge], "start": 1}],
        record={"node": ridge},
        algorithm=ALGORITHM,
    )
    described = check(scenario)
    assert (described["nodes"], described["edges"], described["warnings"]) == (2, 1, [])


def test_a_fitted_field_holds_no_formula_and_reads_back(tmp_path):
    ids, path = ["=1+1", "'=1+1", "@a", "-3", "+b", "'c"], tmp_path / "field.csv"
    values = np.random.default_rng(0).normal(size=(60, 6)) * np.arange(1, 7)
    rows = pd.DataFrame({"node": ids * 60, "v": values.ravel()})
    network = {"edges": nx.path_graph(ids)}
    found = fit(
        Scenario(network=network, recording={"readings": rows}, algorithm=ALGORITHM), out=path
    )
    cells = [cell for row in csv.reader(path.read_text().splitlines()) for cell in row[:2]]
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+", "-"))]
    assert read_matrix(File(file=path), KEY, ids).diagonal().argmax() == 0  # the quietest node
    assert {*map(frozenset, arcs(read_graph(File(file=path), KEY)))} == {
        *map(frozenset, found["edges"])
    }


def test_a_summarys_header_holds_no_formula(tmp_path):
    write_csv(pd.DataFrame({"=a": ["-b"], "c": [-1]}), tmp_path / "summary.csv")
    assert (tmp_path / "summary.csv").read_text().split() == ["'=a,c", "'-b,-1"]


def test_batches_join_up(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "_BATCH_CELLS", 1)
    values = np.random.default_rng(0).normal(size=(1200, 2))
    values[::7, 1] = np.nan
    frame = pd.DataFrame(values, columns=["a", "é"]).assign(time=range(1200), note="")
    frame[:1100].to_parquet(tmp_path / "1.parquet", index=False)
    frame[1100:].to_parquet(tmp_path / "2.parquet", index=False)
    readings = read_recording(File(file=tmp_path), KEY, ids=["a", "é"])
    assert_equal(readings.values["value"], values.ravel())
