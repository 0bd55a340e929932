"""What decides the answer, but may be intended, gets a warning."""

import numpy as np
import pandas as pd
import pytest
from recordings.made_up import TREE, draw, long, scenario, wide

from sensornet import InputError, ScenarioWarning, check
from sensornet.study.fitting import fit

READINGS = 20 + draw(TREE, 200)
LONG = long(value=READINGS).eval("time = 600 * time")
JITTERED = LONG.assign(time=LONG["time"] + np.random.default_rng(0).integers(0, 3, len(LONG)))
MIXED = pd.concat([LONG.assign(what="temperature"), LONG.assign(what="humidity", value=60.0)])
MARKED = wide(READINGS)
MARKED.loc[[20, 30], "c"] = -9999

DOUBTED = {
    "different times.*recording.interval = 600,": (JITTERED, {}),
    "100% of the readings were averaged": (MIXED.drop(columns="what").sort_values("time"), {}),
    "column 'what' splits each node's readings": (MIXED, {}),
    r"-9999 at node 'c' \(2 in all\).*recording.readings.missing": (MARKED, {}),
    "75% of the samples are gaps": (LONG, {"interval": 150}),
}
TRUSTED = {
    "resampled": (JITTERED, {"interval": 600}),
    "bounded": (MARKED, {"valid": [0, 50]}),
    "outliers dropped": (MARKED, {"deviations": 6}),
    "day and night": (wide(READINGS + 500 * (np.arange(200) % 3 == 0)[:, None]), {}),
    "a unit that is missing": (LONG.assign(unit=np.where(LONG.index % 7, "C", "NA")), {}),
    "named rows": (LONG.assign(measurement="M" + LONG.index.astype(str)), {}),
    "lost rows": (LONG.sample(frac=0.7, random_state=0), {}),
    "uneven but shared times": (LONG.eval("time = time ** 2 / 600"), {}),
    "rows logged twice": (pd.concat([LONG, LONG]), {}),
    "a unit for each node": (LONG.assign(unit=LONG["node"]), {}),
    "one quantity": (LONG.assign(quantity=["temp"] * (len(LONG) - 1) + ["Temp"]), {}),
    "long tails": (wide(np.exp(READINGS - 20)), {"fit": "none"}),
}


@pytest.mark.parametrize("action", [check, fit])
@pytest.mark.parametrize("message", DOUBTED)
def test_a_doubtful_recording_gets_one_warning(message, action):
    readings, keys = DOUBTED[message]
    with pytest.warns(ScenarioWarning, match=message) as given:
        action(scenario(readings, fit="none", **keys))
    assert len(given) == 1


@pytest.mark.parametrize("case", TRUSTED)
def test_an_ordinary_recording_gets_none(case):
    readings, keys = TRUSTED[case]
    assert check(scenario(readings, step=1e-6, **keys))["warnings"] == []


@pytest.mark.parametrize("delay", [0, 1])
def test_rows_of_several_quantities_are_refused(delay):
    table = MIXED.rename(columns={"what": "Quantity"})
    table["time"] += delay * (table["Quantity"] == "humidity")
    with pytest.raises(InputError, match=r"mixes 'temperature', 'humidity'.*recording\.values"):
        check(scenario(table, interval=600))
