"""Clocks, sampling periods, holds, compression, `missing` and failures, all at once.

The reference takes from the simulator only the data, and the fate and time of each message.
"""

import math
from random import Random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from core import dense
from core.kit import EDGES, NODES, SECOND, TRUTH, data_of, exact, run, simulate, six_nodes, trace_of

pytestmark = pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")

ROUNDS, SIZE = 30, len(TRUTH)
PARENTS = {1: 0, 2: 0, 3: 1, 4: 1, 5: 4}  # the first shortest paths to node 0


def arbitrary(seed, is_central):
    random = Random(seed)
    pick, has_clocks = random.choice, random.random() < 0.7
    nodes = pd.DataFrame({"id": range(NODES), "clock_offset": 0.0, "clock_drift": 0.0, "period": 1})
    if has_clocks:
        spread = pick([0.05, 0.15] if is_central else [0.3, 0.9])
        nodes["clock_offset"] = [random.uniform(0, spread) for _ in range(NODES)]
        nodes["clock_drift"] = [random.uniform(-2e-3, pick([-1e-3, 2e-3])) for _ in range(NODES)]
    keys, links = exact("central", centre=0), {"delay": pick([0.001, 0.06])}
    if not is_central:
        compression = pick([None, *({"scheme": s, "entries": 3} for s in ("top-k", "partial"))])
        keys = exact(every=pick([1, 1, 2, 3]), compression=compression)
        keys |= pick([{}, {"missing": "renormalize"}, {"missing": "last", "max_age": pick([2, 9])}])
        links = {"loss": 0.2, "delay": pick([0.01, {"model": "exponential", "mean": 0.4}])}
    if keys.get("every", 1) == 1 and random.random() < 0.5:
        rotates = (keys.get("compression") or {}).get("scheme") == "partial"
        nodes["period"] = (
            pick([2, 1.5]) if rotates else [pick([1, 1, 2, 2.5]) for _ in range(NODES)]
        )
    failures = []
    for node in random.sample(range(NODES), random.randint(0, 3)):
        subject = pick([{"link": pick(EDGES)}, {"node": node, "restart": pick(["keep", "reset"])}])
        start = random.uniform(0, 22)
        failures.append(subject | {"start": start, "end": start + random.uniform(0.1, 6)})
    network = {"nodes": nodes, "edges": nx.Graph(EDGES)}
    tables = {"network": network, "links": links, "failure": failures}
    return nodes, six_nodes(keys, seed=seed, rounds=ROUNDS, engine="auto", **tables)


class Calendar:
    """When each node works, in seconds."""

    def __init__(self, nodes, scenario):
        self._offset, self._drift = nodes.clock_offset.tolist(), nodes.clock_drift.tolist()
        self._period = nodes.period.tolist()
        self._outages = [failure for failure in scenario.failure if failure.node is not None]

    def time(self, node, rounds):
        return self._offset[node] + rounds * (1 + self._drift[node])

    def _struck(self, node, first, last):
        first, last = self.time(node, first), self.time(node, last)
        return [
            f for f in self._outages if int(f.node) == node and f.start <= last and first < f.end
        ]

    def is_wiped(self, node, round):
        return any(f.restart == "reset" for f in self._struck(node, max(round - 1, 0), round))

    def works(self, node, round, part=0):
        """Whether it is due in this round, and lasts for this part of it."""
        return round % self._period[node] < 1 and not self._struck(node, round, round + part)

    def moments(self, parts):
        every = ((n, r, part) for n in range(NODES) for r in range(ROUNDS) for part in parts)
        return sorted(every, key=lambda each: (self.time(each[0], each[1] + each[2]), each[1]))


def compressed(estimate, algorithm, node, exchange):
    if algorithm.compression is None:
        return estimate.copy()
    if algorithm.compression.scheme == "top-k":
        return np.where(abs(estimate) >= np.sort(abs(estimate))[-3], estimate, 0)
    return np.where((np.arange(SIZE) - 3 * (exchange + node)) % SIZE < 3, estimate, np.nan)


