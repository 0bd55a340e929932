"""Every kind of figure, and the function that draws one."""

import io
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensornet.errors import InputError
from sensornet.report.figures import (
    burden,
    by_node,
    charge,
    costs,
    errors,
    over_time,
    rises,
    scores,
    sweeps,
    timeline,
    weights,
)
from sensornet.report.figures.coinciding import unveil
from sensornet.report.figures.selection import Selection
from sensornet.report.figures.style import LEGEND_ROWS, Key, add_legend
from sensornet.report.wording.batteries import LIFE
from sensornet.report.wording.swept import varied_keys
from sensornet.results.store import Results, has_msd, require_results, swept_keys
from sensornet.scenario.explain import nearest

_KEYS_INSIDE = 8


class Need(NamedTuple):
    is_met: Callable[[Selection], Any]
    otherwise: str


class Option(NamedTuple):
    """An argument of `plot`, and the values for which the figure has something to show."""

    name: str
    values: Callable[[Selection], Sequence[Any]]


class Kind(NamedTuple):
    artist: Callable[..., list[Key]]
    need: Need
    option: Option | None = None
    has_bars: bool = False
    also_takes: str | None = None  # a second argument of `plot`

    def draw(self, ax: Axes, shown: Selection, **options: Any) -> list[Key]:
        keys = self.artist(ax, shown, **options)
        unveil(ax)
        return keys


def _values_in(table: str, column: str, otherwise: str) -> Need:
    return Need(lambda shown: shown.has(table, column), otherwise)


_CURVE = _values_in("curves", "msd_db", "every run diverged, or the study has no MSD")
_LEVEL = _values_in("summary", "msd_db", "no algorithm reached a steady state")
_ENTRIES = _values_in("tracking", "truth", "no entry was followed; set record.entries")
_SUPPORT = _values_in("curves", "zeros_found", "no zeros were counted; set record.support")
_REPLAY = _values_in("curves", "prediction_error_db", "only a replay has a prediction error")
_NO_ERRORS = "no stable run had a reading, or an earlier release wrote these results"
_EMSE, _MSE = (_values_in("curves", column, _NO_ERRORS) for column in ("emse_db", "mse_db"))
_BY_NODE = _values_in("node_curves", "msd_db", "no stable run was kept; set record.node_curves")
_WEIGHTS = _values_in("weights", "weight", "no combiner left any; set record.weights")
_FRAMES = _values_in("frames", "event", "no frame was recorded; set record.frames")
_CHARGE = _values_in("nodes", "sending_a", "no node was up, or an earlier release wrote them")
_SWEEP = Need(lambda shown: swept_keys(shown.results), "the scenario has no [sweep]")
_LIVES = Need(
    lambda shown: _SWEEP.is_met(shown) and shown.has("summary", LIFE),
    "it takes a [sweep] and energy.battery",
)
_TRAFFIC = Need(lambda shown: shown.summary["air_bytes"].any(), "nothing was sent")
_SENDING_CURVE = Need(
    lambda shown: (
        (
            (shown.summary["air_bytes"] > 0)
            & (shown.summary["diverged_runs"] < shown.summary["runs"])
        ).any()
        and _CURVE.is_met(shown)
    ),
    "no stable run sent anything",
)
_LOSS = Need(lambda shown: shown.summary[["lost", "late"]].any(axis=None), "nothing was lost")
_OUTAGE = Need(rises.measured_failures, "no failure's harm was measured")
_SCORE = Need(scores.with_values, "no stable run has a score; set record.scores")
_SWEPT_SCORE = Need(
    lambda shown: _SWEEP.is_met(shown) and _SCORE.is_met(shown), "it takes a [sweep] and a score"
)
_SWEPT_MSD = Need(
    lambda shown: _SWEEP.is_met(shown) and has_msd(shown.results),
    "the scenario has no [sweep], or no MSD",
)
_NOTHING = Need(lambda shown: True, "")
_SWEPT_KEY = Option("key", lambda shown: varied_keys(shown.results))
_NAMED_SCORE = Option("score", scores.with_values)

