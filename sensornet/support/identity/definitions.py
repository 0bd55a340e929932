"""Find the globals of modules that some code reaches, outside the libraries, and hash each."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from types import FunctionType, ModuleType
from typing import Any

from sensornet.support.identity.bytecode import imported_by, usage_of
from sensornet.support.identity.descriptions import (
    Description,
    Global,
    home_of,
    is_setting,
    module_of,
)
from sensornet.support.identity.origins import (
    is_library,
    is_local,
    loaded_module,
    package_of,
    version_of,
)

# Past this many functions and globals, an installed package goes by its version alone. A walk
# through all of a large library would be slow, and would meet values that vary between processes.
_LARGE = 400
_LOOKUPS = {"getattr", "globals", "vars", "eval", "__dict__"}  # these can reach any global


@dataclass
class Reach:
    roots: list[str] = field(default_factory=list)  # a hash for each
    hashes: dict[Global, str] = field(default_factory=dict)
    local: set[str] = field(default_factory=set)  # names of modules
    versions: dict[str, str | None] = field(default_factory=dict)  # of installed packages
    imports_local: bool = False  # whether a function imports a local module as it runs


def reach_of(
    roots: list[Any], names: Iterable[str], *, with_state: bool = False, by_syntax: bool = False
) -> Reach:
    """`names` are the attributes that may be taken from any module that is met.

    `with_state` also counts the local globals that the code itself changes, such as caches.
    """
    large: set[str] = set()
    state: set[Global] = set()
    while True:  # again after each thing that is left out, so that it leaves no trace
        walk = _Walk(set(names), large, state, with_state, by_syntax)
        if package := walk.run(roots):
            large.add(package)
        elif changed := walk.changed & walk.reach.hashes.keys():
            state |= changed
        else:
            return walk.reach


def installed_parts(root: Any, names: Iterable[str] = ()) -> Any:
    """Plain data that changes with any edit to the installed code that `root` reaches."""
    reach = reach_of([root], names, by_syntax=True)
    return reach.roots, sorted(reach.hashes.items()), sorted(reach.versions.items())


class _Walk:
    def __init__(
        self,
        names: set[str],
        large: set[str],
        state: set[Global],
        with_state: bool,
        by_syntax: bool,
    ) -> None:
        self.reach = Reach()
        self.changed: set[Global] = set()
        self._names, self._large = names, large
        self._with_state, self._by_syntax = with_state, by_syntax
        self._seen, self._waiting = set(state), set[Global]()
        self._opened: dict[str, ModuleType] = {}  # modules that the code holds as values
        self._sizes: Counter[str] = Counter()
        self._found: dict[Global, Any] = {}

    def run(self, roots: list[Any]) -> str | None:
        """Stops at a package that proves large, and gives its name."""
        self.reach.roots = [self._hash(root, None, is_installed=True) for root in roots]
        self._waiting.update(filter(None, map(home_of, roots)))  # for wrappers, such as a cache
        while places := self._next_places():
            for place in places:
                self._visit(place)
                if self._sizes[package := package_of(place[0])] > _LARGE:
                    return package
        if self._by_syntax:  # only now, when no large package is left to parse
            self.reach.roots = [self._by_source(root, None) for root in roots]
            for place, value in self._found.items():
                self.reach.hashes[place] = self._by_source(value, place)
        return None

    def _next_places(self) -> list[Global]:
        for name, module in self._opened.items():
            is_whole = self._with_state and name in self.reach.local and self._names & _LOOKUPS
            members = set(vars(module)) if is_whole else self._names & vars(module).keys()
            self._waiting |= {(name, member) for member in members}
        places = sorted(self._waiting - self._seen)
        self._seen.update(places)
        return places

    def _visit(self, place: Global) -> None:
        home, name = place
        module = loaded_module(home)
        if not module or not self._enter(module) or name not in vars(module):
            return
        value, is_installed = vars(module)[name], home not in self.reach.local
        if name.startswith("__") and name.endswith("__"):
            return
        if is_installed and not is_setting(name, value):
            return
        self._found[place] = value
        self.reach.hashes[place] = self._hash(value, place, is_installed)

    def _enter(self, module: ModuleType) -> bool:
        """Note the module's origin, and say whether its members count."""
        name, package = module.__name__, package_of(module.__name__)
        if is_library(name) or loaded_module(name) is not module:
            return False
        if is_local(module):
            self.reach.local.add(name)
            return True
        self.reach.versions[package] = version_of(package)
        return package not in self._large

    def _hash(self, value: Any, place: Global | None, is_installed: bool) -> str:
        found = Description(place, is_installed, self._with_state and not is_installed)
        hashed = found.hash(value)
        if place and is_installed:
            self._sizes[package_of(place[0])] += max(len(found.functions), 1)
        self._waiting.update(found.references)
        for module in found.modules:
            self._open(module)
        for function in found.functions:
            self._follow(function)
        return hashed

    def _by_source(self, value: Any, place: Global | None) -> str:
        return Description(place, is_installed=True, by_syntax=True, large=self._large).hash(value)

    def _open(self, module: ModuleType) -> None:
        if self._enter(module):
            self._opened[module.__name__] = module

    def _follow(self, function: FunctionType) -> None:
        usage, module = usage_of(function.__code__), module_of(function)
        if module and not self._enter(module):
            return
        is_installed = module is not None and module.__name__ not in self.reach.local
        self._names |= usage.names
        if module:
            self._waiting |= {(module.__name__, name) for name in usage.globals}
            if is_installed or not self._with_state:
                self.changed |= {(module.__name__, name) for name in usage.changed & usage.globals}
            if not is_installed and usage.globals & {"globals", "eval"}:
                self._open(module)

        def is_wanted(name: str) -> bool:
            # Packages put off importing others that are slow or optional.
            if module and is_installed:
                return package_of(name) == package_of(module.__name__)
            return not is_library(name)

        for imported in imported_by(function, is_wanted):
            self._open(imported)
            self.reach.imports_local |= imported.__name__ in self.reach.local
