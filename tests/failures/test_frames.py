"""The record of frames, its timeline and its capture; and warnings about air time and length."""

import shutil
import subprocess

import pandas as pd
import pytest
from failures.studies import ATC, CSMA, TSCH, line, run, scenario

import sensornet
from sensornet import InputError, ScenarioWarning
from sensornet.report.exports.formats import export
from sensornet.report.wording.warnings import warnings_about

RECORD = {"record": {"frames": True}}
BUSY = {
    "network": line(4),
    "rounds": 12,
    "signal": {"size": 80, "nonzeros": 3},
    "noise": {"nugget": 0.5},
    "algorithm": [
        ATC | {"gradient": "gmrf", "step": 1e-5},  # three frames
        ATC | {"label": "short", "step": 1e-3, "compression": {"scheme": "top-k", "entries": 3}},
    ],
    "failure": [{"each": "node", "mtbf": 0.3, "mttr": 0.01}],  # which cuts some frames short
    **RECORD,
}
FIELDS = ["frame.time_epoch", "frame.len", "frame.cap_len", "wpan.fcs_ok", "_ws.malformed"]


def on_air(frames):
    return frames[frames["event"].isin(["frame", "acknowledgement"])]


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
@pytest.mark.parametrize(
    ("radio", "cast"), [({}, "broadcast"), (CSMA, "unicast"), (TSCH, "unicast")]
)
def test_tshark_counts_the_ledgers_frames_and_finds_none_malformed(radio, cast, tmp_path):
    links = {"framing": "802.15.4", "cast": cast, "loss": 0.1, "period": 2}
    results = run(**BUSY | {"rounds": 30}, radio=radio, links=links)
    paths = export(results, tmp_path / "air.pcap", None, None)
    assert [path.name for path in paths] == ["air-1.pcap", "air-2.pcap"]
    for path, totals in zip(paths, results.summary.itertuples(), strict=True):
        command = ["tshark", "-n", "-r", path, "-T", "fields", *(f"-e{name}" for name in FIELDS)]
        lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        read = pd.DataFrame([row.split("\t") for row in lines.splitlines()], columns=FIELDS)
        frames = on_air(results.frames[results.frames["label"] == totals.label])
        assert len(read) == totals.frames > 0
        assert set(read["_ws.malformed"]) == {""}
        assert set(read["wpan.fcs_ok"][read["frame.len"] == read["frame.cap_len"]]) <= {"1", "True"}
        starts = read["frame.time_epoch"].str.replace(".", "").astype(int)
        assert starts.tolist() == frames["start_ns"].tolist()


@pytest.mark.parametrize("radio", [{}, CSMA, TSCH])
def test_the_record_adds_up_to_the_ledger_and_changes_nothing(radio):
    keys = BUSY | {"radio": radio, "links": {"cast": "unicast", "loss": 0.2, "period": 2}}
    results = run(**keys)
    sums = (
        on_air(results.frames)
        .groupby("label")
        .agg(
            frames=("event", "size"),
            air_bytes=("air_bytes", "sum"),
            acknowledgements=("event", lambda events: (events == "acknowledgement").sum()),
        )
    )
    assert sums.to_numpy().tolist() == results.summary[list(sums)].to_numpy().tolist()
    assert results.summary.equals(run(**keys | {"record": {}}).summary)