KINDS = {
    "curves": Kind(over_time.curves, _CURVE),
    "emse": Kind(partial(errors.prediction_curves, measure="emse"), _EMSE),
    "mse": Kind(partial(errors.prediction_curves, measure="mse"), _MSE),
    "node-curves": Kind(errors.node_curves, _BY_NODE),
    "rise": Kind(rises.rise, _OUTAGE, Option("key", rises.measured_failures)),
    "tradeoff": Kind(partial(costs.tradeoff, cost="air_bytes"), _LEVEL),
    "energy": Kind(partial(costs.tradeoff, cost="joules"), _LEVEL),
    "charge": Kind(charge.charge, _CHARGE, Option("key", charge.labels)),
    "bytes": Kind(costs.bytes_by_kind, _TRAFFIC, has_bars=True),
    "curves-bytes": Kind(burden.curves_by_bytes, _SENDING_CURVE),
    "bytes-map": Kind(burden.bytes_map, _TRAFFIC, Option("key", burden.uneven_senders)),
    "losses": Kind(costs.losses, _LOSS, has_bars=True),
    "sweep": Kind(partial(sweeps.sweep, measure="msd_db"), _SWEPT_MSD, _SWEPT_KEY),
    "sweep-bytes": Kind(partial(sweeps.sweep, measure="air_bytes"), _SWEEP, _SWEPT_KEY),
    "sweep-battery": Kind(partial(sweeps.sweep, measure=LIFE), _LIVES, _SWEPT_KEY),
    "score": Kind(scores.curves, _SCORE, _NAMED_SCORE),
    "sweep-score": Kind(scores.over_sweep, _SWEPT_SCORE, _NAMED_SCORE, also_takes="key"),
    "nodes": Kind(by_node.nodes, _LEVEL),
    "network": Kind(by_node.network, _NOTHING),
    "weights": Kind(weights.weights, _WEIGHTS, Option("key", weights.recorded_labels)),
    "tracking": Kind(over_time.tracking, _ENTRIES, Option("entry", over_time.followed_entries)),
    "support": Kind(over_time.support, _SUPPORT),
    "prediction": Kind(over_time.prediction, _REPLAY),
    "timeline": Kind(timeline.timeline, _FRAMES, Option("key", timeline.recorded_labels)),
}


