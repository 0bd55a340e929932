"""Nodes that move, against brute force over all pairs and against the same nodes at rest."""

import numpy as np
import pandas as pd
import pytest
from core.kit import ENGINES, algorithm, data_of, exact, examples, run
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import sensornet
from sensornet.network.moving import near_pairs
from sensornet.study.plan import plan
from sensornet.study.trial import arrays_of_algorithm, run_trial
from sensornet.support import limits

pytestmark = pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")

NODES, ROUNDS, RADIUS = 12, 40, 0.35
WALKS = np.random.default_rng(1).normal(0, 0.04, (ROUNDS, NODES, 2)).cumsum(axis=0)
PLACES = WALKS + np.random.default_rng(2).random((NODES, 2))  # by round, node and axis
GAPS = np.linalg.norm(PLACES[:, :, None] - PLACES[:, None], axis=3)
LINKED = (GAPS <= RADIUS) & ~np.eye(NODES, dtype=bool)
WAYPOINTS = {"model": "waypoint", "speed": 0.05}


def tracks(places):
    time, node = np.indices(places.shape[:2]).reshape(2, -1)
    x, y = places.reshape(-1, 2).T
    return pd.DataFrame({"time": time, "id": node, "x": x, "y": y})


def moving(*algorithms, places=PLACES, **keys):
    defaults = {
        "runs": 1,
        "rounds": len(places),
        "engine": "auto",
        "network": {"motion": tracks(places), "radius": RADIUS},
        "signal": {"size": 3},
    }
    return sensornet.Scenario(**defaults | keys, algorithm=algorithms or [exact()])


def pair_counts(results, column):
    counts, ledger = np.zeros((NODES, NODES)), results.link_ledger
    np.add.at(counts, (ledger.sender.astype(int), ledger.receiver.astype(int)), ledger[column])
    return counts


def weights_by(rule, linked):
    """Row k holds those that node k gives."""
    sizes, own = linked.sum(axis=1) + 1, np.eye(NODES)
    if rule == "metropolis":
        others = linked / np.maximum.outer(sizes, sizes)
        return others + own * (1 - others.sum(axis=1))
    terms = (linked + own) * (sizes if rule == "relative-degree" else 1)
    return terms / terms.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("rule", ["uniform", "metropolis", "relative-degree"])
def test_diffusion_follows_each_rounds_graph(engine, rule):
    scenario = moving(exact(weights=rule, step=0.1), engine=engine)
    estimates, curve = np.zeros((NODES, 3)), []
    for sample, truth, linked in zip(*data_of(scenario), LINKED, strict=True):
        u, x = sample[:, :-1], sample[:, -1]
        adapted = estimates + 0.1 * u * (x - (u * estimates).sum(axis=1))[:, None]
        estimates = weights_by(rule, linked) @ adapted
        curve.append(((estimates - truth) ** 2).sum(axis=1).mean())
    results = run(scenario)
    np.testing.assert_allclose(results.curves.msd_db, 10 * np.log10(curve), atol=1e-8)
    np.testing.assert_array_equal(pair_counts(results, "delivered"), LINKED.sum(axis=0))
    np.testing.assert_allclose(results.curves.mean_neighbours, LINKED.sum(axis=2).mean(axis=1))


def test_no_result_depends_on_the_room_that_a_run_starts_with(monkeypatch):
    crowding = PLACES * np.linspace(4, 0.1, ROUNDS)[:, None, None]
    scenario = moving(places=crowding, links={"loss": 0.3})
    roomy = run(scenario)
    monkeypatch.setattr(near_pairs, "_LEAST_ROOM", 1)
    tight = run(scenario)
    pd.testing.assert_frame_equal(roomy.link_ledger, tight.link_ledger)
    pd.testing.assert_frame_equal(roomy.curves, tight.curves)


