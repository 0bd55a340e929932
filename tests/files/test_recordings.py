import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal

from sensornet.errors import InputError
from sensornet.files import read_recording

KEY = "recording.readings"


def dense(readings, name="value"):
    table = np.full((len(readings.times), len(readings.ids)), np.nan)
    table[readings.time_index, readings.node_index] = readings.values[name]
    return table


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("time,1,2\n0,1.5,2\n60,NA,4", {}),
        ("time (min),1,2,remark\n6,,4,wet\n5,1.5,2,", {}),
        ("Log\nZeit;1;2\n01.02.2024 10:00;1,5;2\n01.02.2024 10:01;;4", {}),
        (",1,2\n2024-01-01 10:00,1.5,2\n2024-01-01 10:01,,4", {}),
        ("time,1,2,3\n0,1.5,2,9\n60,,4,9", {"ids": ["1", "2"]}),
        ("0 1.5 2\n60 nan 4", {"ids": ["1", "2"]}),
        ("2024-01-01 10:00 1.5 2\n2024-01-01 10:01 nan 4", {"ids": ["1", "2"]}),
        ("time,node,value\n60,2,4\n0,2,2\n0,1,1\n0,1,2\n0,1,", {}),
        ("time,node,value\n60,2,4\n0,2,2\n0,1,1.5\n7,99,0", {"ids": ["1", "2"]}),
        ("at,who,value\n0,1,1.5\n0,2,2\n60,2,4", {"time": "at", "node": "who"}),
    ],
)
def test_layouts_give_the_same_readings(saved, text, keys):
    readings = read_recording(saved(text), KEY, **keys)
    assert (readings.ids, readings.times.tolist(), readings.timed) == (("1", "2"), [0, 60], True)
    assert_equal(dense(readings), [[1.5, 2], [np.nan, 4]])


@pytest.mark.parametrize(
    "text", ["a,b\n1,2\n3,4", ",a,b\n0,1,2\n1,3,4", "node,value\na,1\na,3\nb,2\nb,4"]
)
def test_without_a_time_samples_are_counted(saved, text):
    readings = read_recording(saved(text), KEY)
    assert (readings.times.tolist(), readings.timed) == ([0, 1], False)
    assert dense(readings).tolist() == [[1, 2], [3, 4]]


def test_dates_under_an_unusual_name_are_doubted(saved):
    source = saved("a,Zeit\n2,2024-01-02 10:00\n1,2024-01-01 10:00")
    assert 'recording.time = "Zeit"' in read_recording(source, KEY).warnings[0]
    readings = read_recording(source, KEY, time="Zeit")
    assert (dense(readings).tolist(), readings.warnings) == ([[1], [2]], ())


def test_a_dataframes_index_is_the_time():
    frame = pd.DataFrame({7: [1.0, 2.0]}, index=pd.date_range("2024", periods=2, tz="UTC"))
    readings = read_recording(frame, KEY)
    assert (readings.ids, readings.times.tolist()) == (("7",), [0, 86400])


def test_the_intel_lab_layout(saved):
    text = (
        "2004-02-28 23:59:59.5 3 1 19.9 37.1 45.08 2.69\n"
        "2004-02-29 00:00:01 4 2 19.3\n"
        "2004-02-29 00:00:02.25 5     \n"
    )
    columns = ["date", "time", "epoch", "moteid", "temperature", "humidity", "light", "voltage"]
    readings = read_recording(saved(text, columns=columns), KEY)
    assert (list(readings.values), readings.times.tolist()) == (columns[4:], [0, 1.5])
    assert_equal(readings.values["humidity"], [37.1, np.nan])
    assert list(read_recording(saved(text, columns=columns), KEY, values="light").values) == [
        "light"
    ]


