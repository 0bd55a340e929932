"""A user's message of packed whole numbers: its bytes by hand, and what receivers get."""

import math

import networkx as nx
import numpy as np
import pytest
from core.kit import algorithm, examples, on_graph
from hypothesis import given
from hypothesis import strategies as st

import sensornet
from sensornet.algorithm.codecs import packed

PAIR, RING = nx.path_graph(2), nx.cycle_graph(5)
LARGEST = 2**53 - 1


def run(scenario):
    return sensornet.run(scenario, jobs=1, progress=False)


def gamma_bits(value):
    """As text, in the order in which Elias wrote it."""
    binary = f"{2 * value + 1 if value >= 0 else -2 * value:b}"
    return "0" * (len(binary) - 1) + binary


@st.composite
def attributes(draw):
    bits = draw(st.sampled_from([None, "gamma"]) | st.integers(1, 53))
    if bits is None:
        values = st.floats(-1e4, 1e4, width=16)
    elif bits == "gamma":
        values = st.integers(-LARGEST, LARGEST) | st.integers(-9, 9) | st.just(-LARGEST)
    else:
        values = st.integers(0, 2**bits - 1) | st.just(2**bits - 1)
    return bits, draw(st.lists(values, min_size=1, max_size=9))


@examples(300)
@given(st.lists(attributes(), min_size=1, max_size=5), st.sampled_from([2, 4, 8]))
def test_any_widths_and_values_come_back_in_the_bytes_counted_by_hand(parts, width):
    codes = {None: packed.REAL, "gamma": packed.GAMMA}
    lengths, bits = [len(own) for _, own in parts], [codes.get(b, b) for b, _ in parts]
    codec = packed.packed(0, lengths, bits, width, "misfit")
    values = np.array([value for _, own in parts for value in own], float)
    node = type("Node", (), {"round": 7})
    payload, row = np.full(codec.longest, 255, np.uint8), np.zeros_like(values)
    length = packed.encode(node, values, payload, **codec.encode.settings | {"misfit": np.zeros(3)})
    packed.decode(node, payload[:length], row, **codec.decode.settings)
    by_hand = sum(
        8 * width if b is None else len(gamma_bits(value)) if b == "gamma" else b
        for b, own in parts
        for value in own
    )
    assert length == 3 + math.ceil(by_hand / 8)
    np.testing.assert_array_equal(row, values)


@sensornet.keeps(first=0.0, values=np.zeros(6), wrong=0)
def offer(node, table):
    node.values = table[node.round]


def compare(node, heard, table):
    node.wrong += len(heard[1]) != 1 or (heard[1][0] != table[node.round]).any()


@pytest.mark.parametrize("bits", ["gamma", 1, 7, 8, 31, 32, 33, 53])
def test_machine_code_brings_back_the_extremes_from_an_odd_bit(bits):
    top = LARGEST if bits == "gamma" else 2**bits - 1
    random = np.random.default_rng(top)
    table = random.integers(0, top, (10, 6), endpoint=True) >> random.integers(0, 53, (10, 6))
    table[:, ::3] = top
    table = table * random.choice([-1.0, 1.0] if bits == "gamma" else [1.0], table.shape)
    message = {"send": ["first", "values"], "bits": {"first": 3, "values": bits}}
    parts = [{"function": offer, "table": table}, message, {"function": compare, "table": table}]
    own = algorithm(parts, step=None)
    results = run(on_graph(PAIR, own, engine="rounds", record={"state": ["wrong"]}))
    assert results.manifest["notes"] == run(on_graph(PAIR)).manifest["notes"]  # all compiled
    assert not results.curves["mean_wrong"].any()


@sensornet.keeps(scale=0.0, signs=lambda size: np.zeros(size), count=0, got=0.0, got_scale=0.0)
def fill(node, count):
    node.scale, node.signs = 0.5, np.arange(len(node.signs)) % 2
    node.count = count * (node.round - 2)


def take(node, heard):
    scales, signs, counts = heard
    if len(scales):
        node.got, node.got_scale = signs[0] @ np.arange(len(node.signs)) + counts[0], scales[0]


def sending(bits, count=1.0):
    message = {"send": ["scale", "signs", "count"], "bits": bits}
    return algorithm([{"function": fill, "count": count}, message, take], step=None)


BITS = {"signs": 1, "count": "gamma"}
RECORD = {"record": {"state": ["got", "got_scale"]}}


