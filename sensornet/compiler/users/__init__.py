"""Compile a user's step so that it gives NumPy's answer.

Numba's meaning is not always NumPy's. Where they are known to differ, the step is respelt, or
refused, or given a check that stops it. `pipeline.py` lists the passes that do so. A step that is
refused or stopped is left to Python. `simulation/guard.py` looks for the unknown differences.
"""

from sensornet.compiler.users.copying import compilable
from sensornet.compiler.users.notes import why_it_differed, why_it_stopped, why_not_compiled
from sensornet.compiler.users.pipeline import LOOP_OPTIONS

__all__ = ["LOOP_OPTIONS", "compilable", "why_it_differed", "why_it_stopped", "why_not_compiled"]
