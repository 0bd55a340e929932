"""Write a tuning's page: one file that needs no network."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from sensornet.report.figures import tuning as figures
from sensornet.report.pages.inline import plain_picture
from sensornet.report.pages.rendering import write_page_of
from sensornet.report.wording import tuning as words

if TYPE_CHECKING:
    from sensornet.study.tuning.tuner import Tuning

_DRAWN_CASES = 32


def write_page(tuning: "Tuning", path: Path) -> None:
    everything = pd.concat([tuning.summary.assign(case="as given"), tuning.hardships])
    drawn = everything.sort_values("point", kind="stable").head(2 * _DRAWN_CASES)
    names = words.case_names(tuning, drawn)[::2]
    content = {
        "title": "What the search found",
        "verdict": words.verdict(tuning),
        "keys": words.key_lines(tuning),
        "warnings": tuning.warnings,
        "is_robust": tuning.goal.is_robust,
        "is_swept": len(tuning.summary) > 2,
        "summary": _table(tuning, tuning.summary),
        "hardships": _table(tuning, tuning.hardships),
        "hardship_runs": tuning.hardships["runs"].max() if len(tuning.hardships) else 0,
        "front": plain_picture(
            "front", figures.front, 3.9, tuning.front, tuning.summary, tuning.goal.cost
        ),
        "harder": plain_picture(
            "hardships", figures.hardships, 1 + 0.45 * len(names), drawn, names
        ),
    }
    write_page_of("tune", "tuning.html", content, path)


def _table(tuning: "Tuning", table: pd.DataFrame) -> dict[str, list[str]]:
    names = [name * (1 - place % 2) for place, name in enumerate(words.case_names(tuning, table))]
    return ({"Case": names} if any(names) else {}) | words.columns(tuning, table)