def test_a_large_network_counts_by_receiver(monkeypatch):
    monkeypatch.setattr(limits, "MOVING_NODES_BY_PAIR", NODES - 1)
    ledger = run(moving()).link_ledger
    assert ledger.sender.isna().all()
    assert ledger.receptions.tolist() == [n for n in LINKED.sum(axis=(0, 1)) if n]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "keys",
    [
        {"links": {"loss": 0.3, "cast": "unicast", "framing": "802.15.4"}},
        {"links": {"loss": {"model": "distance", "midpoint": 0.3, "width": 0.05}}},
        {"links": {"delay": {"model": "exponential", "mean": 0.6}}},
        {"failure": [{"node": 3, "start": 5, "end": 20}, {"partition": [1, 2], "start": 10}]},
        {"energy": {"radio": "cc2420"}},
    ],
    ids=["loss", "distance", "delay", "failures", "energy"],
)
def test_a_speed_of_zero_is_rest(engine, keys):
    network = {"nodes": NODES, "radius": 0.5}
    rest, still = (
        run(moving(network=network | motion, engine=engine, **keys))
        for motion in ({}, {"motion": WAYPOINTS | {"speed": 0}})
    )
    for name in ("runs", "link_ledger", "node_ledger"):
        pd.testing.assert_frame_equal(getattr(rest, name), getattr(still, name))


BURSTS = {"model": "burst", "rate": 0.3, "mean_burst": 4}
DISTANCE = {"model": "distance", "midpoint": 0.25, "width": 0.05}
LINKS = st.fixed_dictionaries(
    {},
    optional={
        "loss": st.sampled_from([0.2, BURSTS, DISTANCE, [0.1, BURSTS, DISTANCE]]),
        "cast": st.just("unicast"),
        "framing": st.just("802.15.4"),
        "noise": st.just(0.01),
    },
)
FAILURES = [
    {"node": 2, "start": 4, "end": 15, "restart": "reset"},
    {"link": [1, 2], "start": 3},
    {"each": "link", "mtbf": 6, "mttr": 3},
    {"each": "node", "mtbf": 15, "mttr": 3},
]
ALGORITHMS = [
    algorithm(),
    algorithm("cta", missing="last", weights="metropolis"),
    algorithm(every=3),
    algorithm(combine="median"),
    algorithm(compression={"scheme": "top-k", "entries": 1}, missing="last"),
]


@settings(examples(40), phases=[Phase.generate])
@given(
    LINKS,
    st.lists(st.sampled_from(FAILURES), max_size=2, unique_by=str),
    st.sampled_from(ALGORITHMS),
    st.integers(0, 99),
)
def test_the_engines_agree_and_each_reception_is_booked_to_a_pair(links, failures, own, seed):
    network = {"nodes": NODES, "radius": RADIUS, "motion": WAYPOINTS}
    keys = {"links": links, "failure": failures, "seed": seed, "record": {"harm": False}}
    scenarios = [moving(own, network=network, engine=engine, **keys) for engine in ENGINES]
    events, rounds = (arrays_of_algorithm(run_trial(plan(s), (0, 0)), 0) for s in scenarios)
    assert events.keys() == rounds.keys()
    for name, array in events.items():
        tolerance = 1e-9 if name.startswith("error") else 0
        np.testing.assert_allclose(rounds[name], array, rtol=tolerance, err_msg=name)
    by_pair, by_round = events["outcome_by_place"], events["outcome_by_round"]
    np.testing.assert_array_equal(by_pair.sum(axis=1), by_round.sum(axis=1))


def test_distance_loss_follows_the_nodes():
    summary = run(moving(runs=40, links={"loss": DISTANCE})).summary
    chances = 1 / (1 + np.exp((0.25 - GAPS[LINKED]) / 0.05))
    spread = np.sqrt((chances * (1 - chances)).sum() / 40)
    assert summary.lost_distance[0] == pytest.approx(chances.sum(), abs=4 * spread)


@pytest.mark.parametrize(
    ("keys", "column", "share"),
    [
        ({"links": {"loss": BURSTS}}, "lost_burst", 0.3),
        ({"failure": [{"each": "link", "mtbf": 3, "mttr": 1}]}, "lost_link_down", 0.25),
        ({"failure": [{"each": "link", "share": 0.4}]}, "lost_link_down", 0.4),
    ],
)
def test_links_that_come_and_go_lose_their_stated_share(keys, column, share):
    runs = run(moving(runs=40, record={"harm": False}, **keys)).runs
    shares = runs[column] / runs.receptions
    assert shares.mean() == pytest.approx(share, abs=4 * shares.sem())


