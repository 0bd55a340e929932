"""The tables of several files as one, and the nodes that the files' names stand for."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence, Set
from itertools import combinations_with_replacement

from sensornet.files import limits
from sensornet.files.origin import Origin, listing
from sensornet.files.tables.grid import stacked
from sensornet.files.tables.table import Table
from sensornet.scenario.paths import short_names
from sensornet.support.words import composed

_Column = tuple[str, str, int]  # its name, its unit, and its number among its namesakes
_EXTENSION = re.compile(r"(?i)(\.[a-z][a-z\d]{0,6})?(\.gz)?$")
_WORD = re.compile(r"\d+|[^\W\d_]+")


def joined(tables: Sequence[Table], origin: Origin) -> Table:
    """All rows, with the columns matched by name. A column that a file lacks is empty there."""
    first = tables[0]
    if not first.origin.is_member:
        return first
    places = [_columns(table) for table in tables]
    names: dict[_Column, str] = {}
    for table, own in zip(tables, places, strict=True):
        if names and names.keys().isdisjoint(own):
            cause = f"it shares no column with {first.origin.path.name} ({listing(first.header)})"
            raise table.origin.error(cause, f"Name the columns of all in {origin.key}.columns")
        names |= {key: table.header[place] for key, place in own.items() if key not in names}
    origin.check_size(sum(map(len, tables)) * len(names), limits.CELLS, "cells")
    origin.note(f"Files joined: {len(tables)}.")
    if rare := [name for key, name in names.items() if not all(key in own for own in places)]:
        origin.note(f"Columns that some files lack: {listing(rare)}.")
    grid = stacked(
        [table.grid for table in tables],
        [[own.get(key) for key in names] for own in places],
        origin,
    )
    units, files = tuple(unit for _, unit, _ in names), tuple(table.origin for table in tables)
    header = tuple(names.values())
    return Table(grid, header, len(names), first.vocabulary, origin, units, files, first.axes)


def _columns(table: Table) -> dict[_Column, int]:
    """Letter case does not count, unless it tells two of the table's columns apart."""
    folded = Counter(name.casefold() for name in table.header)
    seen: Counter[str] = Counter()
    columns = {}
    for place, name in enumerate(table.header):
        seen[name] += 1
        spelling = name.casefold() if folded[name.casefold()] == 1 else name
        columns[spelling, table.unit(place), seen[name]] = place
    return columns


def ids_in_names(files: Sequence[Origin], nodes: Set[str], origin: Origin) -> list[str]:
    """Each file's name without its extension, or else the part of the names that gives `nodes`."""
    paths = short_names([file.path for file in files])
    ids = stems = [_EXTENSION.sub("", composed(path)) for path in paths]
    if not nodes >= set(stems):
        fit = {part: _fit(set(part), nodes) for part in _parts(stems)}
        best = max(fit.values())
        first, *others = [part for part in fit if fit[part] == best]
        if others and best[0]:
            cause = f"more than one part of names such as {paths[0]!r} could be the node"
            raise origin.error(cause, "Rename the files, or give each a column node")
        ids = list(first) if best[0] else stems
    origin.note(f"The files' names give the nodes, such as {ids[0]!r} for {paths[0]!r}.")
    return ids


def _parts(names: list[str]) -> Iterator[tuple[str, ...]]:
    """The names, and the same run of words from each, counted from its start or from its end."""
    yield tuple(names)
    words = [[word.span() for word in _WORD.finditer(name)] for name in names]
    count = min(map(len, words))
    for first, last in combinations_with_replacement(range(count), 2):
        for shift in (0, count):
            spans = ((own[first - shift][0], own[last - shift][1]) for own in words)
            yield tuple(name[start:end] for name, (start, end) in zip(names, spans, strict=True))


def _fit(ids: Set[str], nodes: Set[str]) -> tuple[int, int]:
    return len(ids & nodes), -len(ids - nodes)
