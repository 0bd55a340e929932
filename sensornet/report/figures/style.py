"""The look that all figures share. It is set on the axes, never in Matplotlib's settings."""

import textwrap
from collections.abc import Sequence
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import font_manager, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from sensornet.report.wording.text import shortened
from sensornet.support.arrays import Floats

INK, MUTED, FAINT, ALARM = "#1d2733", "#66717e", "#e4e8ec", "#c93a4b"
MSD = "MSD (dB)"
LEGEND_ROWS = 22
DRAWABLE = 1e100  # near the largest float, the limits of an axis overflow
_WIDE_SPREAD, _FRAMED_MARGIN_DB, _WRAPPED_NAMES = 20, 3, 5
_RIGHT_AXIS_INCHES = 0.7  # the width of its ticks and its label
_LEAST_SPAN = 0.03  # as a share of the largest cost
# Matplotlib's own font has no Chinese, Japanese, Korean or Indic letters.
_FALLBACK_FONTS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "WenQuanYi Zen Hei", "Noto Sans Devanagari"),
    *("Arial Unicode MS", "Hiragino Sans", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI"),
)


class Key(NamedTuple):
    """An entry of a legend."""

    text: str
    colour: str
    marker: str = ""
    line: Literal["", "-", "--", ":"] = ""
    algorithm: int | None = None


THEORY = Key("theory", INK, line="--")


def dress(ax: Axes, x: str, y: str) -> None:
    ax.set_xlabel(literal(x, 60), color=MUTED, fontfamily=fonts())
    ax.set_ylabel(y, color=MUTED)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color("#b5bdc6")
    ax.tick_params(which="both", length=0, pad=5, labelsize=9, labelcolor=INK)
    ax.grid(color=FAINT, linewidth=0.8)
    ax.set_axisbelow(True)


def label_score(ax: Axes, name: str) -> None:
    ax.set_ylabel(literal(f"Score: {name}", 48), color=MUTED, fontfamily=fonts())


def theory_style(style: dict[str, Any]) -> dict[str, Any]:
    """Dashed, and darker than the simulated line that it lies on."""
    darker = tuple(0.55 * part for part in to_rgb(style["color"]))
    return style | {"color": darker, "ls": THEORY.line, "lw": 0.9, "zorder": 3}


def frame_levels(ax: Axes, summary: pd.DataFrame, also: Any = ()) -> None:
    """Limit the MSD axis. The interval of a few runs can be vast, so it has only a small say."""
    level = summary["msd_db"]
    margin = (summary["msd_high_db"] - level).fillna(0).clip(upper=_FRAMED_MARGIN_DB)
    levels = pd.Series(np.concatenate([level - margin, level + margin, also])).dropna()
    if len(levels):
        room = max(0.12 * (levels.max() - levels.min()), 0.05)
        ax.set_ylim(levels.min() - room, levels.max() + room)


def literal(text: str, length: int) -> str:
    """A user's text, cut to length, that Matplotlib will not read as a formula."""
    return shortened(text, length).replace("$", r"\$")


def fonts() -> list[str]:
    return [*rcParams["font.family"], *_installed_fallbacks()]


def name_ticks(axis: Axis, names: Sequence[str], length: int = 24) -> None:
    """Put names at 0, 1, 2 and so on. Along the bottom, a few wrap and many are slanted."""
    is_x = axis.axis_name == "x"  # type: ignore[attr-defined]
    places = range(0, len(names), -(-len(names) // 40) if is_x else 1)
    if is_x and len(names) <= _WRAPPED_NAMES:
        lines = (textwrap.wrap(shortened(name, 48), 54 // len(names)) for name in names)
        texts, is_crowded = ["\n".join(literal(line, 54) for line in each) for each in lines], False
    else:
        texts = [literal(names[place], length) for place in places]
        is_crowded = is_x and len(texts) * (max(map(len, texts)) + 1) > 64
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    axis.set_ticks(places, texts, fontfamily=fonts(), **(slant if is_crowded else {}))


def scale_to_spread(ax: Axes, name: str, values: Floats) -> bool:
    """Make axis "x" or "y" logarithmic if the values spread widely. Returns whether they do."""
    positive = values[values > 0]
    if not positive.size or positive.max() < _WIDE_SPREAD * positive.min() or (values < 0).any():
        return False
    set_scale, axis = (ax.set_xscale, ax.xaxis) if name == "x" else (ax.set_yscale, ax.yaxis)
    if (values == 0).any():
        set_scale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())), linscale=0.5)
    else:
        set_scale("log")
        if positive.max() < 200 * positive.min():  # too few decades for a tick at each alone
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    axis.set_minor_locator(ticker.NullLocator())
    return True


def frame_costs(ax: Axes, name: str, costs: Floats, unit: str) -> None:
    """Prepare axis "x" or "y", so that a few stray bytes do not look like a difference."""
    scale_to_spread(ax, name, costs)
    show_unit(ax.xaxis if name == "x" else ax.yaxis, unit)
    if costs.size and costs.min() > (1 - _LEAST_SPAN) * (most := costs.max()):
        set_limits = ax.set_xlim if name == "x" else ax.set_ylim
        set_limits(most * (1 - 2 * _LEAST_SPAN), most * (1 + _LEAST_SPAN))


def show_unit(axis: Axis, unit: str) -> None:
    """Ticks as in 2 MB. An amount is never negative, so the margin below zero gets none."""
    prefixed = ticker.EngFormatter(unit, usetex=False, useMathText=False)
    axis.set_major_formatter(lambda value, _: prefixed(value) if value >= 0 else "")
    if axis.get_scale() == "linear":
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))


def add_legend(ax: Axes, keys: list[Key], *, is_beside: bool) -> None:
    handles = [
        Line2D([], [], color=key.colour, marker=key.marker, linestyle=key.line) for key in keys
    ]
    has_right_axis = any(
        twin.yaxis.get_label_position() == "right"
        for twin in ax.get_shared_x_axes().get_siblings(ax)
    )
    gap = ScaledTranslation(_RIGHT_AXIS_INCHES * has_right_axis, 0, ax.figure.dpi_scale_trans)
    beside: dict[str, Any] = {
        "loc": "upper left",
        "bbox_to_anchor": (1.01, 1),
        "bbox_transform": ax.transAxes + gap,
        "frameon": False,
    }
    legend = ax.legend(
        handles,
        [" "] * len(keys),
        ncols=-(-len(keys) // LEGEND_ROWS),
        prop={"family": fonts(), "size": 8.5},
        labelspacing=0.35,
        **(beside if is_beside else {"edgecolor": FAINT}),
    )
    # Set afterwards, because Matplotlib would drop a label that starts with an underscore.
    for text, key in zip(legend.get_texts(), keys, strict=True):
        text.set_text(literal(key.text, 30))


@cache
def _installed_fallbacks() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _FALLBACK_FONTS if name in installed]