def test_a_partition_cuts_whichever_links_cross_it():
    failure = {"partition": [0, 1, 2], "start": 10, "end": 30}
    is_inside = np.arange(NODES) < 3
    expected = LINKED[10:30].sum(axis=0) * (is_inside[:, None] != is_inside)
    found = pair_counts(run(moving(failure=[failure])), "lost_link_down")
    np.testing.assert_array_equal(found, expected)


def test_the_log_names_the_pairs_of_each_round(tmp_path):
    run(moving(record={"messages": True}), out=tmp_path)
    log = pd.read_parquet(tmp_path / "messages.parquet")
    found = zip(log["round"], log.sender.astype(int), log.receiver.astype(int), strict=True)
    assert sorted(found) == sorted(map(tuple, np.argwhere(LINKED)))


@sensornet.keeps(heard_of=0.0)
def count_rows(node, heard):
    node.heard_of = len(heard)


def test_a_copy_from_an_earlier_meeting_is_not_used():
    """They are linked in rounds 0 to 2 and from 6, and all is lost from round 2."""
    places = np.zeros((9, 2, 2))
    places[:, 1, 0] = [0.1, 0.1, 0.1, 0.4, 0.4, 0.4, 0.1, 0.1, 0.1]
    own = exact([{"send": "estimate"}, count_rows], missing="last")
    keys = {"failure": [{"link": [0, 1], "start": 2}], "record": {"state": ["heard_of"]}}
    curves = run(moving(own, places=places, engine="python", **keys)).curves
    assert curves.mean_heard_of.tolist() == [1, 1, 1, 0, 0, 0, 0, 0, 0]


@sensornet.keeps(last=lambda position: position, way=0.0, x=0.0)
def measure_way(node):
    node.way, node.last = np.linalg.norm(node.position - node.last), node.position
    node.x = node.position[0]


@pytest.mark.parametrize(("pause", "least", "most"), [(0, 0.0095, 0.01), (50, 0.003, 0.007)])
def test_waypoints_are_walked_at_their_speed(pause, least, most):
    """A leg in the unit square is 0.52 long on average, which here takes 52 s."""
    motion = WAYPOINTS | {"speed": 0.01, "pause": pause}
    scenario = moving(
        exact([measure_way]),
        rounds=400,
        engine="python",
        network={"nodes": NODES, "radius": RADIUS, "motion": motion},
        record={"state": ["way", "x"]},
    )
    curves = run(scenario).curves
    assert least < curves.mean_way.mean() <= most
    assert curves.mean_way.max() <= 0.01 + 1e-12


def test_workers_change_nothing():
    network = {"nodes": NODES, "radius": RADIUS, "motion": WAYPOINTS}
    scenario = moving(network=network, runs=3, sweep={"network.motion.speed": [0.01, 0.1]})
    one, two = (run(scenario, jobs=jobs).runs for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two)
    assert one.receptions.is_unique


@sensornet.keeps(trust=lambda neighbours: np.ones(neighbours))
def by_neighbour(node):
    pass


@pytest.mark.parametrize(
    ("keys", "own", "named"),
    [
        ({"radio": {"medium": "tsch"}}, {}, "tsch"),
        ({"radio": {"medium": "csma"}}, {}, "csma"),
        ({"record": {"weights": True}}, {}, "record.weights"),
        ({}, {"combine": "adaptive"}, "adaptive"),
        ({}, {"gradient": "gmrf"}, "gmrf"),
        ({}, {"strategy": "central"}, "central"),
        ({}, {"update": by_neighbour}, "keeping trust by neighbours"),
    ],
)
def test_what_needs_fixed_neighbours_is_refused_by_name(keys, own, named):
    with pytest.raises(sensornet.InputError, match=f"{named}.* network.motion"):
        run(moving(algorithm() | own, **keys))


def fly_off(node):
    node.position[0] = np.nan if node.number == 4 and node.round == 2 else node.position[0]


def test_a_position_that_is_no_number_names_its_node():
    network = {"nodes": NODES, "radius": RADIUS, "motion": "steps"}
    with pytest.raises(sensornet.InputError, match=r"node '5' at the position \[nan.*round 3"):
        run(moving(exact([fly_off]), network=network, engine="python"))
