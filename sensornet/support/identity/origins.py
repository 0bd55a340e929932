"""Tell apart three kinds of code: libraries, other installed packages, and the user's local files.

The libraries are Python's own, sensornet and those that it depends on.
"""

import importlib.metadata
import os
import site
import sys
import sysconfig
from functools import cache
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

_INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    f"{Path(__file__).parents[2]}{os.sep}",
)
_DEPENDENCIES = {
    *("annotated_types", "charset_normalizer", "cloudpickle", "dateutil", "filelock", "jinja2"),
    *("joblib", "llvmlite", "loky", "matplotlib", "mpl_toolkits", "networkx", "numba", "numpy"),
    *("openpyxl", "pandas", "platformdirs", "pyarrow", "pydantic", "pydantic_core", "pytz", "rich"),
    *("scipy", "sensornet", "simpy", "sklearn", "threadpoolctl", "tomli_w", "typer"),
    "typing_extensions",
}


def package_of(module_name: str) -> str:
    return module_name.partition(".")[0]


def is_installed_file(path: str) -> bool:
    return path.startswith(_INSTALLED)


def without_install_folder(text: str) -> str:
    """A package's path to its own files differs between machines."""
    return min((text.removeprefix(folder) for folder in _INSTALLED), key=len)


def is_local(module: ModuleType) -> bool:
    source = vars(module).get("__file__") or next(iter(vars(module).get("__path__", ())), None)
    return source is not None and not is_installed_file(source)


def is_library(module_name: str) -> bool:
    package = package_of(module_name)
    if package in sys.stdlib_module_names:  # unless a user's `statistics.py` hides it
        return not (package in sys.modules and is_local(sys.modules[package]))
    return package in _DEPENDENCIES


def loaded_module(name: Any) -> ModuleType | None:
    """The module that another process would import by this name, which a script never is."""
    module = sys.modules.get(name) if isinstance(name, str) and name != "__main__" else None
    return module if isinstance(module, ModuleType) else None


def is_importable(value: Any) -> bool:
    """Whether a function or class is found under its own name."""
    try:
        module = loaded_module(value.__module__)
        return module is not None and attrgetter(value.__qualname__)(module) is value
    except AttributeError:
        return False


def version_of(package: str) -> str | None:
    """That of the code in memory, where it tells, since the files may have been upgraded."""
    version = getattr(sys.modules.get(package), "__dict__", {}).get("__version__")
    return str(version) if isinstance(version, str) else _installed_version(package)


@cache
def _installed_version(package: str) -> str | None:
    try:
        return importlib.metadata.version(package)
    except (importlib.metadata.PackageNotFoundError, ValueError):
        return None
