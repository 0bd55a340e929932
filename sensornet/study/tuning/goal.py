"""What a search is asked for, and how far a candidate is from it."""

import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from sensornet.errors import InputError
from sensornet.results.statistics import decibels, level_with_interval, paired_difference
from sensornet.support.arrays import Floats

HOPELESS = 1e3  # dB
_PERCENT_LATER = 10
_BYTES = re.compile(r"\s*([\d.]+(?:e[-+]?\d+)?)\s*([kmg]?)b?\s*", re.IGNORECASE)


class Figures(NamedTuple):
    """One algorithm at one sweep point. The arrays are by run."""

    powers: Floats  # the steady MSD; NaN where the run diverged
    air_bytes: Floats
    joules: Floats
    settling: int | None
    # By the last round allowed, how far the mean curve is above `target_db`; and its margin.
    lateness: tuple[float, float]
    delivery: float
    is_done: bool = False  # whether it has had all the runs that it needs


class Target(NamedTuple):
    """What the algorithm to match did at one sweep point, on the same runs as the candidates."""

    reference: Figures
    settling: int | None  # the most rounds allowed


class Standing(NamedTuple):
    """In decibels, over all sweep points."""

    cost: float  # what is minimized
    excess: float  # over the limit that is missed by most; negative if all are met
    is_on_time: bool = False
    spent: float = math.nan  # bytes or joules, as a plain number
    level: float = math.nan  # the highest MSD
    runs: int = 0  # at each point that was measured
    hardest: int = 0  # the point with the largest excess
    has_every_point: bool = False
    is_done: bool = False

    def score(self, safety: float = 0.0) -> float:
        """A near miss can outscore a costly success, so that the search can follow the limit."""
        miss = max(self.excess + safety, 0.0)
        return self.cost + 2 * miss + 2 * miss**2


FAILED = Standing(HOPELESS, HOPELESS)


@dataclass(frozen=True)
class Goal:
    minimize: Literal["bytes", "joules", "msd"]
    msd_db: float | None  # in place of that of the algorithm to match
    settling: int | None
    matches_settling: bool  # unless it is stated
    budget: float | None  # bytes
    is_robust: bool = False  # whether it must be met in the harder cases too

    @property
    def cost(self) -> str:
        """The summary's column."""
        return "joules" if self.minimize == "joules" else "air_bytes"

    def in_words(self, best: Standing) -> str:
        if best.excess > 0:
            return "None meets the target yet"
        spent = f"{best.spent:.4g} J" if self.minimize == "joules" else f"{best.spent:,.0f} bytes"
        return f"Best so far: {best.level:.1f} dB for {spent}"

    def target(self, reference: Figures, haste: float = 0.0) -> Target:
        """`haste` is the share of rounds held back, since other runs give another reference."""
        if self.settling or not (self.matches_settling and reference.settling):
            return Target(reference, self.settling)
        allowed = reference.settling * (100 + _PERCENT_LATER) // 100
        return Target(reference, max(int(allowed * (1 - haste)), reference.settling))

    def standing(
        self, by_point: Sequence[Figures | None], targets: Sequence[Target], pessimism: float
    ) -> Standing:
        """Each figure is taken to be worse by `pessimism` times its 95% margin.

        At points that were not measured, the cost is taken to be the same share of the reference's.
        """
        places = [place for place, figures in enumerate(by_point) if figures]
        found = [figures for figures in by_point if figures]
        if any(np.isnan(figures.powers).any() for figures in found):
            return FAILED

        def raised(level: float, _: float, high: float) -> float:
            return level + pessimism * np.nan_to_num(high - level)  # one run has no margin

        excesses, lateness, levels = [], [], []
        for figures, (reference, settling) in zip(
            found, (targets[place] for place in places), strict=True
        ):
            levels.append(raised(*level_with_interval(figures.powers)))
            if self.budget is not None:
                excesses.append(
                    raised(*level_with_interval(figures.air_bytes)) - decibels(self.budget)
                )
            elif self.msd_db is not None:
                excesses.append(levels[-1] - self.msd_db)
            else:
                shared = reference.powers[: len(figures.powers)]
                excesses.append(raised(*paired_difference(figures.powers, shared)))
            late, margin = figures.lateness if settling else (-math.inf, 0.0)
            lateness.append(late + pessimism * margin)
        usuals = np.array([getattr(target.reference, self.cost).mean() for target in targets])
        spent, usual = np.mean([getattr(each, self.cost).mean() for each in found]), usuals.mean()
        if len(found) < len(targets) and usuals[places].any():
            spent *= usual / usuals[places].mean()
        # Without a floor, sending nothing would make up for any miss.
        cost = max(levels) if self.minimize == "msd" else decibels(spent + 1e-3 * (usual or 1e3))
        excess = min(max(excesses + lateness), HOPELESS)
        is_on_time = max(lateness) <= 0
        misses = np.maximum(excesses, lateness)
        runs = min(len(figures.powers) for figures in found)
        hardest = places[int(np.argmax(misses))]
        return Standing(
            float(cost),
            float(excess),
            is_on_time,
            float(spent),
            max(levels),
            runs,
            hardest,
            has_every_point=len(found) == len(targets),
            is_done=all(figures and figures.is_done for figures in by_point),
        )


def goal_of(
    like: str | None, msd_db: Any, settling: Any, minimize: Any, budget: Any, robust: Any
) -> Goal:
    if minimize not in ("bytes", "joules"):
        raise InputError(f'minimize is {minimize!r}; give "bytes" or "joules"')
    if msd_db is not None and not (isinstance(msd_db, numbers.Real) and abs(float(msd_db)) <= 300):
        raise InputError(f"the target MSD should be a level from -300 to 300 dB, not {msd_db!r}")
    if settling is not None and not (isinstance(settling, numbers.Integral) and int(settling) > 0):
        raise InputError(f"settling should be a whole number of rounds from 1, not {settling!r}")
    if budget is not None and (msd_db is not None or minimize == "joules"):
        raise InputError("a budget asks for the lowest MSD; remove it, or the other goal")
    return Goal(
        minimize=minimize if budget is None else "msd",
        msd_db=None if msd_db is None else float(msd_db),
        settling=None if settling is None else int(settling),
        matches_settling=like is not None or (msd_db is None and budget is None),
        budget=None if budget is None else _bytes(budget),
        is_robust=bool(robust),
    )


def _bytes(budget: Any) -> float:
    try:
        amount, prefix = found.groups() if (found := _BYTES.fullmatch(str(budget))) else ("", "")
        total = float(amount) * 1000.0 ** ["", "k", "m", "g"].index(prefix.lower())
    except ValueError:
        total = math.nan
    if not 0 < total < math.inf:
        raise InputError(f'the budget should be some bytes, as in 50000 or "50 kB", not {budget!r}')
    return total
