"""The benchmark's comparison with the earlier releases, which it takes from the git history.

Each side runs in fresh processes, from a copy of its code and with a cache of its own.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RELEASES, CHECKOUT, TURNS = ("60817cb", "bcf0164"), Path(__file__).parents[1], 3
_SPEEDS = """
import json, time, benchmark as b
def seconds(engine, runs, **more):
    b.simulate(engine, 1, **more)
    start = time.process_time()
    b.simulate(engine, runs, **more)
    return time.process_time() - start
print(json.dumps({
    "events": seconds("events", 5),
    "events with CSMA": seconds("events", 2, **b.CSMA),
    "rounds": seconds("rounds", 500),
    "rounds, gmrf, 2,000 nodes": b.large("rounds", "gmrf", runs=3)[0],
}))
"""
_OWN_STEPS = "import benchmark as b; b.simulate('rounds', 1, algorithm=[b.own_steps.MINE])"


class Side:
    def __init__(self, folder: Path) -> None:
        self.folder, self.name = folder, folder.name
        shutil.copytree(CHECKOUT / "analysis", folder / "analysis", dirs_exist_ok=True)

    def python(self, *arguments: str, cache: str = "rounds") -> tuple[float, str]:
        """The seconds that it takes, and what it prints."""
        paths = os.pathsep.join(map(str, (self.folder, self.folder / "analysis")))
        settings = {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(self.folder / "caches" / cache)}
        start = time.perf_counter()
        printed = subprocess.run(
            [sys.executable, *arguments],
            cwd=self.folder,
            env=os.environ | settings,
            capture_output=True,
            text=True,
            check=True,
        ).stdout
        return time.perf_counter() - start, printed

    def bandwidth(self, engine: str) -> float:
        command = ["-m", "sensornet", "run", "bandwidth", "--set", f"engine={engine}"]
        with tempfile.TemporaryDirectory() as out:
            return self.python(*command, "--out", out, cache=engine)[0]

    def edit(self, path: str, old: str, new: str) -> None:
        text = (self.folder / path).read_text("utf-8")
        assert old in text
        (self.folder / path).write_text(text.replace(old, new), "utf-8")


def release() -> None:
    with tempfile.TemporaryDirectory() as root:
        for commit in RELEASES:
            Path(root, commit).mkdir()
            archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
            subprocess.run(["tar", "-x", "-C", Path(root, commit)], input=archive, check=True)
        for name in ("sensornet", "scenarios"):
            shutil.copytree(CHECKOUT / name, Path(root, "now", name))
        sides = [Side(Path(root, name)) for name in (*RELEASES, "now")]
        _compiling(sides)
        _editing(sides[-1])
        _speeds(sides)


def _compiling(sides: list[Side]) -> None:
    """Compiling is what a first run takes beyond a second."""
    for engine in ("events", "rounds"):
        waits = []
        for side in sides:
            side.python("-m", "compileall", "-q", "sensornet")
            cold, warm = side.bandwidth(engine), side.bandwidth(engine)
            waits.append(cold - warm)
            print(f"bandwidth on {engine}, {side.name}: first {cold:.1f} s, second {warm:.1f} s")
        for commit, wait in zip(RELEASES, waits, strict=False):
            print(f"  compiling takes {waits[-1] / wait:.2f} of the {wait:.1f} s of {commit}")


def _editing(side: Side) -> None:
    side.edit("sensornet/steps/combiners/average.py", "1 - total", "1.0 - total")
    print(f"bandwidth on rounds, after an edit to one step: {side.bandwidth('rounds'):.1f} s")
    cold, warm = (side.python("-c", _OWN_STEPS)[0] for _ in range(2))
    side.edit("analysis/own_steps.py", "power = epsilon", "power = 2 * epsilon")
    edited = side.python("-c", _OWN_STEPS)[0]
    print(
        f"a user's two steps compile in {cold - warm:.1f} s, and one anew in {edited - warm:.1f} s"
    )


def _speeds(sides: list[Side]) -> None:
    for side in sides:
        caches = side.folder / "caches"
        shutil.copytree(caches / "events", caches / "rounds", dirs_exist_ok=True)
    turns = [[json.loads(side.python("-c", _SPEEDS)[1]) for side in sides] for _ in range(TURNS)]
    for name in turns[0][0]:
        *earlier, now = (min(turn[side][name] for turn in turns) for side in range(len(sides)))
        for commit, seconds in zip(RELEASES, earlier, strict=True):
            print(f"{name}: {seconds / now:.2f} times the speed of {commit}")
