"""A study's tables, in memory and in a results folder."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import MISSING, dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sensornet.errors import InputError
from sensornet.results import spilling as spilling
from sensornet.results.folder import (
    FORMAT,
    MANIFEST_FILE,
    MESSAGES_FILE,
    REPORT_FILE,
    SUMMARY_FILE,
    is_message_log,
)
from sensornet.results.statistics import mean_with_interval, paired_difference
from sensornet.scenario.schema import SCORE_PREFIX
from sensornet.support.atomic import replace_together
from sensornet.support.docstrings import lists_attributes
from sensornet.support.formulas import escaped

_ACCURACY = ("msd_db", "msd_low_db", "msd_high_db", "settling_rounds")
_COSTS = ("air_bytes", "saving", "joules")


def _no_rows() -> pd.DataFrame:
    return pd.DataFrame({"point": pd.Series(dtype=int), "label": pd.Series(dtype=str)})


@lists_attributes
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Results:
    """What a study found, as pandas DataFrames. `run` and `load` return it.

    Start with `summary`. Printing the results, or ending a notebook cell with them, shows its main
    columns. Accuracy is the mean-square deviation (MSD): the squared distance from a node's
    estimate to the true parameter, averaged over the live nodes. The steady state is the mean over
    the scenario's last `steady_rounds`. EMSE is the excess mean-square error, and MSE the
    mean-square error, in predicting a reading.

    Every table has the column `point`, which numbers the sweep's points from 0. All but `edges`
    have `label`, which names the algorithm. A column that ends in `_db` is in decibels, one in `_s`
    in seconds, and one in `_bytes` in bytes. Columns with `_low` and `_high` bound a 95% confidence
    interval over the runs. A table that was not recorded has no rows.

    Example:
        The learning curve falls from its first round to the steady state.

        >>> import sensornet
        >>> scenario = sensornet.Scenario(
        ...     runs=3,
        ...     rounds=150,
        ...     network={"nodes": 6, "layout": "ring"},
        ...     signal={"size": 4},
        ...     algorithm=[{"label": "atc", "strategy": "atc", "step": 0.1}],
        ... )
        >>> results = sensornet.run(scenario, jobs=1)
        >>> curve = results.curves.set_index("round")["msd_db"]
        >>> print(f"{curve[0]:.1f} dB at first, {curve[149]:.1f} dB at last")
        4.8 dB at first, -32.8 dB at last
        >>> results.nodes["node"].tolist()
        ['1', '2', '3', '4', '5', '6']
    """

    manifest: dict[str, Any]
    """A dictionary of how the study was run. It has the `scenario` with all defaults filled
    in, facts about the sweep's `points`, `notes` on the files that were read, `warnings`,
    the `versions` of packages, and the number of the results' `format`."""
    summary: pd.DataFrame
    """A row for each sweep point and algorithm. It has the steady MSD (`msd_db`), the
    rounds to settle (`settling_rounds`), the bytes sent (`air_bytes`), the energy
    (`joules`), the messages lost by each cause, and more. Counts and joules are for the
    whole network in one run, as a mean over the runs."""
    curves: pd.DataFrame
    """The learning curves, with a row for each `round`, counted from 0. It has the MSD,
    EMSE and MSE as means over the stable runs, and the theory's values where it applies."""
    runs: pd.DataFrame
    """A row for each `run`, with its steady MSD, whether it `diverged`, and its traffic and
    energy."""
    nodes: pd.DataFrame
    """A row for each `node`, with its position, steady MSD, bytes sent, energy and
    projected battery life."""
    edges: pd.DataFrame
    """A row for each linked pair of nodes, `source` and `target`. `is_dependency` says
    whether the noise field joins them too."""
    node_ledger: pd.DataFrame
    """The messages, frames and bytes that each `node` sent, for each `kind` of message. All
    three ledgers are means over the runs, and leave out rows with no traffic."""
    link_ledger: pd.DataFrame
    """How many messages of each `kind` were delivered, lost or late, from each `sender` to
    each `receiver`."""
    round_ledger: pd.DataFrame
    """The counts of both other ledgers, for each `round` and `kind`."""
    failures: pd.DataFrame
    """A row for each `failure`. Its `harm_db` is the largest rise of the MSD over that of
    the same runs without it. Its `recovery_s` is the time from the repair until that rise
    is back within 1 dB."""
    node_timeline: pd.DataFrame
    """Each node's MSD in the first run, over up to 40 slices of time that end at
    `time_s`."""
    link_timeline: pd.DataFrame
    """Each link's `delivery_ratio` over the same slices. It is empty for a network of over
    4,000 directed links."""
    tracking: pd.DataFrame
    """With `record.entries`, the `truth` and one node's `estimate` of each chosen `entry`,
    in each `round` of the first run."""
    # Folders of earlier releases lack the tables below.
    node_curves: pd.DataFrame = field(default_factory=_no_rows)
    """With `record.node_curves`, each node's MSD, EMSE and MSE in each `round`."""
    weights: pd.DataFrame = field(default_factory=_no_rows)
    """With `record.weights`, the mean `weight` that each `receiver` gives to each `sender`,
    and to itself, in steady state."""
    frames: pd.DataFrame = field(default_factory=_no_rows)
    """With `record.frames`, a row for each `event` of a radio in the first run, such as a
    frame or a backoff. Its times are in nanoseconds."""
    rises: pd.DataFrame = field(default_factory=_no_rows)
    """The rise of the MSD (`rise_db`) that each `failure` causes, in each `round`."""

    def __post_init__(self) -> None:
        """A long table may be given as a SpilledTable, and is then read on first use."""
        given = vars(self)
        spilled = [
            name for name, table in given.items() if isinstance(table, spilling.SpilledTable)
        ]
        given["_spilled_tables"] = {name: given.pop(name) for name in spilled}

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_spilled_tables", ()):
            raise AttributeError(f"'Results' object has no attribute {name!r}")
        return vars(self).setdefault(name, self._spilled_tables[name].read())

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def compare(self, label: str, reference: str, *, score: str | None = None) -> pd.DataFrame:
        """Measure how far one algorithm's steady-state error lies above another's.

        Both algorithms saw the same data in each run, so the confidence interval is paired. That
        usually makes it narrower than their separate intervals would suggest.

        Args:
            label: The label of the algorithm to judge.
            reference: The label of the algorithm to compare it with.
            score: The name of one of your own scores in `record.scores`. By default the
                mean-square deviation (MSD) is compared.

        Returns:
            A DataFrame with a row for each sweep `point`, and a column for each swept key.
            `difference_db` is the MSD of `label` minus that of `reference`, in dB, so it is
            negative if `label` is more accurate. Its 95% confidence interval is from
            `difference_low_db` to `difference_high_db`. For a score, the three columns are in the
            score's own units, and lack the `_db`. One run gives no interval, and a diverged run
            makes all three NaN.

        Raises:
            InputError: There is no such algorithm or score, or the study has no MSD.

        Example:
            The whole interval is below 0, so diffusion is clearly more accurate.

            >>> import sensornet
            >>> scenario = sensornet.Scenario(
            ...     runs=3,
            ...     rounds=150,
            ...     network={"nodes": 6, "layout": "ring"},
            ...     signal={"size": 4},
            ...     algorithm=[
            ...         {"label": "alone", "strategy": "alone", "step": 0.1},
            ...         {"label": "atc", "strategy": "atc", "step": 0.1},
            ...     ],
            ... )
            >>> row = sensornet.run(scenario, jobs=1).compare("atc", "alone").iloc[0]
            >>> print(f"from {row.difference_low_db:.1f} to {row.difference_high_db:.1f} dB")
            from -9.4 to -7.0 dB
        """
        for name in (label, reference):
            if not (self.runs["label"] == name).any():
                raise InputError(f"no algorithm has the label {name!r}")
        if score is None and not has_msd(self):
            raise InputError("this study has no MSD; name one of its scores, with score=")
        column, unit = ("msd_db", "_db") if score is None else (SCORE_PREFIX + score, "")
        if column not in self.runs:
            raise InputError(f"there is no score {score!r} in these results")
        rows = []
        for point, runs in self.runs.groupby("point"):
            own, other = (runs[runs["label"] == name] for name in (label, reference))
            one, another = own[column].to_numpy(float), other[column].to_numpy(float)
            if score is None:
                difference = paired_difference(10 ** (one / 10), 10 ** (another / 10))
            elif own["diverged"].any() or other["diverged"].any():
                difference = (math.nan,) * 3
            else:
                difference = mean_with_interval(one - another)
            rows.append([point, *self.manifest["points"][point]["swept"].values(), *difference])
        names = [f"difference{part}{unit}" for part in ("", "_low", "_high")]
        return pd.DataFrame(rows, columns=["point", *swept_keys(self), *names])

    def __repr__(self) -> str:
        return str(self._headline().to_string(index=False))

    def _repr_html_(self) -> str:
        return str(self._headline().to_html(index=False, escape=True, na_rep="–"))

    def _headline(self) -> pd.DataFrame:
        scores = (SCORE_PREFIX + name for name in score_names(self))
        columns = [*_ACCURACY * has_msd(self), *scores, *_COSTS]
        table = self.summary[["label", *swept_keys(self), *columns]]
        return table.round(dict.fromkeys((*_ACCURACY, *_COSTS), 2))