def plot(
    results: Results,
    kind: str = "curves",
    *,
    ax: Axes | None = None,
    point: int = 0,
    labels: Sequence[str] | None = None,
    key: str | None = None,
    entry: int | None = None,
    score: str | None = None,
) -> Axes:
    """Draw one of the report's figures with Matplotlib.

    These are the kinds of figure. MSD is the mean-square deviation from the true parameter.

    - Accuracy over time: `"curves"` shows the MSD, `"emse"` the excess mean-square error, and
      `"mse"` the mean-square error. `"prediction"` shows the prediction error of a replayed
      recording, and `"score"` one of your own scores.
    - Accuracy by node: `"nodes"` shows each node's steady MSD, and `"network"` shows it on a map.
    - Communication: `"tradeoff"` shows the MSD against bytes on air, and `"curves-bytes"` the
      learning curves against the bytes sent so far. `"bytes"` splits the bytes by their use, and
      `"bytes-map"` shows each node's on a map.
    - Energy: `"energy"` shows the MSD against joules, and `"charge"` splits each node's current by
      its use.
    - Failures: `"rise"` shows how far one failure raises the MSD, and `"losses"` splits the lost
      messages by their cause.
    - Sweeps: `"sweep"`, `"sweep-bytes"`, `"sweep-battery"` and `"sweep-score"` show the MSD, the
      bytes, the battery life and a score against a swept key.
    - What the scenario's `record` table asked for: `"node-curves"` needs `node_curves`, `"weights"`
      needs `weights`, `"tracking"` needs `entries`, `"support"` needs `support`, and `"timeline"`
      needs `frames`.

    Args:
        results: What `run` or `load` returned.
        kind: Which figure to draw, from the list above.
        ax: The Matplotlib axes to draw on. By default there is a new figure, which pyplot does
            not know of. To see it in a window, pass axes from `pyplot.subplots`.
        point: The sweep point to draw, counted from 0. A figure of a sweep holds the other swept
            keys at their values there.
        labels: The labels of the algorithms to draw. By default all are drawn.
        key: For a sweep, the swept key on the x axis, by default the first. For `"rise"`, a
            failure's name such as `"node 7"`, by default the worst. For `"weights"`, `"timeline"`,
            `"bytes-map"` and `"charge"`, the label of one algorithm.
        entry: For `"tracking"`, which of `record.entries` to draw. By default it is the first.
        score: For `"score"` and `"sweep-score"`, the name of one of your scores.

    Returns:
        The axes. Save the picture with `ax.figure.savefig`, or end a notebook cell with them.

    Raises:
        InputError: There is no such figure, it does not take an argument that you gave, or it has
            nothing to show. The message says which.

    Example:
        >>> import sensornet
        >>> scenario = sensornet.Scenario(
        ...     runs=3,
        ...     rounds=150,
        ...     network={"nodes": 6, "layout": "ring"},
        ...     signal={"size": 4},
        ...     algorithm=[{"label": "atc", "strategy": "atc", "step": 0.1}],
        ... )
        >>> ax = sensornet.plot(sensornet.run(scenario, jobs=1), "curves")
        >>> ax.get_ylabel()
        'MSD (dB)'
        >>> ax.figure.savefig("curves.png")
    """
    require_results(results)
    if kind not in KINDS:
        raise InputError(f"there is no figure {kind!r}; {nearest(kind, KINDS)}")
    recipe = KINDS[kind]
    given = {"key": key, "entry": entry, "score": score}
    options = {name: value for name, value in given.items() if value is not None}
    if stray := options.keys() - {recipe.option and recipe.option.name, recipe.also_takes}:
        raise InputError(f"the figure {kind!r} takes no {stray.pop()}")
    shown = Selection(results, [point], [labels] if isinstance(labels, str) else labels)
    if not recipe.need.is_met(shown):
        raise InputError(f"the figure {kind!r} has nothing to show: {recipe.need.otherwise}")
    is_own = ax is None
    if ax is None:
        columns = 1 if recipe.has_bars else -(-(len(shown.keys) + 3) // LEGEND_ROWS)
        ax = new_axes(recipe, shown, 6 + 1.6 * columns, 4.2)
    if keys := recipe.draw(ax, shown, **options):
        add_legend(ax, keys, is_beside=is_own or len(keys) > _KEYS_INSIDE)
    return ax


def variants(kind: str, shown: Selection) -> Iterator[dict[str, Any]]:
    """The options of each figure of this kind that has something to show."""
    recipe = KINDS[kind]
    if not recipe.need.is_met(shown):
        return
    if option := recipe.option:
        yield from ({option.name: value} for value in option.values(shown))
    else:
        yield {}


def new_axes(recipe: Kind, shown: Selection, width: float, height: float) -> Axes:
    """Sizes are in inches. A figure of bars is as high as its bars need."""
    if recipe.has_bars:
        height = 1.1 + len(shown.keys) * (0.3 if len(shown.keys) <= 12 else 0.18)
    figure = Figure((width, height), layout="constrained")
    return figure.add_subplot(axes_class=_NotebookAxes)


class _NotebookAxes(Axes):
    """A notebook shows only pyplot's figures by itself, so these axes offer their own picture."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.figure.canvas.print_figure(picture, format="png", dpi=110)
        return picture.getvalue()
