"""What a sweep found: which algorithm is the most accurate, and what a swept key does."""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from sensornet.report.wording import outages
from sensornet.report.wording.comparisons import Runs, Standing, gap_between
from sensornet.report.wording.findings import can_split, fewer_bytes
from sensornet.report.wording.swept import main_key, numbers_of, varied_keys
from sensornet.report.wording.text import listed, quoted, shortened, swept_value
from sensornet.results.statistics import decibels
from sensornet.results.store import Results
from sensornet.support.arrays import Floats

_NAMED, _VALUE_LENGTH = 3, 60


class Effect(NamedTuple):
    """Of one key on one algorithm: from its best value to its worst, as a mean over other keys."""

    db: float
    key: str
    label: str
    best: str
    worst: str
    values: list[str]  # at which the algorithm has an MSD


def of_sweep(results: Results, runs: Runs) -> list[str]:
    """The figure under the lead shows the main key's effect, so that comes last."""
    standings = {point: runs.standing(point) for point, found in runs.powers.items() if found}
    if not standings:
        return ["No algorithm reaches a steady state at any point of the sweep."]
    summary = results.summary
    if len(summary) != summary["label"].nunique() * len(runs.powers):  # the algorithms are swept
        row = summary.loc[summary["msd_db"].idxmin()]
        return [f"{quoted(row['label'])} reaches the lowest MSD, {row['msd_db']:.1f} dB."]
    ranking = _ranking(results, standings) if summary["label"].nunique() > 1 else ""
    keys, main = varied_keys(results), main_key(results)
    others = [each for key in keys if key != main for each in _clear_effects(results, runs, key)]
    if splitting := _splitting(results):
        return [splitting, ranking]
    if not others and (saving := _saving(results, runs)):
        return [saving, ranking]
    if effects := others or _clear_effects(results, runs, main):
        return [ranking, _effect_sentence(results, max(effects))]
    no_effect = f"The runs show no clear effect of {listed(keys, _NAMED)} on the steady MSD."
    return [outages.over_sweep(results), ranking, no_effect]


def _splitting(results: Results) -> str:
    """The least value of the one key at which most runs clearly split, if few do at its start."""
    key, *others = varied_keys(results)
    if others or not can_split(results.summary) or not (numbers := numbers_of(results, key)):
        return ""
    names = [swept_value(facts["swept"][key]) for facts in results.manifest["points"]]
    rows = results.summary.groupby("point")[["split_share", "runs"]].min()
    rows = rows.loc[sorted(rows.index, key=lambda point: numbers[names[point]])]
    splits = (rows["split_share"] * rows["runs"]).round()
    is_most = bdtrc(splits - 1, rows["runs"], 0.5) < 0.025
    if rows["split_share"].iloc[0] > 0.5 or not is_most.any():
        return ""
    return f"The network splits in most runs once {key} reaches {names[is_most.idxmax()]}."


def _saving(results: Results, runs: Runs) -> str:
    """One of half the first algorithm's bytes or more, that costs no accuracy at any point."""
    reference, shares = results.summary["label"].iloc[0], defaultdict(list)
    for point, sent in runs.bytes.items():
        for label, gap in runs.savers(point, reference).items():
            if gap.is_no_loss:
                shares[label].append(sent[label].mean() / sent[reference].mean())
    everywhere = [(max(own), label) for label, own in shares.items() if len(own) == len(runs.bytes)]
    share, label = min(everywhere, default=(1.0, ""))
    if share > 0.5:
        return ""
    less = f"at least {fewer_bytes(share, reference)}" if share else fewer_bytes(share, reference)
    return f"{quoted(label)} sends {less}, with no clear loss of accuracy at any point."


def _ranking(results: Results, standings: dict[int, Standing]) -> str:
    counts = Counter(label for each in standings.values() for label in each.unbeaten)
    always = [label for label, count in counts.items() if count == len(standings)]
    leads = [each.lead_db for each in standings.values() if not math.isnan(each.lead_db)]
    names = listed([quoted(label) for label in always], _NAMED)
    if not always:
        return _change_of_leader(results, standings, counts.most_common(1)[0][0])
    if len(leads) == len(standings):
        return f"{names} is the most accurate throughout the sweep, by up to {max(leads):.1f} dB."
    if leads:
        most = max(leads)
        return f"Nothing clearly beats {names} in the sweep, and it leads by up to {most:.1f} dB."
    if len(always) == results.summary["label"].nunique():
        return "No algorithm is clearly the most accurate at any point of the sweep."
    return f"Nothing clearly beats {names} in the sweep."


def _change_of_leader(results: Results, standings: dict[int, Standing], commonest: str) -> str:
    key, *other_keys = varied_keys(results)
    names = {n: swept_value(results.manifest["points"][n]["swept"][key]) for n in standings}
    points, leader, when = list(standings), commonest, "most often"
    if not other_keys and (numbers := numbers_of(results, key)):
        points.sort(key=lambda point: numbers[names[point]])
        leader, when = _longest_unbeaten([standings[point] for point in points]), "at first"
    point = next(point for point in points if leader not in standings[point].unbeaten)
    where = "elsewhere" if other_keys else f"at {key} = {shortened(names[point], _VALUE_LENGTH)}"
    rival = quoted(standings[point].order[0])
    return f"{quoted(leader)} is unbeaten {when}, but {rival} is more accurate {where}."


def _longest_unbeaten(standings: list[Standing]) -> str:
    left = standings[0].unbeaten
    for standing in standings:
        if not (kept := [label for label in left if label in standing.unbeaten]):
            break
        left = kept
    return left[0]


def _effect_sentence(results: Results, effect: Effect) -> str:
    db, key, label, best, worst, values = effect
    amount = f"an average of {db:.1f} dB" if len(varied_keys(results)) > 1 else f"{db:.1f} dB"
    subject = f"the MSD of {quoted(label)}"
    if numbers := numbers_of(results, key):
        ends = min(values, key=numbers.__getitem__), max(values, key=numbers.__getitem__)
        if {best, worst} == set(ends):
            return (
                f"As {key} grows, {subject} {'rises' if best == ends[0] else 'falls'} by {amount}."
            )
        return f"{quoted(label)} does best at {key} = {best}, {amount} better than at {worst}."
    best, worst = (shortened(value, _VALUE_LENGTH) for value in (best, worst))
    return f"With {key} = {best}, {subject} is {amount} lower than with {worst}."


def _clear_effects(results: Results, runs: Runs, key: str) -> list[Effect]:
    # By label, by the other keys' values, and by this key's value.
    cases: dict[str, dict[str, dict[str, Floats]]] = defaultdict(lambda: defaultdict(dict))
    for point, facts in enumerate(results.manifest["points"]):
        held, value = repr(facts["swept"] | {key: None}), swept_value(facts["swept"][key])
        for label, powers in runs.powers[point].items():
            cases[label][held][value] = powers
    effects = []
    for label, lines in cases.items():
        values = max(map(list, lines.values()), key=len)
        whole = [line for line in lines.values() if line.keys() >= set(values)]
        levels = {v: np.mean([decibels(line[v].mean()) for line in whole]) for v in values}
        best, worst = min(values, key=levels.__getitem__), max(values, key=levels.__getitem__)
        comparisons = max(len(cases) * math.comb(len(values), 2), 1)
        gap = gap_between([(line[worst], line[best]) for line in whole], comparisons)
        if gap.is_clear:
            effects.append(Effect(gap.db, key, label, best, worst, values))
    return effects
