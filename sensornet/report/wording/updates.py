"""How LMS fares against the other updates in a study."""

from sensornet.report.wording.text import is_known, listed, quoted
from sensornet.results.store import Results

_NAMED = 5


def against_other_updates(results: Results) -> list[str]:
    """Each algorithm against the best that is not LMS, in a study of one point that has both."""
    rows = results.summary.dropna(subset="msd_db").sort_values("msd_db").set_index("label")
    rules = {
        entry["label"]: entry.get("update", {"rule": "lms"}).get("rule")
        for entry in results.manifest["scenario"]["algorithm"]
    }
    rivals = [label for label in rows.index if rules[label] != "lms"]
    if not 0 < len(rivals) < len(rows):
        return []
    best = rivals[0]
    gaps = [_gap(results, label, best) for label in rows.index if label != best]
    level = f"{quoted(best)} at {rows['msd_db'][best]:.1f} dB"
    sentences = [f"Against {level}, the MSD is {listed(gaps, _NAMED)}."]
    if (settling := results.summary["settling_rounds"]).notna().all():
        span = " to ".join(dict.fromkeys(f"{n:,}" for n in (settling.min(), settling.max())))
        sentences.append(f"All settle in {span} rounds.")
    return sentences


def _gap(results: Results, label: str, reference: str) -> str:
    difference, low, high = results.compare(label, reference).iloc[0, -3:]
    if abs(difference) < 0.05 or (is_known(low) and low <= 0 <= high):
        return f"no different for {quoted(label)}"
    return f"{abs(difference):.1f} dB {'higher' if difference > 0 else 'lower'} for {quoted(label)}"
