"""Write report.html: one file that needs no network."""

from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sensornet.report.figures.catalogue import variants
from sensornet.report.figures.selection import Selection
from sensornet.report.pages.inline import Picture, at_every_point, picture
from sensornet.report.pages.map_data import map_data
from sensornet.report.pages.rendering import template
from sensornet.report.wording import batteries, findings, lead, links, outages, scores, text
from sensornet.report.wording.swept import main_key, varied_keys
from sensornet.report.wording.warnings import warnings_about
from sensornet.results.store import Results, has_msd
from sensornet.support.atomic import replacing

# What bounds the page's size and time, in rows of the summary. Listed points get their tables and
# trade-offs, and detailed ones every figure.
_LISTED_ROWS, _DETAILED_ROWS = 2_400, 150
_MAPS = 8
_VARIANTS, _FAILURE_ROWS, _WARNINGS, _NOTES = 6, 2_000, 20, 60


class Table(NamedTuple):
    """Each row starts with an algorithm, and is shown with its sweep point."""

    headings: list[str]
    rows: list[tuple[int, str, tuple[str, ...]]]


def write_report(results: Results, path: Path) -> None:
    page = template("report.html").stream(_content(results))
    with replacing(path) as temporary:
        page.dump(str(temporary), encoding="utf-8", errors="backslashreplace")


def _content(results: Results) -> dict[str, Any]:
    manifest, everything = results.manifest, range(len(results.manifest["points"]))
    listed = _spread(results, list(everything), _LISTED_ROWS)
    detailed = _spread(results, listed.points, _DETAILED_ROWS)
    summary, failures = listed.summary, listed.rows("failures").head(_FAILURE_ROWS)
    warnings = [*warnings_about(results), *manifest["warnings"]]
    leads = lead.of_points(results, listed.points)
    points = {
        point: {
            "name": text.point_name(manifest["points"][point]["swept"]),
            "setting": findings.setting(manifest["points"][point]),
            "answer": leads[point],
            "facts": manifest["points"][point],
        }
        for point in listed.points
    }
    return {
        "manifest": manifest,
        "points": points,
        "sweep": _sweep(results) if varied_keys(results) else None,
        "detailed": detailed.points,
        "keys": listed.keys,
        "has_intervals": findings.has_intervals(summary),
        "has_msd": has_msd(results),
        "can_rank": has_msd(results) and not findings.has_motion(results),
        "has_scores": bool(scores.names(results)),
        "leads_with_score": bool(scores.leading(results)),
        "remarks": [*findings.remarks(results), *outages.remarks(results)],
        "engines": findings.engines(results),
        "warnings": warnings[:_WARNINGS],
        "more_warnings": len(warnings[_WARNINGS:]),
        "notes": manifest.get("notes", [])[:_NOTES],
        "headline": _table(summary, findings.headline(results, summary, with_difference=True)),
        "batteries": _table(summary, batteries.columns(summary)),
        "battery_remarks": batteries.remarks(results),
        "failures": _table(failures, outages.columns(failures)),
        "has_harm": len(outages.with_harm(listed.summary)) > 0,
        "weakest": {point: _weakest(results, point) for point in detailed.points},
        "burden": _table(
            summary, findings.burden(results, summary) if summary["messages"].any() else {}
        ),
        "traffic": _table(summary, findings.traffic(summary) if summary["messages"].any() else {}),
        "pictures": _pictures(listed, detailed),
        "has_faulty": any(
            each.rows.filter(["faulty"]).any(axis=None) for each in detailed.series("nodes")
        ),
        "map": map_data(detailed) if _has_several_nodes(detailed) else None,
    }


def _sweep(results: Results) -> dict[str, Any]:
    shown, options = Selection(results, [0]), {"key": main_key(results)}
    drawn = picture(_leading_sweep(results), shown, options, is_wide=True)
    return {"answer": lead.of_study(results), "picture": at_every_point(drawn)}


