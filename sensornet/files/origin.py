"""Where an input came from, so that every message can name it."""

import copy
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from sensornet.errors import InputError
from sensornet.scenario.source import File, Source
from sensornet.support.inline_toml import inline_toml


class Origin:
    """A scenario key, the options of its file, and the notes and warnings from reading it."""

    def __init__(self, source: Source, key: str) -> None:
        self.key = key
        self.is_file = isinstance(source, File)
        self.options: File = source if self.is_file else File(file=Path())
        self.path = self.options.title if self.is_file else Path(f"the {type(source).__name__}")
        self._whole = self
        # All files of one source share these.
        self._notes: Counter[str] = Counter()
        self._warnings: dict[str, str] = {}
        self._spent: Counter[str] = Counter()
        self._guessed: dict[str, str] = {}
        self.json_lines: list[str] = []  # among the comments, such as the header of a K7 trace
        self.numbers_nodes = False  # whether a matrix's entries name their rows as 1 to N
        self.has_feature_ids = False  # whether the column "feature" has GeoJSON features' own ids

    def member(self, path: Path) -> Self:
        """The origin of one file in a folder, pattern or list."""
        member = copy.copy(self)
        member.path = path
        return member

    @property
    def is_member(self) -> bool:
        return self is not self._whole

    def sibling(self, name: str) -> str:
        """The dotted key `name` in the same table of the scenario."""
        return ".".join([*self.key.split(".")[:-1], name])

    def setting(self, **changes: Any) -> str:
        """The key with further options, to be pasted in place of what the scenario has."""
        options = self.options.model_dump(exclude_defaults=True)
        for name, new in changes.items():
            old = options.get(name, {})
            if isinstance(new, dict) and isinstance(old, tuple):  # a list of all columns
                new = [{label: role for role, label in new.items()}.get(n, n) for n in old]
            options[name] = old | new if isinstance(new, dict) else new
        file = self.options.file  # whose folders stay out of warnings
        options["file"] = ["…"] if isinstance(file, tuple) else file.name or "…"
        return f"{self.key.split('.')[-1]} = {inline_toml(options)}"

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(f"{text}: {n}." if n else text for text, n in self._notes.items())

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._warnings.values())

    def note(self, text: str) -> None:
        self._notes.setdefault(text, 0)

    def count(self, what: str, count: int) -> None:
        """A note of how many there are, over all files."""
        if count:
            self._notes[what] += int(count)

    def note_ignored(self, what: str, count: int) -> None:
        self.count(f"{what} ignored", count)

    def warn(self, cause: str, remedy: str) -> None:
        """Warn of something that decides the answer, but may be intended."""
        # Warnings are kept with the results, which others may see, so no folder is named.
        # Of several files that need the same remedy, the first speaks for all.
        self._warnings.setdefault(remedy, f"{self.key}: {self.path.name}: {cause}. {remedy}")

    def guessed(self, characters: str, encoding: str) -> None:
        """Record that the characters which a regular expression matches rest on a guess."""
        self._guessed[characters] = encoding
        self.note(f"Text that is not UTF-8 was read as {encoding}. {self._on_encoding}.")

    def warn_of_spelling(self, ids: Iterable[str]) -> None:
        """A guessed encoding matters only where it spells an id."""
        for characters, encoding in self._guessed.items():
            if unsure := list(filter(re.compile(characters).search, ids)):
                cause = (
                    f"it is not UTF-8, and a guess of {encoding} gave the id {listing(unsure, 3)}"
                )
                self.warn(cause, self._on_encoding)

    def error(self, cause: str, remedy: str, place: str = "") -> InputError:
        advice = [remedy]
        if any(re.search(characters, cause) for characters in self._guessed):
            advice.append(self._on_encoding)
        if self.is_member and not isinstance(self.options.file, tuple):
            advice.append("If the file does not belong, use a pattern that leaves it out")
        where = f"{self.path}, {place}" if place else self.path
        return InputError(f"{self.key}: {where}: {cause}. {'. '.join(advice)}.")

    def check_size(self, size: int, limit: int, unit: str) -> None:
        if size > limit:
            raise self.error(f"it is past the limit of {limit:,} {unit}", "Supply a part of it")

    def spend(self, size: int, limit: int, unit: str) -> None:
        """Count towards a limit that holds for all files together."""
        self._spent[unit] += size
        self._whole.check_size(self._spent[unit], limit, unit)

    @contextmanager
    def parsing(self, kind: str) -> Iterator[None]:
        """Blame the file for a library's failure: on damaged input, parsers raise anything."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:
            cause = f"it cannot be read as {kind} ({str(error)[:200]})"
            raise self.error(cause, "Save it again, or export it as CSV") from error

    @property
    def _on_encoding(self) -> str:
        return f"If names look wrong, set {self.key}.encoding or save the file as UTF-8"


def listing(names: Iterable[str], most: int = 8) -> str:
    """The first few names, quoted for a message."""
    quoted = [repr(name[:40]) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def dimensions(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape))
