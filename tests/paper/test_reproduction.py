"""The shipped scenarios against the published figures, as in docs/examples/paper.md."""

import io
import runpy
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import pytest
from matplotlib.image import imread

import sensornet

ANALYSIS = Path(__file__).parents[2] / "analysis"
tables = SimpleNamespace(**runpy.run_path(str(ANALYSIS / "paper_tables.py")))


@pytest.fixture(scope="module")
def brief(tmp_path_factory):
    """The folder and the printed text of the whole script, at a few runs."""
    out, printed = tmp_path_factory.mktemp("paper"), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(printed):
        patch.syspath_prepend(ANALYSIS)
        patch.setattr("sensornet.report.pages.report.write_report", lambda *_: None)  # it is slow
        patch.setattr("sys.argv", ["paper.py", str(out), "--runs", "4", "--jobs", "1"])
        runpy.run_path(str(ANALYSIS / "paper.py"), run_name="__main__")
    return SimpleNamespace(out=out, printed=printed.getvalue())


@pytest.fixture(scope="module")
def figure5(brief):
    table = tables.thresholds(sensornet.load(brief.out / "figure5"))
    return table.pivot(index="nonzeros", columns="label")


@pytest.fixture(scope="module")
def figure6(brief):
    table = tables.settled(sensornet.load(brief.out / "figure6"), "figure6")
    return table.pivot(index="label", columns="nonzeros")


@pytest.mark.parametrize("number", range(1, 8))
def test_the_script_draws_each_figure(brief, number):
    assert (brief.out / f"figure{number}.pdf").read_bytes().startswith(b"%PDF")
    pixels = imread(brief.out / f"figure{number}.png")[::2, ::2]
    is_coloured = abs(pixels[..., 0] - pixels[..., 2]) > 0.2  # axes and text are grey
    assert is_coloured.mean() > 0.003


def test_the_script_prints_a_full_table_for_each_simulated_figure(brief):
    titles = [line[:8] for line in brief.printed.splitlines() if line.startswith("Figure ")]
    assert titles == [f"Figure {number}" for number in range(2, 8)]
    assert "NaN" not in brief.printed


def test_figure2_settles_at_the_published_levels():
    results = sensornet.run("figure2", {"runs": 40}, jobs=1, progress=False)
    difference = tables.settled(results, "figure2").set_index("label")["difference"]
    cooperating = difference[["cta", "atc", "cta-gmrf", "atc-gmrf", "central"]]
    assert (cooperating.abs() < 0.7).all()


def test_the_published_stand_alone_curve_has_a_step_of_a_tenth():
    alone = {"label": "alone", "strategy": "alone", "step": 0.1}
    results = sensornet.run("figure2", {"runs": 1, "algorithm": [alone]}, jobs=1, progress=False)
    paper = tables.published("figure2")
    theory = results.curves["theory_msd_db"].to_numpy()[paper["round"] - 1]
    assert theory == pytest.approx(paper["alone"].to_numpy(), abs=0.3)


def test_figure3_agrees_at_every_node():
    table = tables.nodes(sensornet.run("figure3", jobs=1, progress=False))
    assert list(table["node"]) == list(range(1, 21))
    for ours in ("ours", "theory"):
        assert table[ours].to_numpy() == pytest.approx(table["paper"].to_numpy(), abs=0.3)


@pytest.mark.parametrize("source", ["ours", "theory"])
def test_figure4_agrees_and_its_gain_grows_with_correlation(brief, source):
    table = tables.gains(sensornet.load(brief.out / "figure4"))
    assert len(table) == len(tables.published("figure4"))
    assert table[source].to_numpy() == pytest.approx(table["paper"].to_numpy(), abs=1.5)
    gain = table.pivot(index="nugget", columns="decay", values=source)
    assert gain[0.1].is_monotonic_increasing
    assert gain[0.9].is_monotonic_increasing
    assert (gain[0.1] > gain[0.9]).all()


def test_figure5_agrees_without_a_threshold_and_for_l0_on_dense_parameters(figure5):
    assert (figure5["difference", "atc-gmrf"].abs() < 0.5).all()
    assert (figure5["difference", "l0"].loc[25:].abs() < 0.7).all()


def test_every_threshold_helps_a_sparse_parameter_and_only_l0_never_hurts(figure5):
    ours = figure5["ours"]
    gain = ours.rsub(ours["atc-gmrf"], axis="index").drop(columns="atc-gmrf")
    assert (gain.loc[1] > 2).all()
    assert (gain["l0"].loc[:45] > 0).all()
    assert gain.loc[50, "l0"] == pytest.approx(0, abs=0.01)
    assert (gain.loc[50].drop("l0") < 0).all()


def test_the_published_l0_curve_is_below_a_known_support_and_ours_is_not(figure5):
    sparse = figure5.xs("l0", axis="columns", level="label").loc[:15]
    assert (sparse["paper"] < sparse["known_support"] - 1).all()
    assert (sparse["ours"] > sparse["known_support"] - 0.5).all()


def test_the_stated_l1_thresholds_bias_more_than_published(figure5):
    assert (figure5["difference"].loc[50, ["l1", "reweighted-l1"]] > 1.5).all()


@pytest.mark.parametrize("nonzeros", [6, 3])
def test_figure6_ranks_acs_before_asc_before_the_rivals(figure6, nonzeros):
    ours = figure6["ours", nonzeros]
    assert ours["l0-acs"] < ours["l0-asc"] - 2
    assert ours["l0-asc"] < ours[["l0-atc", "projection"]].min() - 5


def test_figure6_fits_three_nonzeros_except_for_asc(figure6):
    difference = figure6["difference"]
    assert (difference.loc[["l0-acs", "l0-atc"], 3].abs() < 1).all()
    assert abs(difference.loc["projection", 3]) < 2.5
    assert difference.loc["l0-acs", 6] > 2.5
    assert (difference.loc["l0-asc"] < -4).all()


def test_figure7_follows_the_entries_but_misses_their_zeros(brief):
    table = tables.tracking(sensornet.load(brief.out / "figure7"))
    measures = table.set_index("measure")["ours"]
    for entry in (1, 25):
        assert measures[f"entry {entry}: correlation with the truth"] > 0.7
    assert measures["non-zeros found (%)"] > 95
    assert measures["zeros found (%)"] < 10
