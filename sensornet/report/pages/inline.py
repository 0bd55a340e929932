"""Figures as SVG to set into the page."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensornet.report.figures.catalogue import KINDS, new_axes
from sensornet.report.figures.selection import Selection
from sensornet.report.figures.style import Key

_WIDE, _HALF = (10.4, 3.9), (5.1, 3.5)
_GROUP = re.compile(r'<g id="(?:points-([\d_]+)(?:-algorithm-(\d+))?|[^"]*)"')
_POINTS = re.compile(r'<g data-points="([\d ]*)"')
_PATH = re.compile(r'(?<=<path d=")[^"]*')
_EXCESS = re.compile(r"(?<=\.\d)\d+|\s+(?=[A-Za-z])|(?<=[A-Z]) ")
_FONT = re.compile(r"font-family: [^;\"]*;? ?(?=[^<>]*>)")


class Picture(NamedTuple):
    svg: Markup
    keys: list[Key]
    points: set[int]  # those at which it shows something
    is_wide: bool


def picture(kind: str, shown: Selection, options: dict[str, Any], *, is_wide: bool) -> Picture:
    """The legend is left to the page."""
    recipe = KINDS[kind]
    with for_page(f"{kind}{options}"):
        ax = new_axes(recipe, shown, *(_WIDE if is_wide else _HALF))
        keys = recipe.draw(ax, shown, **options)
        svg = as_svg(ax)
    points = {int(point) for tag in _POINTS.findall(svg) for point in tag.split()}
    return Picture(svg, keys, points, is_wide)


def plain_picture(name: str, draw: Callable[..., list[Key]], height: float, *data: Any) -> Picture:
    """A wide one that is of no study's results."""
    with for_page(name):
        ax = Figure((_WIDE[0], height), layout="constrained").add_subplot()
        keys = draw(ax, *data)
        return Picture(as_svg(ax), keys, set(), is_wide=True)


@contextmanager
def for_page(name: str) -> Iterator[None]:
    """Text stays text, in the browser's fonts. `name` keeps this figure's ids its own."""
    settings = {"svg.fonttype": "none", "svg.hashsalt": name}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def as_svg(ax: Axes) -> Markup:
    stream = io.StringIO()
    ax.figure.canvas.print_figure(stream, format="svg")
    return Markup(_trimmed(stream.getvalue()))


def at_every_point(drawn: Picture) -> Picture:
    """The same picture, shown whichever point is chosen."""
    return drawn._replace(svg=Markup(_POINTS.sub("<g", drawn.svg)))


def _trimmed(document: str) -> str:
    """Drop the preamble and needless digits, and turn artists' tags into attributes."""
    box = re.findall(r'viewBox="[^"]*"', document)[0]
    body = _GROUP.sub(_tagged_group, document[document.index("<g ") :])
    body = _PATH.sub(lambda path: _EXCESS.sub("", path[0]), _FONT.sub("", body))
    return f"<svg {box}>" + re.sub(r">\s+<(?!/text)", "><", body)


def _tagged_group(found: re.Match[str]) -> str:
    points, algorithm = found.groups()
    attributes = f' data-points="{points.replace("_", " ")}"' if points else ""
    return f"<g{attributes}" + (f' data-algorithm="{algorithm}"' if algorithm else "")
