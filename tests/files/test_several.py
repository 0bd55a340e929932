"""A folder, pattern or list of files, and the rows chosen from them."""

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal

from sensornet import InputError, read_scenario
from sensornet.files import File, limits, read_nodes, read_recording, read_trace
from sensornet.scenario import paths
from sensornet.scenario.content import plain
from sensornet.scenario.overrides import sweep_points
from sensornet.world.build import build_world

KEY = "recording.readings"
NODES = ["2", "10"]
TWO, TEN = "time,v\n0,1\n60,3", "time,v\n0,2\n60,4"


@pytest.fixture
def folder(tmp_path):
    """Write files by name into a folder whose own name looks like a pattern."""
    root = tmp_path / "logs [1]"

    def write(contents):
        for name, content in contents.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return root

    return write


LAYOUTS = {
    "sensors": {"2.csv": TWO, "10.csv.gz": gzip.compress(TEN.encode())},
    "ids within names": {"mote2_v2.csv": TWO, "mote10_v2.csv": TEN},
    "ids at the end": {"north_roof_2.csv": TWO, "hall_10.csv": TEN},
    "ids as folders": {"2/data.csv": TWO, "10/data.csv": TEN},
    "sensors and days": {"2_a.csv": "time,v\n0,1", "2_b.csv": "time,v\n60,3", "10_a.csv": TEN},
    "ids in a column": {
        "10.csv": "node,time,v\n2,0,1\n2,60,3",
        "2.csv": "V;Time;Node\n2;0;10\n4;60;10\nEOF",
    },
    "ids in the header": {"a.csv": TWO.replace("v", "2"), "b.csv": TEN.replace("v", "10")},
    "days": {"1.csv": "time,2,10\n0,1,2", "2.csv": "time,10,2\n60,4,3"},
    "formats": {
        "2.csv": TWO,
        "10.parquet": pd.DataFrame({"time": [0, 60], "v": [2, 4]}).to_parquet(),
    },
    "litter": {"2.csv": TWO, "10.csv": TEN, "0.csv": "time,v", ".DS_Store": "\1", "~$2.xlsx": "\1"},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_same_readings(folder, layout):
    readings = read_recording(File(file=folder(LAYOUTS[layout]) / "**"), KEY, network=NODES)
    assert (list(readings.ids), readings.times.tolist(), readings.warnings) == (NODES, [0, 60], ())
    assert_equal(list(readings.values.values()), [[1, 2, 3, 4]])


@pytest.mark.parametrize("seed", range(5))
def test_a_table_reads_the_same_however_it_is_split(folder, seed):
    random = np.random.default_rng(seed)
    days = pd.date_range("2024-01-10", periods=10).strftime("%d/%m/%Y")
    whole = pd.DataFrame({"date": days.repeat(3), "node": list("abc") * 10, "v": random.random(30)})
    parts = whole.groupby(random.integers(0, 6, 30))
    root = folder(
        {
            f"{n}.csv": rows.sample(frac=1, axis=1, random_state=n).to_csv(index=False)
            for n, rows in parts
        }
    )
    readings = read_recording(File(file=root), KEY)
    assert readings.times.tolist() == [86400 * day for day in range(10)]
    assert readings.values["v"].tolist() == whole["v"].tolist()


def test_files_without_times_follow_one_another_as_people_count(folder):
    root = folder({"day10.txt": "5 6", "day9.txt": "1 2\n3 4\n# end"})
    for file, first in ((root, 1), ([root / "day10.txt", root / "day9.txt"], 5)):
        readings = read_recording(File(file=file, transposed=False), KEY, ids=NODES)
        assert (readings.values["value"][0], len(readings.times)) == (first, 3)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ({"2.csv": TWO, "10.csv": TEN + "\n120,oops"}, r"10\.csv, row 4: 'oops'"),
        ({"2.csv": TWO, "sites.csv": "x,y\n0,0"}, r"sites\.csv: it shares no column.*a pattern"),
        ({"2.csv": TWO, "10.csv": "node,time,v\n10,0,1"}, r"2\.csv: there is no column 'node'"),
        ({"2_10.csv": TWO, "10_2.csv": TEN}, "more than one part of names"),
        ({"2.csv": "0,1\n60,3"}, r'columns = \["time", "value"\]'),
        ({"2.csv": "time (s),v\n0,1", "10.csv": "time (ms),v\n0,1"}, "more than one column 'time'"),
        ({"2.csv": "time,v", "10.csv": ""}, "no rows of data"),
        ({"deeper/2.csv": TWO}, r"holds no file.*subfolders"),
    ],
)
def test_refusals(folder, contents, message):
    with pytest.raises(InputError, match=message):
        read_recording(File(file=folder(contents)), KEY, network=NODES)


