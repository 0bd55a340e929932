"""report.html, as headless Chromium shows it."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest
from core.kit import on_graph, run

from sensornet.report.pages import report
from sensornet.results.store import TABLES

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def show(browser, tmp_path):
    """Opens the report of some results. It must log nothing and ask for nothing but itself."""
    page, path, complaints, requests = browser.new_page(), tmp_path / "report.html", [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def opened(results):
        report.write_report(results, path)
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert complaints == []
    assert requests == [path.as_uri()]


def sections(page):
    return [section.get_attribute("id") for section in page.locator("section:visible").all()]


def drawn_map(page):
    return page.evaluate("document.getElementById('map').toDataURL()")


def reading(page, node):
    x, y = page.evaluate("node => spots[node]", node)
    page.hover("#map", position={"x": x, "y": y})
    return page.inner_text("#reading")


def test_the_page_leads_with_the_answer(show, plain):
    page, (together, alone) = show(plain), plain.summary.to_dict("records")
    expected = ["answer", "warnings", "curves", "weakest-0", "tradeoffs", "bytes"]
    expected += ["curves-bytes", "burden", "traffic"]
    assert sections(page) == [*expected, "errors", "nodes", "network"]
    assert "still falling" in page.inner_text("#warnings")
    assert f"{alone['msd_db'] - together['msd_db']:.1f} dB ahead" in page.inner_text(".answer")
    assert f"{alone['difference_db']:+.2f} ±" in page.inner_text("#answer tbody tr:last-child")


def test_one_silent_node_gets_only_what_has_content(show, silent):
    page = show(silent)
    assert sections(page) == ["answer", "curves", "errors"]
    assert "±" not in page.inner_text("body")


def test_divergence_is_said_and_mapped(show, diverged):
    page = show(diverged)
    assert "Lower its step" in page.inner_text("#warnings")
    assert reading(page, 0) == "Node 1: diverged"


def test_the_slider_and_the_choosers_change_the_map_and_the_figures(show, eventful):
    page = show(eventful)
    maps = [drawn_map(page)]
    page.fill("#time", "25")
    maps.append(drawn_map(page))
    assert page.inner_text("#moment") == "75 to 78 s"
    assert reading(page, 1) == "Node 2: down"

    page.select_option("#point", "3")
    maps.append(drawn_map(page))
    page.select_option("#algorithm", label="alone")
    maps.append(drawn_map(page))
    assert len(set(maps)) == 4

    rows = eventful.node_timeline.query("point == 3 and label == 'alone' and time_s == 78")
    assert float(reading(page, 0).split()[2]) == pytest.approx(rows["msd_db"].iloc[0], abs=0.2)
    for part in ("#answer tr", "#curves g", "#tradeoffs g", "#failures tr"):
        shown = page.locator(f"{part}[data-points]:visible").all()
        assert {element.get_attribute("data-points") for element in shown} == {"3"}


def test_a_sweep_too_large_for_every_figure_keeps_every_tradeoff(show, plain, monkeypatch):
    monkeypatch.setattr(report, "_DETAILED_ROWS", 4)
    points = [plain.manifest["points"][0] | {"swept": {"seed": seed}} for seed in range(5)]
    tables = {
        name: pd.concat([getattr(plain, name).assign(point=point) for point in range(5)])
        for name in TABLES
    }
    page = show(replace(plain, manifest=plain.manifest | {"points": points}, **tables))
    page.select_option("#point", "2")
    assert sections(page)[:3] == ["sweep", "answer", "warnings"]
    assert sections(page)[3:] == ["sweeps", "tradeoffs", "burden", "traffic"]
    assert "points 0, 4" in page.inner_text(".notice:visible")
    assert page.locator("#tradeoffs g[data-algorithm]:visible").count() == 4


def test_a_sweep_leads_with_its_trend_and_figure_at_every_point(show, eventful):
    page = show(eventful)
    page.select_option("#point", "3")
    assert sections(page)[:2] == ["sweep", "answer"]
    assert page.inner_text("#sweep strong").startswith("“together” is the most accurate")
    assert page.locator("#sweep g[data-algorithm]:visible").count() >= 2
    assert sections(page).index("rises") < sections(page).index("curves")


def test_the_maps_colours_span_the_steady_state(show, plain):
    page = show(plain)
    steady = plain.node_timeline.query("label == 'together' and time_s > 80")["msd_db"]
    low, high = (float(page.inner_text(end)) for end in ("#low", "#high"))
    assert steady.min() - 1 < low < steady.median() < high < steady.max() + 1
    page.fill("#time", "0")
    first = plain.node_timeline["msd_db"][0]
    assert first > high + 10
    assert reading(page, 0) == f"Node 1: {first:.1f} dB"


def test_names_stay_text(show, awkward, awkward_names):
    page = show(awkward)
    assert page.title() == "</title><b>"
    assert page.locator("b").count() == 0
    assert page.locator("#algorithm option").all_text_contents() == awkward_names
    assert [
        cell[1:] for cell in page.locator("#answer tbody th").all_inner_texts()
    ] == awkward_names
    assert set(awkward_names) <= set(page.locator("#nodes text").all_text_contents())
    assert reading(page, 2).startswith("Node </script>: ")


def test_the_map_of_moving_nodes_plays_and_pauses(show):
    tracks = pd.DataFrame({"time": [0, 0, 40], "id": [1, 2, 2], "x": [0, 1, 5], "y": [0, 1, 1]})
    page = show(run(on_graph(None, rounds=40, network={"motion": tracks, "radius": 3})))
    assert "sensornet rank" not in page.content()
    last = page.evaluate("[spots[1][0], linksNow()[0].length]")
    page.click("#play")
    page.get_by_role("button", name="Pause").click()
    assert page.evaluate("timer") is None
    page.fill("#time", "0")
    first = page.evaluate("[spots[1][0], linksNow()[0].length]")
    assert first[0] < last[0]
    assert (first[1], last[1]) == (4, 0)
