"""Warnings about nodes that are cut off, and about poor routes."""

import json
from collections.abc import Iterator

import numpy as np

from sensornet.algorithm.centralized.routes import Tree, build_tree, expected_transmissions
from sensornet.algorithm.planned import PlannedAlgorithm, Point
from sensornet.errors import InputError
from sensornet.files.origin import listing
from sensornet.scenario.algorithm import MatchedStep
from sensornet.study.predicting.matching import matched_step_sizes
from sensornet.support.arrays import Flags, Floats
from sensornet.support.words import counted

_NOTABLE_CHANGE = 0.05  # of a step size
_POOR = 2  # times the expected transmissions of the network's best link
_LISTED_IDS = 10


def connection_warnings(point: Point) -> Iterator[str]:
    if point.scenario.has_motion:  # its runs count the splits
        return
    if point.world.topology.components > 1:
        yield _disconnected(point)
    elif point.scenario.network.directed and not point.world.topology.is_strongly_connected:
        yield (
            "network.directed: the links are not strongly connected, so what some nodes learn can "
            "never reach others"
        )
    yield from _needs_for_both_ways(point)
    for algorithm in point.algorithms:
        if tree := algorithm.tree:
            if stranded := np.count_nonzero(tree.depth < 0):
                yield (
                    f"{algorithm.key}: {stranded} nodes have no route to the centre, and never "
                    "learn"
                )
            yield from _poor_route(algorithm, tree)


def _needs_for_both_ways(point: Point) -> Iterator[str]:
    scenario, topology = point.scenario, point.world.topology
    if not scenario.network.directed:
        return
    one_way = int((~topology.two_way).sum())
    if not one_way:
        return
    links = f"the network's {counted(one_way, 'one-way link')}"
    if scenario.links.cast == "unicast" and scenario.radio.medium != "ideal":
        yield f"links.cast: no acknowledgement returns over {links}, so every retry is used there"
    for algorithm in point.algorithms:
        if algorithm.tree:
            yield f"{algorithm.key}: routes need two-way links, so they leave out {links}"
        if any(getattr(part, "each", False) for part in algorithm.config.parts):
            yield f"{algorithm.key}: an exchange with each sends nothing over {links}"


def _disconnected(point: Point) -> str:
    topology = point.world.topology
    is_cut_off = topology.cut_off()
    names = [topology.ids[node] for node in np.flatnonzero(is_cut_off)]
    if len(names) == 1:
        cause, they_set, them = f"node {names[0]!r} has no link", "It alone sets", "it"
    else:
        cause = f"nodes {listing(names)} cannot reach the largest"
        they_set, them = "They alone set", "them"
    text = f"the network is disconnected, into {topology.components} components: {cause}."
    if moved := _moved_steps(point, ~is_cut_off):
        text += f" {they_set} the matched step of {moved}."
    key, without = "network.without", [*point.scenario.network.without, *names]
    if len(without) <= _LISTED_IDS:
        key += f" = {json.dumps(without, ensure_ascii=False)}"
    return f"{text} Add links, raise network.radius, or leave {them} out with {key}"


def _moved_steps(point: Point, is_kept: Flags) -> str:
    """The first matched step that would differ among the other nodes alone."""
    if not any(isinstance(each.config.step, MatchedStep) for each in point.algorithms):
        return ""
    try:
        others = matched_step_sizes(list(point.algorithms), point.world, among=is_kept)
    except InputError:  # the rest cannot reach that rate
        return ""
    for algorithm, steps in zip(point.algorithms, others, strict=True):
        own, other = algorithm.step_sizes[0], steps[0]
        if abs(own - other) > _NOTABLE_CHANGE * other:
            return f"{algorithm.key}, which is {own:.3g} and would otherwise be {other:.3g}"
    return ""


def _poor_route(algorithm: PlannedAlgorithm, tree: Tree) -> Iterator[str]:
    """Someone who states the metric knows of the choice."""
    if "route_metric" in algorithm.config.given() or not tree.height:
        return
    topology, delivery = algorithm.topology, algorithm.infrastructure.mean_delivery
    costs = expected_transmissions(topology, delivery)
    children = tree.order[1:]
    uplinks = topology.find_links(children, tree.parents[children])
    is_poor = costs[uplinks] > _POOR * costs.min()
    if not is_poor.any():
        return
    by_hops = _route_costs(algorithm, tree, costs)
    by_etx = _route_costs(algorithm, build_tree(topology, tree.centre, costs), costs)
    is_avoidable = is_poor & (by_etx[children] < by_hops[children])
    named = uplinks[is_avoidable if is_avoidable.any() else is_poor]
    link = named[costs[named].argmax()]
    child, parent = topology.senders[link], topology.receivers[link]
    worse_way = min(delivery[link], delivery[topology.find_links(parent, child)])
    remedy = "No route avoids it, so add a link or choose another centre"
    if is_avoidable.any():
        remedy = 'Set route_metric = "etx" to route by link quality'
    yield (
        f"{algorithm.key} routes by hops, over {counted(int(is_poor.sum()), 'poor link')}: "
        f"{topology.ids[child]}–{topology.ids[parent]} delivers {100 * worse_way:.2g}% of frames "
        f"one way. {remedy}"
    )


def _route_costs(algorithm: PlannedAlgorithm, tree: Tree, costs: Floats) -> Floats:
    children = tree.order[1:]
    uplinks = algorithm.topology.find_links(children, tree.parents[children])
    totals = np.full(len(tree.parents), np.inf)
    totals[tree.centre] = 0
    for child, cost in zip(children, costs[uplinks], strict=True):
        totals[child] = totals[tree.parents[child]] + cost
    return totals