def test_fragments_carry_the_message_at_offsets_of_8_bytes():
    frames = run(**BUSY | {"failure": []}, links={"framing": "802.15.4"}).frames
    first, middle, last = frames.query("label == 'atc' and sender == '2' and kind == 'estimate'")[
        "data"
    ][:3]
    length = 3 + 4 * 80
    assert first[9:11] == (0xC000 | length).to_bytes(2)
    assert (middle[9] >> 3, middle[13], last[13]) == (0b11100, 112 // 8, 216 // 8)
    assert first[11:13] == middle[11:13] == last[11:13]
    assert [len(first) - 15, len(middle) - 16, len(last) - 16] == [112, 104, length - 216]


def test_a_csma_try_is_a_backoff_an_assessment_and_a_frame():
    frames = run(network=line(3), radio=CSMA, **RECORD).frames
    rows = frames[frames["sender"] == "2"]
    lengths, pauses = rows["end_ns"] - rows["start_ns"], rows["start_ns"] - rows["end_ns"].shift()
    assert set(lengths[rows["event"] == "backoff"] % 320_000) == {0}
    assert set(lengths[rows["event"].isin(["busy", "clear"])]) == {128_000}
    assert set(pauses[rows["event"] == "frame"]) == {192_000}
    assert set(rows["event"].shift()[rows["event"] == "frame"]) == {"clear"}
    assert set(rows["event"].shift(-1)[rows["event"] == "busy"]) == {"backoff"}


def test_a_folder_keeps_the_record_for_its_timeline_and_exports(tmp_path):
    study = scenario(**BUSY, radio=CSMA, sweep={"record.frames": [False, True]})
    sensornet.run(study, out=tmp_path, jobs=1, progress=False)
    results = sensornet.load(tmp_path)
    assert "One round on air" in (tmp_path / "report.html").read_text("utf-8")
    ax = sensornet.plot(results, "timeline", point=1, key="short")
    last = results.frames.query("label == 'short' and round == 11")
    assert sum(len(boxes.get_paths()) for boxes in ax.collections) == len(last)
    assert export(results, tmp_path / "all.mat", None, None)
    with pytest.raises(InputError, match=r"no frame was recorded; .*record\.frames"):
        export(results, tmp_path / "air.pcap", None, 0)


def test_a_capture_needs_framing_and_a_record_has_a_limit(tmp_path):
    with pytest.raises(InputError, match=r"Set links\.framing"):
        export(run(**RECORD), tmp_path / "air.pcap", None, None)
    with pytest.raises(InputError, match="1,200,000 frames to record is past the limit"):
        run(rounds=600_000, **RECORD)


def test_more_air_time_than_exists_is_warned_of():
    """Node 2 and its two neighbours each send for 608 µs."""
    with pytest.warns(ScenarioWarning, match="node '2' and its neighbours can ask for 3 times"):
        results = run(network=line(3), links={"period": "608 us"})
    assert not any("air time" in warning for warning in warnings_about(results))
    run(network=line(3), links={"period": "1824 us"})


def sends_its_estimate(node):
    yield node.estimate + 1


def test_a_generators_air_time_is_told_after_the_run():
    algorithm = [{"label": "own", "strategy": sends_its_estimate, "step": 0.01}]
    results = run(links={"period": "608 us"}, algorithm=algorithm, rounds=3)
    assert any("own used 2 times the air time" in warning for warning in warnings_about(results))


def test_a_message_past_2047_bytes_is_warned_of():
    keys = {"links": {"framing": "802.15.4"}, "algorithm": [ATC | {"step": 1e-4}]}
    sensornet.check(scenario(**keys, signal={"size": 511}))
    with pytest.warns(ScenarioWarning, match="2,051 bytes, .* at most 2,047"):
        sensornet.check(scenario(**keys, signal={"size": 512}))


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_a_tsch_capture_has_channels_version_2_and_paired_answers(tmp_path):
    results = run(radio=TSCH, links={"cast": "unicast"}, rounds=4, **RECORD)
    (path,) = export(results, tmp_path / "air.pcap", None, None)
    fields = [
        "wpan-tap.ch_num",
        "wpan.version",
        "wpan.header_ie.time_correction.value",
        "_ws.expert",
    ]
    command = ["tshark", "-n", "-r", path, "-T", "fields", *(f"-e{name}" for name in fields)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert [row.split("\t") for row in lines.splitlines()] == [
        [f"{frame.channel:g}", "2", "0" * (frame.event == "acknowledgement"), ""]
        for frame in results.frames.itertuples()
    ]
    command[1:] = ["-2", "-r", path, "-owpan.802154_ack_tracking:true", "-Tfields", "-ewpan.ack_in"]
    answers = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert answers.split() == [str(number) for number in range(2, 17, 2)]
