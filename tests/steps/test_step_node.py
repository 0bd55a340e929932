"""`sensornet.StepNode` is true of a step's node, and annotating with it changes nothing."""

import runpy
from importlib.resources import files

import numpy as np
import pytest

import sensornet
from sensornet.study.prepared import Study
from sensornet.support.identity import sources

SCRIPT = """\
{first_line}
import sensornet


def my_lms(node{annotation}):
    error = node.measurement - node.regressor @ node.estimate
    node.estimate += node.step * error * node.regressor
"""


def scenario_with(update, **keys):
    return sensornet.Scenario(
        runs=1,
        rounds=30,
        network={"nodes": 6, "layout": "ring"},
        signal={"size": 4},
        algorithm=[{"label": "mine", "strategy": "atc", "step": 0.1, "update": update}],
        **keys,
    )


def written(path, annotation, first_line=""):
    path.write_text(SCRIPT.format(first_line=first_line, annotation=annotation), encoding="utf-8")
    return scenario_with(runpy.run_path(str(path))["my_lms"], engine="auto")


def fingerprint(scenario):
    """As in a new process. Python takes code for equal whatever its annotations are."""
    sources.syntax_of.cache_clear()
    sources.definition_of.cache_clear()
    return Study(scenario, None).fingerprint


@pytest.mark.parametrize(
    ("annotation", "first_line"),
    [
        (": sensornet.StepNode", ""),
        (": sensornet.StepNode", "from __future__ import annotations"),
        (': "sensornet.StepNode"', ""),
        (": StepNode", "from sensornet import StepNode"),
    ],
)
def test_an_annotated_step_compiles_and_is_the_same_study(tmp_path, annotation, first_line):
    bare = written(tmp_path / "bare.py", "")
    annotated = written(tmp_path / "annotated.py", annotation, first_line)
    # The annotated one goes first, since the two share their machine code.
    found, expected = (sensornet.run(each, jobs=1, progress=False) for each in (annotated, bare))
    assert found.manifest["notes"] == []  # a step that falls back to Python leaves a note
    assert found.curves["msd_db"].tolist() == expected.curves["msd_db"].tolist()
    assert fingerprint(annotated) == fingerprint(bare)


def test_other_annotations_still_count_in_a_fingerprint(tmp_path):
    bare, annotated = written(tmp_path / "bare.py", ""), written(tmp_path / "other.py", ": object")
    assert fingerprint(annotated) != fingerprint(bare)


def test_a_node_has_every_attribute_that_its_type_lists():
    seen = {}

    def look(node):
        node.estimate += node.step * node.direction
        node.previous  # noqa: B018 (a node has it only if some step names it)
        if (node.number, node.round) == (0, 1):
            for name in sensornet.StepNode.__annotations__:
                seen[name] = np.copy(getattr(node, name))

    sensornet.run(scenario_with(look, engine="python"), progress=False)
    u, x = seen["regressor"], seen["measurement"]
    assert seen["samples"].tolist() == [seen["sample"].tolist()] == [[*u, x]]
    assert seen["direction"] == pytest.approx(u * (x - u @ seen["previous"]))
    assert seen["estimate"] == pytest.approx(seen["previous"] + 0.1 * seen["direction"])
    assert seen["neighbours"].tolist() == [1, 5]
    assert seen["position"].shape == (2,)


def test_type_checkers_are_told_to_read_the_package():
    assert files("sensornet").joinpath("py.typed").is_file()
