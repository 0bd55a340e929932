import io
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import sensornet
from sensornet import InputError, plot
from sensornet.report.figures.catalogue import KINDS
from sensornet.report.figures.costs import pareto_front
from sensornet.report.figures.over_time import outline
from sensornet.report.layout import lay_out


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


DRAWN_ELSEWHERE = {"prediction", "timeline", "sweep-battery", "score", "sweep-score"}


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - DRAWN_ELSEWHERE))
def test_each_kind_draws_on_the_users_axes_and_changes_no_setting(eventful, kind):
    ax, settings = Figure().subplots(), matplotlib.rcParams.copy()
    assert plot(eventful, kind, ax=ax, point=1) is ax
    assert ax.has_data()
    assert dict.items(matplotlib.rcParams) == dict.items(settings)


def test_new_axes_show_in_a_notebook(plain):
    assert plot(plain)._repr_png_().startswith(b"\x89PNG")


def test_curves_are_the_tables_with_theory_beside_them(plain):
    ax = plot(plain, labels=["alone"])
    rows = plain.curves[plain.curves["label"] == "alone"]
    simulated, theory = ax.lines
    np.testing.assert_array_equal(simulated.get_xydata(), rows[["time_s", "msd_db"]])
    np.testing.assert_array_equal(theory.get_ydata(), rows["theory_msd_db"])
    assert legend(ax) == ["alone", "theory"]


def test_a_failure_is_shaded_from_its_start_to_its_end(eventful):
    (shade,) = plot(eventful).patches
    assert (shade.get_x(), shade.get_width()) == (60, 30)


def test_the_prediction_error_is_a_mean_of_powers(plain):
    powers = np.resize([1.0, 1.0, 28.0], len(plain.curves))
    replay = replace(plain, curves=plain.curves.assign(prediction_error_db=10 * np.log10(powers)))
    np.testing.assert_allclose(plot(replay, "prediction").lines[0].get_ydata()[2:], 10)


def test_bars_split_the_bytes_into_estimates_and_framing(plain):
    estimates, measurements, framing = plot(plain, "bytes").collections[0].get_paths()[:3]
    messages = 6 * 120
    assert estimates.get_extents().width == messages * (3 + 4 * 4)
    assert measurements.get_extents().width == 0
    assert framing.get_extents().width == messages * 17


def test_a_sweep_is_in_order_and_holds_the_other_keys_at_the_point(eventful):
    line = plot(eventful, "sweep", point=1, labels=["together"]).lines[0]
    rows = eventful.summary.query("label == 'together' and `algorithm.together.missing` == 'last'")
    expected = rows.sort_values("links.loss")[["links.loss", "msd_db"]]
    np.testing.assert_array_equal(line.get_xydata(), expected)


def test_swept_words_name_the_ticks(eventful):
    ax = plot(eventful, "sweep", key="algorithm.together.missing")
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["self", "last"]


@pytest.mark.parametrize(
    ("spent", "scale"), [([10, 30], "linear"), ([10, 3000], "log"), ([0, 3000], "linear")]
)
def test_a_wide_spread_of_costs_gets_a_log_axis(plain, spent, scale):
    changed = replace(plain, summary=plain.summary.assign(air_bytes=spent))
    assert plot(changed, "tradeoff").get_xscale() == scale


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1))
def test_the_pareto_front_is_what_nothing_else_beats(pairs):
    unbeaten = {
        pair
        for pair in pairs
        if not any(other != pair and other[0] <= pair[0] and other[1] <= pair[1] for other in pairs)
    }
    assert [pairs[place] for place in pareto_front(*np.array(pairs, float).T)] == sorted(unbeaten)


def test_costs_that_barely_differ_are_drawn_together(plain):
    costs = 1e6 + np.arange(len(plain.summary))
    ax = Figure().subplots()
    plot(replace(plain, summary=plain.summary.assign(air_bytes=costs)), "tradeoff", ax=ax)
    left, right = ax.get_xlim()
    assert left < 0.99e6 < 1.01e6 < right


def test_a_long_curve_is_thinned_but_keeps_its_ends_peaks_and_gaps():
    values = np.zeros(100_003)
    values[[54_321, 70_001]], values[80_000:90_000] = (9, -9), np.nan
    kept = outline(values, 400)
    assert len(kept) <= 1_001
    assert {0, 54_321, 70_001, 100_002} <= set(kept)
    assert np.isnan(values[kept]).any()


