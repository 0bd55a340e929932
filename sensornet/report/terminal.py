"""Tables and lines for the terminal. Nothing that a user wrote is read as markup."""

import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Literal

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from sensornet.report.wording.text import (
    ABSENT,
    number,
    percentage,
    point_name,
    printable,
    quantity,
    swept_value,
)
from sensornet.support.words import counted

if TYPE_CHECKING:
    import pandas as pd

    from sensornet.results.store import Results
    from sensornet.study.ranking.ranker import Ranking

_STAND_INS = {
    "–": "-",
    "±": "+/-",
    "µ": "u",
    "−": "-",
    "×": "x",
    "…": "...",
    "→": "->",
    "“": '"',
    "”": '"',
}
_ASCII_RULE = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)
_GAP, _NARROWEST_TEXT, _PROSE = 2, 12, 100
_POINTS_IN_FULL = 2  # a longer sweep gets one row for each point
_ALGORITHMS_ACROSS = 8
_SPLIT = "A run is split if its live nodes are disconnected in the last round."
_INTERVAL = "± is the 95% interval over runs. "
_wrap_words = partial(textwrap.wrap, break_long_words=False, break_on_hyphens=False)


def print_line(text: str = "", *, stderr: bool = False) -> None:
    """One line that is never wrapped, so that it can be copied and searched for."""
    stream = sys.stderr if stderr else sys.stdout
    print(_writable(text, stream.encoding), file=stream, flush=True)


def print_prose(sentences: Sequence[str]) -> None:
    """A paragraph, and a blank line."""
    width = min(Console().width, _PROSE)
    for line in textwrap.wrap(printable(" ".join(sentences)), width, break_on_hyphens=False):
        print_line(line)
    print_line()


def print_table(
    columns: Mapping[str, Sequence[str]],
    *,
    text_columns: int = 1,
    groups: Sequence[str] | None = None,
) -> None:
    """Print cells under their headings. The first `text_columns` may wrap; figures never do.

    `groups` names each row's group. A name is printed across the table, above its rows.
    """
    console = Console(markup=False, emoji=False, highlight=False)
    cells = [[_writable(c, console.encoding) for c in (h, *rest)] for h, rest in columns.items()]
    widths = _widths(cells, text_columns, console.width)
    console.width = _span(widths)

    def print_rows(rows: Iterable[tuple[str, ...]], *, show_header: bool) -> None:
        table = Table(
            box=_ASCII_RULE if console.options.ascii_only else box.SIMPLE_HEAD,
            show_header=show_header,
            show_edge=False,
            padding=(0, _GAP - 1, 0, 0),
            pad_edge=False,
        )
        for place, (column, width) in enumerate(zip(cells, widths, strict=True)):
            side: Literal["left", "right"] = "left" if place < text_columns else "right"
            table.add_column(column[0], width=width, justify=side, overflow="fold")
        for row in rows:
            table.add_row(*row)
        console.print(table)

    print_rows([], show_header=True)
    rows = list(zip(*cells, strict=True))[1:]
    named = zip(groups or [""] * len(rows), rows, strict=True)
    for place, (group, members) in enumerate(groupby(named, key=itemgetter(0))):
        if place:
            print_line()
        if group:
            print_line(group)
        print_rows(map(itemgetter(1), members), show_header=False)


def print_results(results: "Results") -> None:
    from sensornet.report.wording import (
        batteries,
        findings,
        lead,
        links,
        outages,
    )  # pandas is slow to import
    from sensornet.report.wording.warnings import warnings_about

    points = results.manifest["points"]
    if title := results.manifest["scenario"]["title"]:
        print_line(title)
    print_line(f"{findings.setting(points[0])}.")
    print_line()
    print_prose(lead.of_study(results))
    (_print_sweep if len(points) > _POINTS_IN_FULL else _print_points)(results)
    weakest = links.sentence(links.weakest_first(results, range(len(points))))
    if weakest and len(points) > 1:
        weakest = f"Over the whole sweep: {weakest[0].lower()}{weakest[1:]}"
    remarks = [weakest, *findings.remarks(results), *outages.remarks(results)]
    remarks += batteries.remarks(results)
    for sentence in filter(None, [*remarks, findings.engines(results), *warnings_about(results)]):
        print_line(sentence)


