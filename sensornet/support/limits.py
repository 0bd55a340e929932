"""The largest inputs accepted. Each is checked before the memory it guards is allocated."""

from sensornet.errors import InputError
from sensornet.support.memory import usable_bytes

NODES = 100_000
LINKS = 4_000_000  # directed
SIZE = 10_000
ROUNDS = 1_000_000
RUNS = 100_000
ALGORITHMS = 64
SCORES = 16
MOVING_NODES_BY_PAIR = 300  # past that, the pairs that meet in a few runs would fill the memory
SWEEP_POINTS = 10_000
RANKED = 10_000  # single failures, or new links
FAILING_TOGETHER = 10
TWO_HOP_PATHS = 50_000_000  # that a TSCH schedule keeps apart
SECONDS = 631_152_000  # 20 years. Any time, so that sums of times in nanoseconds fit 62 bits
STORED_VALUES = 250_000_000  # 2 GB of float64
SCHEDULE_CHANGES = 20_000_000
RECORDED_FRAMES = 1_000_000  # of one algorithm, before retries
SCENARIO_BYTES = 10_000_000
MAGNITUDE = 1e30  # of coordinates, variances and θ₀, so that their fourth powers stay finite


def refuse_past(limit: float, amount: float, what: str, remedy: str) -> None:
    if amount > limit:
        raise InputError(f"{amount:,.0f} {what} is past the limit of {limit:,.0f}; {remedy}")


def refuse_past_memory(values: int) -> None:
    needed, usable = 8 * values, usable_bytes()
    if needed > usable:
        raise InputError(
            f"one sweep point needs about {needed / 1e9:.1f} GB of memory, and {usable / 1e9:.1f} "
            "GB can be had here; use fewer rounds, runs, links or algorithms"
        )