@pytest.mark.filterwarnings("ignore:Glyph")  # the fonts at hand may lack Chinese
@pytest.mark.parametrize("kind", ["curves", "bytes", "nodes", "network"])
def test_names_stay_text(awkward, awkward_names, kind):
    picture = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot(awkward, kind).figure.savefig(picture, format="svg")
    assert set(awkward_names) <= set(ElementTree.fromstring(picture.getvalue()).itertext())


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("curve", {}, "did you mean 'curves'"),
        ("curves", {"point": 6}, "choose 0 to 5"),
        ("curves", {"labels": ["alon"]}, "did you mean 'alone'"),
        ("curves", {"key": "links.loss"}, "takes no key"),
        ("sweep", {"key": "links.los"}, "did you mean 'links.loss'"),
        ("tracking", {"entry": 2}, r"record.entries has \[1, 3\]"),
        ("rise", {"key": "node 3"}, "did you mean 'node 2'"),
        ("prediction", {}, "only a replay"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused_with_the_reason(eventful, kind, options, message):
    with pytest.raises(InputError, match=message):
        plot(eventful, kind, **options)


def test_a_node_without_a_position_is_drawn_among_its_neighbours(plain):
    nodes = plain.nodes.copy()
    nodes.loc[nodes["node"] == "2", ["x", "y"]] = np.nan
    layout = lay_out(replace(plain, nodes=nodes), 0)
    distances = np.linalg.norm(layout.positions - layout.positions[1], axis=1)
    assert layout.unplaced == 1
    assert set(distances.argsort()[:3]) == {0, 1, 2}


def test_a_large_graph_without_positions_keeps_its_neighbours_close(plain):
    names = np.arange(2_000).astype(str)
    ring = replace(
        plain,
        manifest={"points": [{"nodes": len(names), "is_geographic": False}]},
        nodes=pd.DataFrame({"point": 0, "node": names, "x": np.nan, "y": np.nan}),
        edges=pd.DataFrame(
            {"point": 0, "source": names, "target": np.roll(names, 1), "is_dependency": False}
        ),
    )
    positions = lay_out(ring, 0).positions
    assert np.linalg.norm(np.diff(positions, axis=0), axis=1).max() < 0.1
    assert np.linalg.norm(positions[0] - positions[1_000]) > 0.8


def test_swept_times_are_numbers_of_seconds():
    settings = {"engine": "auto", "runs": 1, "sweep.links.delay": ["2 ms", 0.25, "100 ms"]}
    results = sensornet.run("bandwidth", settings, jobs=1)
    assert results.summary["links.delay"].unique().tolist() == [0.002, 0.25, 0.1]
    line = sensornet.plot(results, "sweep-bytes").lines[0]
    assert line.get_xdata().tolist() == [0.002, 0.1, 0.25]


def test_a_folder_in_place_of_results_gets_advice(tmp_path):
    for call in (sensornet.plot, lambda folder: sensornet.save_mat(folder, tmp_path / "a.mat")):
        with pytest.raises(sensornet.InputError, match=r"read a folder with sensornet\.load"):
            call("results/bandwidth")


def test_a_rise_is_the_curve_near_the_failure_above_that_without_it(eventful):
    line = plot(eventful, "rise", key="node 2", labels=["together"]).lines[0]
    rises = eventful.rises.query("point == 0 and label == 'together'").set_index("time_s")
    assert line.get_xdata()[0] == 40 < 110 <= line.get_xdata()[-1]
    np.testing.assert_allclose(line.get_ydata(), rises["rise_db"][line.get_xdata()])


def test_without_a_measured_harm_a_rise_is_over_the_level_before(eventful):
    unmeasured = {
        name: getattr(eventful, name).drop(columns="harm_db") for name in ("summary", "failures")
    }
    ax = plot(replace(eventful, **unmeasured), "rise", key="node 2", labels=["together"])
    curve = eventful.curves.query("point == 0 and label == 'together'").set_index("time_s")
    before = 10 * np.log10((10 ** (curve["msd_db"].loc[41:60] / 10)).mean())
    time, level = ax.lines[0].get_data()
    np.testing.assert_allclose(level, curve["msd_db"][time] - before)
    assert "level before" in ax.get_ylabel()


@pytest.mark.parametrize("kind", ["curves", "nodes", "tradeoff"])
def test_algorithms_that_coincide_are_both_seen(plain, awkward, kind):
    def looks(results):
        lines = plot(results, kind, labels=list(results.summary["label"][:2])).lines
        own = [line for line in lines if "algorithm" in line.get_gid() and line.get_lw() != 0.9]
        return [(line.get_linestyle(), line.get_markerfacecolor() == "none") for line in own]

    assert looks(awkward) == [("-", False), ("--", True)]
    assert looks(plain) == [("-", False), ("-", False)]
