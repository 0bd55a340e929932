"""The checks on what was read: what each catches, what it lets pass, and where its advice leads."""

import re
import tomllib

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from sensornet import InputError, Scenario, ScenarioWarning, check
from sensornet.files import File, read_graph, read_nodes, read_recording, read_trace, read_tracks

KEY = "key"
HOUR = 3600


def advice(message, place=0):
    """The options of a table that a message spells out, just as it is written."""
    setting = re.findall(rf"{KEY} = \{{ file = .*? \}}(?=[.,] |\.?$)", str(message))[place]
    return {name: value for name, value in tomllib.loads(setting)[KEY].items() if name != "file"}


def links(graph):
    return {frozenset(graph.nodes.ids[end] for end in edge) for edge in graph.edges}


def links_of(graph):
    return {frozenset(map(str, edge)) for edge in graph.edges}


def lines(form, rows):
    return "\n".join(form.format(*row) for row in rows)


def log(stamps):
    """One node, whose readings count the rows."""
    return "time,a\n" + lines("{1},{0}", enumerate(stamps))


def hours(start, count, form="%Y-%m-%d %H:%M"):
    return list(pd.date_range(start, periods=count, freq="h").strftime(form))


def folder(path, contents):
    for name, text in contents.items():
        (path / name).write_text(text, encoding="utf-8")
    return path


GOING_BACK = {
    "overnight": (log(hours("2024-01-01 20:00", 12, "%H:%M")), HOUR),
    "overnight, in 12 hours": (log(hours("2024-01-01 20:00", 12, "%I:%M %p")), HOUR),
    "twice a day": (log(["19:00", "07:00"] * 6), 12 * HOUR),
    "three times a day": (log(["06:00", "14:00", "22:00"] * 4), 8 * HOUR),
    "a counter that restarts": (log([500, 510, 520, 530, 540, 550, 3, 13, 23, 33, 43, 53]), 10),
    "days without a month": (log([*range(24, 32), 1, 2, 3, 4]).replace("time", "day"), 24 * HOUR),
    "a clock that is reset": (log(hours("2024-01-01", 6) + hours("2000-01-01", 6)), HOUR),
}


@pytest.mark.parametrize(
    ("case", "newest_first"),
    [(case, turned) for case in GOING_BACK for turned in {False, case != "twice a day"}],
)
def test_a_time_that_goes_back_is_doubted(saved, case, newest_first):
    text, step = GOING_BACK[case]
    header, *rows = text.splitlines()
    text = "\n".join([header, *(rows[::-1] if newest_first else rows)])
    (warning,) = read_recording(saved(text), KEY).warnings
    # Whole dates are more likely to be right than the order of the rows.
    kept = read_recording(saved(text, **advice(warning, "reset" in case)), KEY)
    assert kept.times.tolist() == [step * row for row in range(12)]
    assert (kept.values["value"].tolist(), kept.warnings) == (list(range(12)), ())
    assert "goes back" not in str(read_recording(saved(text, order="time"), KEY).warnings)


def test_dates_whose_clock_lacks_am_and_pm_are_doubted(saved):
    stamps = pd.date_range("2024-01-01", periods=200, freq="7min").strftime("%Y-%m-%d %I:%M")
    assert "AM and PM" in read_recording(saved(log(stamps)), KEY).warnings[0]


@pytest.mark.parametrize("by", ["row", "node"])
def test_midnight_holds_for_every_node(saved, by):
    table = pd.DataFrame({"time": hours("2024-01-01 20:00", 9, "%H:%M"), "row": range(9)})
    # In order of time, a node may start after midnight.
    late = table[5:] if by == "row" else table
    rows = pd.concat([table.assign(node="a"), late.assign(node="b")]).sort_values(by, kind="stable")
    readings = read_recording(saved(rows.to_csv(index=False), order="file"), KEY)
    assert (readings.times[readings.time_index] == HOUR * readings.values["row"]).all()