def _print_points(results: "Results") -> None:
    from sensornet.report.wording import batteries, findings, outages
    from sensornet.results.store import has_msd

    summary, points = results.summary, results.manifest["points"]
    labels = {"Algorithm": list(summary["label"])}
    groups = [point_name(points[point]["swept"]) for point in summary["point"]]
    print_table(labels | findings.headline(results, summary), groups=groups)
    if summary["air_bytes"].any() and (burden := findings.burden(results, summary)):
        print_line()
        print_table(labels | burden, groups=groups)
    if lives := batteries.columns(summary):
        print_line()
        print_table(labels | lives, groups=groups)
    if harms := outages.columns(results.failures):
        print_line()
        print_table(
            {"Algorithm": list(results.failures["label"]), **harms},
            text_columns=2,
            groups=[point_name(points[point]["swept"]) for point in results.failures["point"]],
        )
    print_line()
    interval = _INTERVAL * findings.has_intervals(summary)
    settled = f"Settled means an MSD of {points[0]['target_db']:g} dB." * has_msd(results)
    if interval or settled:
        print_line(f"{interval}{settled}".rstrip())
    if "Harm (dB)" in harms:
        print_line(
            "Harm is the largest rise in MSD, compared with the same runs without the failure."
        )
    if findings.can_split(summary):
        print_line(_SPLIT)
    print_line("Bytes and energy are for one run of the whole network.")


def _print_sweep(results: "Results") -> None:
    from sensornet.report.wording import batteries, findings, outages, scores
    from sensornet.results.store import has_msd

    summary, splits = results.summary, {}
    if findings.can_split(results.summary):
        shares = results.summary.groupby("point")["split_share"].mean()
        splits["Runs split"] = [percentage(share) for share in shares]
    msd = {"the MSD in dB": findings.levels(summary)} if has_msd(results) else {}
    own = {f"the score {name}": scores.cells(summary, name) for name in scores.names(results)}
    measures = own | msd if scores.leading(results) else msd | own
    if findings.has_motion(results):
        neighbours = [f"{mean:.2f}" for mean in summary["mean_neighbours"]]
        measures["a node's mean number of neighbours"] = neighbours
    for place, (measure, cells) in enumerate(measures.items()):
        if place:
            print_line()
        _print_by_point(results, summary.assign(cell=cells), {} if place else splits)
        interval = _INTERVAL * any("±" in cell for cell in cells)
        print_line(f"Each cell is {measure}. {interval}".rstrip())
        if splits and not place:
            print_line(_SPLIT)
    sent = results.summary["air_bytes"]
    if ((results.summary["saving"] >= 0.5) & (sent > 0)).any():
        print_line()
        _print_by_point(
            results, results.summary.assign(cell=[quantity(each, "B") for each in sent])
        )
        print_line("Each cell is the bytes on air in one run.")
    if len(harmed := outages.with_harm(results.summary).sort_index()):
        print_line()
        _print_by_point(results, harmed.assign(cell=harmed["harm_db"].map("{:+z.1f}".format)))
        print_line("Each cell is the most that the failures raise the MSD, in dB.")
    if lives := batteries.columns(results.summary):
        print_line()
        _print_by_point(results, results.summary.assign(cell=lives["Battery life"]))
        print_line("Each cell is the time until the first battery would be empty.")
    print_line("The report and summary.csv have each point's bytes, energy and settling.")


def _print_by_point(
    results: "Results", rows: "pd.DataFrame", more: Mapping[str, list[str]] | None = None
) -> None:
    """A row for each sweep point, a column of the `cell` of each algorithm, and `more` columns."""
    swept = [facts["swept"] for facts in results.manifest["points"]]
    names = {key: [swept_value(values[key]) for values in swept] for key in swept[0]}
    cells = rows.pivot(index="point", columns="label", values="cell").reindex(range(len(swept)))
    labels = rows["label"].unique()
    for first in range(0, len(labels), _ALGORITHMS_ACROSS):
        # The space keeps a label apart from a key of the same name.
        figures = {
            f" {n}": list(cells[n].fillna(ABSENT)) for n in labels[first:][:_ALGORITHMS_ACROSS]
        }
        print_table({**names, **figures, **(more or {})}, text_columns=len(names))
        print_line()


