"""Write results in the form that a file's suffix asks for."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sensornet.errors import InputError
from sensornet.report.exports.matlab import save_mat
from sensornet.report.exports.pcap import save_pcaps
from sensornet.report.figures.catalogue import KINDS, plot, variants
from sensornet.report.figures.selection import Selection
from sensornet.results.store import Results
from sensornet.support.atomic import replacing

_PICTURES = (".pdf", ".svg", ".png")
_DOTS_PER_INCH = 200


def export(results: Results, path: Path, kind: str | None, point: int | None) -> list[Path]:
    """Returns the files written. With no `kind`, every figure gets a file of its own."""
    suffix = path.suffix.lower()
    if suffix not in (".mat", ".pcap", *_PICTURES):
        raise InputError(f"{path}: end the name with .mat, .pcap, {', '.join(_PICTURES)}")
    if suffix == ".mat" and (kind, point) != (None, None):
        raise InputError(f"{path}: a .mat file holds all the results; drop --figure and --point")
    if suffix == ".pcap" and kind:
        raise InputError(f"{path}: a capture is no figure; drop --figure")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot be made ({error.strerror})") from None
    if suffix == ".mat":
        save_mat(results, path)
        return [path]
    if suffix == ".pcap":
        return save_pcaps(results, path, point or 0)
    figures = [(path, kind, {})] if kind else list(_all_figures(results, point or 0, path))
    for target, name, options in figures:
        canvas = plot(results, name, point=point or 0, **options).figure.canvas
        with replacing(target) as temporary:
            canvas.print_figure(temporary, dpi=_DOTS_PER_INCH)
    return [target for target, _, _ in figures]


def _all_figures(
    results: Results, point: int, path: Path
) -> Iterator[tuple[Path, str, dict[str, Any]]]:
    """Variants are numbered, so that nothing a user named becomes part of a path."""
    shown = Selection(results, [point])
    for kind in KINDS:
        for place, options in enumerate(variants(kind, shown), 1):
            number = f"-{place}" if place > 1 else ""
            yield path.with_stem(f"{path.stem}-{kind}{number}"), kind, options
