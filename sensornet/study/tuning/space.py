"""The algorithms that a search may try, as places in a unit cube."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np

from sensornet.errors import InputError
from sensornet.scenario.algorithm import Algorithm
from sensornet.scenario.explain import nearest
from sensornet.scenario.section import Section
from sensornet.scenario.values import Custom
from sensornet.study.tuning.candidate import Candidate, copy_of
from sensornet.study.tuning.default_ranges import (
    LIKELY_CHOICES,
    LIKELY_PARTS,
    all_ranges,
    papers_ranges,
)
from sensornet.study.tuning.ranges import SearchRange, search_range_of
from sensornet.study.tuning.recipe import KEYS, Recipe
from sensornet.study.tuning.scales import Scales
from sensornet.support.arrays import Floats

Methods = Literal["all", "paper", "same"]

_INHERITED = {
    "all": ("weights", "assume", "start", "update", "combine", "rejoin"),
    "paper": ("weights", "assume", "start"),
}
_DEFAULTS = {key: field.default for key, field in Algorithm.model_fields.items() if key != "label"}
_PROBES = 300


def stated_ranges(vary: Any, like: Algorithm) -> dict[str, SearchRange]:
    if not isinstance(vary, Mapping) or not all(isinstance(key, str) for key in vary):
        raise InputError('vary should map keys to ranges or choices, as in {"every": (1, 16)}')
    ranges = {}
    for name, given in vary.items():
        key = name.removeprefix(f"algorithm.{like.label}.")
        if (table := _table_of(key)) not in _DEFAULTS:
            raise InputError(
                f"vary {name}: name a key of an algorithm; {nearest(table, _DEFAULTS)}"
            )
        is_real = key in ("step", "min_change") or isinstance(_value_at(like, key), float)
        ranges[key] = search_range_of(name, given, is_real=is_real)
    return ranges


def chosen_methods(methods: Any, stated: Mapping[str, SearchRange], like: Algorithm) -> Methods:
    """Naming a key of the user's own strategy asks for that strategy."""
    if methods is None:
        is_own = any(key.startswith("strategy.") for key in stated)
        return "same" if is_own and not isinstance(like.strategy, str) else "all"
    if methods not in get_args(Methods):
        raise InputError(f'methods is {methods!r}; give "all", "paper" or "same"')
    if methods == "same" and not stated:
        raise InputError('methods = "same" searches only the keys in vary; name one')
    return methods


class Space:
    def __init__(
        self, like: Algorithm, methods: Methods, stated: dict[str, SearchRange], scales: Scales
    ) -> None:
        self._like, self._scales, self._stated = like, scales, stated
        if methods == "same":
            self._kept, self._built, self._ranges = copy_of(like).kept, set[str](), stated
        else:
            named = {_table_of(key) for key in stated if "." in key}
            own = {key for key in named if isinstance(getattr(like, key), Custom)}
            self._ranges = (all_ranges if methods == "all" else papers_ranges)(scales) | stated
            self._built = ({*KEYS} | ({"rejoin"} & self._ranges.keys())) - own  # by the recipe
            inherited = {*_INHERITED[methods], *own} - self._built
            self._kept = tuple(key for key in like.given() if key in inherited)
        self._check_stated()

    @property
    def dimensions(self) -> int:
        return len(self._ranges)

    @property
    def allows_like(self) -> bool:
        """Whether the user's ranges leave the algorithm to match as it is among the choices."""
        return all(each.holds(_value_at(self._like, key)) for key, each in self._stated.items())

    def likelier(self, places: Floats) -> Floats:
        """The same spread of places, within the part of the space where winners tend to lie."""
        places, shares = places.copy(), np.linspace(0.005, 0.995, 100)
        for axis, (key, search_range) in enumerate(self._ranges.items()):
            if key in self._stated:
                continue
            low, high = LIKELY_PARTS.get(key, (0.0, 1.0))
            places[:, axis] = low + (high - low) * places[:, axis]
            if likely := [s for s in shares if search_range.at(s) in LIKELY_CHOICES.get(key, ())]:
                places[:, axis] = np.take(likely, (places[:, axis] * len(likely)).astype(int))
        return places

    def candidate_at(self, place: Floats) -> Candidate:
        shares = zip(self._ranges.items(), place.tolist(), strict=True)
        picks = {key: search_range.at(share) for (key, search_range), share in shares}
        others = {key: picks[key] for key in self._stated if _table_of(key) not in self._built}
        if not self._built:
            return Candidate(self._kept, others)
        changes = {
            key: value
            for key, value in Recipe(picks, self._scales, self._with_update(others)).keys.items()
            if _table_of(key) in self._built and value != _DEFAULTS.get(key)
        }
        idle = ["assume"] if changes.get("gradient") in (None, "learned") else []
        if changes.get("strategy") == "alone":
            idle += ["weights", "combine", "rejoin"]
        return Candidate(tuple(key for key in self._kept if key not in idle), changes | others)

    def _with_update(self, changes: dict[str, Any]) -> Algorithm:
        kept = ("update",) if "update" in self._kept else ()
        own = {key: value for key, value in changes.items() if _table_of(key) == "update"}
        return Candidate(kept, own | {"strategy": "alone", "step": 1.0}).beside(self._like)

    def _check_stated(self) -> None:
        """Each end of a range, and each choice, must be part of some valid algorithm."""
        places = np.random.default_rng(0).random((_PROBES, self.dimensions))
        for key, search_range in self._stated.items():
            for share in search_range.landmarks:
                probes = places.copy()
                probes[:, [*self._ranges].index(key)] = share
                if reason := self._why_unusable(key, search_range.at(share), probes):
                    raise InputError(
                        f"vary {key}: {search_range.at(share)!r} cannot be used: {reason}"
                    )

    def _why_unusable(self, key: str, value: Any, places: Floats) -> str | None:
        reason = "no algorithm of this search has that key"
        for place in places:
            try:
                candidate = self.candidate_at(place)
                if key in candidate.changes or value == _DEFAULTS.get(key):
                    candidate.beside(self._like)
                    return None
            except InputError as error:
                reason = str(error)
        return reason


def _table_of(key: str) -> str:
    return key.partition(".")[0]


def _value_at(holder: Any, key: str) -> Any:
    for name in key.split("."):
        if isinstance(holder, tuple) and name.isdecimal() and int(name) < len(holder):
            holder = holder[int(name)]
        else:
            holder = dict(holder).get(name) if isinstance(holder, Section | dict) else None
    return holder
