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
    """Fit a field to the training rows of a scenario's recording, and score it on the later rows.

    `model` is "tree", "lasso", "distance" or "independent". `out` is a CSV file to write, for use
    as `noise.precision`. Only an earlier fit is replaced there, unless `overwrite` is set.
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