@pytest.mark.parametrize(
    "keys",
    [
        {"engine": "rounds"},
        {"engine": "events"},
        {"engine": "python"},
        {"radio": {"medium": "csma", "jitter": 0.5}},
        {"radio": {"medium": "tsch"}},
        {"links": {"cast": "unicast"}},
    ],
    ids=str,
)
def test_a_message_is_billed_and_decoded_on_every_engine_and_medium(keys):
    """32 bits of scale, 5 of signs, and 5, 3, 1, 3, 5 and 5 for the counts from −2 to 3."""
    results = run(on_graph(PAIR, sending(BITS), rounds=6, signal={"size": 5}, **RECORD, **keys))
    by_round = results.round_ledger.query("kind == 'estimate'")["payload_bytes"] / 2
    assert by_round.tolist() == [9, 8, 8, 8, 9, 9]
    assert results.curves["mean_got"].tolist() == [4 + count for count in range(-2, 4)]


def test_link_noise_and_liars_change_only_the_real_values():
    noisy = run(on_graph(PAIR, sending(BITS), links={"noise": 0.01}, **RECORD)).curves
    lied = run(on_graph(PAIR, sending(BITS), failure=[{"each": "node", "sends": 2.5}], **RECORD))
    assert noisy["mean_got"].tolist() == lied.curves["mean_got"].tolist() == list(range(2, 12))
    assert (noisy["mean_got_scale"] != 0.5).all()
    assert (lied.curves["mean_got_scale"] == 2.5).all()
    with pytest.raises(sensornet.InputError, match="only whole numbers"):
        run(on_graph(PAIR, sending(BITS | {"scale": 1}), failure=[{"node": 0, "sends": 2.5}]))


@sensornet.keeps(rows=lambda neighbours: np.zeros((neighbours, 3)), got=0.0)
def address_each(node):
    for place, neighbour in enumerate(node.neighbours):
        node.rows[place] = neighbour


def sum_heard(node, heard):
    node.got = heard.sum()


@pytest.mark.parametrize("engine", ["rounds", "events"])
def test_each_neighbour_gets_its_own_packed_row(engine):
    message = {"send": "rows", "each": True, "bits": {"rows": 3}, "kind": "estimate"}
    own = algorithm([address_each, message, sum_heard], step=None)
    results = run(on_graph(RING, own, engine=engine, record={"state": ["got"]}))
    assert results.nodes["mean_got"].tolist() == [6 * node for node in range(5)]
    assert results.summary["estimate_bytes"][0] == 10 * 10 * (3 + 2)


@pytest.mark.parametrize("engine", ["rounds", "events", "python"])
@pytest.mark.parametrize(
    ("bits", "count", "words"),
    [
        (2, 1.0, r"node '0' in round 0, count holds -2, but 2 bits can hold .* 0 to 3\."),
        (2, -1.0, r"in round 3, count holds -1,"),
        ("gamma", 0.5, r"in round 1, count holds -0.5, but the gamma code"),
        ("gamma", 1e300, r"in round 0, .* may have diverged"),
    ],
)
def test_a_value_that_does_not_fit_is_an_error_with_its_node_and_round(bits, count, words, engine):
    wrong = sending({"count": bits}, count) | {"label": "wrong"}
    with pytest.raises(sensornet.InputError, match=rf"algorithm\.wrong\.strategy\.1: .*{words}"):
        run(on_graph(PAIR, sending(BITS), wrong, algorithm(), engine=engine))


@pytest.mark.parametrize(
    ("bits", "words"),
    [({"sings": 1}, "did you mean 'signs'"), ({"signs": 0}, "bits"), ({"signs": 54}, "bits")],
)
def test_bad_widths_are_refused(bits, words):
    with pytest.raises(sensornet.InputError, match=words):
        on_graph(PAIR, sending(bits))


def test_compressed_gossip_meets_the_reference_levels():
    """They come from an independent implementation in NumPy."""
    labels = ["atc", "signs", "top-k", "signs-refreshed"]
    chosen = [a for a in sensornet.read_scenario("compressed").algorithm if a.label in labels]
    results = sensornet.run("compressed", {"algorithm": chosen, "runs": 8}, jobs=1, progress=False)
    clean, lossy = (rows.set_index("label") for _, rows in results.summary.groupby("point"))
    assert clean["msd_db"][:3].tolist() == pytest.approx([-25.6, -23.8, -21.3], abs=0.3)
    assert (clean["estimate_bytes"] / 20_000).tolist() == [203, 14, 27, 14 + 203 / 20]
    assert lossy["msd_db"]["signs"] > 8
    assert lossy["msd_db"]["signs-refreshed"] == pytest.approx(-23.8, abs=0.3)
