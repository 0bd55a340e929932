"""Results as a MATLAB file."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import savemat

from sensornet.errors import InputError
from sensornet.results.store import SHORT_TABLES, TABLES, Results, require_results, strict
from sensornet.support.atomic import replacing

_NODE_COLUMNS = ("node", "source", "target", "sender", "receiver")
_NAME_LENGTH, _VARIABLE_BYTES = 58, 2**31


def save_mat(results: Results, path: str | Path) -> None:
    """Write results as a MATLAB file.

    Each table becomes a struct of column vectors, and the manifest becomes JSON text. Dots in a
    swept key become underscores. `summary` and `failures` hold their text in cell arrays. The long
    tables would take minutes to write that way, so their text is an index, from 1, into the struct
    `names`. In MATLAB, `names.label(curves.label)` gives the label of each row of `curves`.

    Args:
        results: What `run` or `load` returned.
        path: The file to write, such as `"study.mat"`. An existing file is replaced.

    Raises:
        InputError: A table is past the format's limit of 2 GB.
        StudyError: The file cannot be written.

    Example:
        >>> from scipy.io import loadmat
        >>> import sensornet
        >>> scenario = sensornet.Scenario(
        ...     runs=3,
        ...     rounds=150,
        ...     network={"nodes": 6, "layout": "ring"},
        ...     signal={"size": 4},
        ...     algorithm=[{"label": "atc", "strategy": "atc", "step": 0.1}],
        ... )
        >>> sensornet.save_mat(sensornet.run(scenario, jobs=1), "ring.mat")
        >>> loadmat("ring.mat", simplify_cells=True)["curves"]["msd_db"].shape
        (150,)
    """
    require_results(results)
    kinds = pd.concat([results.node_ledger["kind"], results.link_ledger["kind"]])
    texts = {"label": results.summary["label"], "node": results.nodes["node"], "kind": kinds}
    names = {name: pd.Index(column.unique()) for name, column in texts.items()}
    if "event" in results.frames:
        names["event"] = pd.Index(results.frames["event"].dropna().unique())
    if "failure" in results.rises:
        names["failure"] = pd.Index(results.rises["failure"].unique())
    content: dict[str, Any] = {
        "manifest": json.dumps(strict(results.manifest)),
        "names": {name: _cells(index) for name, index in names.items()},
    }
    for name in TABLES:
        table = getattr(results, name).drop(columns="data", errors="ignore")  # a frame's bytes
        if table.size * 8 >= _VARIABLE_BYTES:
            raise InputError(f"{name} is too large for a .mat file; use MATLAB's parquetread")
        content[name] = _struct(table, {} if name in SHORT_TABLES else names)
    with replacing(path) as temporary, temporary.open("wb") as file:
        savemat(file, content, long_field_names=True, do_compression=True, oned_as="column")


def _struct(table: pd.DataFrame, names: dict[str, pd.Index]) -> dict[str, Any]:
    struct: dict[str, Any] = {}
    for heading, column in table.items():
        index = names.get("node" if heading in _NODE_COLUMNS else heading)
        if index is not None:
            values = index.get_indexer(column) + 1.0
        elif pd.api.types.is_numeric_dtype(column):
            values = column.to_numpy(bool if column.dtype == bool else float, na_value=np.nan)
        else:
            values = _cells(column)
        field = re.sub(r"\W", "_", heading, flags=re.ASCII)[:_NAME_LENGTH]
        struct[f"{field}_{len(struct)}" if field in struct else field] = values
    return struct


def _cells(texts: Any) -> Any:
    return np.array([str(text) for text in texts], object)
