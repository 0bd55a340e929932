"""An exchange in a user's own sequence: any attributes in one message, to all or to each."""

import math
from collections.abc import Mapping
from dataclasses import replace

from sensornet.compiler.vectors import copy
from sensornet.errors import InputError
from sensornet.estimation.fields import Layout, regular
from sensornet.estimation.knowledge import Knowledge
from sensornet.estimation.messages.dense import packing, unpack_dense
from sensornet.estimation.messages.estimates import whole, with_rule_for_missing
from sensornet.estimation.sequence import Exchange, Step
from sensornet.network import codec
from sensornet.scenario.explain import nearest
from sensornet.scenario.strategies import Send
from sensornet.steps.declare import Node
from sensornet.support.arrays import Flags


def own_exchange(send: Send, known: Knowledge, layouts: Mapping[str, Layout], key: str) -> Exchange:
    """A message of M values takes the shortest form. It is an estimate in the ledger, as is any
    that holds the estimate; all others count as measurements."""
    for name in (*send.send, *[send.when] * (send.when is not None)):
        if name not in layouts:
            raise InputError(f"{key}: the node keeps no {name!r}; {nearest(str(name), layouts)}")
    shapes = tuple(_shape(name, layouts[name], send.each, known, key) for name in send.send)
    lengths, buffer = [math.prod(shape) for shape in shapes], f"message of {key}"
    if not sum(lengths):
        raise InputError(f"{key}: the message would be empty")
    room = {buffer: regular(known.topology.nodes, sum(lengths))}
    filling = [
        Step(
            append,
            {"start": sum(lengths[:place]), "length": length},
            tables=room,
            aliases={"part": name, "outgoing": buffer},
        )
        for place, (name, length) in enumerate(zip(send.send, lengths, strict=True))
    ]
    exchange = whole(known, buffer)
    if sum(lengths) != known.size:
        kind = codec.ESTIMATE if "estimate" in send.send else codec.MEASUREMENT
        unpacking = Step(unpack_dense, {"width": known.width})
        pack, longest = (packing(known, kind, buffer),), known.dense_length(sum(lengths))
        exchange = replace(exchange, kind=kind, pack=pack, unpack=(unpacking,), longest=longest)
    if send.each:
        topology = known.topology
        filling.append(Step(address))
        exchange = replace(
            exchange, links=topology.two_way, messages=topology.in_degrees, is_addressed=True
        )
    if send.when:
        if layouts[send.when].shape:
            raise InputError(f"{key}.when: {send.when} is an array; name a number")
        filling.insert(0, Step(is_set, aliases={"flag": send.when}))
    exchange = replace(exchange, pack=(*filling, *exchange.pack), shapes=shapes, carries=send.send)
    return with_rule_for_missing(exchange, known)


def _shape(name: str, layout: Layout, each: bool, known: Knowledge, key: str) -> tuple[int, ...]:
    extents = layout.shape
    if each:
        if not extents or (extents[0] != known.topology.in_degrees).any():
            raise InputError(f"{key}: with each, {name} must have a row for each neighbour")
        extents = extents[1:]
    if any((extent != extent[0]).any() for extent in extents):
        raise InputError(
            f"{key}: the shape of {name} differs between nodes; to send a row to each neighbour, "
            "set each"
        )
    return tuple(int(extent[0]) for extent in extents)


def is_set(node: Node) -> bool:
    return node.flag[0] != 0


def append(node: Node, serial: int, start: int, length: int) -> None:
    copy(node.outgoing[start : start + length], node.part[serial * length :])


def address(node: Node, serial: int, to: Flags) -> None:
    to[serial] = True
