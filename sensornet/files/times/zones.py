"""Abbreviations of time zones, looked up in the tz database."""

import zoneinfo
from collections.abc import Sequence
from datetime import datetime
from functools import cache

_GERMAN = {"MEZ": "CET", "MESZ": "CEST"}


def zone_offsets(names: Sequence[str], years: range) -> list[float] | None:
    """Seconds east of UTC, up to a shift that all share; None if the names leave them open.

    One name may mean several zones, as CST does. Names that one place uses together are its own.
    """
    if len(names) == 1:
        return [0.0]
    names, places = [_GERMAN.get(name, name) for name in names], _places(years)
    shifts = {
        tuple(place[name] - place[names[0]] for name in names)
        for place in places
        if place.keys() >= set(names)
    }
    if len(shifts) == 1:
        return list(shifts.pop())
    meanings = [{place[name] for place in places if name in place} for name in names]
    return [min(each) for each in meanings] if all(len(each) == 1 for each in meanings) else None


@cache
def _places(years: range) -> list[dict[str, float]]:
    """For each place, the offset of each name that it used in those years."""
    places = []
    for zone in map(zoneinfo.ZoneInfo, zoneinfo.available_timezones()):
        seasons = [datetime(year, month, 15, tzinfo=zone) for year in years for month in (1, 7)]
        offsets = {day.tzname(): day.utcoffset() for day in seasons}
        places.append({n: o.total_seconds() for n, o in offsets.items() if n and o is not None})
    return places
