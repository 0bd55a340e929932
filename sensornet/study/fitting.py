"""Learn the noise field of a recording, and write it for scenarios to use."""

import csv
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from scipy.sparse import triu

from sensornet.errors import InputError, ScenarioWarning
from sensornet.scenario.explain import nearest
from sensornet.scenario.loading import ScenarioLike, blaming, read_scenario
from sensornet.scenario.recording import FieldModel
from sensornet.support.arrays import Sparse
from sensornet.support.atomic import replacing
from sensornet.support.formulas import ESCAPE_NOTICE, escaped
from sensornet.world.layout.building import build_topology
from sensornet.world.recordings.history import read_history
from sensornet.world.recordings.learning import learn_field

MODELS: tuple[FieldModel, ...] = get_args(FieldModel)
_MARK = "# A noise field fitted by sensornet"


def fit(
    scenario: ScenarioLike,
    settings: Mapping[str, Any] | None = None,
    *,
    model: str = "tree",
    out: str | Path | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Learn from a recording how the nodes' noise is correlated.

    The noise is modelled as a Gaussian Markov random field, whose precision matrix (the inverse of
    its covariance) joins only nodes that have a two-way link. The field is fitted to the
    recording's training rows, and scored on the later rows. The scenario needs only its `network`
    and `recording` tables.

    Args:
        scenario: A `Scenario`, the path of a TOML file or Python script, or the name of a shipped
            scenario, such as `"bandwidth"`.
        settings: Changes to the scenario, as a dictionary from dotted keys to values, such as
            `{"links.loss": 0.1}`. `read_scenario` describes them.
        model: The kind of field. `"tree"` is the most likely tree, by Chow and Liu's method.
            `"lasso"` is a sparse field that may have cycles, by the graphical lasso. `"distance"`
            has a correlation that decays with distance. `"independent"` has only a variance for
            each node.
        out: A CSV file for the precision matrix, which any scenario on the same network can name
            as `noise.precision`. By default nothing is written.
        overwrite: Whether to replace `out` even if it is not an earlier fit.

    Returns:
        A dictionary with these keys.

        - `model` is the kind of field, and `nodes` the number of nodes.
        - `training_rows` and `held_out_rows` count the rows that were fitted and scored.
        - `log_likelihood` is that of the held-out rows, in nats per row.
        - `gain` is how far it exceeds that of independent noise, also in nats per row. Near or
          below 0, the correlations are not worth modelling.
        - `parameters` holds the `variance`, `nugget` and `decay` of `"distance"`, or the
          `penalty` of `"lasso"`. It is empty for the other models.
        - `edges` lists the pairs of node ids that the field joins.
        - `file` is the path that was written, or `None`.
        - `notes` says what was read from files, and what was ignored.

    Raises:
        InputError: The scenario has no recording, or a file or argument cannot be used.

    Warns:
        ScenarioWarning: The readings look wrong, as when over half of them are missing.

    Example:
        The shipped scenario `deployment` has a generated recording of 16 sensors.

        >>> import sensornet
        >>> found = sensornet.fit("deployment", model="tree")
        >>> print(f"{len(found['edges'])} edges gain {found['gain']:.0f} nats per row")
        15 edges gain 7 nats per row
    """
    if model not in MODELS:
        raise InputError(f"there is no model {model!r}; {nearest(model, MODELS)}")
    if out is not None:
        _check_target(Path(out), overwrite)
    read = read_scenario(scenario, settings)
    with blaming(scenario):
        if read.recording is None:
            raise InputError("there is nothing to fit; add a [recording] table with readings")
        topology = build_topology(read)
        history = read_history(read.recording, topology, read.network.without)
        field = learn_field(model, history, topology, read.noise)
    for warning in (*topology.warnings, *history.warnings):
        warnings.warn(warning, ScenarioWarning, stacklevel=2)
    if out is not None:
        _write(Path(out), field.precision, topology.ids, model)
    return {
        "model": model,
        "nodes": topology.nodes,
        "training_rows": len(history.training),
        "held_out_rows": len(history.later),
        "log_likelihood": field.log_likelihood,
        "gain": field.gain,
        "parameters": field.parameters,
        "edges": [[topology.ids[node] for node in edge] for edge in field.edges],
        "file": None if out is None else str(out),
        "notes": [*topology.notes, *history.notes],
    }


def _check_target(path: Path, overwrite: bool) -> None:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file; name one, such as field.csv")
        if path.exists() and not overwrite:
            with path.open("rb") as file:
                if file.read(len(_MARK)) != _MARK.encode():
                    raise InputError(
                        f"{path} exists and is not a fitted field; choose another --out, or pass "
                        "--overwrite"
                    )
    except OSError as error:
        raise InputError(f"{path}: cannot be used ({error.strerror})") from None


def _write(path: Path, precision: Sparse, ids: tuple[str, ...], model: str) -> None:
    entries = triu(precision, format="csr").tocoo()
    names = tuple(map(escaped, ids))
    notice = f"{ESCAPE_NOTICE}\n" if names != ids else ""
    with replacing(path) as temporary:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("w", encoding="utf-8", newline="") as file:
            file.write(f"{_MARK} ({model})\n{notice}source,target,value\n")
            # Quoted, so that no id can pass for a comment.
            csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(
                (names[row], names[column], float(value))
                for row, column, value in zip(entries.row, entries.col, entries.data, strict=True)
            )
