"""Each shipped study gives the summary that release 1.1.0 gave, at two runs.

A figure that changes on purpose needs a line in the changelog, and a new row in its file.
"""

import io
from pathlib import Path

import pandas as pd
import pytest

import sensornet

RECORDED = sorted(Path(__file__).with_name("summaries").glob("*.csv"))


def rounds_coarsely(algorithm):
    """On another processor, such an algorithm's runs can take another course."""
    is_quantized = getattr(algorithm.compression, "scheme", None) == "quantized"
    return is_quantized or algorithm.precision == "float16" or bool(algorithm.residual_bits)


@pytest.mark.parametrize("path", RECORDED, ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore::sensornet.ScenarioWarning")
def test_the_summary_is_as_recorded(path):
    scenario = sensornet.read_scenario(path.stem, {"runs": 2})
    summary = sensornet.run(scenario, jobs=1, progress=False).summary
    expected = pd.read_csv(path)
    found = pd.read_csv(io.StringIO(summary.to_csv(index=False)))[expected.columns]
    is_coarse = expected.label.isin([a.label for a in scenario.algorithm if rounds_coarsely(a)])
    levels = [name for name in expected if name.endswith("_db")]

    def assert_close(rows, columns, **tolerances):
        pair = (table.loc[rows, columns] for table in (found, expected))
        pd.testing.assert_frame_equal(*pair, check_dtype=False, **tolerances)

    assert_close(~is_coarse, levels, rtol=0, atol=0.01)
    assert_close(~is_coarse, expected.columns.drop(levels), rtol=1e-4, atol=1e-12)
    assert_close(is_coarse, ["msd_db"], rtol=0, atol=0.5)
    assert_close(is_coarse, ["messages", "air_bytes", "joules"], rtol=0.01)
