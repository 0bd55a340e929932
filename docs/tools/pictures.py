"""Run the manual's examples, and put what they print and draw into its pages.

Give pages as arguments to do only those.
"""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import matplotlib
from examples import PAGES, NoDataError, run_commands, run_page
from noise_field import draw_noise_field
from playwright.sync_api import sync_playwright
from saving import DOTS_PER_INCH, save_figure, save_picture


class Screenshot(NamedTuple):
    """The part of a study's report from the top of one element to the bottom of another."""

    command: str
    report: str
    top: str
    bottom: str


_FIRST_STUDY = ("sensornet run mine.toml", "results/mine/report.html")
SCREENSHOTS = {
    "report.png": Screenshot(
        "sensornet run bandwidth", "results/bandwidth/report.html", "header", "#curves"
    ),
    "first-curves.png": Screenshot(*_FIRST_STUDY, "#curves", "#curves"),
    "first-map.png": Screenshot(*_FIRST_STUDY, "#network", "#network"),
}
_WINDOW_WIDTH, _MARGIN = 900, 16


def refresh(page: Path, folder: Path) -> None:
    text = page.read_text(encoding="utf-8")
    outputs = []
    try:
        for output in run_page(page, folder):
            outputs.append(output)
    except NoDataError as reason:
        print(f"{page.name}: {reason}")
    for block, printed in reversed(outputs):  # so that the earlier places stay valid
        text = text[: block.span[0]] + printed + text[block.span[1] :]
    page.write_text(text, encoding="utf-8")

    for picture in folder.glob("*.png"):
        if f"pictures/{picture.name}" in text:
            save_picture(picture.read_bytes(), picture.name)
    for name, screenshot in SCREENSHOTS.items():
        if f"pictures/{name}" in text:
            run_commands(screenshot.command, folder)
            save_picture(photograph(screenshot, folder), name)
    if "pictures/noise-field.png" in text:
        save_figure(draw_noise_field(), "noise-field.png")


def photograph(screenshot: Screenshot, folder: Path) -> bytes:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        window = {"width": _WINDOW_WIDTH, "height": 800}
        tab = browser.new_page(viewport=window, device_scale_factor=1.5, offline=True)
        tab.goto((folder / screenshot.report).as_uri())
        top = max(tab.locator(screenshot.top).bounding_box()["y"] - _MARGIN, 0)
        last = tab.locator(screenshot.bottom).bounding_box()
        height = last["y"] + last["height"] + _MARGIN - top
        part = {"x": 0, "y": top, "width": _WINDOW_WIDTH, "height": height}
        return tab.screenshot(clip=part, full_page=True)


if __name__ == "__main__":
    matplotlib.rcParams["savefig.dpi"] = DOTS_PER_INCH
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with TemporaryDirectory() as folder:
            refresh(page, Path(folder))
