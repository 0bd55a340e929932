import pytest

from sensornet.errors import InputError
from sensornet.files import read_trace

KEY = "links.trace"
K7 = """{"start_date": "2018-01-11T00:00:00.0", "channels": [11, 12]}
src,dst,datetime,channel,mean_rssi,pdr,tx_count
2,10,2018-01-11T00:00:30.0,11,-70,0.0,100
2,10,2018-01-11T00:00:00.0,11,-70,1.02,100
2,10,2018-01-11T00:00:10.0,12,-70,0.4,100
2,10,2018-01-11T00:00:10.0,12,-70,0.6,100
2,10,2018-01-11T00:00:40.0,12,-70,0.0,100
10,2,2018-01-11T00:01:00.0,,-70,0.8,100
2,2,2018-01-11T00:00:20.0,11,-70,1.0,100
,2,2018-01-11T00:00:20.0,11,-70,1.0,100
"""


def test_channels_merge_as_a_hopping_radio_sees_them(saved):
    trace = read_trace(saved(K7), KEY)
    assert (trace.ids, trace.duration) == (("2", "10"), 60)
    assert (trace.senders.tolist(), trace.receivers.tolist()) == ([0, 1], [1, 0])
    assert trace.starts.tolist() == [0, 3, 4]
    assert trace.times.tolist() == [0, 30, 40, 0]
    assert trace.delivery.tolist() == [0.75, 0.25, 0, 0.8]


def test_chosen_channels_keep_samples_on_an_unknown_one(saved):
    trace = read_trace(saved(K7), KEY, channels=[12])
    assert (trace.times.tolist(), trace.delivery.tolist()) == ([0, 40, 0], [0.5, 0, 0.8])


def test_a_link_table_is_static(saved):
    trace = read_trace(saved(" 0 0 0\n 0 1 0.25\n 1 0 0.5\n 1 2\n 2 1 0\n"), KEY)
    assert (trace.ids, trace.duration) == (("0", "1", "2"), 0)
    assert (trace.senders.tolist(), trace.delivery.tolist()) == ([0, 1], [0.25, 0.5])
    assert "Rows without a probability ignored: 1." in trace.notes


def test_percentages_must_say_so(saved):
    with pytest.raises(InputError, match="row 2: '50' in column pdr is not a probability"):
        read_trace(saved("from,to,pdr\na,b,50"), KEY)
    assert read_trace(saved("from,to,pdr (%)\na,b,50"), KEY).delivery.tolist() == [0.5]


def test_absent_channels_are_refused(saved):
    with pytest.raises(InputError, match="Choose among '11'"):
        read_trace(saved("src,dst,channel,pdr\na,b,11,1"), KEY, channels=[26])


def test_unix_milliseconds_become_seconds(saved):
    text = "timestamp,src,dst,pdr\n1700000000000,a,b,1\n1700001000000,a,b,0"
    assert read_trace(saved(text), KEY).times.tolist() == [0, 1000]


TWO_CHANNELS = "src,dst,channel,pdr\na,b,11,1\na,b,12,0.5\n"


@pytest.mark.parametrize(
    ("text", "delivery"),
    [
        (TWO_CHANNELS + "a,c,11,0.8", 0.4),
        (TWO_CHANNELS + "c,a,11,0.8\nc,b,12,0", 0.4),  # a link that never delivers is evidence too
        ('{"channels": [11, 12]}\n' + TWO_CHANNELS + "c,a,11,0.8", 0.4),
        (TWO_CHANNELS + "a,c,11,0.8\na,c,12,", 0.8),  # a row without a value is no silence
        (TWO_CHANNELS + "a,c,,0.8", 0.8),
    ],
)
def test_a_measured_channel_with_no_row_was_silent(saved, text, delivery):
    trace = read_trace(saved(text), KEY)
    assert (trace.delivery.tolist(), trace.warnings) == ([0.75, delivery], ())


@pytest.mark.parametrize("header", ["", '{"channels": null}\n', '{"channels": [11,]}\n'])
def test_a_channel_on_which_a_sender_was_never_measured_is_left_out(saved, header):
    trace = read_trace(saved(header + TWO_CHANNELS + "c,a,11,0.8"), KEY)
    assert trace.delivery.tolist() == [0.75, 0.8]
    assert "sender 'c' on some channels, such as 12" in trace.warnings[0]


def test_a_row_without_a_channel_that_hides_a_silence_is_warned_of(saved):
    trace = read_trace(saved(TWO_CHANNELS + "a,c,11,0.8\na,c,,0.8"), KEY)
    assert trace.delivery.tolist() == [0.75, 0.8]
    assert "empty channel stands for all channels of the link 'a → c'" in trace.warnings[0]


def test_a_channel_of_the_header_with_no_row_is_warned_of_until_it_is_settled(saved):
    text = '{"channels": [11, 12, 13]}\n' + TWO_CHANNELS
    assert "channels '13' of its header" in read_trace(saved(text), KEY).warnings[0]
    assert read_trace(saved(text), KEY, [11, 12]).warnings == ()
    trace = read_trace(saved(text + "a,b,13,0"), KEY)
    assert (trace.delivery.tolist(), trace.warnings) == ([0.5], ())


def test_a_channel_with_few_rows_weighs_as_much_as_any(saved):
    text = "time,src,dst,channel,pdr\n0,a,b,11,1\n1,a,b,11,1\n2,a,b,11,1\n0,a,b,12,0.2"
    assert read_trace(saved(text), KEY).delivery.tolist() == [0.6]