@pytest.mark.parametrize(
    "stamps",
    [
        "2024-01-31T23:00:00Z|2024-02-01T13:00:00+01:00",
        "2024-01-31 23:00 UTC|2024-02-01 07:00 -0500",
        "31/01/2024 23:00|1/2/2024 12:00",
        "1/31/24 11:00 PM|2/1/24 12:00 PM",
        "2024/01/31 23:00:00,5|2024/02/01 12:00:00,5",
        "31 Jan 2024 23:00|Feb 1, 2024 12:00",
        "Wed Jan 31 23:00:00 2024|Thu Feb  1 12:00:00 2024",
        "202401312300|202402011200",
        "31.01.2024|31.01.2024 13:00",
        "2024013123|2024020112",
        "31/01/24 23:00|01/02/24 12:00",
        "31-12-23 23:00|01-01-24 12:00",
        "1706742000|1706788800",
        "1706742000123|1706788800123",
        "1706742000123456|1706788800123456",
        "1706742000123456789|1706788800123456789",
        "0:30:00|13:30:00",
    ],
)
def test_spellings_of_thirteen_hours(saved, stamps):
    text = "time;a\n" + "".join(f"{stamp};1\n" for stamp in stamps.split("|"))
    readings = read_recording(saved(text), KEY)
    assert (readings.times.tolist(), readings.warnings) == ([0, 13 * 3600], ())


def test_a_short_year_may_come_first(saved):
    text = "time,a\n24-03-01 00:00,1\n24-03-02 00:00,2"
    readings = read_recording(saved(text), KEY)
    assert readings.times[1] == 86400
    assert "recording.readings.day_first" in readings.warnings[0]
    readings = read_recording(saved(text, day_first=True), KEY)
    assert (readings.times[1], readings.warnings) == (365 * 86400, ())


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("time (s),a\n2024030100,1\n2024030102,2", 2),
        ("time (us),a\n1706742000000,1\n1706742500000,2", 0.5),
        ("timestamp_ms,a\n1706742000000,1\n1706742000100,2", 0.1),
    ],
)
def test_a_stated_unit_settles_a_large_time(saved, text, seconds):
    assert read_recording(saved(text), KEY).times[1] == seconds


def test_day_first_settles_a_date(saved):
    text = "date,a\n01/02/2023,1\n01/03/2023,2"
    with pytest.raises(InputError, match=r"recording\.readings\.day_first"):
        read_recording(saved(text), KEY)
    assert read_recording(saved(text, day_first=True), KEY).times[1] == 28 * 86400
    assert read_recording(saved(text, day_first=False), KEY).times[1] == 86400


def test_a_spreadsheets_serial_dates_are_days(saved):
    assert read_recording(saved("date,a\n45000,1\n45000.5,2"), KEY).times[1] == 12 * 3600


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("1.5,2\n3,4", {}, r"List the nodes in recording\.ids"),
        ("1.5,2\n3,4", {"ids": ["a", "b", "c"]}, "2 columns of readings for 3 ids"),
        ("1.5,2\n3,4", {"ids": ["a", "a"]}, "duplicate node id 'a'"),
        ("time,a,a\n0,1,2", {}, "duplicate node id 'a'"),
        ("time,a\n0,1", {"ids": ["z"]}, "no readings of node 'z'"),
        ("time,a\n0,1", {"node": "who"}, r"no column 'who'.*recording\.node"),
        ("time,a\n2024-01-01,1\n2024-02-30,2", {}, "row 3: '2024-02-30' .* is not a date"),
        ("time,a\n45000,1\n45000.5,2", {}, "seconds or a spreadsheet's date"),
        ("date,a\n240301,1\n240302,2", {}, "'240301' .* unlikely to be a number of seconds"),
        ("time,a\n240301000000,1\n240301020000,2", {}, r'"time \(ms\)"'),
    ],
)
def test_refusals(saved, text, keys, message):
    with pytest.raises(InputError, match=message):
        read_recording(saved(text), KEY, **keys)


@pytest.mark.parametrize("form", ["%d.%m.%y", "%y-%m-%d"])
def test_the_order_of_the_rows_tells_where_a_short_year_is(saved, form):
    dates = pd.date_range("2013-01-01", periods=40, freq="MS") + pd.Timedelta(days=20)
    text = "date,a\n" + "\n".join(f"{date:{form}},1" for date in dates)
    assert read_recording(saved(text), KEY).times.tolist() == [*(dates - dates[0]).total_seconds()]
