"""Ranking sets of failures, and new links."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from failures.studies import ATC, line, run, scenario, table
from typer.testing import CliRunner

import sensornet
from sensornet import InputError
from sensornet.cli import app
from sensornet.study.plan import plan
from sensornet.study.ranking import search
from sensornet.study.ranking.changes import single_failures
from sensornet.study.ranking.suspects import small_cuts

pytestmark = pytest.mark.filterwarnings("ignore:.*the MSD is still")  # short runs are quick
PLAIN_ATC = {"algorithm": [ATC | {"step": 0.1}], "failure": [], "sweep": {}}
GRID = {"network": {"nodes": 9, "layout": "grid"}, "rounds": 150, "runs": 4}
CENTRAL = {"label": "central", "strategy": "central", "step": 0.01}


def ranked(study, settings=None, **question):
    return sensornet.rank(study, settings, jobs=1, progress=False, **question)


def test_the_papers_network_meets_the_exact_values():
    """They come from an independent implementation of the theory."""
    expected = {
        1: {"link 1–17": -32.75},
        2: {
            "link 1–17 + link 4–17": -30.23,
            "link 5–13 + link 10–13": -30.28,
            "link 1–3 + link 2–3": -32.64,
        },
        3: {"link 1–17 + link 4–17 + link 9–18": -30.18},
    }
    for size, worst in expected.items():
        rows = ranked("robustness", PLAIN_ATC, of="links", together=size)
        found = dict(rows[["failure", "msd_db"]].to_numpy()[: len(worst)])
        assert found == pytest.approx(worst, abs=0.006)
        assert (len(rows), rows["is_search"].all()) == {1: (54, 0), 2: (1431, 0), 3: (25, 1)}[size]
    best = ranked("robustness", PLAIN_ATC, add=0.5)
    assert (len(best), best["failure"][0]) == (25, "link 13–14")
    assert best["msd_db"][0] == pytest.approx(-32.99, abs=0.006)


@pytest.mark.parametrize(
    "algorithm",
    [ATC, ATC | {"strategy": "cta", "gradient": "gmrf", "step": 5e-4}, CENTRAL | {"centre": 5}],
    ids=["atc", "cta-gmrf", "central"],
)
def test_the_theory_gives_what_many_runs_give_even_before_they_settle(algorithm):
    noise = {"variance": 0.01, "nugget": 0.3, "decay": 1}
    keys = GRID | {"rounds": 60, "runs": 300, "links": {"loss": 0.1}, "noise": noise}
    study = scenario(**keys, algorithm=[algorithm], failure=[{"link": [1, 4]}])
    of = [2, 5, (1, 2), (5, 8)]
    exact, runs = (ranked(study, of=of, together=k).set_index("failure") for k in (1, None))
    assert (set(exact["method"]), set(runs["method"])) == ({"theory"}, {"runs"})
    margins = runs["difference_high_db"] - runs["difference_db"]
    assert ((exact["difference_db"] - runs["difference_db"]).abs() <= 2 * margins + 1e-9).all()


def test_a_set_s_harm_is_the_difference_between_two_studies():
    cuts = [{"link": [1, 2], "start": 9}, {"link": [1, 4], "start": 9}]
    broken, intact = (run(**GRID, failure=each).summary["msd_db"][0] for each in (cuts, []))
    (row,) = ranked(scenario(**GRID), of=[(1, 2), (1, 4)], start=9, together=2).to_dict("records")
    assert (row["difference_db"], row["method"]) == (pytest.approx(broken - intact), "runs")
    assert (row["worst_node"], row["cut_off_nodes"]) == ("1", 1)


@pytest.mark.parametrize("algorithm", [ATC, CENTRAL], ids=["atc", "central"])
@pytest.mark.parametrize("seed", [2])
def test_a_small_search_finds_what_trying_all_finds(algorithm, seed, monkeypatch):
    graph = nx.connected_watts_strogatz_graph(10, 4, 0.7, seed=seed)
    noise = {"variance": np.random.default_rng(seed).uniform(0.01, 0.1, 10).tolist()}
    study = scenario(network={"edges": graph}, noise=noise, algorithm=[algorithm], rounds=300)
    everything = ranked(study, together=2)
    monkeypatch.setattr(search, "_BUDGET", 1.2e8)
    found = ranked(study, together=2)
    assert (found["is_search"].all(), everything["is_search"].any()) == (True, False)
    assert found["difference_db"][0] == pytest.approx(everything["difference_db"][0])


@pytest.mark.parametrize("seed", range(4))
def test_every_small_cut_cuts_and_every_weakly_held_node_has_one(seed):
    graph = nx.connected_watts_strogatz_graph(14, 4, 0.9, seed=seed)
    graph.add_edges_from([(14, 0), (15, 14), (15, 3)])
    (point,) = plan(scenario(network={"edges": graph}))
    singles, stranded = single_failures(point, "both", 0), set()
    for cut in small_cuts(point.algorithms[0], singles, 2):
        left, failures = graph.copy(), [singles[place] for place in cut]
        left.remove_edges_from(tuple(map(int, each.link)) for each in failures if each.link)
        left.remove_nodes_from(int(each.node) for each in failures if each.node)
        assert len(cut) <= 2
        assert not nx.is_connected(left)
        stranded |= set(left) - max(nx.connected_components(left), key=len)
    assert stranded >= {node for node, degree in graph.degree if degree <= 2}


def test_a_search_sees_a_node_that_only_a_poor_link_would_hold():
    rows = [(one, other, 1) for one, other in itertools.permutations(range(1, 6), 2)]
    rows += [(6, 1, 1), (1, 6, 1), (6, 2, 0.02), (2, 6, 0.02)]
    (point,) = plan(scenario(network={}, links={"trace": table(*rows)}))
    singles = single_failures(point, "links", 0)
    ((place,),) = small_cuts(point.algorithms[0], singles, 1)
    assert singles[place].subject == "link 1–6"


def test_rows_that_are_alike_by_symmetry_share_a_tier():
    """A 3 × 3 grid has eight outer links and four inner ones."""
    exact = ranked(scenario(**GRID), of="links", together=1)
    assert sorted(exact.groupby("tier").size()) == [4, 8]
    few, one = (ranked(scenario(**GRID | {"runs": n}), of="links")["tier"] for n in (3, 1))
    assert few.is_monotonic_increasing
    assert few.max() < 6
    assert one.max() == 1


def test_the_best_new_link_mends_the_scenario_s_own_failure():
    keys = {"network": line(4), "failure": [{"link": [1, 2], "start": 5}], "runs": 4}
    rows = ranked(scenario(**keys), add=2)
    assert rows[["failure", "length", "best_node"]].iloc[0].tolist() == ["link 1–3", 2, "1"]
    edges = pd.DataFrame({"source": [1, 2, 3, 1], "target": [2, 3, 4, 3]})
    wider = run(**keys | {"network": {"nodes": line(4)["nodes"], "edges": edges}})
    assert rows["msd_db"][0] == pytest.approx(wider.summary["msd_db"][0])


def test_the_scenario_s_own_dead_links_count_towards_a_cut():
    study = scenario(network={"nodes": 6, "layout": "ring"}, failure=[{"link": [1, 2]}])
    rows = ranked(study, of=[(1, 6), (5, 6)], together=1).set_index("failure")
    assert rows["cut_off_nodes"].to_dict() == {"link 1–6": 1, "link 5–6": 2}


def test_a_ranking_of_a_study_that_has_not_settled_says_so():
    with pytest.warns(sensornet.ScenarioWarning, match="still falling"):
        ranked(scenario(**GRID, algorithm=[ATC | {"step": 0.01}]), of="links", together=1)


def test_a_new_link_leaves_the_noise_as_it_is():
    noise = {"variance": 0.01, "nugget": 0.3, "decay": 1}
    study = scenario(network=line(4), noise=noise, algorithm=[ATC | {"strategy": "alone"}])
    assert not ranked(study, add=3)["difference_db"].any()


def test_workers_change_no_search(monkeypatch):
    monkeypatch.setattr(search, "_BUDGET", 1)
    study = scenario(**GRID | {"rounds": 30, "algorithm": [ATC | {"combine": "median"}]})
    pd.testing.assert_frame_equal(
        sensornet.rank(study, together=3, jobs=2, progress=False), ranked(study, together=3)
    )


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"together": 11}, "past the limit of 10"),
        ({"together": 10**400}, "past the limit"),
        ({"together": 0}, "whole number"),
        ({"together": 2.5}, "whole number"),
        ({"together": 3, "of": "links"}, "only 2 can fail"),
        ({"together": 2, "of": [1, (1, 2)]}, "a link of its own"),
        ({"add": 0}, "above 0"),
        ({"add": float("nan")}, "above 0"),
        ({"add": 1}, "have a link; raise it"),
        ({"add": 2, "together": 2}, "leave out together"),
        ({"add": 2, "start": "5 s"}, "leave out together, of and start"),
        ({"out": "page.pdf"}, r"ends in \.html"),
    ],
)
def test_bad_questions_are_refused(question, words):
    with pytest.raises(InputError, match=words):
        ranked(scenario(network=line(3)), **question)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"network": {"edges": nx.path_graph(3)}}, "no positions"),
        ({"network": line(3) | {"weights": np.eye(3) / 2 + np.eye(3)[[1, 0, 2]] / 2}}, "a matrix"),
        (
            {
                "network": line(3),
                "links": {"trace": table((1, 2, 1), (2, 1, 1), (2, 3, 1), (3, 2, 1))},
            },
            "no delivery for any new link",
        ),
    ],
)
def test_a_link_that_could_not_work_is_not_added(keys, words):
    with pytest.raises(InputError, match=words):
        ranked(scenario(**keys), add=5)


def test_the_page_shows_names_as_text_and_replaces_only_its_own(tmp_path):
    study, page = (
        scenario(network={"edges": nx.path_graph(["<b>", "$x^$", "c"])}),
        tmp_path / "a.html",
    )
    page.write_text("mine")
    with pytest.raises(InputError, match="not written by rank"):
        ranked(study, out=page)
    assert page.read_text() == "mine"
    ranked(study, out=page, overwrite=True)
    ranked(study, out=page, together=2)
    text = page.read_text("utf-8")
    page.write_text(text.replace("</main>", "A note</main>"), "utf-8")
    with pytest.raises(InputError, match="has been edited"):
        ranked(study, out=page)
    assert "<b>" not in text
    assert "link &lt;b&gt;–$x^$" in text
    assert "<svg" in text


def test_the_command_says_that_it_searched(monkeypatch):
    monkeypatch.setattr(search, "_BUDGET", 1)
    words = [
        "rank",
        "bandwidth",
        "--set",
        "runs=2",
        "--set",
        "rounds=10",
        "--set",
        "steady_rounds=5",
    ]
    words += ["--set", 'algorithm=[{label="a",strategy="atc",step=0.1,combine="median"}]']
    shown = CliRunner().invoke(app, [*words, "--of", "nodes", "--together", "2", "--jobs", "1"])
    assert "This was a search" in " ".join(shown.stdout.split())
