"""Write a ranking's page: one file that needs no network."""

from pathlib import Path
from typing import TYPE_CHECKING

from sensornet.report.figures.ranking import ranking_map
from sensornet.report.pages.inline import plain_picture
from sensornet.report.pages.rendering import write_page_of
from sensornet.report.wording import ranking as words

if TYPE_CHECKING:
    from sensornet.study.ranking.ranker import Ranking

_SECTIONS, _ROWS = 24, 15


def write_page(rankings: list["Ranking"], warnings: list[str], path: Path) -> None:
    shown = rankings[:_SECTIONS]
    sections = [
        {
            "heading": words.heading(ranking),
            "lead": words.lead(ranking),
            "method": words.method(ranking),
            "map": plain_picture(f"map {number}", ranking_map, 5.6, ranking),
            "is_placed": ranking.topology.is_placed,
            "columns": words.columns(ranking, _ROWS),
            "legend": words.legend([ranking], _ROWS),
        }
        for number, ranking in enumerate(shown)
    ]
    adds_links = rankings[0].adds_links
    content = {
        "title": "Which link is most worth adding?" if adds_links else "Where does it break?",
        "sections": sections,
        "left_out": len(rankings) - len(shown),
        "warnings": warnings,
    }
    write_page_of("rank", "ranking.html", content, path)