TABLES = tuple(field.name for field in fields(Results) if field.name != "manifest")
FILES = tuple(f"{name}.parquet" for name in TABLES)
SHORT_TABLES = ("summary", "failures")  # always in memory
_OPTIONAL = tuple(field.name for field in fields(Results) if field.default_factory is not MISSING)


def batches(results: Results, name: str, points: Sequence[int]) -> Iterator[pd.DataFrame]:
    """A table's rows at these points, a few whole points at a time if it is on disk."""
    source, step = _source(results, name), max(len(points), 1)
    if isinstance(source, spilling.SpilledTable):
        step = max(spilling.HELD_CELLS * len(results.manifest["points"]) // source.cells(), 1)
    for first in range(0, len(points), step):
        yield rows_at(results, name, points[first : first + step])


def rows_at(results: Results, name: str, points: Sequence[int]) -> pd.DataFrame:
    source = _source(results, name)
    rows = source.read(points) if isinstance(source, spilling.SpilledTable) else source
    is_chosen = rows["point"].isin(points)
    return rows if is_chosen.all() else rows[is_chosen]


def _source(results: Results, name: str) -> pd.DataFrame | spilling.SpilledTable:
    return vars(results)[name] if name in vars(results) else results._spilled_tables[name]


def require_results(results: Any) -> None:
    if not isinstance(results, Results):
        raise InputError(
            f"results should be what run or load returns, not a {type(results).__name__}; "
            "read a folder with sensornet.load"
        )


def swept_keys(results: Results) -> list[str]:
    return list(results.manifest["points"][0]["swept"])


def has_msd(results: Results, point: int | None = None) -> bool:
    """At that point, or at any. Folders of earlier releases lack this fact and the next."""
    every = results.manifest["points"]
    return any(facts.get("has_msd", True) for facts in (every if point is None else [every[point]]))


def score_names(results: Results) -> list[str]:
    every = (name for facts in results.manifest["points"] for name in facts.get("scores", ()))
    return list(dict.fromkeys(every))


def as_records(results: Results) -> list[dict[str, Any]]:
    """The summary as strict JSON data, with each node's MSD and the swept values as given."""
    by_node = {
        key: levels.tolist()
        for nodes in batches(results, "nodes", range(len(results.manifest["points"])))
        for key, levels in nodes.groupby(["point", "label"])["msd_db"]
    }
    records = []
    for row in results.summary.to_dict("records"):
        node_msd = None if row["diverged_runs"] else by_node[row["point"], row["label"]]
        swept = results.manifest["points"][row["point"]]["swept"]
        records.append(strict(row | swept | {"engine": row["engine"], "node_msd_db": node_msd}))
    return records


def strict(data: Any) -> Any:
    """JSON has no NaN and no infinity, so those become null."""
    if isinstance(data, dict):
        return {key: strict(value) for key, value in data.items()}
    if isinstance(data, list):
        return [strict(value) for value in data]
    return None if data is pd.NA or (isinstance(data, float) and not math.isfinite(data)) else data


def save(
    results: Results, folder: Path, write_messages: Callable[[Path], None] | None = None
) -> None:
    """Replace the folder's results as a whole. Only a whole folder has a manifest."""
    writers: dict[Path, Callable[[Path], object]] = {
        folder / f"{name}.parquet": partial(_write_table, _source(results, name)) for name in TABLES
    }
    obsolete = [folder / REPORT_FILE]
    if write_messages:
        writers[folder / MESSAGES_FILE] = write_messages
    elif is_message_log(folder / MESSAGES_FILE):
        obsolete.append(folder / MESSAGES_FILE)
    text = json.dumps(strict(results.manifest), indent=1, ensure_ascii=False, allow_nan=False)
    writers[folder / SUMMARY_FILE] = partial(write_csv, results.summary)
    writers[folder / MANIFEST_FILE] = lambda path: path.write_text(text + "\n", encoding="utf-8")
    replace_together(writers, obsolete)


def _write_table(table: pd.DataFrame | spilling.SpilledTable, path: Path) -> None:
    if isinstance(table, spilling.SpilledTable):
        table.copy_to(path)
    else:
        table.to_parquet(path, index=False, compression="zstd")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """An apostrophe goes before text that a spreadsheet would run as a formula."""

    def as_text(value: Any) -> Any:
        return escaped(str(value)) if isinstance(value, str | Path) else value

    texts = table.select_dtypes(exclude=[np.number, bool]).map(as_text)
    table.assign(**texts).rename(columns=as_text).to_csv(path, index=False)


def load(folder: str | Path) -> Results:
    """Read the results that a finished study left in a folder.

    Args:
        folder: The folder that `run` was given as `out`, or that `sensornet run` wrote.

    Returns:
        The `Results`, as `run` returned them.

    Raises:
        InputError: The folder holds no finished study, is damaged, or has a newer format than
            this version of sensornet reads.

    Example:
        >>> import sensornet
        >>> scenario = sensornet.Scenario(
        ...     runs=3,
        ...     rounds=150,
        ...     network={"nodes": 6, "layout": "ring"},
        ...     signal={"size": 4},
        ...     algorithm=[{"label": "atc", "strategy": "atc", "step": 0.1}],
        ... )
        >>> results = sensornet.run(scenario, out="results/ring", jobs=1)
        >>> saved = sensornet.load("results/ring")
        >>> print(f"{saved.summary['msd_db'][0]:.1f} dB")
        -33.8 dB
    """
    folder = Path(folder)
    if folder.is_file():
        raise InputError(f"{folder}: is a file; name the folder that `sensornet run` wrote")
    try:
        manifest = json.loads((folder / MANIFEST_FILE).read_bytes())
        if (found := manifest["format"]) > FORMAT:
            raise InputError(
                f"{folder}: results format {found} is newer than the format {FORMAT} that this "
                "sensornet reads; upgrade sensornet"
            )
        absent = [name for name in _OPTIONAL if not (folder / f"{name}.parquet").exists()]
        points = len(manifest["points"])
        tables = {name: _read_table(folder, name, points) for name in TABLES if name not in absent}
    except InputError:
        raise
    except FileNotFoundError as error:
        lacking = Path(str(error.filename or error)).name
        raise InputError(
            f"{folder}: holds no finished study, for it lacks {lacking}; "
            "name the folder that `sensornet run` wrote, or run the study again to finish it"
        ) from None
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        raise InputError(f"{folder}: cannot be read ({error}); run the study again") from None
    return Results(manifest=manifest, **tables)


def _read_table(folder: Path, name: str, points: int) -> pd.DataFrame | spilling.SpilledTable:
    path = folder / f"{name}.parquet"
    with path.open("rb") as file:
        is_long = points > 1 and spilling.cells_in(file) > spilling.HELD_CELLS
    return (
        spilling.SpilledTable.copy_of(path)
        if is_long and name not in SHORT_TABLES
        else pd.read_parquet(path)
    )
