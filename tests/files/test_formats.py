"""Each format's front, and the refusal of all others by their true names."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import tarfile
import zipfile
from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_equal
from scipy import sparse

from sensornet import files
from sensornet.errors import InputError
from sensornet.files import limits, read_graph, read_nodes, read_recording

KEY = "key"


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def npy(array):
    return written(lambda stream: np.save(stream, array))


def mat(compressed=False, **variables):
    return written(lambda stream: scipy.io.savemat(stream, variables, do_compression=compressed))


def zipped(*names):
    def write(stream):
        with zipfile.ZipFile(stream, "w") as archive:
            for name in names:
                archive.writestr(name, "a,b\n1,2")

    return written(write)


def tarred(stream):
    with tarfile.open(fileobj=stream, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("801.csv"))


def links(graph):
    return [(graph.nodes.ids[i], graph.nodes.ids[j]) for i, j in graph.edges]


FOREIGN = {
    "tar archive. Unpack": gzip.compress(written(tarred)),
    "zip archive of '801.csv'. Unpack": zipped("801.csv"),
    "OpenDocument": zipped("mimetype", "content.xml"),
    "bzip2 archive": bz2.compress(b"a,b"),
    "xz archive": lzma.compress(b"a,b"),
    "NetCDF file": b"CDF\x01" + bytes(28),
    "HDF5 or NetCDF-4": b"\x89HDF\r\n\x1a\n" + bytes(99),
    r"7\.3.*-v7": b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n",
    "pickle": pickle.dumps([1]),
    "Cooja simulation": b'<?xml version="1.0"?>\n<simconf><simulation/></simconf>',
    "KML": b'<kml xmlns="http://www.opengis.net/kml/2.2"/>',
    "XML, not GraphML: its root is 'log'": b'<?xml version="1.0"?><log/>',
    "JSON, but holds no GeoJSON": b'{\n"nodes": [{"id": 1}],\n"links": []}',
    "is JSON": b'{"id": 1, "x": 0}\n{"id": 2, "x": 1}\n',
    "'G' is a MATLAB struct.*'-struct', 'G'": mat(G={"W": np.eye(3)}, n=3),
    "'C' is a MATLAB cell": mat(C=np.array([np.eye(2), np.eye(3)], dtype=object)),
    "binary data": np.random.default_rng(0).bytes(500),
    "binary data in": np.arange(99.0).tobytes(),
    "binary data in a": np.arange(99, dtype=np.int16).tobytes(),
    "row 3: the text is broken by zero bytes": b"id,x,y\na,1,2\n" + bytes(512) + b"b,3,4",
}


@pytest.mark.parametrize("name", FOREIGN)
def test_another_format_is_named_and_the_encoding_is_not_blamed(saved, name):
    with pytest.raises(InputError, match=name) as refusal:
        read_nodes(saved(FOREIGN[name]), KEY)
    assert "encoding" not in str(refusal.value)


READERS = {
    "nodes": read_nodes,
    "graph": read_graph,
    "matrix": partial(files.read_matrix, ids=["1", "2", "3"]),
    "array": files.read_array,
    "trajectory": files.read_trajectory,
    "trace": files.read_trace,
    "recording": partial(read_recording, ids=["1", "2", "3"]),
}


@pytest.mark.parametrize("name", READERS)
def test_no_reader_flattens_an_array(saved, name):
    array = np.ones((3, 3, 3, 3) if name == "array" else (3, 3, 3))
    for source in (lambda: array, lambda: saved(npy(array)), lambda: saved(mat(A=array))):
        with pytest.raises(InputError, match=f"{array.ndim} dimensions, 3 × 3 × 3"):
            READERS[name](source(), KEY)


@pytest.mark.parametrize("name", READERS)
def test_no_reader_drops_an_imaginary_part(saved, name):
    array = np.arange(9).reshape(3, 3) + 0.5j
    text = written(lambda stream: np.savetxt(stream, array, "%g%+gj," * 3))
    for source in (
        array,
        sparse.csr_array(array),
        pd.DataFrame(array),
        npy(array),
        mat(A=array),
        text,
    ):
        with pytest.raises(InputError, match="complex number"):
            READERS[name](saved(source) if isinstance(source, bytes) else source, KEY)


@pytest.mark.parametrize("read", [files.read_trajectory, read_recording])
def test_a_complex_column_is_not_passed_over_as_text(read):
    with pytest.raises(InputError, match=r"'1\+2j' in column b is a complex number"):
        read(pd.DataFrame({"a": [1.5, 0.5], "b": [1 + 2j, 3]}), KEY)


@pytest.mark.parametrize("compressed", [False, True])
def test_a_sparse_logical_matrix_counts_only_its_entries(saved, monkeypatch, compressed):
    monkeypatch.setattr(limits, "CELLS", 1000)
    path = sparse.eye_array(100, k=1, dtype=bool, format="csc")
    assert len(read_graph(saved(mat(compressed, A=path)), KEY).edges) == 99
    with pytest.raises(InputError, match="limit of 1,000 cells"):
        read_graph(saved(mat(compressed, A=path.toarray())), KEY)


def test_a_compressed_variable_counts_unpacked(saved, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="10,000 bytes after decompression"):
        read_graph(saved(mat(True, A=np.eye(100))), KEY)


@pytest.mark.parametrize(
    "text",
    [
        'Creator "a graph [ b" graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 {} ] ]',
        '# a\ngraph\n[\n # 9" b\nnode [ id 0 ] node [ id 1 ]\nedge [ source 0 target 1 {} ] ]',
    ],
)
def test_gml_in_any_layout_with_exponents(saved, text):
    text = text.format("loss 5E-2 delay 1e-05 weight NaN")
    graph = read_graph(saved(text), KEY)
    assert links(graph) == [("0", "1")]
    assert_equal(graph.columns, {"loss": [0.05], "delay": [1e-5]})


def test_gml_keeps_a_label_that_looks_like_a_number(saved):
    assert read_nodes(saved('graph [ node [ id 0 label "1e5" x 1.5e3 y -2e1 ] ]'), KEY).ids == (
        "1e5",
    )


@pytest.mark.parametrize("domain", ['for="all"', 'for="edge"', ""])
@pytest.mark.parametrize("space", ['xmlns="http://graphml.graphdrawing.org/xmlns"', ""])
def test_graphml_defaults_reach_nested_links(saved, domain, space):
    text = f"""<graphml {space}>
    <key id="l" {domain} attr.name="loss" attr.type="double"><default>0.5</default></key>
    <key id="d" for="node" attr.name="delay" attr.type="double"><default>9</default></key>
    <graph edgedefault="undirected"><node id="a"/>
    <node id="g"><graph edgedefault="directed"><node id="b"/><node id="c"/>
    <edge source="b" target="c" directed="true"/></graph></node>
    <edge source="a" target="b"><data key="l">0.25</data></edge></graph></graphml>"""
    graph = read_graph(saved(text), KEY)
    assert (graph.nodes.ids, list(graph.columns)) == (("a", "b", "c"), ["loss"])
    losses = dict(zip(links(graph), graph.columns["loss"], strict=True))
    assert losses == {("a", "b"): 0.25, ("b", "c"): 0.5}


def test_a_second_graph_is_not_dropped_in_silence(saved):
    text = "<graphml>" + '<graph><node id="a"/></graph>' * 2 + "</graphml>"
    assert "first of its 2 graphs" in read_graph(saved(text), KEY).warnings[0]


def point(*place, shape="Point", **keys):
    geometry = {"type": shape, "coordinates": place} if place else None
    return {"type": "Feature", "geometry": geometry, **keys}


def collection(*features, indent=None, **keys):
    return json.dumps({"type": "FeatureCollection", "features": features, **keys}, indent=indent)


@pytest.mark.parametrize("indent", [None, 2])
def test_geojson_has_the_longitude_first(saved, indent):
    text = collection(
        point(5.125, 50, 300, id=0, properties={"name": "a", "x": 1, "y": 2, "battery": 7}),
        point([0, 0], [1, 1], shape="LineString", properties={"name": "cable"}),
        point([-6, 51.5], shape="MultiPoint", id=1, properties={"name": "b"}),
        point(id=2, properties={"name": "c"}),
        indent=indent,
    )
    nodes = read_nodes(saved(text), KEY)
    assert (nodes.ids, nodes.geographic) == (("a", "b", "c"), True)
    assert_equal(nodes.positions, [[50, 5.125], [51.5, -6], [np.nan, np.nan]])
    assert_equal(nodes.columns, {"battery": [7, np.nan, np.nan]})
    assert read_nodes(saved(text, columns={"id": "feature"}), KEY).ids == ("0", "1", "2")
    assert read_nodes(saved(text, where={"name": "b"}), KEY).ids == ("b",)
    with pytest.raises(InputError, match=r"GeoJSON.*network\.nodes"):
        read_graph(saved(text), KEY)


def test_projected_geojson_is_a_plane(saved):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2154"}}
    nodes = read_nodes(saved(collection(point(652000, 6862000, id="a"), crs=crs)), KEY)
    assert (nodes.ids, nodes.geographic) == (("a",), False)
    assert nodes.positions.tolist() == [[652000, 6862000]]


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
@pytest.mark.parametrize("index", [None, "time", ["node", "time"]])
def test_parquet(saved, zone, index):
    times = pd.date_range("2024-03-01", periods=2, freq="90s", tz=zone).repeat(2)
    frame = pd.DataFrame({"time": times, "node": ["007", "b"] * 2, "v": [1.5, 2, None, 4]})
    frame = frame.assign(tags=[[1]] * 4).astype({"v": "float32"})
    content = (frame.set_index(index) if index else frame).to_parquet()
    readings = read_recording(saved(content), KEY)
    assert (readings.ids, readings.times.tolist()) == (("007", "b"), [0, 90])
    assert_equal(readings.values, {"v": [1.5, 2, np.nan, 4]})


def test_parquet_keeps_the_index_of_nodes(saved):
    content = pd.DataFrame({"x": [0, 1], "y": 0}, [3, 1]).to_parquet()
    assert read_nodes(saved(content), KEY).ids == ("3", "1")


@pytest.mark.parametrize(
    ("limit", "frame"),
    [
        ("CELLS", pd.DataFrame({"x": np.zeros(20_001)})),
        ("FILE_BYTES", pd.DataFrame({"id": ["n" * 99] * 999})),
    ],
)
def test_parquet_counts_unpacked(saved, monkeypatch, limit, frame):
    monkeypatch.setattr(limits, limit, 20_000)
    with pytest.raises(InputError, match="past the limit of 20,000"):
        read_nodes(saved(frame.to_parquet()), KEY)


@pytest.mark.parametrize("processing", ['"","","Avg","Smp"', '"","","",""'])
def test_toa5_logs_joined_end_to_end(saved, processing):
    head = (
        '"TOA5","Plot","CR1000","1","CR1000.Std.1","CPU:plot.CR1","1","Hourly"\n'
        f'"TIMESTAMP","RECORD","T(1)","T(2)"\n"TS","RN","Deg C","Deg C"\n{processing}\n'
    )
    text = f'sep=,\n{head}"2024-03-01 23:00:00",0,1.5,"NAN"\n{head}"2024-03-01 24:00:00",1,3,4\n'
    readings = read_recording(saved(text), KEY)
    assert (readings.ids, readings.times.tolist()) == (("T(1)", "T(2)"), [0, 3600])
    assert_equal(readings.values["value"], [1.5, np.nan, 3, 4])