@pytest.mark.parametrize("second", ["00", "07"])
def test_daily_files_with_only_a_clock(tmp_path, second):
    clocks = hours("2024-01-01 09:00", 5, "%H:%M")
    days = {
        "day9.csv": "time,node,v\n" + lines("{0}:00,a,1\n{0}:00,b,1", zip(clocks)),
        "day10.csv": "time,node,v\n" + lines(f"{{}}:{second},a,2", zip(clocks)),
        "day11.csv": "time,node,v\n" + lines("{0}:00,a,3\n{0}:00,b,3", zip(clocks)),
    }
    (warning,) = read_recording(File(file=folder(tmp_path, days)), KEY).warnings
    assert "row 2 of day10.csv" in warning
    readings = read_recording(File(file=tmp_path, **advice(warning)), KEY)
    assert (1 + readings.times[readings.time_index] // 86400 == readings.values["v"]).all()


def test_daily_files_may_share_their_midnight(tmp_path):
    day = log(hours("2024-01-01", 25, "%H:%M"))
    folder(tmp_path, dict.fromkeys(["31-01.csv", "01-02.csv", "02-02.csv"], day))
    order = "in the order '01-02.csv', '02-02.csv', '31-01.csv'; a list"
    assert order in read_recording(File(file=tmp_path), KEY, network="a").warnings[0]
    kept = read_recording(File(file=tmp_path, order="file"), KEY, network="a")
    assert kept.times.tolist() == [HOUR * hour for hour in range(73)]
    assert order in " ".join(kept.notes)


def test_daily_snapshots_share_no_time(tmp_path):
    folder(tmp_path, dict.fromkeys(["1.csv", "2.csv", "3.csv"], log(["12:00"])))
    kept = read_recording(File(file=tmp_path, order="file"), KEY, network="a")
    assert kept.times.tolist() == [0, 24 * HOUR, 48 * HOUR]


@pytest.mark.parametrize("end", [8, 12])
def test_a_nodes_file_may_start_after_midnight(tmp_path, end):
    rows = list(enumerate(hours("2024-01-01 20:00", 15, "%H:%M")))
    logs = {"a.csv": rows[:end], "b.csv": rows[5:]}
    folder(tmp_path, {name: "time,v\n" + lines("{1},{0}", own) for name, own in logs.items()})
    kept = read_recording(File(file=tmp_path, order="file"), KEY)
    assert (kept.times[kept.time_index] == HOUR * kept.values["v"]).all()
    (warning,) = kept.warnings
    assert f"{min(end, 10)} rows were moved by a day" in warning  # those of the shorter log


@pytest.mark.parametrize("clock", ["%H%M", "%H"])
@pytest.mark.parametrize(("date", "form"), [("year,month,day", "%Y,%m,%d"), ("date", "%F")])
def test_digits_beside_an_unused_date_are_doubted(saved, date, form, clock):
    text = log(hours("2024-01-31", 24, f"{form},{clock}")).replace("time", f"{date},time")
    (warning,) = read_recording(saved(text), KEY).warnings
    told = read_recording(saved(text, **advice(warning)), KEY)
    assert (told.ids, told.times[-1], told.warnings) == (("a",), 23 * HOUR, ())
    assert read_recording(saved(text.replace("time", "time (s)")), KEY).warnings == ()


def test_advice_keeps_the_options_that_are_set(saved):
    source = saved(GOING_BACK["overnight"][0], missing=[-9], columns={"time": "time"})
    setting = (
        '{ file = "input.dat", columns = { time = "time" }, missing = [-9.0], order = "file" }'
    )
    assert f"set readings = {setting}" in read_recording(source, "recording.readings").warnings[0]


def test_traces_and_tracks_cross_midnight_too(saved):
    rows = list(enumerate(hours("2024-01-01 21:00", 7, "%H:%M")))
    trace = "time,src,dst,pdr\n" + lines("{1},a,b,0.{0}5", rows)
    (warning,) = read_trace(saved(trace), KEY).warnings
    assert read_trace(saved(trace, **advice(warning)), KEY).duration == 6 * HOUR
    tracks = "time,id,x,y\n" + lines("{1},a,{0},0", rows)
    (warning,) = read_tracks(saved(tracks), KEY).warnings
    assert read_tracks(saved(tracks, **advice(warning)), KEY).position[:, 0].tolist() == [*range(7)]


AUTUMN = pd.date_range("2024-10-26", periods=200, freq="20min", tz="Europe/Paris")
IN_ORDER = {
    "descending": log(range(20, 0, -1)),
    "shuffled": log(np.random.default_rng(0).permutation(50)),
    "daylight saving": log(AUTUMN.strftime("%Y-%m-%d %H:%M")),
    "a late row": log([*range(10), *range(11, 30), 10, *range(30, 40)]),
    "months out of order": log(hours("2024-02-01", 30) + hours("2024-01-30", 30)),
    "seconds beside their date": log(f"2024-01-01,{60 * n}" for n in range(9)).replace(
        "time", "date,time"
    ),
    "by node": "node,time,v\n" + lines("{},{},1", ((n, t) for n in "abc" for t in range(20))),
}


@pytest.mark.parametrize("case", IN_ORDER)
def test_an_ordinary_order_is_not_doubted(saved, case):
    assert read_recording(saved(IN_ORDER[case]), KEY).warnings == ()


@pytest.mark.parametrize("stamps", [range(20), hours("2024-01-01", 20)])
def test_files_may_come_in_any_order(tmp_path, stamps):
    folder(tmp_path, {"a.csv": log(stamps[10:]), "b.csv": log(stamps[:10])})
    assert read_recording(File(file=tmp_path), KEY, network=["a"], ids=["a"]).warnings == ()


RING, GRID = nx.cycle_graph(8), nx.grid_2d_graph(3, 3)
NAMED = nx.relabel_nodes(nx.petersen_graph(), "m{}".format)
ROOMS = nx.relabel_nodes(RING, "Room {}a".format)
DENSE, FULL = nx.gnm_random_graph(12, 60, seed=0), nx.complete_graph(20)
STAR = nx.relabel_nodes(nx.star_graph(4), "m{}".format)
NEIGHBOURS = [(node, *NAMED[node]) for node in NAMED]
PAIRS = pd.DataFrame(nx.petersen_graph().edges)
MISREAD = {
    "arrows": (NAMED, lines("{} -> {}", NAMED.edges)),
    "arrows between numbers": (RING, lines("{} -- {}", RING.edges)),
    "a star in words": (STAR, lines("{} to {}", STAR.edges)),
    "a mark in front": (DENSE, lines("e {} {}", DENSE.edges)),
    "numbered links": (FULL, lines("{} {}", enumerate(nx.generate_edgelist(FULL, data=False)))),
    "tuples": (GRID, "\n".join(nx.generate_edgelist(GRID))),
    "ids with blanks": (ROOMS, lines("{} {}", ROOMS.edges)),
    "neighbours": (RING, lines("{} {} {}", ((n, *RING[n]) for n in RING))),
    "neighbours after a colon": (NAMED, lines("{}: {} {} {}", NEIGHBOURS)),
    "neighbours with commas": (NAMED, lines("{}: {}, {}, {}", NEIGHBOURS)),
    "neighbours after an arrow": (NAMED, lines("{} -> {} {} {}", NEIGHBOURS)),
    "neighbours in one cell": (NAMED, "node,neighbours\n" + lines("{},{} {} {}", NEIGHBOURS)),
    "neighbours in quotes": (NAMED, "node,neighbours\n" + lines('{},"{},{},{}"', NEIGHBOURS)),
    "neighbours in a square": (nx.complete_graph(4), "0 1 2 3\n1 2 3\n2 3\n3"),
    "the index of pandas": (nx.petersen_graph(), PAIRS.to_csv(header=False)),
    "neighbours under a header": (
        RING,
        "mote,n1,n2\n" + lines("{},{},{}", ((n, *RING[n]) for n in RING)),
    ),
}


@pytest.mark.parametrize("case", MISREAD)
def test_ends_that_are_not_the_nodes_are_doubted(saved, case):
    graph, text = MISREAD[case]
    (warning,) = read_graph(saved(text), KEY).warnings
    read = read_graph(saved(text, **advice(warning)), KEY)
    assert (links(read), len(read.nodes.ids), read.warnings) == (links_of(graph), len(graph), ())
    assert read_graph(saved(text, **advice(warning, -1)), KEY).warnings == ()


@pytest.mark.parametrize("form", ["{}: {}, {}, {}", "{} -> {} {} {}", "{}: [{}, {}, {}]"])
def test_what_was_read_as_neighbours_is_checked_too(saved, form):
    text = lines(form, NEIGHBOURS)
    warning = read_graph(saved(text, layout="neighbours"), KEY).warnings[-1]
    read = read_graph(saved(text, **advice(warning)), KEY)
    assert (links(read), len(read.nodes.ids), read.warnings) == (links_of(NAMED), 10, ())


@pytest.mark.parametrize(("text", "node"), [("(0, 1)\n(0, 2)", "(0"), ("0 2\n1 {}\n2 {}", "{}")])
def test_an_id_with_stray_punctuation_is_doubted_unless_it_is_known(saved, text, node):
    read = read_graph(saved(text), KEY)
    assert f"{node!r} was read as a node" in read.warnings[0]
    assert read_graph(saved(text), KEY, read.nodes.ids).warnings == ()


def test_an_address_keeps_its_colons(saved):
    read = read_graph(saved("fe80:: fe80::1\nfe80::1: fe80::", layout="neighbours"), KEY)
    assert read.nodes.ids == ("fe80::", "fe80::1")


def test_among_known_nodes_a_wrong_end_is_refused_with_the_same_advice(saved):
    graph, text = MISREAD["arrows"]
    with pytest.raises(InputError, match="'->' in every row") as refusal:
        read_graph(saved(text), KEY, list(graph))
    read = read_graph(saved(text, **advice(refusal.value)), KEY, list(graph))
    assert links(read) == links_of(graph)


def test_a_header_above_neighbours_is_not_taken_for_nodes(saved):
    text = "mote,near,far\na,b,c\nb,a,c"
    with pytest.raises(InputError, match=f"{KEY}.header"):
        read_graph(saved(text, layout="neighbours"), KEY)
    assert read_graph(saved(text, layout="neighbours", header=True), KEY).nodes.ids == tuple("abc")


@pytest.mark.parametrize("graph", [NAMED, DENSE])
def test_an_adjacency_list_of_networkx(saved, graph):
    text = "\n".join([*nx.generate_adjlist(graph), "alone"])
    with pytest.raises(InputError, match='"neighbours"'):
        read_graph(saved(text), KEY)
    read = read_graph(saved(text, layout="neighbours"), KEY)
    assert (links(read), len(read.nodes.ids)) == (links_of(graph), len(graph) + 1)


@pytest.mark.parametrize(
    "graph", [RING, DENSE, nx.star_graph(9), nx.path_graph(9), nx.balanced_tree(2, 3)]
)
@pytest.mark.parametrize("most", [1, 3, 9, 26])
def test_weights_and_channels_are_not_taken_for_nodes(saved, graph, most):
    weights = np.random.default_rng(0).integers(1, most + 1, len(graph.edges))
    text = lines("{0[0]} {0[1]} {1}", zip(graph.edges, weights, strict=True))
    read = read_graph(saved(text), KEY)
    assert (links(read), read.warnings) == (links_of(graph), ())


@pytest.mark.parametrize(
    "text",
    [
        "hub,a\nhub,b",
        "hub,a,wired\nhub,b,radio",
        "from,to,via\na,b,c\nb,c,a\nc,a,b",
        "child,parent,gateway\nb,a,a\nc,a,a\nd,b,a\ne,b,a",
    ],
)
def test_a_hub_and_named_ends_are_not_doubted(saved, text):
    assert read_graph(saved(text), KEY).warnings == ()


def test_a_doubt_about_the_dependency_graph_reaches_the_user(saved):
    noise = {"dependency": saved("source,target,delay\n1,2,20")}
    algorithm = [{"label": "a", "strategy": "atc", "step": 0.01}]
    network = {"nodes": 3, "layout": "ring"}
    with pytest.warns(ScenarioWarning, match=r"noise\.dependency: .* has no unit"):
        check(Scenario(network=network, noise=noise, signal={"size": 1}, algorithm=algorithm))


RANDOM = np.random.default_rng(1)
WARM = pd.DataFrame({"time": np.arange(120) // 2 * 600, "node": ["a", "b"] * 60})
WARM["v"] = RANDOM.normal(20, 1, 120).round(2)
DAMP = WARM.assign(time=WARM["time"] + 2, v=WARM["v"] + 40, kind="rh")
BOTH = pd.concat([WARM.assign(kind="temp"), DAMP])
MIXED = {
    "in turn": BOTH.sort_values("time"),
    "one after the other": BOTH,
    "at the same times": BOTH.assign(time=BOTH["time"] // 600),
    "one of them rarer": BOTH.query("kind == 'temp' or time % 6000 == 2"),
    "at random times": BOTH.assign(time=BOTH["time"] + RANDOM.permutation(240) * 2),
    "evenly, by a number": pd.concat(
        [WARM.assign(kind=1), DAMP.assign(kind=2, time=WARM["time"] + 300)]
    ),
    "twice a day": pd.concat([WARM.assign(kind="max"), DAMP.assign(time=WARM["time"] + 300)]).eval(
        "time = time * 144"
    ),
    "by a number": BOTH.assign(kind=np.where(BOTH["kind"] == "rh", 20, 10)),
}


@pytest.mark.parametrize("case", MIXED)
def test_groups_that_take_turns_are_doubted(saved, case):
    text = MIXED[case].to_csv(index=False)
    (warning,) = read_recording(saved(text), KEY, values="v").warnings
    assert "'kind'" in warning
    one = read_recording(saved(text, **advice(warning)), KEY, values="v")
    assert one.warnings == ()
    assert sorted(one.values["v"]) in (sorted(WARM["v"]), sorted(DAMP["v"]))


def test_groups_in_a_wide_table_and_their_confirmation(saved):
    text = BOTH.pivot_table("v", ["time", "kind"], "node").to_csv()
    assert "'temp', 'rh'" in read_recording(saved(text), KEY).warnings[0]
    assert read_recording(saved(text, where={"kind": ["temp", "rh"]}), KEY).warnings == ()


IS_SPIKE, IS_HEATED = RANDOM.random(120) < 0.1, np.arange(120) % 40 < 20
IS_BAD, HOUR_OF_DAY = RANDOM.random(120) < 0.5, np.arange(120) // 2 % 4 * 6
ONE_QUANTITY = {
    "a flag at random": WARM.assign(flag=RANDOM.choice(["good", "fair"], 120)),
    "a flag on spikes": WARM.assign(
        flag=np.where(IS_SPIKE, "bad", ""), v=WARM["v"] + 99 * IS_SPIKE
    ),
    "a status": WARM.assign(heater=np.where(IS_HEATED, "on", "off"), v=WARM["v"] + 30 * IS_HEATED),
    "a flag on every other reading or so": WARM.assign(
        flag=np.where(IS_BAD, "bad", "ok"), v=WARM["v"] + 99 * IS_BAD
    ),
    "the hour of a daily cycle": WARM.assign(hour=HOUR_OF_DAY, v=WARM["v"] + 2 * HOUR_OF_DAY),
    "a switch": WARM.assign(state=["ON", "ON", "OFF", "OFF"] * 30, v=[1, 1, 0, 0] * 30),
    "gateways in turn": WARM.assign(gateway=["g1", "g1", "g2", "g2"] * 30),
    "classes of the reading": WARM.assign(level=pd.cut(WARM["v"], 5, labels=list("ABCDE"))),
    "a kind for each node": WARM.assign(kind=["in", "out"] * 60, v=WARM["v"] + [0, 30] * 60),
}


@pytest.mark.parametrize("case", ONE_QUANTITY)
def test_flags_and_statuses_are_not_doubted(case):
    assert read_recording(ONE_QUANTITY[case], KEY, values="v").warnings == ()


def test_a_battery_without_a_unit(saved):
    text = "id,battery\na,3.6"
    assert f"{KEY}.columns" in read_nodes(saved(text), KEY).warnings[0]
    level = read_nodes(saved(text, columns=["id", "level"]), KEY)
    assert (level.columns, level.warnings) == ({}, ())
    capacity = read_nodes(saved(text, columns=["id", "battery (Wh)"]), KEY)
    assert (capacity.columns["battery"].tolist(), capacity.warnings) == ([3.6 * HOUR], ())


@pytest.mark.parametrize("level", ["87%", "3.6 V"])
def test_a_battery_whose_cells_are_levels(saved, level):
    with pytest.raises(InputError, match="a voltage or a level, rename it"):
        read_nodes(saved(f"id,battery\na,{level}"), KEY)


def test_a_long_delay_without_a_unit(saved):
    text = "source,target,latency\na,b,20"
    assert '"delay (ms)"' in read_graph(saved(text), KEY).warnings[0]
    told = read_graph(saved(text, columns=["source", "target", "delay (ms)"]), KEY)
    assert (told.columns["delay"].tolist(), told.warnings) == ([0.02], ())
    for delay in ("0.02", "20 s"):
        assert read_graph(saved(text.replace("20", delay)), KEY).warnings == ()
