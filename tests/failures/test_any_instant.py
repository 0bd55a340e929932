"""Failures at any instant. Rounds are a few frames long, so many failures fall inside a frame."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import simpy
from failures.studies import ATC, scenario
from hypothesis import given, settings
from hypothesis import strategies as st

from sensornet.network import ledger
from sensornet.network.energy.lifetime import readings
from sensornet.network.media.frame_log import COLUMNS, EVENTS, FrameLog
from sensornet.study.plan import plan
from sensornet.study.trial import run_on_events

NODES, ROUNDS, PERIOD = 4, 6, 20_000_000  # ns
TSCH_STRETCH = 32  # of all times, to make room for its slots
ALGORITHMS = [
    ATC | {"gradient": "gmrf", "step": 1e-4, "missing": "last"},
    ATC | {"strategy": "cta", "step": 1e-3},
    ATC | {"strategy": "central", "step": 1e-3},
]

# Any nanosecond, or a multiple of the radio's symbol, which makes ties.
instants = st.integers(0, ROUNDS * PERIOD) | st.integers(0, 7500).map(lambda n: n * 16_000)
nodes = st.integers(1, NODES)
subjects = (
    st.fixed_dictionaries({"node": nodes, "restart": st.sampled_from(["keep", "reset"])})
    | nodes.map(lambda node: {"link": [node, node % NODES + 1]})
    | st.just({"partition": [1, 2]})
    | st.just({"each": "node", "mtbf": 0.015, "mttr": 0.002})
)
failures = st.builds(
    lambda subject, start, length: (
        subject | {"start": start / 1e9, "end": (start + length + 1) / 1e9}
    ),
    subjects,
    instants,
    instants,
)
studies = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 1000),
        "failure": st.lists(failures, min_size=1, max_size=4),
        "algorithm": st.sampled_from(ALGORITHMS).map(lambda algorithm: [algorithm]),
        "signal": st.sampled_from([{"size": 2}, {"size": 30}]),  # one frame, or two
        "energy": st.fixed_dictionaries(
            {},
            optional={
                "battery": st.floats(1e-5, 4e-3),
                "radio": st.sampled_from(["cc2420", "cc2650"]),
                "stack": st.just("orchestra"),
                "listen": st.just("always"),
            },
        ),
        "clocks": st.sampled_from(
            [{}, {"offset": 0.03, "drift": 0.1}, {"sleep": {"awake": 0.031, "asleep": 0.007}}]
        ),
    }
)


def stretched(keys):
    if isinstance(keys, list):
        return [stretched(item) for item in keys]
    if not isinstance(keys, dict):
        return keys
    scaled = {"start", "end", "mtbf", "mttr", "awake", "asleep", "battery"}
    return {k: v * TSCH_STRETCH if k in scaled else stretched(v) for k, v in keys.items()}


def simulate(keys, medium, cast):
    """The channel after a run, and the sender, start and stop of everything that went on air.

    On ideal links that is each message, at the instant of its sending.
    """
    period = PERIOD / 1e9 * (TSCH_STRETCH if medium == "tsch" else 1)
    links = {"period": period, "cast": cast, "bit_rate": 250_000, "loss": 0.1}
    ring = {"nodes": NODES, "layout": "ring"}
    keys |= {"links": links, "radio": {"medium": medium}, "noise": {"nugget": 0.5}}
    (point,) = plan(scenario(network=ring, rounds=ROUNDS, engine="events", **keys))
    log, schedule = FrameLog(point.infrastructure), simpy.Environment.schedule

    def only_forwards(env, event, priority=1, delay=0):
        assert delay >= 0
        schedule(env, event, priority, delay)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simpy.Environment, "schedule", only_forwards)
        realization = point.infrastructure.realization(0)
        channel = run_on_events(point, point.algorithms[0], realization, 0, log=log).channel
    rows = pd.DataFrame(log.arrays()["frames"], columns=COLUMNS)
    rows = rows[rows["event"] >= EVENTS.index("frame")]
    if medium == "ideal":
        rows = rows[rows["fragment"] == 0].assign(end_ns=lambda rows: rows["start_ns"] + 1)
    return channel, rows[["sender", "start_ns", "end_ns"]].to_numpy().tolist()


def downtimes(keys, channel):
    """The node, start and end of each scheduled outage, and of each empty battery."""
    for failure in keys["failure"]:
        if "node" in failure:
            yield failure["node"] - 1, round(failure["start"] * 1e9), round(failure["end"] * 1e9)
    for node, time in enumerate(channel.meter.empty_at):
        yield node, time, np.inf


@pytest.mark.parametrize("cast", ["broadcast", "unicast"])
@pytest.mark.parametrize("medium", ["ideal", "csma", "tsch"])
@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(keys=studies)
def test_the_ledger_balances_and_the_dead_are_silent(medium, cast, keys):
    keys = stretched(keys) if medium == "tsch" else keys
    channel, frames = simulate(dict(keys), medium, cast)
    book = channel.ledger
    for outcomes in (book.outcome_by_link, book.outcome_by_round):
        assert (outcomes[:, ledger.RECEPTIONS] == outcomes[:, ledger.DELIVERED :].sum(axis=1)).all()
    times = readings(channel.meter, PERIOD)["state_time"]
    assert (times >= 0).all()
    assert (times.sum(axis=0) == channel.meter.alive).all()

    if medium != "ideal":
        assert len(frames) == book.sent_by_node[:, ledger.FRAMES].sum()
        for (sender, _, stop), (next_sender, start, _) in pairwise(sorted(frames)):
            assert sender != next_sender or stop < start, "a radio sent two frames at once"
    for node, down, up in downtimes(keys, channel):
        assert not any(who == node and start < up and down < stop for who, start, stop in frames)
