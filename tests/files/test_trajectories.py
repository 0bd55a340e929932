import pandas as pd
import pytest
from failures.studies import scenario

from sensornet import InputError, ScenarioWarning, check
from sensornet.files import read_trajectory

KEY = "signal.trajectory"
ROWS = [[1.5, 2], [1.5, 3], [0, 4]]
COUNTED = "0,1.5,2\n1,1.5,3\n2,0,4"


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2\n1.5,3\n0,4",
        "t1,t2\n1.5,2\n1.5,3\n0,4",
        *(f"{name},a,b\n{COUNTED}" for name in ("time", "Time (ms)", "round", "index", "")),
        "a,b,remark\n1.5,2,start\n1.5,3,\n0,4,",
        f",0,1\n{COUNTED}",
        "a,b,date\n1.5,2,2024-01-01\n1.5,3,2024-01-02\n0,4,2024-01-03",
        ",round,a,b\n0,1,1.5,2\n1,2,1.5,3\n2,3,0,4",
    ],
)
def test_times_and_remarks_are_no_entries(saved, text):
    read = read_trajectory(saved(text), KEY)
    assert (read.rows.tolist(), read.warnings) == (ROWS, ())


def test_a_column_that_counts_under_another_name_is_doubted(saved):
    text = f"k,a,b\n{COUNTED}"
    assert "signal.size = 3" in read_trajectory(saved(text), KEY).warnings[0]
    assert read_trajectory(saved(text), KEY, size=3).warnings == ()
    assert read_trajectory(saved(text, columns={"round": "k"}), KEY).rows.tolist() == ROWS


def test_a_row_that_counts_the_columns_is_doubted(saved):
    text = "0,1\n1.5,2\n1.5,3\n0,4"
    assert "signal.trajectory.header" in read_trajectory(saved(text), KEY).warnings[0]
    assert read_trajectory(saved(text, header=True), KEY).rows.tolist() == ROWS


@pytest.mark.parametrize(
    ("text", "message"),
    [("round,a\n1,5\n0,6", "row 3: '0' .* does not come after"), ("time\n0\n1", "no column holds")],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_trajectory(saved(text), KEY)


def test_a_study_tells_of_its_trajectory():
    signal = {"trajectory": pd.DataFrame({"k": range(100), "a": 1.0})}
    with pytest.warns(ScenarioWarning, match="column k rises evenly"):
        notes = check(scenario(signal=signal))["notes"]
    assert "signal.trajectory: Read 100 rounds of size 2." in notes


@pytest.mark.parametrize(
    ("header", "size"), [("T,P,H", 3), ("r,s,t", None), ("ramp,step,sine", None)]
)
def test_an_entry_may_have_the_name_of_a_clock(saved, header, size):
    rows = read_trajectory(saved(header + "\n1,5,7\n2.5,6,9\n3,8,8"), KEY, size).rows
    assert rows.tolist() == [[1, 5, 7], [2.5, 6, 9], [3, 8, 8]]
