"""What is searched where the user names no range. Names that are not keys are `recipe`'s."""

from typing import Any

from sensornet.scenario.strategies import LONGEST_HOLD
from sensornet.study.tuning.ranges import Choice, Range, SearchRange
from sensornet.study.tuning.scales import Scales

# Where winners have mostly lain, and so where half of a search starts: the choices of a list, and
# the part of a range. A search of the paper's methods takes those that it has.
LIKELY_CHOICES: dict[str, list[Any]] = {
    "strategy": ["acs", "asc"],
    "gradient": ["residual"],
    "threshold.rule": ["l0"],
    "precision": ["float16"],
    "residual_bits": [3, 4, 5, 6],
    "compression.scheme": [None, "top-k"],
    "is_gated": [False],
    "rejoin": ["listen"],
}
LIKELY_PARTS = {"rate": (0.25, 0.7), "edge": (0.4, 0.8), "every": (0.25, 0.8), "share": (0.0, 0.3)}


def papers_ranges(scales: Scales) -> dict[str, SearchRange]:
    return {
        "strategy": Choice(["cta", "atc", "acs", "asc", "asc"]),
        "gradient": Choice(["gmrf"]),
        "rate": Range(scales.rate / 4, scales.rate * 4),
        "threshold.rule": Choice(["l1", "reweighted-l1", "garrote", "l0", "l0"]),
        "edge": Range(0.003, 3.0),
        "softness": Range(0.03, 0.95),
        "precision": Choice(["float32", "float16", "float16", "float16"]),
    }


def all_ranges(scales: Scales) -> dict[str, SearchRange]:
    ranges = papers_ranges(scales)
    ranges |= {
        "strategy": Choice(["alone", "cta", "atc", "atc", "acs", "acs", "asc", "asc"]),
        "gradient": Choice(["gmrf", "plain", "weighted", *["residual"] * 2, *["learned"] * 2]),
        "residual_bits": Choice([2, 3, 4, 5, 6, 8, None]),
        "compression.scheme": Choice(["partial", None, "top-k", "quantized"]),
        "share": Range(0.0, 1.0),
        "compression.bits": Range(2, 8, is_whole=True),
        "is_gated": Choice([False, False, True]),
        "change": Range(1e-3, 1.0),
        "refresh": Range(2, 100, is_whole=True),
    }
    if scales.can_hold:
        ranges |= {
            "every": Range(1, min(max(scales.settling // 2, 1), LONGEST_HOLD // 2), is_whole=True),
            "lengthens": Choice([False, True, True]),
            "lengthen.after": Range(0, min(2 * scales.settling, scales.rounds), is_whole=True),
            "lengthen.factor": Range(1.02, 4.0),
            "reach": Range(0.0, 1.0),
        }
    if scales.is_lossy:
        ranges["missing"] = Choice(["last", "self", "renormalize"])
        ranges["missing_measurement"] = Choice(["drop", "condition"])
    if scales.has_restarts:
        ranges["rejoin"] = Choice(["send", "listen", "listen"])
    return ranges
