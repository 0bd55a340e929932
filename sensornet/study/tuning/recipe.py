"""Turn the values picked from the ranges into an algorithm's keys, leaving out any with no effect.

A step is searched as a rate of decay, and a threshold as a share of how far an entry moves in one
exchange. A good value then stays good when the gradient or the hold changes.
"""

from typing import Any

from sensornet.scenario.algorithm import Algorithm
from sensornet.scenario.strategies import LONGEST_HOLD, SEQUENCES
from sensornet.study.tuning.ranges import Range, short
from sensornet.study.tuning.scales import Scales

KEYS = (
    *("strategy", "gradient", "step", "threshold", "every", "lengthen", "residual_bits"),
    *("precision", "compression", "min_change", "refresh", "missing", "max_age"),
    "missing_measurement",
)


class Recipe:
    def __init__(self, picks: dict[str, Any], scales: Scales, update: Algorithm) -> None:
        """`update` is any algorithm with the candidate's update."""
        self.keys: dict[str, Any] = {}
        self._picks, self._scales = picks, scales
        strategy = self._put("strategy")
        parts = SEQUENCES.get(strategy, ()) if isinstance(strategy, str) else strategy or ()
        sends, follows = "send" in parts, update.follows_gradient
        gradient = self._put("gradient") if sends and follows else "plain"
        rate = self._step(gradient, update)
        every = _number(self._put("every", 1), 1) if sends else 1
        if "sparsify" in parts:
            self._threshold(min(rate * every, 1.0) * scales.amplitude)
        if sends:
            longest = self._holds(every) if follows else every
            self._messages(gradient, every, longest)

    def _put(self, key: str, usual: Any = None) -> Any:
        """Set a key to its pick, if it has one. A table picked whole stands for its keys."""
        if (table := key.partition(".")[0]) != key and table in self._picks:
            whole = self._put(table)
            return whole.get(key.partition(".")[2]) if isinstance(whole, dict) else None
        self.keys[key] = self._picks.get(key, usual)
        return self.keys[key]

    def _step(self, gradient: Any, update: Algorithm) -> float:
        """Returns the rate."""
        scales, rate = self._scales, self._picks["rate"]
        if not update.uses_step:
            return rate
        curvature = scales.curvature.get(str(gradient), 1.0)
        if not update.is_lms and scales.step:  # only the user's own step tells its scale
            curvature = scales.rate / scales.step
        return _number(self._put("step", short(rate / curvature)), rate / curvature) * curvature

    def _threshold(self, stride: float) -> None:
        """Each rule is set by its edge: the size below which an entry becomes zero."""
        edge, softness = self._picks["edge"] * stride, self._picks["softness"]
        rule = self._put("threshold.rule")
        if rule == "l0":  # the edge is γβ, and the softness γβ²
            gamma = _number(self._picks.get("threshold.gamma"), edge * edge / softness)
            beta = self._put("threshold.beta", short((softness / gamma) ** 0.5))
            self._put("threshold.gamma", short(softness / _number(beta, 1.0) ** 2))
        elif rule == "reweighted-l1":
            self._put("threshold.gamma", short(edge * min(edge * (1 + softness), 1.0)))
            self._put("threshold.epsilon", short(edge * softness))
        else:
            self._put("threshold.gamma", short(edge))

    def _holds(self, every: int) -> int:
        """Returns the longest."""
        picks = self._picks
        if not (1 < every < LONGEST_HOLD and picks.get("lengthen", picks.get("lengthens"))):
            return every
        self._put("lengthen.after")
        self._put("lengthen.factor")
        longest = Range(every + 1, LONGEST_HOLD, is_whole=True).at(picks.get("reach", 1.0))
        return _number(self._put("lengthen.longest", longest), LONGEST_HOLD)

    def _messages(self, gradient: Any, every: int, longest: int) -> None:
        self._put("precision")
        if "rejoin" in self._picks:
            self._put("rejoin")
        if gradient in ("residual", "learned"):
            self._put("residual_bits")
        scheme, change, refresh = self._compression(), None, 0
        if self._picks.get("is_gated"):
            change = short(self._picks["change"] * self._scales.amplitude)
        if self._put("min_change", change) or scheme == "quantized":
            refresh = _number(self._put("refresh", 10), 0)
        if self._put("missing", "self") == "last":
            self._put("max_age", max(2 * longest, refresh * (longest if change else every)))
        if gradient in ("residual", "gmrf"):
            self._put("missing_measurement", "drop")

    def _compression(self) -> Any:
        """Returns the scheme."""
        picks, scales = self._picks, self._scales
        scheme = picks.get("compression.scheme")
        if "compression" in picks:
            return self._put("compression.scheme")
        if scheme in ("top-k", "partial"):
            # Top-k with fewer entries than θ₀ has is biased, and all entries save nothing.
            least = max(scales.nonzeros, 1) if scheme == "top-k" else 1
            if least >= scales.size and "compression.entries" not in picks:
                return None
            entries = Range(least, scales.size - 1, is_whole=True).at(picks.get("share", 0.5))
            self._put("compression.scheme")
            self._put("compression.entries", entries)
        elif scheme is not None:
            self._put("compression.scheme")
            self._put("compression.bits", 4)
        return scheme


def _number(value: Any, otherwise: Any) -> Any:
    """Any other value that a user gave is left for the scenario's own rules to take or refuse."""
    return value if isinstance(value, int | float) and value > 0 else otherwise