def print_predictions(rows: list[dict[str, Any]], swept_keys: list[str]) -> None:
    figures = {
        "Step": ("step", ".3g"),
        "MSD (dB)": ("msd_db", ".2f"),
        "EMSE (dB)": ("emse_db", ".2f"),
        "MSE (dB)": ("mse_db", ".2f"),
        "Small-step MSD (dB)": ("small_step_msd_db", ".2f"),
        "Step limit, mean": ("mean_step_limit", ".3g"),
        "Step limit, mean square": ("mean_square_step_limit", ".3g"),
    }
    print_table(
        {"Algorithm": [row["label"] for row in rows]}
        | {name: [number(row[key], form) for row in rows] for name, (key, form) in figures.items()},
        groups=[point_name({key: row[key] for key in swept_keys}) for row in rows],
    )
    for note in dict.fromkeys(f"{row['label']}: {row['note']}" for row in rows if row["note"]):
        print_line(note)


def print_description(facts: dict[str, Any]) -> None:
    """`facts` are those that `sensornet.check` returns."""
    from sensornet.report.wording.findings import setting

    print_line(f"{setting(facts)}.")
    parts = {"component": "components", "dependency edge": "dependency_edges"}
    counts = ", ".join(counted(facts[key], noun) for noun, key in parts.items())
    print_line(f"{counts}, {counted(facts['points'], 'sweep point')}.")
    for note in facts["notes"]:
        print_line(note)
    print_line()
    algorithms = facts["algorithms"]
    slots = [number(entry["slots_per_round"], ",") for entry in algorithms]
    print_table(
        {
            "Algorithm": [entry["label"] for entry in algorithms],
            "Engine": [entry["engine"] for entry in algorithms],
            "Step": [
                f"{entry['step']:.3g}" if entry["step"] else "per node" for entry in algorithms
            ],
            "Phases": [str(entry["phases"]) for entry in algorithms],
        }
        | ({"Slots a round": slots} if set(slots) != {ABSENT} else {}),
        text_columns=2,
    )
    print_line()
    caveat = f", with {counted(len(facts['warnings']), 'warning')}" if facts["warnings"] else ""
    print_line(f"The scenario is valid{caveat}.")


def print_fit(found: dict[str, Any]) -> None:
    """`found` is what `sensornet.fit` returns."""
    for note in found["notes"]:
        print_line(note)
    print_line()
    print_line(
        f"Fitted the {found['model']} model, with {counted(len(found['edges']), 'edge')}, "
        f"to {counted(found['training_rows'], 'row')} of {counted(found['nodes'], 'node')}."
    )
    for name, value in found["parameters"].items():
        print_line(f"{name} = {value:.4g}")
    print_line(
        f"On the {counted(found['held_out_rows'], 'later row')}, the log-likelihood is "
        f"{found['log_likelihood']:.2f} nats a row, {found['gain']:+.2f} against independent noise."
    )
    print_line(f"Wrote {found['file']}; use it as noise.precision, with recording.fit = none.")


def print_rankings(rankings: list["Ranking"], top: int) -> None:
    from sensornet.report.wording import ranking as words

    for ranking in rankings:
        print_line(words.heading(ranking))
        print_prose([*words.lead(ranking), words.method(ranking)])
        print_table(words.columns(ranking, top), text_columns=2)
        print_line()
    for sentence in words.legend(rankings, top):
        print_line(sentence)


def _span(widths: list[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _widths(cells: list[list[str]], text_columns: int, room: int) -> list[int]:
    """To fit the room, headings wrap between words, and then the widest text gives way."""
    for lines in range(1, max(len(column[0].split()) for column in cells) + 2):
        widths = [max([_wrapped_width(head, lines), *map(cell_len, rest)]) for head, *rest in cells]
        if _span(widths) <= room:
            break
    while _span(widths) > room:
        widest = max(range(text_columns), key=widths.__getitem__, default=0)
        if widths[widest] <= _NARROWEST_TEXT:
            break
        widths[widest] -= 1
    return widths


def _wrapped_width(heading: str, lines: int) -> int:
    """The least width at which a heading fits in this many lines, with no word broken."""
    if lines == 1:
        return cell_len(heading)
    text = " ".join(heading.split())
    width = max(len(text) // lines, 1)
    while len(wrapped := _wrap_words(text, width)) > lines:
        width += 1
    return max(map(cell_len, wrapped), default=0)


def _writable(text: str, encoding: str | None) -> str:
    """What the terminal's encoding lacks gets a stand-in, or else an escape."""
    encoding, text = encoding or "utf-8", printable(text)
    for sign, stand_in in _STAND_INS.items():
        if not sign.encode(encoding, "ignore"):
            text = text.replace(sign, stand_in)
    return text.encode(encoding, "backslashreplace").decode(encoding)