def _weakest(results: Results, point: int) -> dict[str, Any]:
    found = links.weakest_first(results, [point])
    return {"sentence": links.sentence(found), "columns": links.columns(found)}


def _leading_sweep(results: Results) -> str:
    if scores.leading(results):
        return "sweep-score"
    if batteries.are_projected(results.summary):
        return "sweep-battery"
    return "sweep" if has_msd(results) else "sweep-bytes"


def _spread(results: Results, points: list[int], rows: int) -> Selection:
    """As many of the points as have about this many rows, from the first to the last."""
    count = max(rows * len(results.manifest["points"]) // len(results.summary), 1)
    places = np.linspace(0, len(points) - 1, min(count, len(points))).round().astype(int)
    return Selection(results, [points[place] for place in places])


def _has_several_nodes(shown: Selection) -> bool:
    return any(facts["nodes"] > 1 for facts in shown.facts)


def _table(rows: pd.DataFrame, columns: findings.Columns) -> Table | None:
    if not columns:
        return None
    cells = zip(*columns.values(), strict=True)
    return Table(list(columns), list(zip(rows["point"], rows["label"], cells, strict=True)))


def _by_point(kind: str, detailed: Selection, most: int, *, is_wide: bool = False) -> list[Picture]:
    """Each has axes of its own, so only the first few points get any."""
    points = (Selection(detailed.results, [point]) for point in detailed.points[:_VARIANTS])
    wanted = (
        (shown, options) for shown in points for options in islice(variants(kind, shown), _VARIANTS)
    )
    return [
        picture(kind, shown, options, is_wide=is_wide) for shown, options in islice(wanted, most)
    ]


def _pictures(listed: Selection, detailed: Selection) -> dict[str, list[Picture]]:
    def drawn(kinds: list[str], shown: Selection) -> list[Picture]:
        """Variants of the same option stand side by side. A picture on its own is wide."""
        wanted = [
            (place, kind, options)
            for kind in kinds
            for place, options in enumerate(variants(kind, shown))
            if place < _VARIANTS
        ]
        wanted.sort(key=lambda item: item[0])
        return [picture(kind, shown, each, is_wide=len(wanted) == 1) for _, kind, each in wanted]

    has_traffic, has_rivals = listed.summary["air_bytes"].any(), len(listed.summary) > 1
    sweeps = ["sweep", *["sweep-bytes"] * bool(has_traffic), "sweep-battery"]
    swept_scores = drawn(["sweep-score"], detailed)
    if len(varied_keys(listed.results)) == 1:  # the page has led with that figure
        sweeps = [kind for kind in sweeps if kind != _leading_sweep(listed.results)]
        swept_scores = swept_scores[bool(scores.leading(listed.results)) :]
    is_replay = all(facts["is_replay"] for facts in detailed.facts)  # which has its own figure
    return {
        "curves": drawn(["curves"], detailed),
        "errors": drawn([] if is_replay else ["emse", "mse"], detailed),
        "node-curves": drawn(["node-curves"], detailed),
        "rises": drawn(["rise"], detailed),
        "prediction": drawn(["prediction"], detailed),
        "tradeoffs": drawn(["tradeoff", "energy"] if has_traffic and has_rivals else [], listed),
        "bytes": drawn(["bytes"], detailed),
        "charge": _by_point("charge", detailed, _VARIANTS * 2)
        if batteries.are_projected(detailed.summary)
        else [],
        "curves-bytes": drawn(["curves-bytes"], detailed),
        "bytes-maps": _by_point("bytes-map", detailed, _MAPS)
        if _has_several_nodes(detailed)
        else [],
        "sweeps": [*swept_scores, *drawn(sweeps, detailed)],
        "scores": drawn(["score"], detailed),
        "timelines": _by_point("timeline", detailed, _VARIANTS**2, is_wide=True),
        "losses": drawn(["losses"], detailed),
        "tracking": drawn(["tracking", "support"], detailed),
        "weights": drawn(["weights"], detailed),
        "nodes": drawn(["nodes"] if _has_several_nodes(detailed) else [], detailed),
    }