def diffusion(nodes, scenario, trace):
    algorithm, samples = scenario.algorithm[0], data_of(scenario)[0]
    calendar, every, keeps = Calendar(nodes, scenario), algorithm.every, algorithm.missing == "last"
    landed = {node: [] for node in range(NODES)}
    for row in trace[trace.outcome.isin(["delivered", *["late"] * keeps])].itertuples():
        due = max(row.arrived_ns / SECOND, calendar.time(row.receiver, row.round))
        landed[row.receiver].append((row.sender, row.round, due))  # it waits for its round
    estimates, held, sent, wiped_at = np.zeros((NODES, SIZE)), {}, {}, np.zeros(NODES)
    for node, round, part in calendar.moments((0, 1)):
        now, own = calendar.time(node, round + part), estimates[node]
        if part == 0 and (round == 0 or calendar.is_wiped(node, round)):
            own[:], held[node], wiped_at[node] = 0, set(), now
        if not calendar.works(node, round, part):
            continue
        held[node].add(round)
        if (round + 1) % every:
            continue
        if part == 0:
            window = samples[[r for r in held[node] if r > round - every], node]
            own += 0.02 * (window[:, -1] - window[:, :-1] @ own) @ window[:, :-1]
            exchange = math.floor(round / every / nodes.period[node])
            sent[node, round] = compressed(own, algorithm, node, exchange)
            continue
        newest = {}
        for sender, of, due in landed[node]:
            if of <= round and wiped_at[node] <= due <= now:
                newest[sender] = max(newest.get(sender, of), of)
        heard = {j: of for j, of in newest.items() if round - of <= algorithm.max_age * keeps}
        weights = dense.UNIFORM[list(heard), node]
        if algorithm.missing == "renormalize":
            weights = weights / (weights.sum() + dense.UNIFORM[node, node])
        own += weights @ np.nan_to_num([sent[key] - own for key in heard.items()]).reshape(-1, SIZE)
    return estimates


def centralized(nodes, scenario, trace):
    """With a fixed delay and no random loss, a link's messages of one phase share their fate."""
    calendar, samples = Calendar(nodes, scenario), data_of(scenario)[0]
    timely = trace.query("outcome == 'delivered'")
    came = set(timely[["kind", "sender", "receiver", "round"]].itertuples(index=False, name=None))
    estimates, depths = np.zeros((NODES, SIZE)), [0, 1, 1, 2, 2, 3]

    def reaches_centre(node, round):
        if node == 0:
            return True
        is_up = ("measurement", node, PARENTS[node], round) in came
        return is_up and reaches_centre(PARENTS[node], round)

    for round in range(ROUNDS):
        estimates[[calendar.is_wiped(node, round) for node in range(NODES)]] = 0
        if calendar.works(0, round, 1 / 2):
            used = samples[round, [reaches_centre(node, round) for node in range(NODES)]]
            estimates[0] += 0.02 * (used[:, -1] - used[:, :-1] @ estimates[0]) @ used[:, :-1]
        for node, parent in PARENTS.items():
            has_come = ("estimate", parent, node, round) in came
            if has_come and calendar.works(node, round, (3 + depths[node]) / 6):
                estimates[node] = estimates[0]
    return estimates


@pytest.mark.parametrize(
    ("reference", "seed"),
    [*((diffusion, seed) for seed in range(60)), *((centralized, seed) for seed in range(25))],
)
def test_nodes_follow_the_reference_and_the_books_agree(reference, seed, tmp_path):
    nodes, scenario = arbitrary(seed, is_central=reference is centralized)
    trace = trace_of(scenario, tmp_path)
    ended = simulate(scenario).state.estimate
    np.testing.assert_allclose(ended, reference(nodes, scenario, trace), atol=1e-9)

    results = run(scenario)
    summary = results.summary.iloc[0]
    assert (
        summary.receptions
        == len(trace)
        == summary[["delivered", "lost", "late", "in_flight"]].sum()
    )
    assert summary.joules > 0
    assert (results.curves.joules >= 0).all()
    for table in (results.runs, results.nodes, results.curves):
        assert table.joules.sum() == pytest.approx(summary.joules)