@pytest.mark.parametrize(("limit", "size"), [("FILE_BYTES", 700), ("LINES", 150), ("CELLS", 300)])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_limits_hold_for_all_files_together(folder, monkeypatch, limit, size, pack):
    monkeypatch.setattr(limits, limit, size)
    root = folder(dict.fromkeys(["2.csv", "10.csv"], pack(b"time,v\n" + b"0,1\n" * 100)))
    assert read_recording(File(file=root / "2*"), KEY).ids == ("2",)
    with pytest.raises(InputError, match=rf"logs \[1\]: it is past the limit of {size} "):
        read_recording(File(file=root), KEY)


def test_too_many_files_are_refused(folder, monkeypatch):
    monkeypatch.setattr(paths, "MOST_FILES", 1)
    with pytest.raises(InputError, match="past the limit of 1 files"):
        read_recording(File(file=folder(LAYOUTS["sensors"])), KEY)


def test_other_keys_take_one_file(folder):
    root = folder({"a.csv": "x,y\n0,0", "b.csv": "x,y\n1,1"})
    assert read_nodes(File(file=root / "b*"), KEY).positions.tolist() == [[1, 1]]
    with pytest.raises(InputError, match=r"names 2 files.*\[sweep\]"):
        read_nodes(File(file=root), KEY)


@pytest.mark.parametrize(("time", "warnings"), [(60, 0), (0, 1)])
def test_traces_join_unless_they_look_like_alternatives(folder, time, warnings):
    root = folder({"a": "time,src,dst,pdr\n0,a,b,1", "b": f"time,src,dst,pdr\n{time},a,b,0.5"})
    trace = read_trace(File(file=root), KEY)
    assert (trace.delivery.mean(), trace.duration, len(trace.warnings)) == (0.75, time, warnings)


LONG = "time,node,_field,depth,v\n0,a,temp,10.0,1\n0,a,temp,20,2\n0,a,wet,10,3\n0,b,wet,10,4"


@pytest.mark.parametrize(
    ("where", "values"),
    [({"_field": "wet"}, [3, 4]), ({"field": "temp", "depth": 10}, [1]), ({"v": [2, "4"]}, [2, 4])],
)
def test_where_keeps_some_rows(saved, where, values):
    assert read_recording(saved(LONG, where=where), KEY, values="v").values["v"].tolist() == values


@pytest.mark.parametrize(
    ("where", "message"),
    [
        (None, r'where = \{ _field = "temp" \}'),
        ({"_field": "dry"}, "choose among 'temp', 'wet'"),
        ({"kind": "wet"}, r"no column 'kind'.*readings\.where"),
    ],
)
def test_where_is_asked_for_and_checked(saved, where, message):
    with pytest.raises(InputError, match=message):
        read_recording(saved(LONG, where=where), KEY, values="v")


@pytest.fixture
def study(folder):
    """A scenario beside a folder with a log for each of two sensors."""

    def read(readings, more=""):
        text = f"""rounds = 5
        network = {{ edges = "links.csv" }}
        signal = {{ size = 1 }}
        algorithm = [{{ label = "a", strategy = "atc", step = 0.1 }}]
        recording = {{ readings = {readings}, fit = "none", detrend = "none", training = 0 }}
        {more}"""
        return read_scenario(folder({"study.toml": text}) / "study.toml")

    logs = {
        f"{name}/m{node}.csv": "v\n" + f"{node}{digit}\n" * 5
        for node in NODES
        for name, digit in (("logs", 1), ("more", 2))
    }
    folder({"links.csv": "source,target\n2,10", **logs})
    return read


@pytest.mark.parametrize("readings", ['"logs"', '"logs/*"', '["logs/m2.csv", "logs/m10.csv"]'])
def test_each_file_and_its_name_count_for_a_resume(study, folder, readings):
    scenario = study(readings)
    assert build_world(scenario).samples.noise[0].tolist() == [21, 101]
    before = plain(scenario.recording)
    root = folder({"logs/.hidden": "x"})
    assert plain(scenario.recording) == before
    assert str(root) not in str(before)
    two, ten = ((root / f"logs/m{node}.csv").read_text() for node in NODES)
    for change in ({"logs/m10.csv": ten + "1"}, {"logs/m2.csv": ten, "logs/m10.csv": two}):
        folder(change)
        assert plain(scenario.recording) != before


def test_a_sweeps_list_gives_points_and_a_list_within_it_gives_files(study):
    sweep = 'sweep.recording.readings = ["logs", "more", ["more/m2.csv", "logs/m10.csv"]]'
    points = sweep_points(study('"logs"', sweep))
    firsts = [build_world(single).samples.noise[0].tolist() for _, single in points]
    assert firsts == [[21, 101], [22, 102], [22, 101]]
