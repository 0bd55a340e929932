"""The scenarios that come with sensornet."""

import difflib
import re
import shutil
from pathlib import Path

from sensornet.errors import InputError
from sensornet.scenario.paths import is_file, is_folder

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the folder inside the package; a checkout has it at the top level.
FOLDER = (
    _PACKAGE / "scenarios" if (_PACKAGE / "scenarios").is_dir() else _PACKAGE.parent / "scenarios"
)

TOPICS = {
    "Accuracy": ("performance", "baselines", "deployment"),
    "Bytes and energy": ("bandwidth", "frugal", "worlds", "paced", "compressed", "battery"),
    "Lost messages": ("link-loss", "bursts", "contention"),
    "Failures": ("partition", "fusion-failure", "robustness", "bad-sensors"),
    "Scripts for other algorithms and models": ("consensus", "tracking", "mobile"),
    "The paper's figures": ("figure2", "figure3", "figure4", "figure5", "figure6", "figure7"),
}


def shipped() -> dict[str, Path]:
    paths = sorted([*FOLDER.glob("*.toml"), *FOLDER.glob("*.py")], key=lambda path: path.stem)
    return {path.stem: path for path in paths}


def description(path: Path) -> str:
    """A shipped scenario's title, read without running it."""
    title = re.search(r'title ?= ?"(.*)"', path.read_text(encoding="utf-8"))
    return title[1] if title else ""


def locate(scenario: str | Path) -> Path:
    """The file at this path, or else the shipped scenario of this name."""
    if is_file(scenario):
        return Path(scenario)
    if str(scenario) in shipped():
        return shipped()[str(scenario)]
    files = [name for name in (f"{scenario}.toml", f"{scenario}.py") if is_file(name)]
    if not files and is_folder(scenario):
        raise InputError(f"{scenario}: is a folder; name a TOML file or a Python script")
    close = files or difflib.get_close_matches(str(scenario), shipped(), n=1)
    remedy = f"did you mean {close[0]!r}?" if close else "`sensornet list` shows the shipped ones"
    raise InputError(f"{scenario}: no such file or shipped scenario; {remedy}")


def copy_shipped(name: str, folder: Path) -> list[Path]:
    """Copy a shipped scenario and the data files that it names, overwriting nothing."""
    source = shipped()[name]
    text = source.read_text(encoding="utf-8")
    data = [path for path in sorted(FOLDER.glob("*/*.csv")) if _relative(path) in text]
    copies = {folder / _relative(path): path for path in [source, *data]}
    for copy, original in copies.items():
        if copy.exists() and not (copy.is_file() and copy.read_bytes() == original.read_bytes()):
            raise InputError(f"{copy} exists and differs; move it, or choose another --out")
    for copy, original in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(original, copy)
    return list(copies)


def _relative(path: Path) -> str:
    return path.relative_to(FOLDER).as_posix()
