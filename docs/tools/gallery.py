"""Run every shipped study, and write the gallery from the results and gallery.toml."""

import textwrap
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
from saving import save_figure

import sensornet
from sensornet.scenario.shipped import TOPICS, description, shipped

HERE = Path(__file__).parent
INTRODUCTION = """\
# The gallery

<!-- Written by `make gallery` from docs/tools/gallery.toml. Edit that, not this. -->

These studies come with sensornet. `sensornet run NAME` runs one, and `sensornet init NAME` copies
it for you to edit. Most use the paper's network of 20 nodes.

Accuracy is the mean-square deviation (MSD) from the true parameter, and lower is better. LMS stands
for least mean squares. ATC is adapt-then-combine, ACS is adapt-combine-sparsify, and ASC is
adapt-sparsify-combine. [The ideas](../tutorial/ideas.md) explains them all.

A label such as `atc` belongs to its own study. In some studies it uses the noise field, and in
others it does not. The key `gradient` in its scenario says which.
"""


def finding(template: str, results: sensornet.Results) -> str:
    """Fill in a sentence. It can call any column of the summary by name, as in `msd_db("atc")`."""
    summary = results.summary

    def column(name: str) -> Callable[..., Any]:
        return lambda label, point=0: summary.set_index(["label", "point"])[name][label, point]

    environment = jinja2.Environment(undefined=jinja2.StrictUndefined)
    environment.filters["db"] = lambda value: f"{value:.1f} dB".replace("-", "−")
    environment.filters["percent"] = lambda share: f"{share:.0%}"
    environment.filters["days"] = lambda seconds: f"{seconds / 86400:.0f} days"
    environment.filters["whole"] = lambda value: f"{value:.0f}"
    columns = {name: column(name) for name in summary.columns}
    return environment.from_string(template).render(columns, results=results)


def section(name: str, entry: dict[str, Any], results: sensornet.Results) -> str:
    save_figure(sensornet.plot(results, **entry["figure"]).figure, f"gallery-{name}.png")
    text = " ".join(finding(entry["finding"], results).split())
    paragraphs = [
        f"### {name}",
        f"**{description(shipped()[name])}**",
        textwrap.fill(text, 100, break_on_hyphens=False, break_long_words=False)
        + f"\n[Read more.]({entry['more']})",
        f"![{entry['shows']}](../pictures/gallery-{name}.png)",
    ]
    return "\n\n".join(paragraphs) + "\n"


def contents() -> str:
    rows = [
        f"| {topic} | {', '.join(f'[{name}](#{name})' for name in names)} |"
        for topic, names in TOPICS.items()
    ]
    return "\n".join(["| Topic | Studies |", "|---|---|", *rows, ""])


def write_gallery(results_of: Callable[[str], sensornet.Results]) -> None:
    entries = tomllib.loads((HERE / "gallery.toml").read_text(encoding="utf-8"))
    parts = [INTRODUCTION, contents()]
    for topic, names in TOPICS.items():
        parts.append(f"## {topic}\n")
        parts += [section(name, entries[name], results_of(name)) for name in names]
    (HERE.parent / "examples/gallery.md").write_text("\n".join(parts), encoding="utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sensornet.ScenarioWarning)
    write_gallery(lambda name: sensornet.run(name, {"engine": "auto"}))
