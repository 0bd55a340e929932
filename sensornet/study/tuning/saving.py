"""Write the scenario that holds the winner: as TOML, or as a script if it has functions."""

import ast
import os
from itertools import count
from pathlib import Path
from pprint import pformat
from typing import Any

import numpy as np
import tomli_w

from sensornet.errors import InputError
from sensornet.scenario.loading import ScenarioLike
from sensornet.scenario.paths import is_file, names_several, resolved
from sensornet.scenario.schema import FORMAT, Scenario
from sensornet.scenario.section import Section
from sensornet.scenario.shipped import locate
from sensornet.scenario.source import File
from sensornet.study.prepared import Settings
from sensornet.study.tuning.baseline import Baseline
from sensornet.study.tuning.candidate import TUNED, Candidate
from sensornet.support.inline_toml import inline_toml
from sensornet.support.sealing import mark_of, require_replaceable, why_to_keep, write_sealed

_SCRIPT = """
from pathlib import Path

import sensornet

given = sensornet.read_scenario({source}, {settings})
by_label = {{algorithm.label: algorithm for algorithm in given.algorithm}}
algorithms = [by_label[label] for label in {labels}]
tuned = {{"label": {label!r}}} | {{key: getattr(algorithms[0], key) for key in {kept}}}
sweep = {{key: given.sweep[old] for key, old in {sweep}.items()}}
found = {found}
scenario = sensornet.read_scenario(
    given, {{"algorithm": [*algorithms, tuned], **found, "sweep": sweep}}
)
"""


def default_path(source: str) -> Path:
    path = locate(source)
    return Path(f"{path.stem}-{TUNED}{'.py' if path.suffix.lower() == '.py' else '.toml'}")


class Destination:
    """Checked in full before the search, so that no search is lost to its file."""

    def __init__(
        self,
        out: Any,
        source: ScenarioLike,
        settings: Settings,
        baseline: Baseline,
        *,
        overwrite: bool,
    ) -> None:
        if not isinstance(out, str | os.PathLike) or Path(out).suffix.lower() not in (
            ".toml",
            ".py",
        ):
            raise InputError(f"out should be a file that ends in .toml or .py, not {str(out)!r}")
        self.path, self._baseline, self._settings = Path(out), baseline, dict(settings or {})
        self.page = self.path.with_suffix(".html")
        self._source, self._overwrite, self.is_written = source, overwrite, False
        if not isinstance(source, Scenario) and locate(source).resolve() == self.path.resolve():
            raise InputError(f"{self.path} is the scenario to tune; choose another --out")
        self._text(Candidate((), {"strategy": "alone", "step": 1.0}))
        for path in (self.path, self.page):
            require_replaceable(path, "tune", overwrite=overwrite)

    def write(self, winner: Candidate, remark: str) -> Path | None:
        """If someone has edited the file since it was checked, returns where that version went."""
        copy = None
        if (self.is_written or not self._overwrite) and why_to_keep(self.path, "tune"):
            names = (self.path.with_stem(f"{self.path.stem}-edited-{n}") for n in count(1))
            copy = self.path.rename(next(name for name in names if not name.exists()))
        write_sealed(self.path, f"# {mark_of('tune')}. {remark}\n{self._text(winner)}", "tune")
        self.is_written = True
        return copy

    def _text(self, winner: Candidate) -> str:
        if self.path.suffix.lower() == ".py":
            return self._script(winner)
        scenario = self._baseline.scenario(winner)
        keys = {"format": FORMAT} | self._as_data(scenario, "")
        algorithms = keys.pop("algorithm")
        keys = {key: value for key, value in keys.items() if value != {}}
        return "\n".join([tomli_w.dumps(keys), *map(_algorithm_table, algorithms)])

    def _script(self, winner: Candidate) -> str:
        try:
            ast.literal_eval(repr(self._settings))
        except (ValueError, SyntaxError):
            raise InputError(
                "out: a script can repeat only settings that are plain values"
            ) from None
        if isinstance(self._source, Scenario):
            raise InputError("out: a script must name the file that it builds on; pass a path")
        source = repr(str(self._source))
        if is_file(self._source):
            source = f"Path(__file__).parent / {self._from_here(Path(self._source).resolve())!r}"
        return _SCRIPT.format(
            source=source,
            settings=self._settings,
            labels=list(self._baseline.labels),
            label=TUNED,
            kept=list(winner.kept),
            sweep=self._baseline.sweep,
            found=pformat(self._baseline.renaming | winner.settings, sort_dicts=False).replace(
                "\n", "\n        "
            ),
        )

    def _as_data(self, value: Any, key: str) -> Any:
        if isinstance(value, Section | dict):
            items = value.given() if isinstance(value, Section) else value
            table = {
                name: self._as_data(item, f"{key}.{name}".lstrip("."))
                for name, item in items.items()
                if item is not None
            }
            is_bare = isinstance(value, File) and len(table) == 1 and value.title.suffix
            return table["file"] if is_bare else table
        if isinstance(value, list | tuple):
            return [self._as_data(item, key) for item in value]
        if isinstance(value, Path) or (key.startswith("sweep.") and self._names_file(value)):
            return self._from_here(
                resolved(Path(value).parent, self._baseline.given._folder) / Path(value).name
            )
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, str | int | float):
            remedy = "leave out `out`" if isinstance(self._source, Scenario) else "end --out in .py"
            raise InputError(f"out: TOML cannot hold the {type(value).__name__} in {key}; {remedy}")
        return value

    def _names_file(self, value: Any) -> bool:
        """Swept values are kept as they were typed, relative to the given scenario."""
        if not isinstance(value, str) or not value:
            return False
        path = self._baseline.given._folder / value
        return is_file(path) or (names_several(path) and not value.isidentifier())

    def _from_here(self, path: Path) -> str:
        """Relative if it is near, so that a project's folder can move as a whole."""
        folder = self.path.resolve().parent
        is_near = path.is_relative_to(folder) or (
            len(folder.parts) > 2 and path.is_relative_to(folder.parent)
        )
        return Path(os.path.relpath(path, folder) if is_near else path).as_posix()


def _algorithm_table(keys: dict[str, Any]) -> str:
    return "[[algorithm]]\n" + "".join(f"{line}\n" for line in _as_lines(keys))


def _as_lines(keys: dict[str, Any]) -> list[str]:
    """TOML with each key on one line, as people write an algorithm."""
    return [f"{key} = {inline_toml(value)}" for key, value in keys.items()]
