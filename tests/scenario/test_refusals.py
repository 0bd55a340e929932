"""Bad scenarios are refused with the key and the cause."""

import networkx as nx
import numpy as np
import pytest

import sensornet
from sensornet import InputError, ScenarioWarning

L0 = {"rule": "l0", "gamma": 1e-3, "beta": 50}
SMALL = {"nodes": nx.path_graph("abc"), "edges": nx.path_graph("abc")}
FIELD = np.array([[2.0, -1, 0], [-1, 2, -1], [0, -1, 2]])
BAD_FIELD = {"network": SMALL}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ruons": 3}, "unknown key 'ruons'; did you mean 'runs'"),
        ({"links.los": 0.1}, "links: unknown key 'los'; did you mean 'loss'"),
        ({"algorithm.asc.threshold.gama": 1}, "algorithm.asc.threshold: .*did you mean 'gamma'"),
        ({"algorithm.ascc.step": 1}, "no 'ascc' in that list; did you mean 'asc'"),
        ({"links.loss": 1.5}, "links.loss: 1.5 is past the limit of 1"),
        ({"links.loss": -0.1}, "links.loss: should be greater than or equal to 0"),
        ({"links.loss": float("nan")}, "links.loss"),
        ({"links.loss": True}, "loss cannot be true"),
        ({"links.loss": "10%"}, "links.loss: should be a number.* not '10%'"),
        ({"links.loss": {"model": "bursty"}}, "links.loss: 'bursty' is unknown"),
        ({"links.loss": {"model": "burst", "rate": 0.1}}, "links.loss: mean_burst is missing"),
        ({"links.delay": "2 parsecs"}, 'links.delay: should be a time such as "2 ms"'),
        ({"links.period": 0}, "links.period: should be greater than"),
        ({"network.weights": "unifrom"}, "network.weights: should be 'uniform', .* or a file"),
        ({"network.nodes": "absent.csv"}, "absent.csv"),
        ({"network.edges": "paper/dependency.csv"}, "radius and edges exclude each other"),
        ({"network.radius": 0.2}, "the dependency edge 1–4 has no link under it"),
        ({"algorithm.asc.threshold": L0}, "gamma × beta² below 1, not 2.5"),
        ({"algorithm.asc.threshold": {"rule": "l0", "gamma": 0.1}}, "l0 needs beta"),
        ({"algorithm.asc.strategy": "atc"}, "threshold has no effect on strategy 'atc'"),
        ({"algorithm.atc.strategy": "asc"}, "needs the key threshold"),
        ({"algorithm.atc.step": -1}, "algorithm.atc.step: should be greater than 0"),
        ({"algorithm.atc.step": 1e308}, "algorithm.atc.step: 1e.308 is past the limit"),
        ({"algorithm.atc.step": [0.1, 0.2]}, "lists 2 steps"),
        ({"algorithm.atc.step": {"match": "nobody"}}, "no algorithm has the label 'nobody'"),
        ({"algorithm.atc.step": {"match": "atc"}}, "in a circle"),
        ({"algorithm.atc.step": {"rate": 0.01}}, "algorithm.atc.step: no step converges"),
        ({"algorithm.acs.label": "atc"}, "two algorithms have the label 'atc'"),
        ({"signal.nonzeros": 51}, "nonzeros .51. is more than size"),
        ({"signal.values": [1, 2]}, "size is 50, but values lists 2"),
        ({"rounds": 100}, "steady_rounds .200. exceeds rounds"),
        ({"sweep.links.los": [0.1]}, "sweep: links: unknown key 'los'"),
        ({"sweep.links.loss": []}, "sweep.links.loss"),
        ({"format": 2, "novelty": 1}, "format 2 is newer .* upgrade sensornet"),
        (BAD_FIELD | {"noise": {"precision": FIELD - np.eye(3)}}, "not positive definite"),
        (BAD_FIELD | {"noise": {"precision": FIELD - np.diag([1, 0, 1])}}, "not positive definite"),
        (BAD_FIELD | {"noise": {"precision": np.triu(FIELD)}}, "not symmetric"),
        (BAD_FIELD | {"noise": {"precision": FIELD + 0.1}}, "edge [ac]–[ac] has no link"),
        (BAD_FIELD | {"noise": {"nugget": 0.5, "decay": 1}}, "noise.decay needs distances"),
        ({"network.nodes": 10**9}, "network.nodes: 1000000000 is past the limit of 100,000"),
        ({"signal.size": 10**9}, "signal.size: .* past the limit"),
        ({"rounds": 10**12}, "rounds: .* past the limit"),
        ({"runs": 10**12}, "runs: .* past the limit"),
        ({"network": {"nodes": 5000, "radius": 2}}, "24,995,000 directed links is past the limit"),
        ({"sweep": {"seed": [*range(200)], "runs": [*range(1, 200)]}}, "39,800 sweep points"),
        (
            {"network": {"nodes": 10**5, "layout": "ring"}, "noise": {}, "signal.size": 10**4},
            "entries over all nodes is past the limit",
        ),
    ],
)
def test_bad_input_names_its_cause(settings, message):
    with pytest.raises(InputError, match=f"^bandwidth: .*{message}"):
        sensornet.check("bandwidth", settings)


def test_objects_built_in_python_raise_the_same_error():
    with pytest.raises(InputError, match="unknown key 'radios'; did you mean 'radius'"):
        sensornet.Network(nodes=5, radios=0.3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"network.radius": 0.2, "noise.dependency": "none"}, "disconnected"),
        ({"algorithm.atc.step": 0.003}, r"mean-square unstable .*0\.0026"),
        ({"algorithm.atc.step": 0.1}, r"past the stability bound in the mean, 0\.018"),
        ({"algorithm.atc.step": 0.1}, r"the mean-square limit, 0\.0026.*step = \{ match"),
        ({"algorithm.asc.compression": {"scheme": "top-k", "entries": 5}}, "θ₀ has 6 non-zeros"),
        ({"links.loss": [0.1, 0.3]}, "all apply at once"),
        ({"algorithm.atc.step": 1e30}, "past the stability bound"),
        ({"links.delay": "0.6 s"}, r"longer than a phase \(0.5 s\)"),
    ],
)
def test_doubtful_input_gives_a_warning(settings, message):
    with pytest.warns(ScenarioWarning, match=message):
        sensornet.check("bandwidth", settings)


def test_a_step_too_small_to_settle_is_not_called_unstable():
    assert sensornet.check("bandwidth", {"algorithm.atc.step": 1e-20})["warnings"] == []
